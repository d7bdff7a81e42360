//! Closed-form solutions, in SI unless they say otherwise.

mod cavalcante_zornberg;
mod confined;
mod gardner;
mod moench;
mod ponded;
mod special;
mod srivastava_yeh;
mod stehfest;
mod tracy;

pub use cavalcante_zornberg::CavalcanteZornberg;
pub use confined::ConfinedWell;
pub use gardner::Gardner;
pub use moench::{Drawdowns, Moench};
pub use ponded::{Approximation, Ponded, PondedSeries};
pub use srivastava_yeh::{Layer, SrivastavaYeh};
pub use stehfest::MAX_STEHFEST_TERMS;
pub use tracy::{Tracy, TracySides};

#[cfg(test)]
#[track_caller]
fn assert_close(value: f64, expected: f64, relative: f64, absolute: f64) {
    assert!((value - expected).abs() <= relative * expected.abs() + absolute, "{value} is not {expected}");
}
