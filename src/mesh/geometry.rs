//! Centroids, areas and volumes, and the checks that make a topology a valid mesh.
//!
//! A face is the fan of triangles about the mean of its points. Both of its cells see the same fan, so
//! cells fill space exactly even where faces are warped.

use super::size::MORE_MEMORY;
use super::{FaceGeometry, Mesh, Topology};
use crate::error::{Error, Place, Result};
use crate::memory;
use glam::{DMat3, DVec3};
use std::f64::consts::TAU;

/// A cell is flat if its volume is below this fraction of (surface area)^(3/2).
const FLAT: f64 = 1e-13;
/// A cell is open if its area vectors add up to more than this fraction of its surface area.
const OPEN: f64 = 1e-7;
/// How far, in metres, rounding may put a point of an axisymmetric mesh off its slab.
const OFF_SLAB: f64 = 1e-9;
const LISTED_CELLS: usize = 5;

/// A position, rounded for a message.
pub fn show_position(position: DVec3) -> String {
    let [x, y, z] = position.to_array().map(|value| (value * 1e6).round() / 1e6 + 0.0);
    format!("({x}, {y}, {z})")
}

impl Topology {
    /// The apex of a face's fan, and the far edge of each of its triangles, relative to the apex.
    #[inline]
    pub(super) fn fan(&self, face: usize) -> (DVec3, impl Iterator<Item = (DVec3, DVec3)> + Clone) {
        let row = self.faces.row(face);
        let corners = row.iter().map(|&point| self.points[point as usize]);
        let last = self.points[row[row.len() - 1] as usize];
        // Summing differences keeps the precision of a small face at map coordinates.
        let apex =
            last + corners.clone().map(|corner| corner - last).sum::<DVec3>() * (1.0 / row.len() as f64);
        let edges = corners.scan(last - apex, move |previous, corner| {
            Some((std::mem::replace(previous, corner - apex), corner - apex))
        });
        (apex, edges)
    }

    /// Finds what would make the geometry meaningless or an index run out of bounds.
    fn first_defect(&self) -> Option<String> {
        if self.cells == 0 {
            return Some("the mesh has no cells".into());
        }
        if let Some(point) = self.points.iter().position(|point| !point.is_finite()) {
            return Some(format!("point {point} has a coordinate that is not a finite number"));
        }
        let faces = self.faces.len();
        if self.owner.len() != faces || self.neighbour.len() + self.face_patch.len() != faces {
            return Some("the lists of faces, owners, neighbours and patches do not match in length".into());
        }
        if let Some(face) = self.faces.rows().position(|row| row.len() < 3) {
            return Some(format!("face {face} has fewer than three points"));
        }
        if let Some(point) = self.faces.items().iter().find(|&&point| point as usize >= self.points.len()) {
            return Some(format!("a face names point {point}, but there are {} points", self.points.len()));
        }
        if let Some((face, cell)) = self.sides().find(|&(_, cell)| cell >= self.cells) {
            return Some(format!("face {face} names cell {cell}, but there are {} cells", self.cells));
        }
        if let Some(face) = self.owner.iter().zip(&self.neighbour).position(|(behind, front)| behind == front)
        {
            return Some(format!("face {face} has the same cell on both sides"));
        }
        self.axisymmetric.then(|| self.points.iter().find_map(|&point| off_slab(point)))?
    }
}

fn off_slab(point: DVec3) -> Option<String> {
    let fault = if point.x < -OFF_SLAB {
        "x is the radius and cannot be negative; move the mesh to x >= 0"
    } else if point.y.abs().min((point.y - 1.0).abs()) > OFF_SLAB {
        "it must be a 2D section; give a 2D mesh or leave out `plane`"
    } else {
        return None;
    };
    Some(format!("the axisymmetric mesh has a point at {}, but {fault}", show_position(point)))
}

/// Sums over the triangles of a face.
struct FanSums {
    apex: DVec3,
    /// Twice the area vector.
    area: DVec3,
    /// Three times each triangle's centroid about the apex, times twice its area vector transposed.
    spread: DMat3,
}

