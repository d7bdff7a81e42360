//! The planes of a block that is not warped. They give any face or corner from a cell's index, so a run on such a block
//! need not keep its lists of points and corners, which take 84 bytes a cell.

use super::{FaceGeometry, Mesh, Ragged};
use glam::DVec3;

#[derive(Clone, Debug)]
pub struct Grid {
    /// The coordinates of the planes of vertices of the whole block, along x, y and z.
    pub planes: [Vec<f64>; 3],
    /// The side of the block on which each boundary face lies: twice the axis, plus one at the high end.
    pub(super) boundary_sides: Vec<u8>,
}

impl Grid {
    /// A cell's indices along x, y and z, from its index in the input mesh.
    #[inline]
    pub fn index_of(&self, cell_id: u32) -> [usize; 3] {
        let [x, y] = self.counts_in_plan();
        let row = cell_id / x;
        [cell_id % x, row % y, row / y].map(|index| index as usize)
    }

    #[inline]
    fn counts_in_plan(&self) -> [u32; 2] {
        [self.planes[0].len() as u32 - 1, self.planes[1].len() as u32 - 1]
    }

    /// The same as the face's corners give.
    #[inline]
    pub(super) fn face(&self, mesh: &Mesh, face: usize) -> FaceGeometry {
        let topology = &mesh.topology;
        let id = mesh.cell_ids[topology.owner[face] as usize];
        let side = match topology.neighbour.get(face) {
            Some(&neighbour) => {
                let (beyond, [x, y]) = (mesh.cell_ids[neighbour as usize], self.counts_in_plan());
                let stride = id.abs_diff(beyond);
                2 * (u8::from(stride >= x) + u8::from(stride >= x * y)) + u8::from(beyond > id)
            }
            None => self.boundary_sides[face - topology.neighbour.len()],
        };
        let ([i, j, k], [x, y, z]) = (self.index_of(id), &self.planes);
        let (low, high) = (DVec3::new(x[i], y[j], z[k]), DVec3::new(x[i + 1], y[j + 1], z[k + 1]));
        let size = high - low;
        let (middle, (end, sign)) = (low + 0.5 * size, if side % 2 == 1 { (high, 1.0) } else { (low, -1.0) });
        let (centre, area) = match side / 2 {
            0 => (middle.with_x(end.x), DVec3::ZERO.with_x(sign * size.y * size.z)),
            1 => (middle.with_y(end.y), DVec3::ZERO.with_y(sign * size.x * size.z)),
            _ => (middle.with_z(end.z), DVec3::ZERO.with_z(sign * size.x * size.y)),
        };
        FaceGeometry { centre, area }
    }
}

impl Mesh {
    /// Frees the points and the faces' corners, if the mesh has a grid. Only [`Self::face`] then tells of a face's shape, so
    /// call it once a run has been set up, and only if its boundaries will not be set up again.
    pub fn release_corners(&mut self) {
        if self.grid.is_some() {
            (self.topology.points, self.topology.faces) = (Vec::new(), Ragged::default());
        }
    }
}
