//! The potential of van Genuchten's soils where n varies from cell to cell, interpolated between tables for fixed n.
//!
//! A table for each cell would be slow to build, and too large for the cache. A [`Family`] has tables at even steps in
//! the root of n - 1, and each soil is the cubic [`Blend`] of the four nearest. In each interval the potential is a
//! quintic with two continuous derivatives, so it also gives kr and the slope of kr. The blend's error grows as the
//! fourth power of ln kr: it is below 3e-5 where kr is above 1e-6, and below 2e-4 where kr is above 1e-10.

use super::samples::{LARGEST_USUAL_SCALE, Potential, conductivities};
use crate::soil::{Curves, VanGenuchten};
use std::any::Any;
use std::array::from_fn;
use std::sync::Arc;
use wide::f64x2;

/// The step from one table to the next, in the root of n - 1.
const SPACING: f64 = 0.01;
/// Below this n, kr changes too fast with n next to saturation to be interpolated.
const MIN_N: f64 = 1.05;
/// In dry soil kr falls as a power of the suction. Beyond this power it would reach its floor within the table.
const MAX_DRY_POWER: f64 = 13.0;
/// The number of tables in a blend.
const BLENDED: usize = 4;

/// The leading bits of the suction's mantissa that pick an interval within a doubling.
const INDEX_BITS: u32 = 4;
/// The other bits of the mantissa, which give the position within the interval.
const SHIFT: u32 = 52 - INDEX_BITS;
/// The suctions at the tables' two ends. Beyond them, the slope of the potential is held at its last value.
const WETTEST: f64 = 1.0 / DRIEST;
const DRIEST: f64 = (1u64 << 24) as f64;
const INTERVALS: usize = ((DRIEST.to_bits() - WETTEST.to_bits()) >> SHIFT) as usize;

/// The coefficients of the powers 0 to 5 of the distance from an interval's wet end, as pairs of an even and an odd
/// power. One instruction works on both of a pair.
#[derive(Clone, Copy, Default)]
struct Quintic([f64x2; 3]);

/// A soil that a family of tables can serve.
#[derive(Clone, Copy)]
pub struct FamilyMember {
    n: f64,
    l: f64,
}

impl FamilyMember {
    pub fn of(curves: &dyn Curves) -> Option<Self> {
        let &VanGenuchten { alpha, n, l } = (curves as &dyn Any).downcast_ref()?;
        let member = Self { n, l };
        (n >= MIN_N && member.dry_power() <= MAX_DRY_POWER && alpha * LARGEST_USUAL_SCALE >= 1.0)
            .then_some(member)
    }

    /// Soils with the same key are in the same family.
    pub fn key(self) -> u64 {
        self.l.to_bits()
    }

    fn dry_power(self) -> f64 {
        self.l * (self.n - 1.0) + 2.0 * self.n
    }

    /// The number of the first of this soil's tables, and how far the soil is from the second to the third.
    fn position(self) -> (usize, f64) {
        let position = (self.n - 1.0).sqrt() / SPACING;
        (position as usize - 1, position.fract())
    }
}

/// The tables for one pore connectivity l and a range of n. A table does not depend on that range, so all ranks agree.
pub struct Family {
    first_table: usize,
    tables: usize,
    /// For each interval, its quintic in each table. The quintics of one blend are thus side by side.
    quintics: Arc<[Quintic]>,
}

/// The suction at which an interval begins.
#[inline(always)]
fn node(index: usize) -> f64 {
    f64::from_bits(WETTEST.to_bits() + ((index as u64) << SHIFT))
}

impl Family {
    /// There must be at least one member, and all must have the same key.
    pub fn new(members: &[FamilyMember]) -> Self {
        let firsts = members.iter().map(|member| member.position().0);
        let first_table = firsts.clone().fold(usize::MAX, usize::min);
        let tables = firsts.fold(0, usize::max) + BLENDED - first_table;
        let mut quintics = vec![Quintic::default(); INTERVALS * tables];
        for table in 0..tables {
            let n = 1.0 + ((first_table + table) as f64 * SPACING).powi(2);
            // The ends and the middles of the intervals, in turn.
            let suctions = (0..=2 * INTERVALS).map(|k| 0.5 * (node(k / 2) + node(k.div_ceil(2))));
            let samples = conductivities(&VanGenuchten { alpha: 1.0, n, l: members[0].l }, suctions);
            // The sum starts at the dry end, so that differences of the potential keep their digits where kr is tiny.
            let mut potential = 0.0;
            for index in (0..INTERVALS).rev() {
                let ([wet, middle, dry], width) =
                    (from_fn(|k| samples[2 * index + k]), node(index + 1) - node(index));
                // kr is the quartic with these three values, and with the right slope at both ends.
                let linear = wet.slope * width;
                let (at_end, at_middle) = (dry.kr - wet.kr - linear, middle.kr - wet.kr - 0.5 * linear);
                let change_of_slope = dry.slope * width - linear;
                let quartic = 2.0 * change_of_slope - 8.0 * at_end + 16.0 * at_middle;
                let cubic = change_of_slope - 2.0 * at_end - 2.0 * quartic;
                let (mut quintic, mut factor) = ([0.0; 6], 1.0);
                for (power, of_kr) in (1..).zip([wet.kr, linear, at_end - cubic - quartic, cubic, quartic]) {
                    potential += width * of_kr / power as f64;
                    quintic[power] = -factor * of_kr / power as f64;
                    factor /= width;
                }
                quintic[0] = potential;
                quintics[index * tables + table] = Quintic(bytemuck::must_cast(quintic));
            }
        }
        Self { first_table, tables, quintics: quintics.into() }
    }

