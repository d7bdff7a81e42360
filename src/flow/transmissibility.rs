//! The geometry of the flux through a face.
//!
//! Follow Ks n from a cell's centre to the plane of a face. Between the centre and that foot, the two-point
//! flux is exact. So the flux through a face is T (H1 - H2 - offset . grad H), where the offset joins the
//! two feet and lies in the face. Where the feet coincide, two points suffice.

use super::medium::Medium;
use crate::mesh::{FaceGeometry, Mesh};
use glam::DVec3;

/// One cell's side of a face.
pub struct Side {
    /// The normal distance over the normal conductivity.
    pub resistance: f64,
    pub distance: f64,
    /// From the face's centre to the foot.
    pub offset: DVec3,
}

impl Side {
    /// `outward` is the unit normal that points out of the cell.
    pub fn new(mesh: &Mesh, medium: &Medium, cell: usize, face: &FaceGeometry, outward: DVec3) -> Self {
        let reach = face.centre - mesh.centres[cell];
        let mut distance = reach.dot(outward);
        if distance <= 0.0 {
            // The centre of a badly concave cell can lie beyond its own face.
            distance = distance.abs().max(1e-3 * reach.length());
        }
        let conormal = medium.material(cell).soil.ks * outward;
        let resistance = distance / conormal.dot(outward);
        Self { resistance, distance, offset: (conormal * resistance - reach).reject_from_normalized(outward) }
    }
}

/// An internal face.
pub struct Passage {
    pub transmissibility: f64,
    pub offset: DVec3,
    /// The square of the offset over the distance between the centres: about the square of the share of the
    /// flux that two points miss.
    pub skew_squared: f64,
    /// The owner's and the neighbour's shares of the resistance, and of the distance.
    pub resistances: [f64; 2],
    pub distances: [f64; 2],
}

impl Passage {
    pub fn new(mesh: &Mesh, medium: &Medium, face: usize) -> Self {
        let geometry = mesh.face(face);
        let area = geometry.area.length();
        if area == 0.0 {
            return Self {
                transmissibility: 0.0,
                offset: DVec3::ZERO,
                skew_squared: 0.0,
                resistances: [0.5; 2],
                distances: [0.5; 2],
            };
        }
        let normal = geometry.area / area;
        let behind = Side::new(mesh, medium, mesh.topology.owner[face] as usize, &geometry, normal);
        let ahead = Side::new(mesh, medium, mesh.topology.neighbour[face] as usize, &geometry, -normal);
        let offset = behind.offset - ahead.offset;
        let shares = |first: f64, second: f64| [first, second].map(|own| own / (first + second));
        Self {
            transmissibility: area * mesh.sweep(geometry.centre) / (behind.resistance + ahead.resistance),
            offset,
            skew_squared: offset.length_squared() / (behind.distance + ahead.distance).powi(2),
            resistances: shares(behind.resistance, ahead.resistance),
            distances: shares(behind.distance, ahead.distance),
        }
    }

    /// The owner's conductivity across the face over the neighbour's.
    pub fn conductivity_ratio(&self) -> f64 {
        (self.distances[0] * self.resistances[1]) / (self.distances[1] * self.resistances[0])
    }
}
