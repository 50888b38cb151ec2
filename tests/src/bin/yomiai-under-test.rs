//! The `yomiai` binary again, because Cargo hands tests only the binaries of their own package.

fn main() -> std::process::ExitCode {
    yomiai::main()
}
