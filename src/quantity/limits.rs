//! The range that an entry must lie in.

use super::Dimension;

/// The values that an entry may take, in SI. Values are always finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limits {
    Any,
    Above(f64),
    AtLeast(f64),
    Below(f64),
    AtMost(f64),
    /// Both ends allowed.
    Between(f64, f64),
}

impl Limits {
    pub fn allow(self, value: f64) -> bool {
        value.is_finite()
            && match self {
                Self::Any => true,
                Self::Above(low) => value > low,
                Self::AtLeast(low) => value >= low,
                Self::Below(high) => value < high,
                Self::AtMost(high) => value <= high,
                Self::Between(low, high) => (low..=high).contains(&value),
            }
    }

    /// The words that follow "it must be".
    pub fn describe(self, dimension: Dimension) -> String {
        let show = |value| dimension.show(value);
        match self {
            Self::Any => "a finite number".into(),
            Self::Above(low) => format!("above {}", show(low)),
            Self::AtLeast(low) => format!("at least {}", show(low)),
            Self::Below(high) => format!("below {}", show(high)),
            Self::AtMost(high) => format!("at most {}", show(high)),
            Self::Between(low, high) => format!("between {} and {}", show(low), show(high)),
        }
    }

    /// The value, or a message that gives it and the allowed range.
    pub fn check(self, value: f64, dimension: Dimension) -> Result<f64, String> {
        if self.allow(value) {
            Ok(value)
        } else if value.is_finite() {
            Err(format!("{} is out of range; it must be {}", dimension.show(value), self.describe(dimension)))
        } else {
            Err(format!("the value is {value}; it must be a finite number"))
        }
    }
}
