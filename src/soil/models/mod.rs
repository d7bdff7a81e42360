//! The soil models. Each has a file, which reads its keys and implements `Curves`, and a line in [`MODELS`].

mod broadbridge_white;
mod brooks_corey;
mod composite;
mod conductivity;
mod durner;
mod exponential;
mod gardner;
mod haverkamp;
mod inverse;
mod keys;
mod kosugi;
mod model;
mod table;
#[cfg(test)]
pub(super) mod tests;
mod van_genuchten;
mod van_genuchten_air_entry;
mod van_genuchten_burdine;
mod van_genuchten_lanes;

pub use model::{Model, Saturated};
pub use van_genuchten::VanGenuchten;
pub use van_genuchten_lanes::RetentionLanes;

use crate::input::{Kind, Section};
use keys::{alpha, conductivity_parameter, connectivity, parameter, unit_size};
use model::{ConductivityKey, Measured};

pub const MODELS: &[Kind<Model>] = &[
    van_genuchten::KIND,
    van_genuchten_burdine::KIND,
    brooks_corey::KIND,
    kosugi::KIND,
    durner::KIND,
    exponential::KIND,
    gardner::KIND,
    haverkamp::POWER,
    haverkamp::LOGARITHMIC,
    broadbridge_white::KIND,
    table::KIND,
];

impl Model {
    /// Reads a soil's `model`, that model's keys, and its `conductivity` if it has one.
    pub(super) fn read(section: &Section) -> Option<Self> {
        conductivity::read(section, section.kind("model", MODELS, Some(van_genuchten::KIND.name)))
    }
}
