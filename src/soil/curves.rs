//! What every soil model provides: effective saturation and relative conductivity against the pressure head
//! (theory.md, Eq. 2).

/// kr counts as no less than this, which keeps ratios of conductivities finite.
pub const LEAST_KR: f64 = 1e-100;

/// The curves at one pressure head, with their slopes against that head.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// Effective saturation, from 0 to 1.
    pub se: f64,
    /// dSe/dh, in 1/m. Times thetaS - thetaR, it is the water capacity.
    pub dse: f64,
    /// Relative conductivity, from 0 to 1.
    pub kr: f64,
    /// dkr/dh, in 1/m.
    pub dkr: f64,
}

impl Point {
    pub const SATURATED: Self = Self { se: 1.0, dse: 0.0, kr: 1.0, dkr: 0.0 };

    /// The point of a soil whose Se and kr are the same curve.
    #[inline(always)]
    pub(super) fn both(value: f64, slope: f64) -> Self {
        Self { se: value, dse: slope, kr: value, dkr: slope }
    }
}

/// The features of a soil's curves that the solver uses to limit its updates and to lay out tables.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ShapeParameters {
    /// The soil is saturated at and above this head, which is zero or negative.
    pub air_entry: f64,
    /// The suction beyond the air entry, in metres, over which the soil drains markedly. It is near the inflection of the
    /// retention curve: for van Genuchten's soil, 1 / alpha.
    pub suction_scale: f64,
    /// Just below saturation, 1 - kr grows as this power of the suction. For van Genuchten's soil it is n - 1.
    /// If it is below 1, kr reaches saturation with an infinite slope, which the code calls a cusp.
    pub cusp_exponent: f64,
}

impl ShapeParameters {
    /// Whether a head is on the dry side of the retention curve's inflection, as the suction scale places it.
    #[inline]
    pub fn is_dry(&self, head: f64) -> bool {
        self.air_entry - head > self.suction_scale
    }
}

/// The most heads that one call of [`Curves::batch`] takes.
pub const BATCH: usize = 128;

/// The curves at up to [`BATCH`] heads.
pub struct Batch {
    pub se: [f64; BATCH],
    pub dse: [f64; BATCH],
    pub kr: [f64; BATCH],
    pub dkr: [f64; BATCH],
}

impl Default for Batch {
    fn default() -> Self {
        Self { se: [0.0; BATCH], dse: [0.0; BATCH], kr: [0.0; BATCH], dkr: [0.0; BATCH] }
    }
}

impl Batch {
    pub fn point(&self, index: usize) -> Point {
        Point { se: self.se[index], dse: self.dse[index], kr: self.kr[index], dkr: self.dkr[index] }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, index: usize, point: Point) {
        Point { se: self.se[index], dse: self.dse[index], kr: self.kr[index], dkr: self.dkr[index] } = point;
    }
}

/// A retention curve and a conductivity curve. Both rise with the head and are finite at every head.
///
/// The `Debug` text must show every parameter: soils whose texts are equal count as one soil.
pub trait Curves: std::any::Any + std::fmt::Debug + Send + Sync {
    /// At and above the air entry this is [`Point::SATURATED`].
    fn at(&self, head: f64) -> Point;

    /// The head at an effective saturation strictly between 0 and 1.
    fn head(&self, se: f64) -> f64;

    fn shape(&self) -> ShapeParameters;

    /// The curves at up to [`BATCH`] heads. A model overrides this method if it has a vectorised kernel.
    fn batch(&self, heads: &[f64], out: &mut Batch) {
        for (index, &head) in heads.iter().enumerate() {
            out.set(index, self.at(head));
        }
    }
}
