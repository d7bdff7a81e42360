//! The storage term of each cell, and the cell's own water balance over a step.
//!
//! A cell of volume V stores V [theta - theta_old + Ss (theta / porosity) (h - h_old)] more at the end of a step than at its
//! start (theory.md, Eq. 4). The residual that the iteration leaves in a cell is carried into the next steps and corrected
//! there (theory.md, Eq. 15), so that the errors of the water balance do not add up.
//!
//! "Mobile water" is the water above the residual content, theta - thetaR, or that times the cell's volume.

use super::medium::{Medium, Moisture, State};
use crate::archive::Archive;
use crate::stepping::{FlowHistory, Linearisation, ResidualCorrection, Step, StorageTotals};
use std::ops::Range;

/// The known part of a step can take no more than this fraction of its mobile water from a cell. Asked for water that it
/// does not have, a cell would dry without limit.
const EXTRACTABLE_FRACTION: f64 = 0.9;
/// A cell whose carried residual would take more than this fraction of its mobile water is corrected at once, since it
/// might not have that water later.
const MAX_DEFERRED_FRACTION: f64 = 1e-3;
/// A damped correction is at most this fraction of the volume that the cell's last net inflow brings in the step.
const DAMPED_CORRECTION_CAP: f64 = 0.5;
/// A change in water content of less than this fraction is round-off, and gives no chord slope.
const MIN_CHORD_CHANGE: f64 = 1e-13;

/// How the change in water content is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// As theta - theta_old, which conserves water (Celia et al. 1990).
    Mixed,
    /// As C (h - h_old), with the chord slope for the capacity C. That equals the mixed form, and only the iteration differs.
    ChordSlope,
    /// As C (h - h_old), with the derivative for C, which does not conserve water.
    Derivative,
}

/// Each list has a value for each owned cell. Volumes are in m3.
pub struct Storage {
    form: Form,
    /// The factor on the storage term. It is 1, except on the way to a steady state.
    pub weight: f64,
    /// The steepest slope of any retention curve, in 1/m, once the L-scheme has needed it.
    pub greatest_capacity: Option<f64>,
    /// At the start of the step.
    pub old_heads: Vec<f64>,
    pub old_mobile_water: Vec<f64>,
    /// What a cell receives in this step whatever its new state: prescribed flows, and the known part of the other flows,
    /// less the residual correction.
    pub known_inflows: Vec<f64>,
    /// The change in storage in this step, as last assembled.
    pub changes: Vec<f64>,
    /// The change in storage since the start of the run.
    total_changes: Vec<f64>,
    /// The volume and the final rate, in the last step, of the net inflow that depends on the state.
    past_volumes: Vec<f64>,
    past_rates: Vec<f64>,
    /// The residual of earlier steps that has not been corrected yet: the water that a cell holds and never received.
    carried_residuals: Vec<f64>,
    /// The part of that residual which this step corrects.
    pub corrections: Vec<f64>,
    /// The last step's chord slopes, which serve until the head has moved. Only that form has them.
    chords: Vec<f64>,
}

/// What the storage term reads of the cells.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    pub medium: &'a Medium,
    pub volumes: &'a [f64],
    pub states: &'a [State],
    pub moistures: &'a [Moisture],
}

/// What one cell's storage adds to its row of the linear system.
pub struct StorageTerm {
    /// The change in storage, less the known inflow.
    pub residual: f64,
    pub diagonal: f64,
}

impl Storage {
    pub fn new(form: Form, medium: &Medium, states: &[State], moistures: &[Moisture]) -> Self {
        let zeros = vec![0.0; moistures.len()];
        // The first chord is 0 / 0, which is taken as zero. Without Ss that would leave no storage at all, so the
        // derivative is used there (Dey and Dhar 2022, Algorithm 1).
        let first_chord = |(cell, moisture): (usize, &Moisture)| {
            if medium.material(cell).soil.compressibility > 0.0 { 0.0 } else { moisture.capacity }
        };
        Self {
            form,
            weight: 1.0,
            greatest_capacity: None,
            old_heads: states[..zeros.len()].iter().map(|state| state.h).collect(),
            old_mobile_water: moistures.iter().map(|moisture| moisture.mobile_water).collect(),
            known_inflows: zeros.clone(),
            changes: zeros.clone(),
            total_changes: zeros.clone(),
            past_volumes: zeros.clone(),
            past_rates: zeros.clone(),
            corrections: zeros.clone(),
            carried_residuals: zeros,
            chords: if form == Form::ChordSlope {
                moistures.iter().enumerate().map(first_chord).collect()
            } else {
                Vec::new()
            },
        }
    }

