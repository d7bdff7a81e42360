//! The built-in solvers against known solutions.

use super::matrix::Coupling;
use super::*;
use crate::input::from_text;
use crate::parallel::{Communicator, Halo};

/// Diffusion on a grid with uneven conductances. `drift` carries along the faces, which breaks the symmetry.
fn grid(across: u32, up: u32, drift: f64) -> Matrix {
    grid_of(across, up, 1e-2, drift, |face, _| (2.0 * (face as f64).sin()).exp())
}

/// `conductance` is given the number of a face and its two cells.
fn grid_of(
    across: u32,
    up: u32,
    storage: f64,
    drift: f64,
    conductance: impl Fn(usize, [u32; 2]) -> f64,
) -> Matrix {
    let neighbours = |cell: u32| {
        let right = (cell % across + 1 < across).then_some([cell, cell + 1]);
        right.into_iter().chain((cell / across + 1 < up).then_some([cell, cell + across]))
    };
    let faces: Vec<[u32; 2]> = (0..across * up).flat_map(neighbours).collect();
    let mut matrix = Matrix::new((across * up) as usize, faces.clone(), faces.len());
    matrix.diagonal.fill(storage);
    for (face, [i, j]) in faces.into_iter().enumerate() {
        let conductance = conductance(face, [i, j]);
        (matrix.upper[face], matrix.lower[face]) = (-conductance, -conductance - drift);
        matrix.diagonal[i as usize] += conductance + drift;
        matrix.diagonal[j as usize] += conductance;
    }
    matrix
}

/// Solves for a known vector, and returns the largest error. `guess` is a multiple of that vector.
fn solve(matrix: &Matrix, coupling: Option<Coupling>, settings: &str, guess: Option<f64>) -> (Outcome, f64) {
    let exact: Vec<f64> = (0..matrix.rows()).map(|row| 1.0 + (0.37 * row as f64).cos()).collect();
    let mut x: Vec<f64> = matrix.diagonal.iter().zip(&exact).map(|(entry, x)| entry * x).collect();
    for (face, [i, j]) in matrix.faces.iter().map(|cells| cells.map(|cell| cell as usize)).enumerate() {
        x[i] += matrix.upper[face] * exact[j];
        x[j] += matrix.lower[face] * exact[i];
    }
    coupling.iter().for_each(|couple| couple(&exact, &mut x));

    let (halo, communicator) = (&Halo::default(), &Communicator::serial());
    let system = System { matrix, coupling, halo, local_cells: matrix.rows(), communicator };
    let settings = from_text(&format!("{{backend: builtin, {settings}}}"), LinearSettings::read).unwrap();
    let guess = guess.map(|factor| exact.iter().map(|x| factor * x).collect::<Vec<_>>());
    let accuracy = Accuracy { reduction: 1e-11, reduction_with_coupling: 1e-11 };
    let mut solver = LinearSolver::new(&settings, &[], &system).unwrap();
    let outcome = solver.solve(&system, accuracy, guess.as_deref(), &mut x).unwrap();
    (outcome, x.iter().zip(&exact).map(|(x, exact)| (x - exact).abs()).max_by(f64::total_cmp).unwrap())
}

const METHODS: [(&str, f64); 3] = [("PCG", 0.0), ("BiCGSTAB", 0.5), ("GMRES", 0.5)];

#[test]
fn every_method_finds_the_solution() {
    for (method, drift) in METHODS {
        for preconditioner in ["auto", "DILU", "multigrid"] {
            let settings = format!("solver: {method}, preconditioner: {preconditioner}");
            let (outcome, error) = solve(&grid(23, 19, drift), None, &settings, None);
            assert!(outcome.converged && error < 1e-6, "{settings}: {outcome:?}, {error}");
        }
    }
}

#[test]
fn entries_outside_the_pattern_count() {
    let couple =
        |x: &[f64], y: &mut [f64]| (7..y.len()).for_each(|row| y[row] += 0.05 * (x[row] - x[row - 7]));
    for (method, drift) in METHODS {
        for preconditioner in ["auto", "DILU", "multigrid"] {
            let settings = format!("solver: {method}, preconditioner: {preconditioner}");
            let (outcome, error) = solve(&grid(23, 19, drift), Some(&couple), &settings, None);
            assert!(outcome.converged && error < 1e-6, "{settings}: {outcome:?}, {error}");
        }
    }
}

#[test]
fn a_column_is_solved_directly() {
    let (outcome, error) = solve(&grid(1, 300, 0.5), None, "", None);
    assert!(outcome.converged && outcome.iterations == 1 && error < 1e-11, "{outcome:?}, {error}");
}

