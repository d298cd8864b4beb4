//! The `genesis` program.

fn main() -> std::process::ExitCode {
    genesis_sim::program_main()
}
