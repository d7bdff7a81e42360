//! A small subsurfaceFlowFOAM case: a slab of 3 x 8 cells, 0.3 m wide, from z = 1 m to 1.8 m.

use crate::common::Case;

pub const CELLS: usize = 24;

const MESH: &str = "
vertices ((0 0 1) (0.3 0 1) (0.3 1 1) (0 1 1) (0 0 1.8) (0.3 0 1.8) (0.3 1 1.8) (0 1 1.8));
blocks (hex (0 1 2 3 4 5 6 7) (3 1 8) simpleGrading (1 1 1));
boundary (
    bottom { type patch; faces ((0 3 2 1)); }
    top { type patch; faces ((4 5 6 7)); }
    left { type symmetryPlane; faces ((0 4 7 3)); }
    right { type wall; faces ((1 2 6 5)); }
);";

const CONTROL: &str = "
startFrom latestTime; endTime 3600; deltaT 10; adjustTimeStep yes; maxDeltaT 200;
writeControl adjustableRunTime; writeInterval 1200;";

const PICARD: &str = "
Picard_lower_limit 5; Picard_upper_limit 40; Max_Picard_iterations 50;
Max_Stabilization_Counters 2; Time_factor 1.5; minDeltaT 0.01;";

pub const RICHARD: &str = "RicForm mixed; CwForm scs; convergenceCriterion h-based; h_tolerance 1e-9;";

const SCHEMES: &str = "ddtSchemes { default Euler; } laplacianSchemes { default Gauss linear corrected; }";

pub const RAIN: &str = "top { type specifiedConstantFluxBC; qC uniform (0 0 -1e-6); }";

pub fn sample() -> Case {
    let case = Case::new(&[
        ("system/blockMeshDict", MESH),
        ("system/controlDict", CONTROL),
        ("system/picardDict", PICARD),
        ("system/richardDict", RICHARD),
        ("system/fvSchemes", SCHEMES),
        ("system/fvSolution", "solvers { \"(h|hFinal)\" { solver PCG; preconditioner DIC; relTol 0; } }"),
    ]);
    let fields = [
        ("thetaR", "0.078"),
        ("thetaS", "0.43"),
        ("eta", "0.45"),
        ("alphaW", "3.6"),
        ("betaW", "1.56"),
        ("Ss", "1e-4"),
        ("Ks", "(6e-6 0 0 0 6e-6 0 0 0 3e-6)"),
        ("qS", "0"),
    ];
    fields.iter().for_each(|(name, value)| set_field(&case, name, &format!("uniform {value}"), ""));
    set_head(&case, "uniform -0.5", RAIN);
    case
}

pub fn set_field(case: &Case, name: &str, values: &str, patches: &str) {
    let unit = match name {
        "h" => "1 0",
        "Ks" => "1 -1",
        "alphaW" | "Ss" => "-1 0",
        "qS" => "0 -1",
        _ => "0 0",
    };
    let text = format!(
        "dimensions [0 {unit} 0 0 0 0];\ninternalField {values};\nboundaryField\n{{\n{patches}\n}}\n"
    );
    case.write(&format!("0-org/{name}"), text);
}

/// The patches that `patches` leaves out are closed.
pub fn set_head(case: &Case, values: &str, patches: &str) {
    let closed = "\".*\" { type specifiedConstantFluxBC; qC uniform (0 0 0); }";
    set_field(case, "h", values, &format!("{patches}\n{closed}"));
}

/// The value of a scalar field that is `value` of each cell's x and z.
pub fn per_cell(value: impl Fn(f64, f64) -> f64) -> String {
    let of_cell = |cell| value(0.05 + 0.1 * (cell % 3) as f64, 1.05 + 0.1 * (cell / 3) as f64).to_string();
    format!("nonuniform List<scalar> {CELLS}({})", Vec::from_iter((0..CELLS).map(of_cell)).join(" "))
}

/// The same case as it would be written in YAML, but for its boundary conditions.
pub fn twin(boundaries: &str) -> Case {
    let case = Case::of(
        "block: {x: {to: 0.3, cells: 3}, z: {from: 1, to: 1.8, cells: 8}}",
        "default: {thetaR: 0.078, thetaS: 0.43, porosity: 0.45, alpha: 3.6, n: 1.56, Ss: 1e-4, model: vanGenuchten, \
         Ks: [6e-6, 6e-6, 3e-6]}",
        &format!("{{internalField: -0.5, boundaryField: {{{boundaries}}}}}"),
        "{endTime: 1 h, deltaT: 10, minDeltaT: 0.01, maxDeltaT: 200, writeInterval: 20 min}",
    );
    case.write(
        "system/fvSolution.yaml",
        "preset: subsurfaceFlowFOAM\n\
         nonlinear: {criterion: head, tolerance: 1e-9, minIterations: 1, maxIterations: 50}\n\
         timeStep: {lowerIterations: 5, upperIterations: 40, stableSteps: 2, factor: 1.5}",
    );
    case
}

/// The `internalField` of a file that a run wrote.
pub fn written(case: &Case, path: &str) -> Vec<f64> {
    let text = case.read(path);
    let list =
        text.split_once("internalField").unwrap().1.split_once('(').unwrap().1.split_once(';').unwrap().0;
    list.split(['(', ')', ' ', '\n'])
        .filter(|word| !word.is_empty())
        .map(|word| word.parse().unwrap())
        .collect()
}
