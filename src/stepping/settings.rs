//! The user's choices for the iteration and the steps, and the keys of `system/fvSolution.yaml` that make them.

use crate::input::{Kind, Section};
use crate::quantity::{Dimension, Limits};

/// The relative tolerance of the error test.
pub const DEFAULT_TOLERANCE: f64 = 3e-4;
/// Steps that do not follow their error have no tolerance of their own, and are usually short. Their iteration is held to
/// what this one would ask.
const TOLERANCE_WITHOUT_ERROR_TEST: f64 = 0.01 * DEFAULT_TOLERANCE;
/// The limit on the iterations of every method but the default (Dey and Dhar 2022).
pub const DEFAULT_MAX_ITERATIONS: usize = 100;
/// Two times that differ by less than this fraction differ only by round-off, as 3 x 0.1 s and 0.3 s do.
pub const TIME_EPSILON: f64 = 1e-12;
/// Near t = 0 that fraction is taken of this many seconds instead.
pub const SMALLEST_TIME_SCALE: f64 = 1e-3;
/// The largest count that any key here may have.
const MAX_COUNT: usize = 1_000_000;

/// What `controlDict.yaml` says about time, in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timing {
    pub start: f64,
    /// The last time at which the values of boundaries and sources are needed.
    pub end: f64,
    /// The run is a search for the steady state, which is reported as a step of one second.
    pub steady: bool,
    pub first_step: Option<f64>,
    pub min_step: Option<f64>,
    pub max_step: Option<f64>,
}

/// The matrix M of the iteration M dh = -R (theory.md, Eq. 12).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Linearisation {
    /// The Jacobian of the residual.
    Newton,
    /// The conductivities are held fixed.
    Picard,
    /// The conductivities are held fixed, and the constant L replaces the capacity (List and Radu 2016). Without a
    /// constant, the model takes its greatest capacity.
    LScheme(Option<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Newton's method with safeguards and fallbacks.
    Auto,
    /// One linearisation throughout, without safeguards.
    Plain(Linearisation),
    /// Newton's method takes over after `iterations`, or once the root mean square of an update is below `change`.
    ThenNewton { first: Linearisation, change: f64, iterations: usize },
}

impl Method {
    pub fn first_linearisation(self) -> Linearisation {
        match self {
            Self::Auto => Linearisation::Newton,
            Self::Plain(first) | Self::ThenNewton { first, .. } => first,
        }
    }

    /// Whether it holds the conductivities fixed in every iteration, which makes its matrix symmetric.
    pub fn is_fixed_point(self) -> bool {
        matches!(self, Self::Plain(Linearisation::Picard | Linearisation::LScheme(_)))
    }
}

/// What ends the iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Criterion {
    /// The residual, as a fraction of the water that the step moves. Without a fraction, it follows the error test.
    Residual(Option<f64>),
    /// The size of the last update (Dey and Dhar 2022, Eqs. 14 to 16).
    Change(ChangeTolerance),
}

/// An update is small if its norm is within `absolute + relative * |h|`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChangeTolerance {
    pub measure: Measure,
    pub norm: ChangeNorm,
    pub absolute: f64,
    pub relative: f64,
}

/// The quantity in which an update is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Head,
    WaterContent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChangeNorm {
    Maximum,
    RootMeanSquare,
}

#[derive(Clone, Copy, Debug)]
pub struct NonlinearSettings {
    pub method: Method,
    pub criterion: Criterion,
    pub min_iterations: usize,
    pub max_iterations: Option<usize>,
    /// Whether the default method may leave out the cells that are at rest.
    pub skips_resting: bool,
}

/// The rules of empirically based adaptive time stepping (Dey and Dhar 2022, Algorithm 2).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ebats {
    pub lower_iterations: usize,
    pub upper_iterations: usize,
    pub stable_steps: usize,
    pub factor: f64,
}

/// How the steps are sized, and which formula they use. A `weight` is that of the rate at the end of the step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    /// By their estimated error. The formula is BDF2 or backward Euler.
    Error {
        tolerance: f64,
        bdf2: bool,
    },
    /// By the number of iterations.
    Ebats {
        rules: Ebats,
        weight: f64,
    },
    Fixed {
        weight: f64,
    },
    /// By a rule of the scheme that solves them.
    ByScheme,
}

