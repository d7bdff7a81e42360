//! Van Genuchten (1980) with Mualem's conductivity: for x = -alpha h and m = 1 - 1/n,
//! Se = (1 + x^n)^-m and kr = Se^l [1 - (1 - Se^(1/m))^m]^2.

use super::van_genuchten_air_entry::WithAirEntry;
use super::{Model, alpha, connectivity, parameter};
use crate::input::{Kind, Section};
use crate::quantity::{Dimension, Limits, Value};
use crate::soil::kernel::{self, Kernel, Math};
use crate::soil::{BATCH, Batch, Curves, Point, ShapeParameters};

pub const KIND: Kind<Model> = Kind {
    name: "vanGenuchten",
    about: "The soil has the retention curve of van Genuchten (1980) and Mualem's conductivity.",
    read,
};

/// x^(n-1) is capped at this, far beyond oven-dry, so that the products that hold it do not overflow.
const MAX_POWER: f64 = 1e130;
/// The logarithm of that cap, for the kernel.
const MAX_LOG_POWER: f64 = 299.0;
/// Where Se^(1/m) is below this, the kernel sums Mualem's integral as a series, because its closed form loses digits.
const SERIES_LIMIT: f64 = 1.0 / 64.0;
/// The terms of that series. The first one left out is below 64^-8 of the sum.
const SERIES_TERMS: usize = 8;

fn read(section: &Section) -> Model {
    let alpha = alpha(section);
    let n = parameter(
        section,
        "n",
        "Sets the pore-size exponent. A soil with a larger n drains over a narrower range of suction.",
        Dimension::Pure,
        Limits::Above(1.0),
    )
    .required();
    let (l, key) = connectivity(section, Limits::Any);
    let about = "The soil stays saturated down to this pressure head (Ippisch et al. 2006).";
    let air_entry = parameter(section, "airEntry", about, Dimension::Head, Limits::AtMost(0.0));
    let place = section.place();
    let model = Model::boxed(vec![alpha, n, l, air_entry.or(Value::constant(0.0))], move |numbers| {
        let [alpha, n, l, air_entry] = std::array::from_fn(|index| numbers[index]);
        let least = -2.0 * n / (n - 1.0);
        if l <= least {
            let message =
                format!("with l = {l} and n = {n}, kr would rise as the soil dries; keep l above {least:.4}");
            return Err(place.problem(message));
        }
        let plain = VanGenuchten { alpha, n, l };
        if air_entry == 0.0 {
            return Ok(Box::new(plain));
        }
        Ok(Box::new(WithAirEntry::new(plain, n, air_entry).map_err(|message| place.problem(message))?))
    });
    Model { takes_texture: true, ..model.with_conductivity_keys(&[key]) }
}

#[derive(Clone, Copy, Debug)]
pub struct VanGenuchten {
    pub alpha: f64,
    pub n: f64,
    pub l: f64,
}

impl VanGenuchten {
    /// Nearer to saturation than this, in alpha h, the slope of kr could overflow: the soil counts as saturated.
    pub(in crate::soil) const WETTEST: f64 = 1e-250;
}

impl Curves for VanGenuchten {
    fn at(&self, head: f64) -> Point {
        let Self { alpha, n, l } = *self;
        let x = -alpha * head;
        if x <= Self::WETTEST {
            return Point::SATURATED;
        }
        let m = 1.0 - 1.0 / n;
        let v = x.powf(n - 1.0).min(MAX_POWER);
        let u = v * x;
        let se = (1.0 + u).powf(-m);
        // Mualem's integral is 1 - (1 - Se^(1/m))^m, which equals 1 - v Se. In dry soil that difference loses its digits,
        // so it is taken through logarithms.
        let mualem = if u < 1.0 { 1.0 - v * se } else { -(-m * u.recip().ln_1p()).exp_m1() };
        let tortuosity = if l == 0.5 { se.sqrt() } else { se.powf(l) };
        let log_slope = alpha * (n - 1.0) * v / (1.0 + u);
        let dse = se * log_slope;
        let kr = tortuosity * mualem * mualem;
        Point { se, dse, kr, dkr: l * kr * log_slope + 2.0 * tortuosity * mualem * dse / x }
    }

    fn head(&self, se: f64) -> f64 {
        let m = 1.0 - 1.0 / self.n;
        -(-se.ln() / m).exp_m1().powf(1.0 / self.n) / self.alpha
    }

    fn shape(&self) -> ShapeParameters {
        ShapeParameters { air_entry: 0.0, suction_scale: 1.0 / self.alpha, cusp_exponent: self.n - 1.0 }
    }

    fn batch(&self, heads: &[f64], out: &mut Batch) {
        kernel::run(self, heads, out);
    }
}

