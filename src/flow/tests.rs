//! Newton's matrix against differences of the residual.

use super::{Equation, FaceMean, Linearisation, Step};
use crate::case::Case;
use crate::parallel::Communicator;
use std::fs;

const BLOCK: &str =
    "block: {x: {from: 0, to: 1, cells: 3}, y: {from: 0, to: 1, cells: 4}, z: {from: 0, to: 1, cells: 7}}";
const CARVING: &str = "zones: {lens: {where: x > 0.4 && z > 0.4}}
patches: {upper: {where: z > 0.999}, lower: {where: z < 0.001}, side: {where: x < 0.001}}";
const SOILS: &str = "{default: {texture: loam, Ss: 1e-3}, lens: {texture: sandyLoam, Ss: 0}}";
/// Saturated below and unsaturated above, with flow in every direction.
const HEADS: &str = "{expr: '0.41 - 1.3 * z + 0.1 * sin(5 * x + 3 * y)'}";

fn equation(mesh: &str, boundaries: &str, sources: &str, numerics: &str) -> Equation {
    let folder = tempfile::tempdir().unwrap();
    for (path, text) in [
        ("constant/mesh.yaml", format!("{mesh}\n{CARVING}")),
        ("constant/soils.yaml", SOILS.into()),
        ("constant/sources.yaml", format!("{{{sources}}}")),
        ("0/h.yaml", format!("{{internalField: {HEADS}, boundaryField: {{{boundaries}}}}}")),
        ("system/controlDict.yaml", "endTime: 1 d".into()),
        ("system/fvSolution.yaml", format!("{{{numerics}}}")),
    ] {
        let path = folder.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let (case, domain) = Case::load(folder.path(), &[], &Communicator::serial()).unwrap();
    Equation::new(domain, &case.flow, case.numerics.discretisation).unwrap()
}

fn meshes() -> [String; 2] {
    [BLOCK.into(), format!("file: {}/meshes/cube-mixed.msh", env!("CARGO_MANIFEST_DIR"))]
}

/// The largest gap in any row between the matrix's product with a rough vector and the central difference of the
/// residual along it, as a share of that row's size.
fn gap(equation: &mut Equation, step: Step, linearisation: Linearisation) -> f64 {
    const NUDGE: f64 = 1e-7;
    let wave = |cell: usize, rate: f64| (rate * (cell * cell + 1) as f64).sin();
    let cells = 0..equation.domain.owned;
    let heads: Vec<f64> = cells.clone().map(|cell| equation.head(cell) + 0.01 * wave(cell, 0.7)).collect();
    let direction: Vec<f64> = cells.clone().map(|cell| wave(cell, 1.9)).collect();
    equation.begin(step).unwrap();
    let [before, after, _] = [-NUDGE, NUDGE, 0.0].map(|length| {
        cells.clone().for_each(|cell| equation.states[cell].h = heads[cell] + length * direction[cell]);
        equation.refresh();
        equation.assemble(linearisation);
        equation.residual.clone()
    });
    let mut product = vec![0.0; cells.len()];
    equation.with_system(|system| system.multiply(&direction, &mut product, &mut Vec::new()));
    let gap = |cell: usize| {
        let difference = (after[cell] - before[cell]) / (2.0 * NUDGE);
        (product[cell] - difference).abs() / (equation.matrix.diagonal[cell].abs() + difference.abs())
    };
    cells.map(gap).max_by(f64::total_cmp).unwrap()
}

#[track_caller]
fn assert_exact(mut equation: Equation, what: &str) {
    for step in [Step::weighted(0.0, 600.0, 1.0), Step::second_order(900.0, 4500.0, 900.0)] {
        let gap = gap(&mut equation, step, Linearisation::Newton);
        assert!(gap < 1e-5, "{what}: the matrix is off by {gap:e}");
    }
}

#[test]
fn the_jacobian_is_exact_for_every_face_mean() {
    let held = "upper: {type: pressureHead, value: -0.1}, side: {type: totalHead, value: 0.5}";
    for mesh in meshes() {
        for (mean, _) in FaceMean::NAMES {
            let numerics = format!("faceConductivity: {mean}");
            assert_exact(equation(&mesh, held, "", &numerics), &format!("{mean} on {mesh}"));
        }
    }
}

#[test]
fn the_jacobian_is_exact_for_every_boundary() {
    for mesh in meshes() {
        for boundary in [
            "upper: {type: flux, inflow: 5 cm/d}",
            "upper: {type: gradient, value: 0.3}",
            "upper: {type: atmospheric, rain: 1 mm/h}",
            "upper: {type: atmospheric, rain: 2 m/h, maxPonding: 10 m}",
            "upper: {type: atmospheric, rain: 2 m/h}",
            "upper: {type: atmospheric, evaporation: 2 m/h, minHead: -5}",
            "upper: {type: freeDrainage}",
            "side: {type: seepageFace}",
            "side: {type: hydrostatic, waterTable: 0.1, above: seepage}",
            "side: {type: leakage, totalHead: 0.2, conductance: 0.5 1/d}",
            "side: {type: leakage, totalHead: 0.2, conductance: 0.5 1/d, outflowOnly: true}",
            "side: {type: well, pumpingRate: 1 L/h, casingRadius: 5 cm, initialLevel: 0.3}",
        ] {
            assert_exact(equation(&mesh, boundary, "", ""), &format!("{boundary} on {mesh}"));
        }
    }
}

#[test]
fn the_jacobian_is_exact_for_stressed_roots_that_compensate() {
    for (mesh, critical) in meshes().iter().zip([1.0, 0.1]).chain([(&BLOCK.into(), 0.1)]) {
        let roots = format!(
            "grass: {{type: rootUptake, transpiration: 5 cm/d, rootDepth: 0.8, criticalStress: {critical},
             feddes: {{h1: -0.1, h2: -0.3, h3High: -0.4, h3Low: -0.5, h4: -1.5}}}}"
        );
        assert_exact(equation(mesh, "", &roots, ""), &format!("criticalStress {critical} on {mesh}"));
    }
}

#[test]
fn picards_matrix_is_not_the_jacobian() {
    let gap = gap(&mut equation(BLOCK, "", "", ""), Step::weighted(0.0, 600.0, 1.0), Linearisation::Picard);
    assert!(gap > 1e-2, "{gap}");
}
