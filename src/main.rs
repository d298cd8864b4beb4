//! The `genesis` program.

#[global_allocator]
static ALLOCATOR: genesis_sim::ProgramAllocator = genesis_sim::ProgramAllocator;

fn main() -> std::process::ExitCode {
    genesis_sim::program_main()
}
