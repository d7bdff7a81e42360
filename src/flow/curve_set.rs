//! The curves of a soil as the equation reads them, and the tables that make them quick.

use super::state::State;
use crate::parallel::Communicator;
use crate::soil::{
    CurveShape, CurveTable, Curves, CuspRegularisation, Family, FamilyMember, KirchhoffPotential,
    KirchhoffTable, LEAST_KR, Point, ShapeParameters,
};
use std::collections::{HashMap, HashSet};

/// Up to this many shapes of curves on any rank, Se and kr are tabulated for each. More such tables would take longer to
/// build than they save, and would not stay in the cache.
const MAX_CURVE_TABLES: usize = 32;
/// If any rank needs more tables of the Kirchhoff potential than this for soils that vary from cell to cell, those
/// tables are compact ones, which take less memory and are a little less accurate.
const MAX_FINE_TABLES: usize = 256;
/// If any rank would need more families of tables than this, as where l varies from cell to cell, none is used.
const MAX_FAMILIES: usize = 8;

/// A retention curve Se(h) and a conductivity curve kr(h), which many cells may share.
pub struct CurveSet {
    pub curves: Box<dyn Curves>,
    pub shape: ShapeParameters,
    /// Present if kr rises to 1 at suctions that are too small for a double.
    pub regularisation: Option<Box<CuspRegularisation>>,
    /// Present once [`tabulate`] has been called.
    kirchhoff: Option<KirchhoffPotential>,
    /// Present if [`tabulate`] has found few shapes of curves.
    curve_table: Option<CurveTable>,
    /// The soil's position in `soils.yaml`, if that soil's curves vary from cell to cell.
    pub varying_zone: Option<u32>,
}

impl CurveSet {
    pub fn new(curves: Box<dyn Curves>, varying_zone: Option<u32>) -> Self {
        Self {
            shape: curves.shape(),
            regularisation: CuspRegularisation::new(&*curves).map(Box::new),
            curves,
            kirchhoff: None,
            curve_table: None,
            varying_zone,
        }
    }

    /// The tabulated Kirchhoff potential, which exists only if the case uses the Darcian mean.
    #[inline(always)]
    pub fn kirchhoff(&self) -> &KirchhoffPotential {
        self.kirchhoff.as_ref().expect("the Kirchhoff potentials are tabulated for the Darcian mean")
    }

    /// Whether [`tabulate`] has been called.
    pub fn is_tabulated(&self) -> bool {
        self.kirchhoff.is_some()
    }

    #[inline(always)]
    pub fn has_curve_table(&self) -> bool {
        self.curve_table.is_some()
    }

    /// The state of this soil at any pressure head and elevation.
    #[inline(always)]
    pub fn state_at(&self, h: f64, z: f64) -> State {
        match self.looked_up(h, z) {
            Some((state, _)) => state,
            None => match self.blended(h, z) {
                Some(state) => state,
                None => self.by_formula(h, z),
            },
        }
    }

    /// The state and the curves, if the soil is tabulated and either is saturated or has this head in its table of Se and kr.
    #[inline(always)]
    pub fn looked_up(&self, h: f64, z: f64) -> Option<(State, Point)> {
        let potential = self.kirchhoff.as_ref()?;
        let point = if h >= potential.air_entry {
            Point::SATURATED
        } else {
            self.curve_table.as_ref()?.at(potential.suction(h), potential.inverse_scale)?
        };
        Some((self.with_potential(h, z, point.kr, point.dkr), point))
    }

    /// The state at an unsaturated head, if this soil is a blend of a family's tables.
    #[inline(always)]
    pub fn blended(&self, h: f64, z: f64) -> Option<State> {
        let (potential, kr, dkr) = self.kirchhoff.as_ref()?.with_blended_kr(h)?;
        let (kr, dkr) = floored(kr, dkr);
        Some(State { h, z, kr, dkr, kirchhoff: potential.value, dkirchhoff: potential.kr })
    }

    #[inline(never)]
    fn by_formula(&self, h: f64, z: f64) -> State {
        self.state(h, z, self.curves.at(h))
    }

    /// The state at the head `h`, where the formulas of the curves give `point`.
    #[inline(always)]
    pub fn state(&self, h: f64, z: f64, point: Point) -> State {
        let point =
            self.regularisation.as_ref().map_or(point, |regularisation| regularisation.apply(h, point));
        let (kr, dkr) = floored(point.kr, point.dkr);
        self.with_potential(h, z, kr, dkr)
    }

