//! `vadose` solves Richards' equation for water in soil and aquifers, by finite volumes on 3D unstructured meshes.
//!
//! This library is the core of the `vadose` command. A [`Case`] is what the case files describe: a mesh, soils, the
//! initial state, boundaries, sources and the span of time. A [`Simulation`] carries a case through time, in memory.
//!
//! # A first run
//!
//! Rain of 2 cm a day falls on a column of loam, which drains freely at its foot.
//!
//! ```
//! use vadose::{Case, Simulation};
//!
//! const DAY: f64 = 86_400.0;
//! let text = "
//! mesh: {block: {z: {from: -1 m, to: 0, cells: 50}}}
//! soils: {default: {texture: loam}}
//! h:
//!   internalField: -2 m
//!   boundaryField:
//!     top: {type: atmospheric, rain: 2 cm/d}
//!     bottom: {type: freeDrainage}
//! controlDict:
//!   endTime: 5 d
//!   probes: {shallow: [0.5, 0.5, -0.1]}
//! ";
//! let mut case = Case::from_yaml(text, ".")?; // or Case::load("cases/grass")?
//! case.set("soils.default.Ks", "10 cm/d")?; // as --set does
//!
//! let mut simulation = Simulation::new(&case)?;
//! simulation.advance_to(DAY)?;
//!
//! // A field has a value for each cell. The top of the column is now wetter than its foot.
//! let theta = simulation.field("theta")?;
//! assert!(theta[49] > theta[0] + 0.1);
//!
//! // The column has an area of 1 m2, so it has taken 0.02 m3.
//! assert!((simulation.balance().inflow("top")? - 0.02).abs() < 1e-9);
//!
//! // The tables are those that the command writes to postProcessing.
//! let heads = simulation.table("probes")?.column("shallow_h_m")?;
//! assert!(heads[heads.len() - 1] > heads[0]);
//!
//! // Stop the rain and run on. Then go back to the first day.
//! let first_day = simulation.snapshot();
//! simulation.set("h.boundaryField.top.rain", 0)?;
//! simulation.advance_to(5.0 * DAY)?;
//! simulation.restore(&first_day)?;
//! assert_eq!(simulation.field("theta")?, theta);
//! # Ok::<(), vadose::Error>(())
//! ```
//!
//! # Conventions
//!
//! - The keys of a case are those of the case files, which `vadose schema --markdown` lists. Values that you give may
//!   have units. A bare number is SI.
//! - Every number that you get back is SI, and times are in seconds. The z axis points up, and inflow is positive.
//! - Arrays over the cells are in the order of the input mesh, which is `cellId` in the VTK files.
//! - Bad input and impossible requests return an [`Error`], on which you can match.
//!
//! # Threads and the process
//!
//! A simulation runs on the thread that calls it, and shares nothing that changes with any other simulation. So any
//! number can run side by side, and one can move from thread to thread. The library writes no file, prints nothing,
//! takes no signal and never ends the process. Its warnings, such as that of a value which looks as if it had lost its
//! unit, go to the [`log`](https://docs.rs/log) crate, and are dropped unless your program installs a logger.
//!
//! The library starts neither MPI nor PETSc, even when it is built with the feature `mpi`, and always uses the built-in
//! linear solvers. Those two libraries belong to the whole process, and PETSc as it is usually built is not thread-safe.
//!
//! The folder `examples` has whole programs: a case built in memory, irrigation that a probe switches, a parameter
//! study on threads, and forecasts from a snapshot.

#![warn(missing_docs)]

// To read the code, start at `stepping/mod.rs`. `docs/architecture.md` has the map.
//
// Under MPI each process is a rank, and owns a part of the cells. A function that is called "collective" talks to the
// other ranks, so every rank must call it at the same point, or the run would hang.
//
// Each module uses only those declared above it. The blank lines keep rustfmt from sorting them.

mod error;

mod memory;

mod numerics;

mod quantity;

mod input;

mod soil;

mod exact;

mod mesh;

mod parallel;

mod linear;

mod archive;

mod stepping;

mod flow;

mod solver;

mod case;

mod simulation;

mod output;

mod interruption;

mod cli;

pub use case::Case;
pub use cli::main;
pub use error::{Error, Problem, Result};
pub use flow::Field;
pub use simulation::{Balance, FaceVolume, Simulation, Snapshot, StepVolumes, Table};

/// The promises about threads, which the compiler checks in both builds.
const _: () = {
    const fn can_move<T: Send>() {}
    const fn can_be_shared<T: Send + Sync>() {}
    can_move::<Simulation>();
    can_be_shared::<(Case, Snapshot, Table, Balance, Field, Error)>();
};