impl Kernel for VanGenuchten {
    /// Several short loops, since one long chain of dependent operations would leave the vector units idle.
    #[inline(always)]
    fn run<M: Math>(&self, heads: &[f64], out: &mut Batch) {
        let Self { alpha, n, l } = *self;
        let m = 1.0 - 1.0 / n;
        let count = heads.len().min(BATCH);
        let heads = &heads[..count];
        // Until the last loop, `dse` holds x^(n-1), `dkr` holds ln Se and `kr` holds Se^l.
        let Batch { se, dse, kr, dkr } = out;
        let (se, dse, kr, dkr) = (&mut se[..count], &mut dse[..count], &mut kr[..count], &mut dkr[..count]);
        let suction = |head: f64| M::at_least(-alpha * head, Self::WETTEST);
        for i in 0..count {
            dse[i] = M::at_most((n - 1.0) * M::ln(suction(heads[i])), MAX_LOG_POWER);
        }
        dse.iter_mut().for_each(|v| *v = M::exp(*v));
        for i in 0..count {
            dkr[i] = -m * M::ln(M::mul_add(dse[i], suction(heads[i]), 1.0));
        }
        for i in 0..count {
            se[i] = M::exp(dkr[i]);
        }
        if l == 0.5 {
            (0..count).for_each(|i| kr[i] = se[i].sqrt());
        } else {
            for i in 0..count {
                kr[i] = M::exp(l * dkr[i]);
            }
        }
        // The binomial series of [1 - (1 - w)^m] / w, where w = Se^(1/m), from its highest term down.
        let mut series = [m; SERIES_TERMS];
        for k in 1..SERIES_TERMS {
            series[SERIES_TERMS - 1 - k] = series[SERIES_TERMS - k] * (k as f64 - m) / (k as f64 + 1.0);
        }
        for i in 0..count {
            let (x, v, tortuosity) = (suction(heads[i]), dse[i], kr[i]);
            let sum = M::mul_add(v, x, 1.0);
            let inverse = 1.0 / (x * sum);
            let w = inverse * x;
            let mualem =
                if w < SERIES_LIMIT { w * M::polynomial(w, series) } else { M::mul_add(-v, se[i], 1.0) };
            let log_slope = alpha * (n - 1.0) * v * w;
            let slope = se[i] * log_slope;
            let root = tortuosity * mualem;
            let steepness = root * M::mul_add(l * mualem, log_slope, 2.0 * slope * (inverse * sum));
            let dry = x > Self::WETTEST;
            se[i] = if dry { se[i] } else { 1.0 };
            dse[i] = if dry { slope } else { 0.0 };
            kr[i] = if dry { root * mualem } else { 1.0 };
            dkr[i] = if dry { steepness } else { 0.0 };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_meets_the_scalar_curves_from_saturation_to_oven_dry() {
        let mut heads = vec![1.0, 0.0, -1e-300, -1e-200, -1e-30];
        heads.extend((0..=1400).map(|k| -(10f64.powf(-9.0 + 0.01 * f64::from(k)))));
        for (alpha, n, l) in [(3.6, 1.56, 0.5), (0.8, 1.05, 0.5), (14.5, 2.68, -1.2), (2.5, 10.0, 0.5)] {
            let soil = VanGenuchten { alpha, n, l };
            for chunk in heads.chunks(BATCH - 3) {
                let (mut chosen, mut portable) = (Batch::default(), Batch::default());
                soil.batch(chunk, &mut chosen);
                soil.run::<kernel::Plain>(chunk, &mut portable);
                for (index, &head) in chunk.iter().enumerate() {
                    let a = soil.at(head);
                    for b in [chosen.point(index), portable.point(index)] {
                        for (a, b) in [(a.se, b.se), (a.dse, b.dse), (a.kr, b.kr), (a.dkr, b.dkr)] {
                            assert!((a - b).abs() <= 1e-11 * a.abs() + 1e-40, "n {n}, h {head}: {a} and {b}");
                        }
                    }
                }
            }
        }
    }

    #[test]
    fn the_curves_are_the_published_formulas() {
        let (alpha, n, m) = (3.6f64, 1.56, 1.0 - 1.0 / 1.56);
        for head in [-0.01, -0.3, -1.0, -20.0] {
            let se = (1.0 + (-alpha * head).powf(n)).powf(-m);
            let kr = se.sqrt() * (1.0 - (1.0 - se.powf(1.0 / m)).powf(m)).powi(2);
            let point = VanGenuchten { alpha, n, l: 0.5 }.at(head);
            assert!((point.se / se - 1.0).abs() < 1e-12 && (point.kr / kr - 1.0).abs() < 1e-10);
        }
    }
}
