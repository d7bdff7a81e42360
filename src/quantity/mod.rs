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
pub use units::{
    DAY, Dimension, format_duration, format_number, format_rounded, is_quantity, is_unit, parse,
    parse_number, parse_unit,
};
pub use value::{CellField, Site, Source, Value};
