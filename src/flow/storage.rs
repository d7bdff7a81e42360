//! The storage term of each cell, and the cell's own water balance over a step.
//!
//! A cell of volume V stores V [theta - theta_old + Ss (theta / porosity) (h - h_old)] more at the end of a step than at its
//! start (theory.md, Eq. 4). The residual that the iteration leaves in a cell is carried into the next steps and corrected
//! there (theory.md, Eq. 15), so that the errors of the water balance do not add up.
//!
//! "Mobile water" is the water above the residual content, theta - thetaR, or that times the cell's volume.

use super::medium::{Medium, Moisture, State};
use crate::archive::Archive;
use crate::soil::Soil;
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
    pub volumes: &'a [f64],
    pub states: &'a [State],
    pub moistures: &'a [Moisture],
}

/// What one cell's storage adds to its row of the linear system.
pub struct StorageTerm {
    /// The change in storage.
    pub change: f64,
    /// That change as the form of the equation writes it, less the known inflow.
    pub residual: f64,
    pub diagonal: f64,
}

/// The parts of [`Storage`] from which the terms of some consecutive cells are worked out.
pub struct Terms<'a> {
    pub form: Form,
    pub linearisation: Linearisation,
    weight: f64,
    start_weight: f64,
    old_heads: &'a [f64],
    old_mobile_water: &'a [f64],
    known_inflows: &'a [f64],
    chords: &'a [f64],
    changes: &'a mut [f64],
}

impl Terms<'_> {
    /// Works out the change in storage (theory.md, Eq. 4) of the cell with this `index` among them, and keeps it.
    #[inline(always)]
    pub fn assemble(
        &mut self,
        index: usize,
        h: f64,
        moisture: &Moisture,
        soil: &Soil,
        volume: f64,
    ) -> StorageTerm {
        let head_change = h - self.old_heads[index];
        let theta_change = moisture.mobile_water - self.old_mobile_water[index];
        // The soil's compressibility is Ss over its porosity.
        let elastic_capacity =
            soil.compressibility * (soil.theta_r + moisture.mobile_water - self.start_weight * theta_change);
        let capacity = match (self.linearisation, self.form) {
            (Linearisation::Newton, _) => {
                moisture.capacity * (1.0 + soil.compressibility * (1.0 - self.start_weight) * head_change)
            }
            (Linearisation::LScheme(constant), _) => constant.unwrap_or(moisture.capacity),
            (Linearisation::Picard, Form::ChordSlope) if head_change == 0.0 => self.chords[index],
            (Linearisation::Picard, Form::ChordSlope) => {
                chord(self.old_heads[index], h, theta_change, moisture)
            }
            (Linearisation::Picard, _) => moisture.capacity,
        };
        let volume = self.weight * volume;
        let change = volume * (theta_change + elastic_capacity * head_change);
        self.changes[index] = change;
        let change_in_form = match self.form {
            Form::Derivative => volume * (moisture.capacity + elastic_capacity) * head_change,
            Form::Mixed | Form::ChordSlope => change,
        };
        StorageTerm {
            change,
            residual: change_in_form - self.known_inflows[index],
            diagonal: volume * (capacity + elastic_capacity),
        }
    }
}

