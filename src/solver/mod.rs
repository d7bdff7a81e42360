//! Joins Richards' equation (`flow`) to the time stepping (`stepping`), with the scheme that a case asks for.

mod column;
mod integrator;
mod numerics;

pub use integrator::{Boundaries, Integrator, Progress};
pub use numerics::Numerics;
