fn main() -> std::process::ExitCode {
    purser_functions::serve(&purser_functions::routes::x402_supported)
}
