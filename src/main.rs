fn main() -> std::process::ExitCode {
    pemea_gateway::run()
}
