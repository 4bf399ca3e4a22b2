//! The `catsync` command.

fn main() -> std::process::ExitCode {
    catsync::cli::main()
}