impl NonlinearSettings {
    fn read(section: &Section) -> Self {
        let settings = Self {
            method: section.kind("method", METHODS, Some("auto")).unwrap_or(Method::Plain(Linearisation::Picard)),
            criterion: section.kind("criterion", CRITERIA, Some("residual")).unwrap_or(Criterion::Residual(None)),
            min_iterations: section.key("minIterations", "Every step takes at least this many iterations.").count(0..=MAX_COUNT).or(0),
            max_iterations: section
                .key(
                    "maxIterations",
                    "An attempt at a step fails after this many iterations. If left out, it is 100. For `auto` it is then 20, and \
                     iterations that saturate more cells are not counted.",
                )
                .count(1..=MAX_COUNT)
                .optional(),
            skips_resting: false,
        };
        if settings.min_iterations > settings.max_iterations.unwrap_or(DEFAULT_MAX_ITERATIONS) {
            section.reject("minIterations", "must not exceed maxIterations");
        }
        let about = "Leaves the cells that are at rest out of each iteration. It works only with the default method and \
                     criterion, and is then on unless you turn it off.";
        let can_skip = settings.method == Method::Auto && settings.ends_on_residual();
        let wanted = section.key("skipRestingCells", about).flag().optional();
        if wanted == Some(true) && !can_skip {
            section.reject(
                "skipRestingCells",
                "works only with `method: auto` and `criterion: residual`; leave it out",
            );
        }
        Self { skips_resting: wanted.unwrap_or(can_skip), ..settings }
    }

    /// Reads the key `nonlinear` of `section`.
    pub fn read_key(section: &Section) -> Self {
        section
            .key("nonlinear", "Chooses the iteration that solves each step, and what ends it.")
            .section_or_empty(Self::read)
    }

    pub fn ends_on_residual(&self) -> bool {
        matches!(self.criterion, Criterion::Residual(_))
    }
}

const METHODS: &[Kind<Method>] = &[
    Kind {
        name: "auto",
        about: "Newton's method, with limited updates, a line search, and safer attempts if it fails.",
        read: |_| Method::Auto,
    },
    Kind {
        name: "picard",
        about: "The modified Picard iteration of Celia et al. (1990).",
        read: |_| Method::Plain(Linearisation::Picard),
    },
    Kind {
        name: "newton",
        about: "Newton's method without safeguards.",
        read: |_| Method::Plain(Linearisation::Newton),
    },
    Kind {
        name: "lScheme",
        about: "The L-scheme of List and Radu (2016), in which a constant replaces the capacity.",
        read: |section| Method::Plain(read_l_scheme(section)),
    },
    Kind {
        name: "picardNewton",
        about: "Each step starts with Picard's method, and Newton's method takes over.",
        read: |section| read_switch(section, Linearisation::Picard),
    },
    Kind {
        name: "lSchemeNewton",
        about: "Each step starts with the L-scheme, and Newton's method takes over.",
        read: |section| read_switch(section, read_l_scheme(section)),
    },
];

fn read_l_scheme(section: &Section) -> Linearisation {
    let about = "Replaces the capacity in the matrix. If left out, it is the greatest capacity of any soil.";
    Linearisation::LScheme(
        section.key("L", about).number(Dimension::PerLength, Limits::Above(0.0)).optional(),
    )
}

fn read_switch(section: &Section, first: Linearisation) -> Method {
    let change = section.key(
        "switchTolerance",
        "Newton's method takes over once the root mean square change in head is below this.",
    );
    let iterations = section
        .key("switchIterations", "Newton's method takes over after this many iterations at the latest.");
    Method::ThenNewton {
        first,
        change: change.number(Dimension::Head, Limits::AtLeast(0.0)).or(0.01),
        iterations: iterations.count(1..=MAX_COUNT).or(50),
    }
}

const CRITERIA: &[Kind<Criterion>] = &[
    Kind {
        name: "residual",
        about: "The iteration ends when the water that is out of balance, summed over the cells, is small.",
        read: |section| {
            let about = "The residual that is allowed, as a fraction of the water that the step moves. If left out, it \
                         follows `timeStep.tolerance`.";
            let tolerance =
                section.key("tolerance", about).number(Dimension::Pure, Limits::Between(1e-15, 0.5));
            Criterion::Residual(tolerance.optional())
        },
    },
    Kind {
        name: "theta",
        about: "The iteration ends when its last change in water content is small.",
        read: |section| read_change(section, Measure::WaterContent, 0.0),
    },
    Kind {
        name: "head",
        about: "The iteration ends when its last change in pressure head is small.",
        read: |section| read_change(section, Measure::Head, 0.0),
    },
    Kind {
        name: "mixedHead",
        about: "The iteration ends when its last change in pressure head is below tolerance + relativeTolerance |h|.",
        read: |section| {
            let relative =
                section.key("relativeTolerance", "This fraction of the size of the head is allowed as well.");
            read_change(
                section,
                Measure::Head,
                relative.number(Dimension::Pure, Limits::Between(0.0, 1.0)).or(1e-5),
            )
        },
    },
];

