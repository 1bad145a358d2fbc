fn main() -> std::process::ExitCode {
    purser_functions::serve(&purser_functions::routes::get_model_provider)
}
