//! The choices that differ from one attempt at a step to the next.

use crate::stepping::settings::{DEFAULT_MAX_ITERATIONS, Method, NonlinearSettings};

/// The default method gives up on an attempt after this many iterations, not counting those that saturate more cells. Near
/// a solution Newton's method needs few, so another attempt or a shorter step is cheaper than going on.
const MAX_SAFEGUARDED_ITERATIONS: usize = 20;

#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    pub method: Method,
    /// The model limits each update, and a line search shortens those that raise the residual too much.
    pub is_safeguarded: bool,
    /// The line search tries shorter updates after any rise in the residual, unless the update saturates cells. An update
    /// that takes the residual to a new low then does not count against `max_iterations`.
    pub is_strict: bool,
    /// The iteration leaves out the unknowns that are at rest.
    pub skips_resting: bool,
    pub max_iterations: usize,
}

impl Strategy {
    pub fn from_settings(settings: &NonlinearSettings) -> Self {
        let is_safeguarded = settings.method == Method::Auto;
        let default = if is_safeguarded { MAX_SAFEGUARDED_ITERATIONS } else { DEFAULT_MAX_ITERATIONS };
        Self {
            method: settings.method,
            is_safeguarded,
            is_strict: false,
            skips_resting: false,
            max_iterations: settings.max_iterations.unwrap_or(default),
        }
    }

    pub fn with_strict_line_search(self) -> Self {
        Self { is_strict: true, ..self }
    }
}