impl FanSums {
    #[inline]
    fn new(topology: &Topology, face: usize) -> Self {
        let (apex, edges) = topology.fan(face);
        let (mut area, mut spread) = (DVec3::ZERO, DMat3::ZERO);
        for (from, to) in edges {
            let (normal, arm) = (from.cross(to), from + to);
            area += normal;
            spread += DMat3::from_cols(arm * normal.x, arm * normal.y, arm * normal.z);
        }
        Self { apex, area, spread }
    }
}

/// Sums over the tetrahedra that join the triangles of a cell's surface to one point on it.
#[derive(Clone, Copy, Default)]
struct CellSums {
    /// Six times the volume.
    volume: f64,
    /// 24 times the first moment about that point.
    moment: DVec3,
    /// Twice the sum of the outward area vectors, and of their sizes (in the 1-norm).
    gap: DVec3,
    surface: f64,
}

impl CellSums {
    /// `outward` is -1 if the face points into the cell. The first face sets `origin`.
    #[inline(always)]
    fn add(&mut self, fan: &FanSums, outward: f64, origin: &mut DVec3) {
        if self.surface == 0.0 {
            *origin = fan.apex;
        }
        let height = fan.apex - *origin;
        let volume = fan.area.dot(height);
        self.volume += outward * volume;
        self.moment += outward * (3.0 * volume * height + fan.spread * height);
        self.gap += outward * fan.area;
        self.surface += fan.area.abs().element_sum();
    }

    fn fault(&self) -> Option<&'static str> {
        let least = FLAT * self.surface * self.surface.sqrt();
        if self.gap.abs().max_element() > OPEN * self.surface {
            Some("is not closed: a face is missing or points the wrong way")
        } else if self.volume < -least {
            Some("is inverted (its volume is negative)")
        } else if self.volume > least && self.moment.is_finite() {
            None
        } else {
            Some("is flat (it has no volume)")
        }
    }
}

impl Mesh {
    /// Validates `topology` and computes its geometry. `cell_ids` are the cells' indices in the input
    /// mesh, and problems are reported at `place`.
    pub fn new(topology: Topology, cell_ids: Vec<u32>, place: &Place) -> Result<Self> {
        if let Some(defect) = topology.first_defect() {
            return Err(place.problem(defect).into());
        }
        let bytes = topology.cells * (size_of::<DVec3>() + size_of::<CellSums>() + size_of::<f64>());
        memory::check(bytes as u64, &format!("the geometry of {} cells", topology.cells), MORE_MEMORY)
            .map_err(|shortage| place.problem(shortage))?;
        let mut centres = vec![DVec3::ZERO; topology.cells];
        let mut sums = vec![CellSums::default(); topology.cells];
        for (face, &owner) in topology.owner.iter().enumerate() {
            let fan = FanSums::new(&topology, face);
            sums[owner as usize].add(&fan, 1.0, &mut centres[owner as usize]);
            if let Some(&neighbour) = topology.neighbour.get(face) {
                sums[neighbour as usize].add(&fan, -1.0, &mut centres[neighbour as usize]);
            }
        }

        let mut faults = sums.iter().enumerate().filter_map(|(cell, sum)| Some((cell, sum.fault()?)));
        let mut problems = Vec::new();
        for (cell, fault) in faults.by_ref().take(LISTED_CELLS) {
            let (id, position) = (cell_ids[cell], show_position(centres[cell]));
            problems.push(place.problem(format!(
                "cell {id} (counting from 0) near {position} {fault}; mend the mesh there"
            )));
        }
        if faults.next().is_some() {
            problems.push(place.problem("more cells are invalid than are listed here"));
        }
        Error::check(problems)?;

        centres.iter_mut().zip(&sums).for_each(|(centre, sum)| *centre += sum.moment / (4.0 * sum.volume));
        let mut mesh = Self { topology, centres, volumes: Vec::new(), cell_ids, grid: None };
        // In an axisymmetric mesh, a ring's volume follows from its section by Pappus's theorem.
        let volume = |(sum, &centre): (&CellSums, _)| sum.volume / 6.0 * mesh.sweep(centre);
        mesh.volumes = sums.iter().zip(&mesh.centres).map(volume).collect();
        Ok(mesh)
    }

