//! The root of a rising function of one variable.

/// Newton's method, kept inside a bracket by bisection. `function` returns its value and slope, and was last
/// called at the point returned. Where the bracket holds no root, that is the nearer end.
pub fn rising_root(
    mut low: f64,
    mut high: f64,
    start: f64,
    mut function: impl FnMut(f64) -> (f64, f64),
) -> f64 {
    let mut x = start.max(low).min(high);
    let (mut low_tried, mut high_tried) = (false, false);
    let mut last_step = f64::INFINITY;
    for _ in 0..200 {
        let (value, slope) = function(x);
        if value > 0.0 {
            (high, high_tried) = (x, true);
        } else {
            (low, low_tried) = (x, true);
        }
        let newton = x - value / slope;
        let resolution = 4.0 * f64::EPSILON * (1.0 + x.abs());
        // An end that has not been tried is gone to, however near, so that the caller can tell that it was reached.
        let is_bracketed = high - low <= if low_tried && high_tried { resolution } else { 0.0 };
        if value == 0.0 || !value.is_finite() || (newton - x).abs() <= resolution || is_bracketed {
            return x;
        }
        let next = if newton > low
            && newton < high
            && ((newton - x).abs() < 0.5 * last_step || !(high - low).is_finite())
        {
            newton
        } else if value > 0.0 && !low_tried {
            low
        } else if value < 0.0 && !high_tried {
            if high.is_finite() { high } else { x + 1.0 + x.abs() }
        } else {
            0.5 * (low + high)
        };
        (last_step, x) = ((next - x).abs(), next);
    }
    function(x);
    x
}

#[cfg(test)]
mod tests {
    use super::rising_root;

    #[test]
    fn a_start_within_rounding_of_an_end_goes_to_it() {
        let high = 0.005f64;
        assert_eq!(rising_root(0.0, high, high.next_down(), |x| (x - 1.0, 1.0)), high);
    }
}
