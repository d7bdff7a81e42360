fn main() -> std::process::ExitCode {
    vadose::main()
}
