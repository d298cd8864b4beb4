//! Whether an MPI launcher started this program, which can be known without MPI.

use super::roster::Rank;

/// Where Open MPI's `mpirun`, MPICH's or `srun --mpi=pmi2`, and `srun --mpi=pmix` put the rank and the size.
const VARIABLES: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["PMIX_RANK", "SLURM_STEP_NUM_TASKS"],
];

/// This process's rank, if it is one of several.
pub fn rank_in_job() -> Option<Rank> {
    let number = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
    let (rank, size) = VARIABLES.iter().find_map(|[rank, size]| number(rank).zip(number(size)))?;
    (size > 1).then_some(Rank::at(rank))
}
