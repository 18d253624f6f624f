//! The `bsar` command. It reaches the library through its public API alone.

mod cli;
mod tree;

fn main() -> std::process::ExitCode {
    cli::main()
}
