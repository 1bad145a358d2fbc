fn main() -> std::process::ExitCode {
    purser_functions::serve(&purser_functions::routes::list_refusals)
}
