//! `system/fvSolution.yaml`.

use super::column::{self, Scheme};
use crate::error::Place;
use crate::flow::{Discretisation, FaceMean, FluxScheme, Form};
use crate::input::{Kind, Section, from_text};
use crate::linear::{LinearSettings, Method as Krylov};
use crate::quantity::{Dimension, Limits};

/// The method of Dey and Dhar (2022).
const SUBSURFACE_FLOW_FOAM: &[(&str, &str)] = &[
    ("form", "mixed"),
    ("faceConductivity", "arithmetic"),
    ("nonlinear", "{method: picard, criterion: theta, norm: rms, tolerance: 1e-6, maxIterations: 100}"),
    ("timeStep", "{control: ebats, lowerIterations: 3, upperIterations: 95, stableSteps: 10, factor: 1.25}"),
    ("linear", "{solver: PCG, preconditioner: DIC}"),
];

#[derive(Clone, Debug)]
pub struct Numerics {
    pub discretisation: Discretisation,
    pub nonlinear: NonlinearSettings,
    pub control: Control,
    pub linear: LinearSettings,
    pub column: Option<Scheme>,
    pub place: Place,
}

/// An iteration that holds the conductivities fixed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Frozen {
    Picard,
    /// With its constant, or else the soils' greatest capacity.
    LScheme(Option<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// Safeguarded Newton, with fallbacks.
    Auto,
    Newton,
    Frozen(Frozen),
    /// Newton takes over after `iterations`, or once the head changes by less than `change`.
    ThenNewton {
        first: Frozen,
        change: f64,
        iterations: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Criterion {
    /// The water out of balance, as a share of what the step moves.
    Residual(Option<f64>),
    /// The change in an iteration: of theta or of the head (Dey and Dhar 2022, Eqs. 14 to 16).
    Change { of_theta: bool, absolute: f64, relative: f64, rms: bool },
}

#[derive(Clone, Copy, Debug)]
pub struct NonlinearSettings {
    pub method: Method,
    pub criterion: Criterion,
    pub min_iterations: usize,
    pub max_iterations: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ebats {
    pub lower_iterations: usize,
    pub upper_iterations: usize,
    pub stable_steps: usize,
    pub factor: f64,
}

/// How steps are chosen. A weight is that of the step's end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    Error {
        tolerance: f64,
        second_order: bool,
    },
    Ebats {
        rules: Ebats,
        weight: f64,
    },
    Fixed {
        weight: f64,
    },
    /// A column's scheme sets each size itself.
    Planned,
}

pub const DEFAULT_TOLERANCE: f64 = 3e-4;

const SCHEMES: &[Kind<Numerics>] = &[
    Kind { name: "implicit", about: "Iteration within each step.", read: Numerics::read_implicit },
    column::PREDICTOR_CORRECTOR,
    column::CIP,
];

impl Numerics {
    pub fn read(section: &Section) -> Self {
        section.kind("scheme", SCHEMES, Some("implicit")).unwrap_or_else(|| Self::defaults(section.place()))
    }

    pub(super) fn defaults(place: Place) -> Self {
        Self { place, ..from_text("{}", Self::read_keys).expect("every key has a default") }
    }

    fn read_implicit(section: &Section) -> Self {
        let about = "The numerics of Dey and Dhar (2022), for every key that you leave out.";
        let preset =
            section.key("preset", about).choice(&[("subsurfaceFlowFOAM", SUBSURFACE_FLOW_FOAM)]).optional();
        let defaults: Vec<_> =
            preset.unwrap_or_default().iter().map(|&(key, text)| (key, text.to_owned())).collect();
        section.with_defaults(&defaults, Self::read_keys)
    }

    fn read_keys(section: &Section) -> Self {
        let head_form = section
            .key("form", "The form of the equation; `theta` is for one unsaturated column of one soil.")
            .choice(&[("mixed", Some(false)), ("head", Some(true)), ("theta", None)])
            .or(Some(false));
        let Some(head_form) = head_form else { return column::read_theta_form(section) };
        let capacity = section.key("capacity", "For `form: head`, the slope of the retention curve.");
        let capacity = capacity
            .choice(&[("chordSlope", Form::ChordSlope), ("derivative", Form::Derivative)])
            .or(Form::ChordSlope);
        let form = if head_form { capacity } else { Form::Mixed };
        let mean = section
            .key("faceConductivity", "The mean of kr on a face.")
            .choice(FaceMean::NAMES)
            .or(FaceMean::Darcian);
        let schemes = [
            ("auto", FluxScheme::Auto),
            ("twoPoint", FluxScheme::TwoPoint),
            ("consistent", FluxScheme::Consistent),
        ];
        let flux = section
            .key("flux", "Whether fluxes are corrected on skewed faces.")
            .choice(&schemes)
            .or(FluxScheme::Auto);
        let nonlinear = section
            .key("nonlinear", "The iteration within a step.")
            .section_or_empty(NonlinearSettings::read);
        let control = read_control(section);
        let linear = section.key("linear", "The linear solver.").section_or_empty(LinearSettings::read);
        if !head_form && capacity == Form::Derivative {
            section.reject("capacity", "the mixed form has no such term; add `form: head`");
        }
        if form == Form::Derivative && !matches!(nonlinear.method, Method::Frozen(_)) {
            section.reject("capacity", "`derivative` has no Jacobian here; set nonlinear.method to picard");
        }
        if linear.method == Krylov::ConjugateGradients && !matches!(nonlinear.method, Method::Frozen(_)) {
            section.reject(
                "linear",
                "PCG needs a symmetric matrix, and Newton's is not; set linear.solver to BiCGSTAB or GMRES",
            );
        }
        Self {
            discretisation: Discretisation { form, mean, flux },
            nonlinear,
            control,
            linear,
            column: None,
            place: section.place(),
        }
    }
}

const METHODS: &[Kind<Method>] = &[
    Kind {
        name: "auto",
        about: "Newton's method with safeguards, a line search and fallbacks.",
        read: |_| Method::Auto,
    },
    Kind {
        name: "picard",
        about: "Modified Picard iteration (Celia et al. 1990).",
        read: |_| Method::Frozen(Frozen::Picard),
    },
    Kind { name: "newton", about: "Plain Newton iteration.", read: |_| Method::Newton },
    Kind {
        name: "lScheme",
        about: "The L-scheme (List and Radu 2016).",
        read: |section| Method::Frozen(read_l_scheme(section)),
    },
    Kind {
        name: "picardNewton",
        about: "Picard, then Newton.",
        read: |section| read_switch(section, Frozen::Picard),
    },
    Kind {
        name: "lSchemeNewton",
        about: "The L-scheme, then Newton.",
        read: |section| read_switch(section, read_l_scheme(section)),
    },
];

fn read_l_scheme(section: &Section) -> Frozen {
    let constant = section.key("L", "Stands for the capacity; the soils' greatest if left out.");
    Frozen::LScheme(constant.number(Dimension::PerLength, Limits::Above(0.0)).optional())
}

fn read_switch(section: &Section, first: Frozen) -> Method {
    let change =
        section.key("switchTolerance", "Newton takes over once the RMS change in head is below this.");
    let iterations =
        section.key("switchIterations", "Newton takes over after this many iterations at the latest.");
    Method::ThenNewton {
        first,
        change: change.number(Dimension::Head, Limits::AtLeast(0.0)).or(0.01),
        iterations: iterations.count(1..=1_000_000).or(50),
    }
}

const CRITERIA: &[Kind<Criterion>] = &[
    Kind {
        name: "residual",
        about: "The water out of balance in all cells.",
        read: |section| {
            let about =
                "As a share of the water that the step moves; it follows the steps' tolerance if left out.";
            Criterion::Residual(
                section
                    .key("tolerance", about)
                    .number(Dimension::Pure, Limits::Between(1e-15, 0.5))
                    .optional(),
            )
        },
    },
    Kind {
        name: "theta",
        about: "The change in water content.",
        read: |section| read_change(section, Dimension::Pure, 1e-6, 0.0),
    },
    Kind {
        name: "head",
        about: "The change in pressure head.",
        read: |section| read_change(section, Dimension::Head, 1e-5, 0.0),
    },
    Kind {
        name: "mixedHead",
        about: "The change in pressure head, against tolerance + relativeTolerance |h|.",
        read: |section| {
            let relative =
                section.key("relativeTolerance", "The share of the head's size that is allowed as well.");
            read_change(
                section,
                Dimension::Head,
                1e-5,
                relative.number(Dimension::Pure, Limits::Between(0.0, 1.0)).or(1e-5),
            )
        },
    },
];

fn read_change(section: &Section, dimension: Dimension, tolerance: f64, relative: f64) -> Criterion {
    Criterion::Change {
        of_theta: dimension == Dimension::Pure,
        absolute: section
            .key("tolerance", "The change in an iteration that ends it.")
            .number(dimension, Limits::Above(0.0))
            .or(tolerance),
        relative,
        rms: section.key("norm", "Over the cells.").choice(&[("max", false), ("rms", true)]).or(false),
    }
}

impl NonlinearSettings {
    pub(super) fn read(section: &Section) -> Self {
        let settings = Self {
            method: section.kind("method", METHODS, Some("auto")).unwrap_or(Method::Frozen(Frozen::Picard)),
            criterion: section
                .kind("criterion", CRITERIA, Some("residual"))
                .unwrap_or(Criterion::Residual(None)),
            min_iterations: section.key("minIterations", "In each step.").count(0..=1_000_000).or(0),
            max_iterations: section
                .key("maxIterations", "In each attempt at a step; 100 if left out, and adaptive for `auto`.")
                .count(1..=1_000_000)
                .optional(),
        };
        if settings.min_iterations > settings.max_iterations.unwrap_or(100) {
            section.reject("minIterations", "must not exceed maxIterations");
        }
        settings
    }
}

pub(super) fn read_control(section: &Section) -> Control {
    let control = section.key("timeStep", "The choice of steps.");
    let control = control.section_or_empty(|section| section.kind("control", CONTROLS, Some("error")));
    control.unwrap_or(Control::Fixed { weight: 1.0 })
}

const CONTROLS: &[Kind<Control>] = &[
    Kind {
        name: "error",
        about: "Steps follow an estimate of their error.",
        read: |section| {
            let tolerance = section
                .key("tolerance", "The water that a step may misplace, as a share of all that has moved.");
            let order =
                section.key("order", "2 for backward differences of second order, 1 for backward Euler.");
            Control::Error {
                tolerance: tolerance
                    .number(Dimension::Pure, Limits::Between(1e-10, 0.1))
                    .or(DEFAULT_TOLERANCE),
                second_order: order.count(1..=2).or(2) == 2,
            }
        },
    },
    Kind {
        name: "ebats",
        about: "Steps follow the count of iterations (Dey and Dhar 2022, Algorithm 2).",
        read: |section| {
            let count = |name, about, default| section.key(name, about).count(1..=1_000_000).or(default);
            let rules = Ebats {
                lower_iterations: count("lowerIterations", "A step with fewer iterations is easy.", 3),
                upper_iterations: count(
                    "upperIterations",
                    "After a step with this many, the next is shorter.",
                    95,
                ),
                stable_steps: count(
                    "stableSteps",
                    "After this many easy steps in a row, the next is longer.",
                    10,
                ),
                factor: section
                    .key("factor", "By which steps change.")
                    .number(Dimension::Pure, Limits::AtLeast(1.0))
                    .or(1.25),
            };
            if rules.lower_iterations > rules.upper_iterations {
                section.reject("lowerIterations", "must not exceed upperIterations");
            }
            Control::Ebats { rules, weight: read_weight(section) }
        },
    },
    Kind {
        name: "fixed",
        about: "Every step is controlDict's deltaT.",
        read: |section| Control::Fixed { weight: read_weight(section) },
    },
];

fn read_weight(section: &Section) -> f64 {
    let weight = section.key("weight", "Of the step's end: 1 is backward Euler, 0.5 is Crank-Nicolson.");
    weight.number(Dimension::Pure, Limits::Between(0.5, 1.0)).or(1.0)
}