fn read_change(section: &Section, measure: Measure, relative: f64) -> Criterion {
    let tolerance =
        section.key("tolerance", "The iteration ends after a change that is no larger than this.");
    let absolute = match measure {
        Measure::WaterContent => tolerance.number(Dimension::Pure, Limits::Above(0.0)).or(1e-6),
        Measure::Head => tolerance.number(Dimension::Head, Limits::Above(0.0)).or(1e-5),
    };
    let norm = section
        .key("norm", "Measures the change by its largest value in any cell, or by its root mean square.")
        .choice(&[("max", ChangeNorm::Maximum), ("rms", ChangeNorm::RootMeanSquare)])
        .or(ChangeNorm::Maximum);
    Criterion::Change(ChangeTolerance { measure, norm, absolute, relative })
}

impl Control {
    /// Reads the key `timeStep` of `section`.
    pub fn read_key(section: &Section) -> Self {
        let control = section.key("timeStep", "Chooses how the size of each step is found.");
        let control = control.section_or_empty(|section| section.kind("control", CONTROLS, Some("error")));
        control.unwrap_or(Self::Fixed { weight: 1.0 })
    }

    /// The tolerance of the error test, from which the tolerance of the iteration follows.
    pub fn tolerance(self) -> f64 {
        if let Self::Error { tolerance, .. } = self { tolerance } else { TOLERANCE_WITHOUT_ERROR_TEST }
    }

    /// Whether steps shrink when the solution is hard to follow.
    pub fn is_adaptive(self) -> bool {
        matches!(self, Self::Error { .. } | Self::Ebats { .. })
    }
}

const CONTROLS: &[Kind<Control>] = &[
    Kind {
        name: "error",
        about: "Each step is sized by an estimate of its error.",
        read: |section| {
            let tolerance = section.key(
                "tolerance",
                "The water that one step may put in the wrong place, as a fraction of the water displaced so far.",
            );
            let order = section.key("order", "The order of the formula: 2 is BDF2, and 1 is backward Euler.");
            Control::Error {
                tolerance: tolerance
                    .number(Dimension::Pure, Limits::Between(1e-10, 0.1))
                    .or(DEFAULT_TOLERANCE),
                bdf2: order.count(1..=2).or(2) == 2,
            }
        },
    },
    Kind {
        name: "ebats",
        about: "Each step is sized by the number of iterations that the last one took (Dey and Dhar 2022, Algorithm 2).",
        read: |section| Control::Ebats { rules: read_ebats(section), weight: read_weight(section) },
    },
    Kind {
        name: "fixed",
        about: "Every step has the size that `deltaT` gives in controlDict.",
        read: |section| Control::Fixed { weight: read_weight(section) },
    },
];

fn read_ebats(section: &Section) -> Ebats {
    let count = |name, about, default| section.key(name, about).count(1..=MAX_COUNT).or(default);
    let rules = Ebats {
        lower_iterations: count(
            "lowerIterations",
            "A step that takes fewer iterations than this counts as easy.",
            3,
        ),
        upper_iterations: count(
            "upperIterations",
            "After a step that takes this many iterations, the next is shorter.",
            95,
        ),
        stable_steps: count("stableSteps", "After this many easy steps in a row, the next is longer.", 10),
        factor: section
            .key("factor", "Steps grow or shrink by this factor.")
            .number(Dimension::Pure, Limits::AtLeast(1.0))
            .or(1.25),
    };
    if rules.lower_iterations > rules.upper_iterations {
        section.reject("lowerIterations", "must not exceed upperIterations");
    }
    rules
}

fn read_weight(section: &Section) -> f64 {
    let about =
        "The weight of the flows at the end of the step: 1 is backward Euler, and 0.5 is Crank-Nicolson.";
    section.key("weight", about).number(Dimension::Pure, Limits::Between(0.5, 1.0)).or(1.0)
}
