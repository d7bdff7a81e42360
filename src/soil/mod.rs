//! Soils: their retention and conductivity curves, the Kirchhoff potential, and sorptivity.
//!
//! A [`SoilSpec`] is a soil as the user wrote it. At any place it gives a [`Soil`], which holds the water contents and
//! Ks, and the soil's [`Curves`]. The models that provide curves are in `models`.

mod curve_table;
mod curves;
mod kernel;
mod kirchhoff;
mod models;
mod regularisation;
pub mod sorptivity;
mod spec;
mod textures;

pub use curve_table::CurveTable;
pub use curves::{BATCH, Batch, Curves, LEAST_KR, Point, ShapeParameters};
pub use kirchhoff::{CurveShape, Family, FamilyMember, KirchhoffPotential, KirchhoffTable, Potential};
#[cfg(test)]
pub use models::tests::{EXAMPLES, curves as example_curves};
pub use models::{RetentionLanes, VanGenuchten};
pub use regularisation::CuspRegularisation;
pub use spec::{Soil, SoilSpec};
