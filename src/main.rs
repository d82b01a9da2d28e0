fn main() -> std::process::ExitCode {
    hallpass::run()
}
