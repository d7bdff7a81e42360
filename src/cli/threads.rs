//! How many threads a run takes.

use crate::case::Undivided;
use crate::error::{Place, Result};
use crate::memory;
use crate::mesh::Size;
use crate::parallel::{self, Communicator};

/// Every two threads have a mailbox each way, so their number is limited.
pub const MAX_THREADS: u16 = 512;
/// By default a thread gets at least this many cells. An iteration then computes for far longer than it waits for the
/// other threads, and few of the cells lie on a border, where the preconditioner is weaker.
const MIN_CELLS_PER_THREAD: usize = 10_000;
/// The address space that a further thread takes: its stack, and the heap that the C library reserves for it.
const BYTES_PER_THREAD: u64 = 70 << 20;
/// With its ghost cells, a run on skewed faces may need this many times what a plain one does.
const MEMORY_MARGIN: u64 = 3;

const ONE_UNDER_MPI: &str = "each of several MPI ranks has one thread; leave out --threads and start more ranks, or run without the launcher";
const ONE_WITH_PETSC: &str = "PETSc cannot be shared between threads; leave out --threads, and use mpirun for more cores, or leave out \
     `backend: petsc` and the options for PETSc";

/// The number of threads for a `case`, if the user has `asked` for so many. Several threads hold the case to the built-in
/// linear solvers. Collective, and so are its errors.
pub fn choose(
    asked: Option<u16>,
    case: &mut Undivided,
    petsc_options: &[String],
    world: &Communicator,
) -> Result<usize> {
    let refuse = |reason: &str| Err(Place::file("--threads").problem(reason).into());
    let needs_petsc = case.needs_petsc() || !petsc_options.is_empty();
    let threads = match asked.map(usize::from) {
        Some(2..) if world.size() > 1 => return refuse(ONE_UNDER_MPI),
        Some(2..) if needs_petsc => return refuse(ONE_WITH_PETSC),
        Some(threads) => threads,
        None if needs_petsc || parallel::is_launched() => 1,
        None => {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            let size = case.mesh_size()?;
            let fits = |&threads: &usize| {
                let bytes = MEMORY_MARGIN * (size.mesh_bytes() + size.run_bytes());
                memory::check(bytes + BYTES_PER_THREAD * threads as u64, "", "").is_ok()
            };
            (2..=worthwhile(size, cores)).rev().find(fits).unwrap_or(1)
        }
    };
    if threads > 1 {
        case.avoid_petsc();
    }
    Ok(threads)
}

/// The most threads that pay for a mesh.
fn worthwhile(size: Size, cores: usize) -> usize {
    // A column has a direct solver, which needs all of it.
    let is_column = size.inner_faces < size.cells;
    if is_column { 1 } else { (size.cells / MIN_CELLS_PER_THREAD).clamp(1, cores.min(MAX_THREADS.into())) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::IndexBox;

    #[test]
    fn threads_follow_the_cells_up_to_the_cores_but_a_column_has_one() {
        let threads = |counts: [usize; 3]| worthwhile(Size::of_block(&IndexBox(counts.map(|end| 0..end))), 8);
        assert_eq!(
            [[20, 20, 20], [100, 1, 350], [100, 100, 100], [1, 1, 100_000]].map(threads),
            [1, 3, 8, 1]
        );
    }
}