    fn past(&self, cell: usize) -> FlowHistory {
        FlowHistory { volume: self.past_volumes[cell], rate: self.past_rates[cell] }
    }

    /// Works out what each cell receives in a step whatever its new state (theory.md, Eqs. 7 and 15):
    ///
    /// ```text
    /// known inflow = prescribed volume + known part of the step's formula - correction
    /// ```
    ///
    /// `prescribed` gives the cell and the mean rate of each inflow that does not depend on the state. Returns the overdraft,
    /// which is the sum of what had to be left out of the corrections. Only the `disturbed` cells have any of these.
    pub fn begin_step(
        &mut self,
        volumes: &[f64],
        disturbed: impl Iterator<Item = Range<usize>> + Clone,
        step: &Step,
        prescribed: impl Iterator<Item = (usize, f64)>,
    ) -> f64 {
        disturbed.clone().for_each(|cells| self.known_inflows[cells].fill(0.0));
        prescribed.for_each(|(cell, rate)| self.known_inflows[cell] += step.size() * rate);
        let mut overdraft = 0.0;
        disturbed.flatten().for_each(|cell| {
            let volume = volumes[cell];
            let (prescribed, from_formula) = (self.known_inflows[cell], step.known_volume(self.past(cell)));
            let due = self.correction_due(cell, volume, step);
            // The correction takes no more than the cell holds and is sure to receive. If BDF2 repeats an outflow that the
            // cell cannot supply, this limit is negative: the correction then lends the cell the water, until a later step.
            let extractable = from_formula
                + prescribed.max(0.0)
                + EXTRACTABLE_FRACTION * volume * self.old_mobile_water[cell];
            let correction = min(self.damped(due, cell, step), extractable);
            self.corrections[cell] = correction;
            self.known_inflows[cell] += from_formula - correction;
            overdraft += (due - correction).abs();
        });
        overdraft
    }

    /// The part of a cell's carried residual that this step should correct. A positive correction takes water out.
    #[inline(always)]
    fn correction_due(&self, cell: usize, volume: f64, step: &Step) -> f64 {
        let carried = self.carried_residuals[cell];
        let is_urgent = carried > MAX_DEFERRED_FRACTION * volume * self.old_mobile_water[cell];
        match step.correction {
            ResidualCorrection::Fraction(fraction) if !is_urgent => fraction * carried,
            _ => carried,
        }
    }

    /// `correction`, kept within plus or minus its cap if the step asks for damping.
    #[inline(always)]
    fn damped(&self, correction: f64, cell: usize, step: &Step) -> f64 {
        if step.correction != ResidualCorrection::Damped {
            return correction;
        }
        let cap = DAMPED_CORRECTION_CAP * step.size() * self.past_rates[cell].abs();
        if correction < -cap { -cap } else { min(correction, cap) }
    }

    /// The chord slope of the retention curve over this step. The derivative replaces it where it would be round-off, and
    /// in a cell that starts saturated, whose chord would move it in and out of saturation for ever.
    fn chord(&self, cell: usize, h: f64, moisture: &Moisture) -> f64 {
        let theta_change = moisture.mobile_water - self.old_mobile_water[cell];
        if theta_change.abs() > MIN_CHORD_CHANGE * moisture.mobile_water && self.old_heads[cell] < 0.0 {
            theta_change / (h - self.old_heads[cell])
        } else {
            moisture.capacity
        }
    }

