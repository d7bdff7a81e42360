//! Soil that varies from cell to cell: its states, and the solves for the heads at its faces.

use super::load;
use crate::flow::interface::Interface;
use crate::flow::interface_batch::{InterfaceBatch, Request};
use crate::flow::medium::{Moisture, State};
use crate::flow::transmissibility::FaceTransmissibility;
use crate::flow::{Equation, darcian};

const ALPHA: &str = "alpha: {expr: '4 * exp(sin(31 * x + 57 * y * y + 43 * z))'}";
const N: &str = "n: {expr: '1.8 + 0.6 * sin(17 * x * x + 23 * y + 71 * z)'}";
const KS: &str = "Ks: {expr: '1e-5 * exp(3 * sin(47 * x + 13 * y + 29 * z * z))'}";

/// A rough field for each kind of table: one shape, a family, and a compact table for each cell.
fn fields() -> impl Iterator<Item = Equation> {
    let mesh = "block: {x: {to: 1, cells: 7}, y: {to: 1, cells: 6}, z: {to: 1, cells: 9}}";
    // These heads run from saturated to dry, and drive flow in every direction.
    let heads = "internalField: {expr: '0.1 - exp(2 * sin(9 * x + 5 * y * y + 7 * z) - 1)'}";
    ["n: 1.56".to_owned(), N.to_owned(), format!("{N}, airEntry: -0.02")].into_iter().map(move |shape| {
        load(mesh, &format!("default: {{texture: loam, {ALPHA}, {KS}, {shape}}}"), heads, "", "")
    })
}

/// The faces between two soils, and their interfaces.
fn interfaces(equation: &Equation) -> (Vec<Request>, Vec<Interface>) {
    let (mesh, medium) = (&equation.domain.mesh, &equation.medium);
    let (mut requests, mut interfaces) = (Vec::new(), Vec::new());
    for (face, &cells) in equation.matrix.faces.iter().enumerate() {
        let [owner, neighbour] = cells.map(|cell| cell as usize);
        let (geometry, height) = (
            FaceTransmissibility::new(mesh, medium, face),
            mesh.centres[owner].z - mesh.centres[neighbour].z,
        );
        if let Some(interface) = Interface::new(medium, [owner, neighbour], &geometry, height) {
            requests.push(Request { face: face as u32, interface: interfaces.len() as u32, cells });
            interfaces.push(interface);
        }
    }
    (requests, interfaces)
}

#[test]
fn each_cell_has_the_curves_of_its_own_parameters_in_any_company() {
    for equation in fields() {
        let (medium, cells) = (&equation.medium, 0..equation.domain.owned);
        let blank = |state: &State| State { h: state.h, z: state.z, ..State::default() };
        let mut states: Vec<State> = equation.states.iter().map(blank).collect();
        let mut moistures = vec![Moisture::default(); cells.len()];
        for cell in cells {
            let (state, moisture) = (equation.states[cell], equation.moistures[cell]);
            let (exact, range) =
                (medium.curve_set(cell).curves.at(state.h), medium.material(cell).theta_range());
            assert!((moisture.mobile_water - range * exact.se).abs() <= 1e-9 * exact.se);
            assert!((moisture.capacity - range * exact.dse).abs() <= 1e-6 * exact.dse);
            assert!((state.kr / exact.kr - 1.0).abs() < 1e-4, "{} for {}", state.kr, exact.kr);

            medium.evaluate(&medium.group([cell as u32].into_iter()), &mut states, &mut moistures);
            assert_eq!(format!("{:?}", (states[cell], moistures[cell])), format!("{:?}", (state, moisture)));
        }
    }
}

#[test]
fn a_batch_gives_each_face_the_bits_that_it_has_alone() {
    for equation in fields() {
        let ((requests, interfaces), Equation { medium, states, .. }) = (interfaces(&equation), &equation);
        let mut batch = InterfaceBatch::default();
        for size in [1, 7, requests.len()] {
            let mut answered = Vec::new();
            for requests in requests.chunks(size) {
                batch.fluxes(medium, states, &interfaces, requests, |request, flux| {
                    let [owner, neighbour] = request.cells.map(|cell| &states[cell as usize]);
                    let alone = interfaces[request.interface as usize].flux(medium, owner, neighbour);
                    assert_eq!(format!("{flux:?}"), format!("{alone:?}"));
                    answered.push(request.face);
                });
            }
            answered.sort_unstable();
            assert!(answered.len() > 900 && answered.iter().eq(requests.iter().map(|request| &request.face)));
        }
    }
}

/// The flux from the owner at the head that plain bisection finds for the face.
fn by_bisection(equation: &Equation, request: &Request) -> f64 {
    let (medium, cells) = (&equation.medium, request.cells.map(|cell| cell as usize));
    let face = FaceTransmissibility::new(&equation.domain.mesh, medium, request.face as usize);
    let z = 0.5 * (equation.states[cells[0]].z + equation.states[cells[1]].z);
    let inflow = |side: usize, head: f64| {
        let (soil, state) = (medium.curve_set(cells[side]), &equation.states[cells[side]]);
        let peclet_over_6 = darcian::peclet_over_6(soil.kirchhoff(), state.z - z);
        darcian::flux(soil.kirchhoff(), peclet_over_6, state, &soil.state_at(head, z)).per_transmissibility
            / [face.owner, face.neighbour][side].resistance
    };
    let (mut low, mut high) = (-10.0, 10.0);
    for _ in 0..80 {
        let middle = 0.5 * (low + high);
        *if inflow(0, middle) + inflow(1, middle) > 0.0 { &mut low } else { &mut high } = middle;
    }
    inflow(0, low)
}

#[test]
fn the_solves_meet_plain_bisection() {
    for equation in fields() {
        let ((requests, interfaces), Equation { medium, states, .. }) = (interfaces(&equation), &equation);
        let mut compared = 0;
        for (request, interface) in requests.iter().zip(&interfaces) {
            let [owner, neighbour] = request.cells.map(|cell| cell as usize);
            let [first, second] = [owner, neighbour].map(|cell| medium.curve_set(cell).shape.suction_scale);
            // Between soils that are more alike, a part of the flux is in series.
            if (first / second).ln().abs() > 0.5 {
                let flux = interface.flux(medium, &states[owner], &states[neighbour]).per_transmissibility;
                let exact = by_bisection(&equation, request);
                assert!((flux / exact - 1.0).abs() < 1e-6, "{flux} for {exact}");
                compared += 1;
            }
        }
        assert!(compared > 400, "{compared}");
    }
}