/// The chord slope of the retention curve over a step. The derivative replaces it where it would be round-off, and in a
/// cell that starts saturated, whose chord would move it in and out of saturation for ever.
fn chord(old_head: f64, h: f64, theta_change: f64, moisture: &Moisture) -> f64 {
    if theta_change.abs() > MIN_CHORD_CHANGE * moisture.mobile_water && old_head < 0.0 {
        theta_change / (h - old_head)
    } else {
        moisture.capacity
    }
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
        for cells in disturbed {
            let (known_inflows, corrections) =
                (&mut self.known_inflows[cells.clone()], &mut self.corrections[cells.clone()]);
            let [volumes, old_mobile_water, past_volumes, past_rates, carried_residuals] = [
                volumes,
                &self.old_mobile_water,
                &self.past_volumes,
                &self.past_rates,
                &self.carried_residuals,
            ]
            .map(|values| &values[cells.clone()]);
            for cell in 0..cells.len() {
                let past = FlowHistory { volume: past_volumes[cell], rate: past_rates[cell] };
                let (prescribed, from_formula) = (known_inflows[cell], step.known_volume(past));
                let mobile_water = volumes[cell] * old_mobile_water[cell];
                let due = correction_due(carried_residuals[cell], mobile_water, step);
                // The correction takes no more than the cell holds and is sure to receive. If BDF2 repeats an outflow that the
                // cell cannot supply, this limit is negative: the correction then lends the cell the water, until a later step.
                let extractable = from_formula - min(-prescribed, 0.0) + EXTRACTABLE_FRACTION * mobile_water;
                let correction = min(damped(due, past.rate, step), extractable);
                corrections[cell] = correction;
                known_inflows[cell] += from_formula - correction;
                overdraft += (due - correction).abs();
            }
        }
        overdraft
    }

    /// The storage terms of some consecutive cells in a step.
    #[inline(always)]
    pub fn terms(&mut self, cells: Range<usize>, step: &Step, linearisation: Linearisation) -> Terms<'_> {
        Terms {
            form: self.form,
            weight: self.weight,
            start_weight: step.start_weight,
            linearisation: match linearisation {
                Linearisation::LScheme(None) => Linearisation::LScheme(self.greatest_capacity),
                other => other,
            },
            old_heads: &self.old_heads[cells.clone()],
            old_mobile_water: &self.old_mobile_water[cells.clone()],
            known_inflows: &self.known_inflows[cells.clone()],
            chords: self.chords.get(cells.clone()).unwrap_or_default(),
            changes: &mut self.changes[cells],
        }
    }

    pub fn is_mixed_form(&self) -> bool {
        self.form == Form::Mixed
    }

    /// Whether a cell at the head `h` has not changed in this step, and has nothing on its accounts from earlier ones.
    #[inline(always)]
    pub fn is_untouched(&self, cell: usize, h: f64) -> bool {
        let accounts = [&self.total_changes, &self.past_volumes, &self.past_rates, &self.carried_residuals];
        h == self.old_heads[cell]
            && self.known_inflows[cell] == 0.0
            && accounts.iter().all(|account| account[cell] == 0.0)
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
        for range in disturbed {
            let (states, moistures) = (&cells.states[range.clone()], &cells.moistures[range.clone()]);
            let [volumes, residuals, changes, known_inflows, corrections] =
                [cells.volumes, residuals, &self.changes, &self.known_inflows, &self.corrections]
                    .map(|values| &values[range.clone()]);
            let (old_heads, old_mobile_water) =
                (&mut self.old_heads[range.clone()], &mut self.old_mobile_water[range.clone()]);
            let (past_volumes, past_rates) =
                (&mut self.past_volumes[range.clone()], &mut self.past_rates[range.clone()]);
            let (carried_residuals, total_changes) =
                (&mut self.carried_residuals[range.clone()], &mut self.total_changes[range.clone()]);
            for cell in 0..range.len() {
                let (h, moisture, residual) = (states[cell].h, &moistures[cell], residuals[cell]);
                let theta_change = moisture.mobile_water - old_mobile_water[cell];
                let mut change_in_form = changes[cell];
                match self.form {
                    Form::Mixed => {}
                    Form::ChordSlope => {
                        self.chords[range.start + cell] = chord(old_heads[cell], h, theta_change, moisture)
                    }
                    Form::Derivative => {
                        change_in_form +=
                            volumes[cell] * (moisture.capacity * (h - old_heads[cell]) - theta_change)
                    }
                }
                carried_residuals[cell] += residual - corrections[cell];
                // The residual's own formula gives the net inflow at the end, with no second pass over the faces.
                let end_rate = (change_in_form - known_inflows[cell] - residual) * per_implicit_time;
                FlowHistory { volume: past_volumes[cell], rate: past_rates[cell] } = step
                    .integrate(FlowHistory { volume: past_volumes[cell], rate: past_rates[cell] }, end_rate);

                total_changes[cell] += changes[cell];
                totals.net += total_changes[cell];
                totals.displaced += total_changes[cell].abs();
                (old_heads[cell], old_mobile_water[cell]) = (h, moisture.mobile_water);
            }
        }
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

/// The part of a cell's `carried` residual that this step should correct. A positive correction takes water out.
#[inline(always)]
fn correction_due(carried: f64, mobile_water: f64, step: &Step) -> f64 {
    let is_urgent = carried > MAX_DEFERRED_FRACTION * mobile_water;
    match step.correction {
        ResidualCorrection::Fraction(fraction) => carried * if is_urgent { 1.0 } else { fraction },
        ResidualCorrection::Damped => carried,
    }
}

/// `correction`, kept within plus or minus its cap if the step asks for damping. `past_rate` is the cell's last net inflow.
#[inline(always)]
fn damped(correction: f64, past_rate: f64, step: &Step) -> f64 {
    if step.correction != ResidualCorrection::Damped {
        return correction;
    }
    let cap = DAMPED_CORRECTION_CAP * step.size() * past_rate.abs();
    if correction < -cap { -cap } else { min(correction, cap) }
}

/// This is several times faster than `f64::min`, which has to look out for NaN.
#[inline(always)]
fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