#[test]
fn any_multiple_of_the_solution_is_a_good_guess_and_zero_does_no_harm() {
    let matrix = grid(23, 19, 0.0);
    let [none, zero, good] = [None, Some(0.0), Some(-3.0)]
        .map(|guess| solve(&matrix, None, "solver: PCG, preconditioner: DIC", guess));
    assert_eq!(zero.0.iterations, none.0.iterations);
    assert!(3 * good.0.iterations < 2 * none.0.iterations && good.1 < 1e-9, "{good:?} against {none:?}");
}

#[test]
fn a_solve_that_is_cut_short_says_so() {
    for (method, drift) in METHODS {
        let settings = format!("solver: {method}, maxIterations: 2");
        assert!(!solve(&grid(23, 19, drift), None, &settings, None).0.converged, "{method}");
    }
}

/// Saturated ground of `size` by `size` cells, with a head held along its base.
fn aquifer(size: u32, conductance: impl Fn([u32; 2]) -> f64) -> Matrix {
    let mut matrix = grid_of(size, size, 0.0, 0.0, |_, cells| conductance(cells));
    matrix.diagonal[..size as usize].iter_mut().for_each(|entry| *entry += 1.0);
    matrix
}

#[test]
fn multigrid_needs_few_iterations_on_any_size_in_thin_layers_and_around_clay() {
    for (thinness, clay) in [(1.0, 1.0), (1e4, 1.0), (1.0, 1e-5)] {
        let [small, large] = [40, 160].map(|size| {
            let is_clay = |cell: u32| (cell % size * 5 / size) % 2 == 1 && (cell / size * 5 / size) % 2 == 1;
            let conductance = |[i, j]: [u32; 2]| {
                (if j == i + 1 { thinness } else { 1.0 }) * if is_clay(i) || is_clay(j) { clay } else { 1.0 }
            };
            let (outcome, error) =
                solve(&aquifer(size, conductance), None, "preconditioner: multigrid", None);
            assert!(outcome.converged && error < 1e-3, "{thinness}, {clay}: {outcome:?}, {error}");
            outcome.iterations
        });
        // The solves are to eleven digits, and may take four iterations for each.
        assert!(large <= 44 && 2 * large <= 3 * small + 6, "{thinness}, {clay}: {small}, then {large}");
    }
}

#[test]
fn one_solver_follows_a_pattern_that_changes() {
    let (halo, communicator) = (&Halo::default(), &Communicator::serial());
    let accuracy = Accuracy { reduction: 1e-11, reduction_with_coupling: 1e-11 };
    for preconditioner in ["auto", "DILU", "multigrid"] {
        let text = format!("{{backend: builtin, preconditioner: {preconditioner}}}");
        let (settings, mut solver) = (from_text(&text, LinearSettings::read).unwrap(), None);
        for ([across, up], pattern) in
            [[1, 50], [9, 7], [30, 31], [0, 0], [31, 30], [1, 9]].into_iter().zip(0..)
        {
            let matrix = &Matrix { pattern, ..grid(across, up, 0.0) };
            let system = System { matrix, coupling: None, halo, local_cells: matrix.rows(), communicator };
            let solver = solver.get_or_insert_with(|| LinearSolver::new(&settings, &[], &system).unwrap());
            // Nothing flows at a uniform head, so this is the storage of a rise by 1.
            let mut x = vec![1e-2; matrix.rows()];
            assert!(solver.solve(&system, accuracy, None, &mut x).unwrap().converged);
            assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-7), "{preconditioner}: {across} by {up}");
        }
    }
}

#[test]
fn gmres_gives_up_once_it_stalls() {
    // Water goes round a closed ring with no storage, so there is no solution for a net inflow.
    let mut matrix = Matrix::new(400, Vec::new(), 0);
    matrix.diagonal.fill(1.0);
    let shift = |x: &[f64], y: &mut [f64]| (0..400).for_each(|row| y[row] -= x[(row + 1) % 400]);
    let (halo, communicator) = (&Halo::default(), &Communicator::serial());
    let system = System { matrix: &matrix, coupling: Some(&shift), halo, local_cells: 400, communicator };
    let text = "{backend: builtin, solver: GMRES, preconditioner: DILU}";
    let mut solver =
        LinearSolver::new(&from_text(text, LinearSettings::read).unwrap(), &[], &system).unwrap();
    let mut x = vec![0.0; 400];
    x[0] = 1.0;
    let accuracy = Accuracy { reduction: 1e-6, reduction_with_coupling: 1e-6 };
    let outcome = solver.solve(&system, accuracy, None, &mut x).unwrap();
    assert!(!outcome.converged && outcome.iterations < 1200, "{outcome:?}");
}
