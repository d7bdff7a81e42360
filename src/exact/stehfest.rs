//! Stehfest's (1970) inversion of a Laplace transform F from real arguments:
//! f(t) = (ln 2 / t) sum of w_j F(j ln 2 / t), for j from 1.

/// With more terms, the weights amplify the round-off of a double beyond what the terms gain.
pub const MAX_STEHFEST_TERMS: usize = 18;

/// The weights w_j for an even number of terms (Dey and Dhar 2022, Eq. A.10).
pub fn weights(terms: usize) -> Vec<f64> {
    let half = terms / 2;
    let factorial = |n: usize| (1..=n).map(|factor| factor as f64).product::<f64>();
    let weight = |j: usize| {
        let term = |k: usize| {
            let divisor: f64 = [half - k, k, k - 1, j - k, 2 * k - j].map(factorial).iter().product();
            (k as f64).powi(half as i32) * factorial(2 * k) / divisor
        };
        let size: f64 = (j.div_ceil(2)..=j.min(half)).map(term).sum();
        if (half + j).is_multiple_of(2) { size } else { -size }
    };
    (1..=terms).map(weight).collect()
}
