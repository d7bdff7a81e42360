//! The few MPI operations that everything else is made of. They all use `MPI_COMM_WORLD`.

use super::launcher::Launch;
use super::reduction::Reduction;
use crate::error::Result;
use crate::mesh::Mesh;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Mutex, PoisonError};

/// MPI counts with 32-bit integers, so longer messages go in pieces.
const MAX_MESSAGE: usize = 1 << 30;
/// A reduction of up to this many values uses the stack, since the solver makes several in each iteration.
const SHORT_REDUCTION: usize = 128;

static UNIVERSE: Mutex<Option<Universe>> = Mutex::new(None);

/// Starts MPI, unless it has been started before.
pub fn start() {
    let mut universe = UNIVERSE.lock().unwrap_or_else(PoisonError::into_inner);
    if universe.is_none() {
        *universe = mpi::initialize();
    }
}

/// Finalises MPI, if it is running.
pub fn finish() {
    UNIVERSE.lock().unwrap_or_else(PoisonError::into_inner).take();
}

/// This process's place among the ranks of a running MPI.
#[derive(Clone, Copy, Debug)]
pub struct Processes {
    rank: usize,
    size: usize,
}

impl Processes {
    pub fn join(launch: Launch) -> Result<Option<Self>> {
        start();
        let world = SimpleCommunicator::world();
        let network = Self { rank: world.rank() as usize, size: world.size() as usize };
        if network.size < launch.least_size {
            finish();
            return Err(launch.refuse(
                "MPI does not connect them; use the mpirun of the MPI that vadose was built with, or \
                 `srun --mpi=pmix`",
            ));
        }
        // The other ranks would wait for ever for one that has panicked.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            if !mpi::environment::is_finalized() {
                SimpleCommunicator::world().abort(1);
            }
        }));
        Ok(Some(network))
    }

    pub fn rank(self) -> usize {
        self.rank
    }

    pub fn size(self) -> usize {
        self.size
    }

    /// A number that the ranks on one machine share.
    pub fn machine(self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::new().hash_one(mpi::environment::processor_name().ok())
    }

    pub fn reduce(self, values: &mut [f64], reduction: Reduction) {
        let operation = match reduction {
            Reduction::Sum => SystemOperation::sum(),
            Reduction::Max => SystemOperation::max(),
        };
        let (mut short, long);
        let own: &[f64] = if values.len() <= SHORT_REDUCTION {
            short = [0.0; SHORT_REDUCTION];
            short[..values.len()].copy_from_slice(values);
            &short[..values.len()]
        } else {
            long = values.to_vec();
            &long
        };
        SimpleCommunicator::world().all_reduce_into(own, values, operation);
    }

    /// Overwrites `bytes` with the root's.
    pub fn broadcast(self, bytes: &mut [u8]) {
        for piece in bytes.chunks_mut(MAX_MESSAGE) {
            SimpleCommunicator::world().process_at_rank(0).broadcast_into(piece);
        }
    }

    /// Fills `all` with every rank's bytes, whose `lengths` are known.
    pub fn all_gather(self, own: &[u8], lengths: &[usize], all: &mut [u8]) {
        assert!(i32::try_from(all.len()).is_ok(), "no rank gathers whole fields");
        let counts: Vec<i32> = lengths.iter().map(|&length| length as i32).collect();
        let starts: Vec<i32> =
            counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
        SimpleCommunicator::world()
            .all_gather_varcount_into(own, &mut PartitionMut::new(all, counts, starts));
    }

    /// Sends `numbers[r]` to rank r, and returns the number that each rank sent here.
    pub fn transpose(self, numbers: &[usize]) -> Vec<usize> {
        let mut received = vec![0; self.size];
        SimpleCommunicator::world().all_to_all_into(numbers, &mut received[..]);
        received
    }

    /// Sends and receives `(rank, bytes)` messages, all at once, and returns when they are done.
    pub fn exchange<'a>(
        self,
        sends: impl Iterator<Item = (usize, &'a [u8])>,
        receives: impl Iterator<Item = (usize, &'a mut [u8])>,
    ) {
        let mut sends =
            sends.flat_map(|(rank, bytes)| bytes.chunks(MAX_MESSAGE).map(move |piece| (rank, piece)));
        let mut receives =
            receives.flat_map(|(rank, bytes)| bytes.chunks_mut(MAX_MESSAGE).map(move |piece| (rank, piece)));
        post(&SimpleCommunicator::world(), &mut sends, &mut receives);
    }

    /// The rank that is to own each cell.
    pub fn partition(self, mesh: &Mesh) -> Result<Vec<u32>> {
        super::graph::partition(mesh, self.size)
    }
}

/// Starts one message, calls itself for the rest, and then waits for that message. The recursion keeps the open
/// requests on the stack, so that an exchange allocates nothing.
fn post<'a>(
    world: &SimpleCommunicator,
    sends: &mut impl Iterator<Item = (usize, &'a [u8])>,
    receives: &mut impl Iterator<Item = (usize, &'a mut [u8])>,
) {
    mpi::request::scope(|scope| {
        if let Some((rank, bytes)) = receives.next() {
            let request = world.process_at_rank(rank as i32).immediate_receive_into(scope, bytes);
            post(world, sends, receives);
            request.wait_without_status();
        } else if let Some((rank, bytes)) = sends.next() {
            let request = world.process_at_rank(rank as i32).immediate_send(scope, bytes);
            post(world, sends, receives);
            request.wait_without_status();
        }
    });
}
