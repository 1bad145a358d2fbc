fn main() -> std::process::ExitCode {
    purser_functions::serve_by_handler()
}