    /// A quicker [`Self::state_at`], which takes kr from the table of the Kirchhoff potential and leaves dkr/dh at zero.
    #[inline(always)]
    pub fn rough_state_at(&self, h: f64, z: f64) -> State {
        let state = self.with_potential(h, z, 1.0, 0.0);
        State { kr: if h < self.shape.air_entry { state.dkirchhoff } else { 1.0 }, ..state }
    }

    #[inline(always)]
    fn with_potential(&self, h: f64, z: f64, kr: f64, dkr: f64) -> State {
        let (kirchhoff, dkirchhoff) = match &self.kirchhoff {
            Some(potential) => potential.capped_at(h),
            None => (0.0, 0.0),
        };
        State { h, z, kr, dkr, kirchhoff, dkirchhoff }
    }
}

#[inline(always)]
fn floored(kr: f64, dkr: f64) -> (f64, f64) {
    if kr < LEAST_KR { (LEAST_KR, 0.0) } else { (kr, dkr) }
}

/// Curve sets with equal keys share their tables.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum TableKey {
    /// The position of a uniform soil's curve set.
    Uniform(usize),
    /// Within a soil that varies from cell to cell, curves that differ only in their scale share their tables.
    Varying { zone: u32, shape: CurveShape },
}

/// Makes the tables of every curve set. Collective, so that two ranks use the same tables for a cell that they share.
pub fn tabulate(curve_sets: &mut [CurveSet], communicator: &Communicator) {
    let key = |index: usize, curve_set: &CurveSet| match curve_set.varying_zone {
        Some(zone) => TableKey::Varying { zone, shape: CurveShape::of(&*curve_set.curves) },
        None => TableKey::Uniform(index),
    };
    let mut seen = HashSet::new();
    let has_many_shapes = communicator.any(curve_sets.iter().enumerate().any(|(index, curve_set)| {
        seen.insert(key(index, curve_set));
        seen.len() > MAX_CURVE_TABLES
    }));
    if has_many_shapes {
        blend_families(curve_sets, communicator);
    }

    let keys: Vec<(usize, TableKey)> = (curve_sets.iter().enumerate())
        .filter(|(_, curve_set)| curve_set.kirchhoff.is_none())
        .map(|(index, curve_set)| (index, key(index, curve_set)))
        .collect();
    let is_varying = |key: &TableKey| matches!(key, TableKey::Varying { .. });
    let varying_keys: HashSet<&TableKey> =
        keys.iter().map(|(_, key)| key).filter(|key| is_varying(key)).collect();
    let compact = communicator.any(varying_keys.len() > MAX_FINE_TABLES);
    let mut tables = HashMap::new();
    for (index, key) in keys {
        let curve_set = &mut curve_sets[index];
        let curves = &*curve_set.curves;
        let (kirchhoff, curve_table) = tables.entry(key).or_insert_with(|| {
            let curve_table = (!has_many_shapes).then(|| CurveTable::new(curves));
            (KirchhoffTable::new(curves, compact && is_varying(&key)), curve_table)
        });
        curve_set.kirchhoff = Some(KirchhoffPotential::new(curve_set.shape, kirchhoff.clone()));
        curve_set.curve_table = curve_table.clone();
    }
}

/// Gives a blend to each curve set that varies from cell to cell and that a family of tables can serve. Collective.
fn blend_families(curve_sets: &mut [CurveSet], communicator: &Communicator) {
    let member_of = |curve_set: &CurveSet| curve_set.varying_zone.and(FamilyMember::of(&*curve_set.curves));
    let mut members: HashMap<u64, Vec<FamilyMember>> = HashMap::new();
    for member in curve_sets.iter().filter_map(member_of) {
        members.entry(member.key()).or_default().push(member);
    }
    if communicator.any(members.len() > MAX_FAMILIES) {
        return;
    }
    let families: HashMap<u64, Family> =
        members.iter().map(|(&key, members)| (key, Family::new(members))).collect();
    for curve_set in curve_sets {
        if let Some(member) = member_of(curve_set) {
            let table = KirchhoffTable::Blend(families[&member.key()].blend(member));
            curve_set.kirchhoff = Some(KirchhoffPotential::new(curve_set.shape, table));
        }
    }
}
