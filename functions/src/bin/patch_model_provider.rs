fn main() -> std::process::ExitCode {
    purser_functions::serve(&purser_functions::routes::patch_model_provider)
}
