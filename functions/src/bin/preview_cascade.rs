fn main() -> std::process::ExitCode {
    purser_functions::serve(&purser_functions::routes::preview_cascade)
}
