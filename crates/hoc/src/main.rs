//! The `hoc` command.

fn main() -> std::process::ExitCode {
    hoc::Compiler::new().main()
}