    /// Works out a cell's change in storage at the present state (theory.md, Eq. 4), and keeps it in `changes`.
    #[inline(always)]
    pub fn assemble(
        &mut self,
        cells: Cells,
        cell: usize,
        step: &Step,
        linearisation: Linearisation,
    ) -> StorageTerm {
        let (h, moisture, soil) =
            (cells.states[cell].h, &cells.moistures[cell], &cells.medium.material(cell).soil);
        let head_change = h - self.old_heads[cell];
        let theta_change = moisture.mobile_water - self.old_mobile_water[cell];
        // The soil's compressibility is Ss over its porosity.
        let elastic_capacity =
            soil.compressibility * (soil.theta_r + moisture.mobile_water - step.start_weight * theta_change);
        let capacity = match (linearisation, self.form) {
            (Linearisation::Newton, _) => {
                moisture.capacity * (1.0 + soil.compressibility * (1.0 - step.start_weight) * head_change)
            }
            (Linearisation::LScheme(constant), _) => {
                constant.or(self.greatest_capacity).unwrap_or(moisture.capacity)
            }
            (Linearisation::Picard, Form::ChordSlope) if head_change == 0.0 => self.chords[cell],
            (Linearisation::Picard, Form::ChordSlope) => self.chord(cell, h, moisture),
            (Linearisation::Picard, _) => moisture.capacity,
        };
        let volume = self.weight * cells.volumes[cell];
        self.changes[cell] = volume * (theta_change + elastic_capacity * head_change);
        let change_in_form = match self.form {
            Form::Derivative => volume * (moisture.capacity + elastic_capacity) * head_change,
            Form::Mixed | Form::ChordSlope => self.changes[cell],
        };
        StorageTerm {
            residual: change_in_form - self.known_inflows[cell],
            diagonal: volume * (capacity + elastic_capacity),
        }
    }

    /// Whether a cell at the head `h` has not changed in this step, and has nothing on its accounts from earlier ones.
    #[inline(always)]
    pub fn is_untouched(&self, cell: usize, h: f64) -> bool {
        let accounts = [
            &self.changes,
            &self.total_changes,
            &self.past_volumes,
            &self.past_rates,
            &self.carried_residuals,
            &self.known_inflows,
        ];
        h == self.old_heads[cell] && accounts.iter().all(|account| account[cell] == 0.0)
    }

    /// Ends the step at the state last assembled, whose residuals these are.
    pub fn accept(
        &mut self,
        cells: Cells,
        disturbed: impl Iterator<Item = Range<usize>>,
        step: &Step,
        residuals: &[f64],
    ) -> StorageTotals {
        let per_implicit_time = 1.0 / step.implicit_time;
        let mut totals = StorageTotals::default();
        disturbed.flatten().for_each(|cell| {
            let (h, moisture, residual) = (cells.states[cell].h, &cells.moistures[cell], residuals[cell]);
            let mut change_in_form = self.changes[cell];
            match self.form {
                Form::Mixed => {}
                Form::ChordSlope => self.chords[cell] = self.chord(cell, h, moisture),
                Form::Derivative => {
                    let excess = moisture.capacity * (h - self.old_heads[cell])
                        - (moisture.mobile_water - self.old_mobile_water[cell]);
                    change_in_form += cells.volumes[cell] * excess;
                }
            }
            self.carried_residuals[cell] += residual - self.corrections[cell];
            // The residual's own formula gives the net inflow at the end, with no second pass over the faces.
            let end_rate = (change_in_form - self.known_inflows[cell] - residual) * per_implicit_time;
            FlowHistory { volume: self.past_volumes[cell], rate: self.past_rates[cell] } =
                step.integrate(self.past(cell), end_rate);

            self.total_changes[cell] += self.changes[cell];
            totals.net += self.total_changes[cell];
            totals.displaced += self.total_changes[cell].abs();
            (self.old_heads[cell], self.old_mobile_water[cell]) = (h, moisture.mobile_water);
        });
        totals
    }

    /// Makes the present state the one that the next step starts from.
    pub fn start_from(&mut self, cells: Cells) {
        self.old_heads.iter_mut().zip(cells.states).for_each(|(old, state)| *old = state.h);
        self.old_mobile_water
            .iter_mut()
            .zip(cells.moistures)
            .for_each(|(old, moisture)| *old = moisture.mobile_water);
    }

    pub fn archive(&mut self, archive: &mut dyn Archive) {
        archive.cells("head", &mut self.old_heads);
        archive.cells("stored", &mut self.total_changes);
        archive.cells("lastInflow", &mut self.past_volumes);
        archive.cells("lastInflowRate", &mut self.past_rates);
        archive.cells("carried", &mut self.carried_residuals);
        if self.form == Form::ChordSlope {
            archive.cells("chord", &mut self.chords);
        }
    }
}

/// This is several times faster than `f64::min`, which has to look out for NaN.
#[inline(always)]
fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
