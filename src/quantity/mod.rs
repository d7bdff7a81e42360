//! Numbers with units, and values that vary in space and time.

mod expression;
mod limits;
mod quadrature;
mod table;
mod units;
mod value;

#[cfg(test)]
pub mod tests;

pub use expression::{Condition, Expression};
pub use limits::Limits;
pub use table::{Interpolation, Table};
pub use units::{Dimension, format_number, parse, parse_number, parse_unit};
pub use value::{CellField, Site, Source, Value};
