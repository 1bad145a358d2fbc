fn main() -> std::process::ExitCode {
    purser_functions::serve(&purser_functions::routes::redeem_settlement)
}
