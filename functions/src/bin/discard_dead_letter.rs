fn main() -> std::process::ExitCode {
    purser_functions::serve(&purser_functions::routes::discard_dead_letter)
}
