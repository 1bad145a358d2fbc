fn main() -> std::process::ExitCode {
    purser_functions::serve(&purser_functions::routes::get_spend_report)
}
