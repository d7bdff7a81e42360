//! Moench (1997): a partially penetrating well of finite diameter in a water-table aquifer.

#[cfg(test)]
mod tests;
mod transform;

use std::collections::HashMap;
use std::f64::consts::LN_2;

use super::stehfest;
use transform::Transform;

/// A well pumped at a constant rate from time zero. Depths are below the initial water table.
#[derive(Clone, Debug)]
pub struct Moench {
    /// Positive out of the aquifer.
    pub rate: f64,
    /// The initial saturated thickness.
    pub thickness: f64,
    pub screen_top_depth: f64,
    pub screen_bottom_depth: f64,
    pub well_radius: f64,
    /// The radius where the level falls; zero for no bore storage.
    pub casing_radius: f64,
    pub kr: f64,
    pub kz: f64,
    /// Specific storage; must be positive.
    pub ss: f64,
    /// Specific yield; zero makes the aquifer confined.
    pub sy: f64,
    pub skin_thickness: f64,
    /// Not used where the skin has no thickness.
    pub skin_conductivity: f64,
    /// Boulton's constant of delayed drainage, in 1/s; `None` for instantaneous drainage.
    pub drainage_constant: Option<f64>,
    /// Even, from 2 to [`MAX_STEHFEST_TERMS`](super::MAX_STEHFEST_TERMS).
    pub stehfest_terms: usize,
}

/// The lattice's node k is at the time 2^(k / `NODES_PER_OCTAVE`) seconds.
const NODES_PER_OCTAVE: i32 = 3;
/// The nodes on each side of a time that its interpolating polynomial passes through.
const REACH: i32 = 4;

/// The drawdown at one radius and several depths, and in the well.
///
/// The transform is inverted at the nodes of a fixed lattice in log time, each when first needed, and
/// interpolated between them. So a value depends neither on earlier calls nor on the other depths.
#[derive(Clone, Debug)]
pub struct Drawdowns {
    transform: Transform,
    weights: Vec<f64>,
    /// For each depth asked, its place in a row. A row holds the well, then each distinct depth.
    columns: Vec<usize>,
    /// Rows of the transform by node and odd Stehfest term. An even term is a term of an earlier node.
    transformed: HashMap<(i32, usize), Vec<f64>>,
    /// Rows of drawdowns by node.
    nodes: HashMap<i32, Vec<f64>>,
    row: Vec<f64>,
    values: Vec<f64>,
}

impl Drawdowns {
    /// `radius` is at least the well's. The solution holds only within the aquifer: a depth outside it gets
    /// the drawdown at the nearer of the initial water table and the base.
    pub fn new(well: &Moench, radius: f64, depths: &[f64]) -> Self {
        let within = |depth: &f64| depth.max(0.0).min(well.thickness);
        let mut distinct: Vec<f64> = depths.iter().map(within).collect();
        distinct.sort_by(f64::total_cmp);
        distinct.dedup();
        let column = |depth: f64| 1 + distinct.partition_point(|&other| other < depth);
        Self {
            transform: Transform::new(well, radius, &distinct),
            weights: stehfest::weights(well.stehfest_terms),
            columns: depths.iter().map(within).map(column).collect(),
            transformed: HashMap::new(),
            nodes: HashMap::new(),
            row: vec![0.0; 1 + distinct.len()],
            values: vec![0.0; depths.len()],
        }
    }

    /// The drawdown at each depth; zero until pumping starts.
    pub fn at(&mut self, time: f64) -> &[f64] {
        self.interpolate(time);
        for (value, &column) in self.values.iter_mut().zip(&self.columns) {
            *value = self.row[column];
        }
        &self.values
    }

    /// The drawdown of the level in the well; zero until pumping starts.
    pub fn in_well(&mut self, time: f64) -> f64 {
        self.interpolate(time);
        self.row[0]
    }

    fn interpolate(&mut self, time: f64) {
        self.row.fill(0.0);
        if time <= 0.0 {
            return;
        }
        let position = time.log2() * f64::from(NODES_PER_OCTAVE);
        let before = position.floor() as i32;
        let stencil = before + 1 - REACH..=before + REACH;
        for node in stencil.clone() {
            if !self.nodes.contains_key(&node) {
                let row = self.invert(node);
                self.nodes.insert(node, row);
            }
            let others = stencil.clone().filter(|&other| other != node);
            let lagrange = others.map(|other| (position - f64::from(other)) / f64::from(node - other));
            add_scaled(&mut self.row, lagrange.product(), &self.nodes[&node]);
        }
    }

    fn invert(&mut self, node: i32) -> Vec<f64> {
        let mut row = vec![0.0; self.row.len()];
        for (term, weight) in (1_usize..).zip(&self.weights) {
            let octaves = term.trailing_zeros();
            let (earlier, odd) = (node - octaves as i32 * NODES_PER_OCTAVE, term >> octaves);
            let transformed = self
                .transformed
                .entry((earlier, odd))
                .or_insert_with(|| self.transform.times_parameter(odd as f64 * LN_2 / node_time(earlier)));
            add_scaled(&mut row, weight / term as f64, transformed);
        }
        row
    }
}

/// Doubles exactly from one octave to the next, so that shared Stehfest terms are the same numbers.
fn node_time(node: i32) -> f64 {
    let fraction = f64::from(node.rem_euclid(NODES_PER_OCTAVE)) / f64::from(NODES_PER_OCTAVE);
    fraction.exp2() * 2_f64.powi(node.div_euclid(NODES_PER_OCTAVE))
}

fn add_scaled(sum: &mut [f64], factor: f64, row: &[f64]) {
    for (sum, value) in sum.iter_mut().zip(row) {
        *sum += factor * value;
    }
}
