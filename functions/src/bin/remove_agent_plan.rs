fn main() -> std::process::ExitCode {
    purser_functions::serve(&purser_functions::routes::remove_agent_plan)
}
