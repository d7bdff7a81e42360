//! A given slope of the pressure head across the boundary, with the conductivity of the cell behind it.

use super::free_drainage::FreeDrainage;
use super::{Boundary, Face, on_faces};
use crate::flow::exchange::Recipe;
use crate::input::{Kind, Section, Varies};
use crate::quantity::{Dimension, Limits};
use glam::DVec3;

pub const KIND: Kind<Boundary> =
    Kind { name: "gradient", about: "A given slope of the pressure head; gravity acts as well.", read };

fn read(section: &Section) -> Boundary {
    let slope = section.key("value", "The rise of h for each metre along the outward normal.");
    let slope = slope.value(Dimension::Pure, Limits::Any, Varies::InSpace).required();
    Some(Recipe::new(&[], move |ground, faces: Vec<Face>| {
        let outflow = |face: &Face| {
            let gradient = slope.at(face.site(ground), 0.0)? * face.area.normalize_or_zero() + DVec3::Z;
            Ok((face.cell, -(ground.medium.material(face.cell).soil.ks * gradient).dot(face.area)))
        };
        let outflows = faces.iter().map(outflow).collect::<Result<_, _>>()?;
        Ok(on_faces(faces, |_| FreeDrainage(outflows)))
    }))
}
