//! Warnings about a mesh or a soil with which a run will finish, but not with the answer that the user expects.

use super::curve_set::CurveSet;
use super::faces::Faces;
use super::medium::Medium;
use super::soils::Soils;
use crate::parallel::Communicator;
use crate::quantity::format_number;

/// If badly skewed faces bound more than this fraction of the volume, the flows on the mesh cannot be trusted.
const MAX_BADLY_SKEWED_SHARE: f64 = 0.25;
/// A suction, in metres, that no instrument could tell from zero.
const NEGLIGIBLE_SUCTION: f64 = 1e-9;
/// A soil whose kr is below this at a negligible suction never conducts at anything like its Ks while unsaturated.
const MIN_WET_KR: f64 = 0.1;

/// Warns if much of the mesh is too skewed for the correction to be accurate.
pub fn warn_of_skew(faces: &Faces) {
    let share = faces.badly_skewed_share;
    if share > MAX_BADLY_SKEWED_SHARE {
        log::warn!(
            "the mesh cannot be trusted with this Ks: measured in the metric of Ks, {:.0}% of it has faces skewed by \
             over 70 degrees. Flows may be tens of percent too low, and heads may leave their bounds. Use thin layers \
             of prisms or hexahedra that follow the bedding; or stretch z by sqrt(Kh / Kv), mesh, and shrink it back",
            100.0 * share
        );
    }
}

/// Warns of each soil that loses most of its conductivity at the slightest suction. Van Genuchten's curves do so if n
/// is next to 1, which is a common way to write a porous plate that stays saturated. Collective.
pub fn warn_of_lost_conductivity(soils: &Soils, medium: &Medium, communicator: &Communicator) {
    let wet_kr =
        |curve_set: &CurveSet| curve_set.curves.at(curve_set.shape.air_entry - NEGLIGIBLE_SUCTION).kr;
    let wet_krs: Vec<f64> = medium.curve_sets.iter().map(wet_kr).collect();
    // The ranks can take only a maximum, so each soil's least kr is found as the greatest -kr.
    let mut negated_krs = vec![-1.0f64; soils.entries.len()];
    for material in &medium.materials {
        negated_krs[material.zone] = negated_krs[material.zone].max(-wet_krs[material.curve_set]);
    }
    communicator.max(&mut negated_krs);
    for (soil, negated_kr) in soils.entries.iter().zip(negated_krs) {
        let least_kr = -negated_kr;
        if least_kr < MIN_WET_KR {
            log::warn!(
                "soils.{} conducts only {least_kr:.1e} of its Ks at a suction of {} m, by its own formula. For a plate \
                 or membrane that stays saturated, use model: brooksCorey with its bubbling pressure as the airEntry",
                soil.name,
                format_number(NEGLIGIBLE_SUCTION)
            );
        }
    }
}