    /// A face's centre and area vector, which are computed on demand to save memory. In an axisymmetric mesh the area
    /// is that of the slab's face as drawn, and [`Self::sweep`] gives the factor to the true one.
    #[inline]
    pub fn face(&self, face: usize) -> FaceGeometry {
        self.grid.as_ref().map_or_else(|| self.face_from_corners(face), |grid| grid.face(self, face))
    }

    #[inline]
    fn face_from_corners(&self, face: usize) -> FaceGeometry {
        let point = |index: u32| self.topology.points[index as usize];
        match *self.topology.faces.row(face) {
            [a, b, c] => {
                let (origin, first, second) = (point(a), point(b) - point(a), point(c) - point(a));
                FaceGeometry { centre: origin + (first + second) / 3.0, area: 0.5 * first.cross(second) }
            }
            [a, b, c, d] => quadrilateral([a, b, c, d].map(point)),
            _ => self.polygon(face),
        }
    }

    /// Triangles are weighted by their area along the face's normal, which suits concave faces too.
    pub(super) fn polygon(&self, face: usize) -> FaceGeometry {
        let (apex, edges) = self.topology.fan(face);
        let normal: DVec3 = edges.clone().map(|(from, to)| from.cross(to)).sum();
        let moment: DVec3 = edges.map(|(from, to)| from.cross(to).dot(normal) * (from + to)).sum();
        let weight = (3.0 * normal.length_squared()).max(f64::MIN_POSITIVE);
        FaceGeometry { centre: apex + moment / weight, area: 0.5 * normal }
    }

    /// An internal face's area over the distance between its cells' centres, which tells how strongly it couples them.
    pub fn conductance(&self, face: usize) -> f64 {
        let [owner, neighbour] =
            [&self.topology.owner, &self.topology.neighbour].map(|cells| cells[face] as usize);
        let distance = self.centres[owner].distance(self.centres[neighbour]);
        if distance > 0.0 { self.face(face).area.length() / distance } else { 0.0 }
    }

    /// The lowest and highest coordinates. `maximum` replaces each number by its largest over the ranks.
    pub fn bounds(&self, maximum: impl Fn(&mut [f64])) -> (DVec3, DVec3) {
        let widen = |[low, high]: [DVec3; 2], &point: &DVec3| [low.max(-point), high.max(point)];
        let mut ends = self.topology.points.iter().fold([DVec3::NEG_INFINITY; 2], widen);
        maximum(bytemuck::cast_slice_mut(&mut ends));
        (-ends[0], ends[1])
    }

    /// The factor that turns the area of a face as drawn, with this `centre`, into its true area. It is 1 unless the
    /// mesh is axisymmetric. Then it is 2 pi x divided by the slab's thickness, which is 1 m, and the slab's front
    /// and back must stay closed.
    #[inline]
    pub fn sweep(&self, centre: DVec3) -> f64 {
        if self.topology.axisymmetric { TAU * centre.x.max(0.0) } else { 1.0 }
    }
}

/// [`Mesh::polygon`] in closed form, from the diagonals and the step between their midpoints.
#[inline]
fn quadrilateral([a, b, c, d]: [DVec3; 4]) -> FaceGeometry {
    let (first, second) = (c - a, d - b);
    let step = 0.5 * ((b - a) + (d - c));
    let normal = first.cross(second);
    let moment = step.cross(second).dot(normal) * first + step.cross(first).dot(normal) * second;
    let weight = (6.0 * normal.length_squared()).max(f64::MIN_POSITIVE);
    FaceGeometry { centre: a + 0.5 * (first + step) - moment / weight, area: 0.5 * normal }
}
