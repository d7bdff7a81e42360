//! Free drainage: no gradient of pressure head, so gravity alone drives the flow (Dey and Dhar 2022, Eq. 19).

use super::idle::{self, ROUNDING, Z_IS_UP};
use super::{Boundary, Face, on_faces};
use crate::error::Problem;
use crate::flow::exchange::{Exchange, Ground, Inflow, Recipe};
use crate::flow::step::Step;
use crate::input::{Kind, Section};
use crate::soil::Landmarks;

pub const KIND: Kind<Boundary> = Kind {
    name: "freeDrainage",
    about: "Outflow under gravity alone. Faces through which gravity would bring water in are closed.",
    read,
};

fn read(section: &Section) -> Boundary {
    let place = section.place();
    Some(Recipe::new(&[], move |ground, faces: Vec<Face>| {
        let drainage = FreeDrainage::new(ground, &faces);
        let why = format!("none of its faces looks down. On a side, use seepageFace. {Z_IS_UP}");
        idle::warn_unless(ground, &faces, &place, |index| drainage.passes_water(ground, &faces, index), &why);
        Ok(on_faces(faces, |_| drainage))
    }))
}

/// Each face's cell, and its outflow at saturation.
pub struct FreeDrainage(pub Vec<(usize, f64)>);

impl FreeDrainage {
    fn new(ground: &Ground, faces: &[Face]) -> Self {
        let outflow =
            |face: &Face| (-ground.medium.material(face.cell).soil.ks.z_axis.dot(face.area)).max(0.0);
        Self(faces.iter().map(|face| (face.cell, outflow(face))).collect())
    }

    /// Whether the flow through one of the `faces` is more than rounding.
    pub fn passes_water(&self, ground: &Ground, faces: &[Face], index: usize) -> bool {
        let (cell, outflow) = self.0[index];
        outflow.abs()
            > ROUNDING * ground.medium.material(cell).soil.ks.z_axis.length() * faces[index].area.length()
    }
}

impl Exchange for FreeDrainage {
    fn prepare(&mut self, _: &Step, _: &Ground, _: &mut [f64]) -> Result<(), Problem> {
        Ok(())
    }

    fn inflows(&mut self, _: &Step, ground: &Ground, out: &mut [Inflow]) {
        for (&(cell, outflow), out) in self.0.iter().zip(out) {
            let state = &ground.states[cell];
            let (mut kr, mut dkr) = (state.kr, state.dkr);
            // What leaks is linear in the head, and stops at the suction at which the soil drains.
            if ground.leak > 0.0 {
                let Landmarks { air_entry, scale, .. } = ground.medium.family(cell).landmarks;
                kr += ground.leak * (1.0 + (state.h - air_entry) / scale - kr);
                dkr += ground.leak * (1.0 / scale - dkr);
            }
            *out = Inflow { rate: -outflow * kr, slope: -outflow * dkr, frozen_slope: 0.0 };
        }
    }
}