    /// The blend for one of the members that the family was made for.
    pub fn blend(&self, member: FamilyMember) -> Blend {
        let (first, t) = member.position();
        Blend {
            quintics: self.quintics.clone(),
            tables: self.tables as u32,
            first: (first - self.first_table) as u32,
            // Lagrange's polynomials for the points -1, 0, 1 and 2.
            weights: [
                -t * (t - 1.0) * (t - 2.0) / 6.0,
                (t + 1.0) * (t - 1.0) * (t - 2.0) / 2.0,
                -(t + 1.0) * t * (t - 2.0) / 2.0,
                (t + 1.0) * t * (t - 1.0) / 6.0,
            ],
            member,
        }
    }
}

/// One soil of a family.
#[derive(Clone)]
pub struct Blend {
    quintics: Arc<[Quintic]>,
    tables: u32,
    /// The position of this soil's first table among the family's.
    first: u32,
    weights: [f64; BLENDED],
    member: FamilyMember,
}

impl Blend {
    #[inline(always)]
    pub fn n(&self) -> f64 {
        self.member.n
    }

    #[inline(always)]
    fn in_interval(&self, index: usize, distance: f64) -> Potential {
        let quintics = &self.quintics[index * self.tables as usize + self.first as usize..][..BLENDED];
        let [mut low, mut middle, mut high] = quintics[0].0;
        let weight = f64x2::splat(self.weights[0]);
        (low, middle, high) = (low * weight, middle * weight, high * weight);
        for (Quintic(pairs), &weight) in quintics[1..].iter().zip(&self.weights[1..]) {
            let weight = f64x2::splat(weight);
            (low, middle, high) =
                (low + pairs[0] * weight, middle + pairs[1] * weight, high + pairs[2] * weight);
        }
        // The quintic is even(s) + d odd(s), where s is the square of the distance d. Both parts are parabolas in s.
        let (d, s) = (distance, distance * distance);
        let (last, [even_bend, odd_bend]) = (high * s, high.to_array());
        let [even, odd] = (low + (middle + last) * s).to_array();
        let [even_slope, odd_slope] = ((middle + last) + last).to_array();
        let slope = even_slope + d * odd_slope;
        Potential {
            value: even + d * odd,
            kr: -(odd + 2.0 * d * slope),
            dkr: 2.0 * slope + 4.0 * d * odd_slope + 8.0 * s * (even_bend + d * odd_bend),
        }
    }

    #[inline(always)]
    pub fn at(&self, suction: f64) -> Potential {
        let index = (suction.to_bits().wrapping_sub(WETTEST.to_bits()) >> SHIFT) as usize;
        if index < INTERVALS { self.in_interval(index, suction - node(index)) } else { self.beyond(suction) }
    }

    #[inline(never)]
    fn beyond(&self, suction: f64) -> Potential {
        let (index, end) = if suction < WETTEST { (0, WETTEST) } else { (INTERVALS - 1, DRIEST) };
        let Potential { value, kr, .. } = self.in_interval(index, end - node(index));
        Potential { value: value + kr * (end - suction), kr, dkr: 0.0 }
    }

    /// The soil's kr and its slope, given the `potential` at this suction. Beyond the tables, kr follows the asymptotes
    /// of van Genuchten's formula from its last value.
    #[inline(always)]
    pub fn conductivity(&self, suction: f64, potential: Potential) -> (f64, f64) {
        if suction < WETTEST {
            self.next_to_saturation(suction, potential.kr)
        } else if suction < DRIEST {
            // In a coarse soil next to saturation, kr differs from 1 only by rounding.
            (potential.kr.min(1.0), potential.dkr.max(0.0))
        } else {
            let power = self.member.dry_power();
            let kr = potential.kr * (DRIEST / suction).powf(power);
            (kr, power * kr / suction)
        }
    }

    /// Here kr is (1 - suction^(n - 1))^2.
    fn next_to_saturation(&self, suction: f64, wettest_kr: f64) -> (f64, f64) {
        if suction <= VanGenuchten::WETTEST {
            return (1.0, 0.0);
        }
        let exponent = self.member.n - 1.0;
        let power = (1.0 - wettest_kr.sqrt()).max(0.0) * (suction / WETTEST).powf(exponent);
        ((1.0 - power).powi(2), 2.0 * (1.0 - power) * exponent * power / suction)
    }
}
