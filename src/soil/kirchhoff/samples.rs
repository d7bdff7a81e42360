//! The values of kr from which every kind of table is built, and what a table gives.

use crate::soil::{BATCH, Batch, Curves, LEAST_KR, ShapeParameters};
use bytemuck::{Pod, Zeroable};

/// Tables usually begin at 2 to this power times the soil's suction scale, and hold kr constant on the wet side of that.
pub const FIRST_OCTAVE: i32 = -16;
/// A soil whose suction scale is above this many metres, such as a ceramic plate, never drains far. Its table begins at
/// smaller suctions, and its potential is zero at saturation, so that differences keep their digits.
pub const LARGEST_USUAL_SCALE: f64 = 128.0;

/// The Kirchhoff potential, and its first two derivatives with respect to the head.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Potential {
    pub value: f64,
    pub kr: f64,
    pub dkr: f64,
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub kr: f64,
    /// The slope of kr against the suction.
    pub slope: f64,
}

/// kr at each of these suctions beyond the air entry, which are in units of the soil's suction scale.
pub fn conductivities(curves: &dyn Curves, suctions: impl Iterator<Item = f64>) -> Vec<Sample> {
    let ShapeParameters { air_entry, suction_scale, .. } = curves.shape();
    let heads: Vec<f64> = suctions.map(|suction| air_entry - suction_scale * suction).collect();
    let mut batch = Batch::default();
    let mut samples = Vec::with_capacity(heads.len());
    for chunk in heads.chunks(BATCH) {
        curves.batch(chunk, &mut batch);
        samples.extend(batch.kr.iter().zip(&batch.dkr).take(chunk.len()).map(|(&kr, dkr)| {
            if kr < LEAST_KR {
                Sample { kr: LEAST_KR, slope: 0.0 }
            } else {
                Sample { kr, slope: -suction_scale * dkr }
            }
        }));
    }
    samples
}
