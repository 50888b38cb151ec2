//! The `yomiai` binary.

fn main() -> std::process::ExitCode {
    yomiai::main()
}
