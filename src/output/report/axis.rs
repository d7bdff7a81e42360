//! The range of an axis, and its ticks.

pub struct Axis {
    logarithmic: bool,
    /// The ends; on a logarithmic axis, their logarithms.
    low: f64,
    high: f64,
    /// Between ticks, in the same measure.
    step: f64,
}

impl Axis {
    /// An axis that holds all of `values` that it can show.
    pub fn over(values: impl Iterator<Item = f64>, logarithmic: bool) -> Self {
        let shown = values
            .map(|value| if logarithmic { value.log10() } else { value })
            .filter(|value| value.is_finite());
        let (mut low, mut high) =
            shown.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        // A constant gets some room, and so do values that differ only in digits that no label would show.
        if high - low <= 1e-5 * high.abs() + 1e-100 {
            let room = if logarithmic || high.abs() < 1e-90 { 1.0 } else { 1e-3 * high.abs() };
            (low, high) = (low - room, high + room);
        }
        let rough = (high - low) / 6.0;
        let decade = 10f64.powf(rough.log10().floor());
        let step =
            decade * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= rough).unwrap_or(10.0);
        if logarithmic {
            return Self { logarithmic, low: low.floor(), high: high.ceil(), step: step.ceil() };
        }
        let margin = 0.02 * (high - low);
        Self { logarithmic, low: low - margin, high: high + margin, step }
    }

    /// How far along the axis `value` lies, from 0 to 1; not finite if it cannot be shown.
    pub fn share(&self, value: f64) -> f64 {
        (if self.logarithmic { value.log10() } else { value } - self.low) / (self.high - self.low)
    }

    /// The share and the label of each tick.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let counts = (self.low / self.step).ceil() as i64..=(self.high / self.step).floor() as i64;
        counts.take(20).map(|count| {
            let at = count as f64 * self.step;
            (
                (at - self.low) / (self.high - self.low),
                rounded(if self.logarithmic { 10f64.powf(at) } else { at }, 8),
            )
        })
    }
}

/// `value` to at most so many significant digits, with an exponent only if it is very large or small.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-3..1e6).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}
