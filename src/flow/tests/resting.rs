//! The assembly of only what is stale, and the linear system of only some cells, against the whole ones.

use super::load;
use crate::flow::Equation;
use crate::stepping::{Extent, Linearisation, Model, Negligible, Step};

/// Still ground with roots that compensate, on a block and on a mesh whose faces need the correction.
fn equations() -> [Equation; 2] {
    let block = "block: {x: {to: 1, cells: 9}, y: {to: 1, cells: 8}, z: {to: 1, cells: 11}}";
    let roots = "grass: {type: rootUptake, transpiration: 1e-12, rootDepth: 0.1, criticalStress: 0.1,
        feddes: {h1: -0.1, h2: -0.3, h3High: -0.4, h3Low: -0.5, h4: -1.5}}";
    [block.into(), format!("file: {}/meshes/cube-mixed.msh", env!("CARGO_MANIFEST_DIR"))].map(|mesh| {
        let soils = "{default: {texture: loam, Ss: 1e-3}, lens: {texture: sandyLoam}}";
        let mesh = format!("{mesh}\nzones: {{lens: {{where: x > 0.4 && z > 0.4}}}}");
        let mut equation = load(&mesh, soils, "internalField: {waterTable: 0.1}", roots, "");
        equation.begin_step(Step::backward_euler(0.0, 60.0)).unwrap();
        equation.assemble(Linearisation::Newton);
        equation
    })
}

/// Wets the cells near one of the upper corners.
fn disturb(equation: &mut Equation) {
    equation.set_heads(|equation, cell| {
        let centre = equation.domain.mesh.centres[cell];
        equation.head(cell) + if centre.x + centre.y + 1.0 - centre.z < 0.6 { 0.2 } else { 0.0 }
    });
}

/// The matrix last prepared, times a vector that has the `value` of each row's cell.
fn product(equation: &Equation, value: impl Fn(usize) -> f64) -> Vec<f64> {
    let x: Vec<f64> = match equation.selection.subsystem() {
        Some(part) => part.cells.iter().map(|&cell| value(cell as usize)).collect(),
        None => (0..equation.domain.owned).map(value).collect(),
    };
    let mut y = vec![0.0; x.len()];
    equation.with_matrix(|system| system.multiply(&x, &mut y, &mut Vec::new()));
    y
}

#[test]
fn assembling_only_what_is_stale_gives_the_bits_of_a_whole_assembly() {
    for mut equation in equations() {
        let before = equation.residual.clone();
        disturb(&mut equation);
        let [stale_only, whole] = [(); 2].map(|()| {
            let norms = equation.assemble(Linearisation::Newton);
            equation.staleness.mark_everything();
            (
                norms.residual,
                norms.net,
                equation.residual.clone(),
                product(&equation, |cell| (cell as f64).sin()),
            )
        });
        assert!(stale_only == whole && whole.2 != before);
    }
}

#[test]
fn the_system_of_the_cells_within_reach_is_a_block_of_the_whole_one() {
    for mut equation in equations() {
        disturb(&mut equation);
        let norms = equation.assemble(Linearisation::Newton);
        equation.let_rest(Some(Negligible { volume: 1e-3 * norms.residual, fraction: 0.01 }));
        assert_eq!(equation.prepare_system(Extent::Part), Extent::Part);
        let cells = equation.selection.subsystem().unwrap().cells.clone();
        let value = |cell: usize| if cells.contains(&(cell as u32)) { (cell as f64).sin() } else { 0.0 };
        let in_part = product(&equation, value);

        assert_eq!(equation.prepare_system(Extent::Whole), Extent::Whole);
        let in_whole = product(&equation, value);
        for (&cell, found) in cells.iter().zip(in_part) {
            let scale = equation.matrix.diagonal[cell as usize];
            assert!((found - in_whole[cell as usize]).abs() < 1e-12 * scale, "cell {cell}");
        }
    }
}
