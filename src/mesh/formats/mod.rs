//! Mesh files: Gmsh, VTU, and OpenFOAM's `polyMesh` and `blockMeshDict`.

mod elements;
pub mod foam;
mod gmsh;
mod source;
#[cfg(test)]
mod testing;
mod vtu;

use crate::error::Result;
use crate::mesh::Topology;
use elements::Elements;
use source::{Cursor, refuse};
use std::path::Path;

/// What a 2D file stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Plane {
    /// A vertical section, 1 m thick.
    #[default]
    Vertical,
    /// A full turn about the vertical axis.
    Axisymmetric,
}

impl Plane {
    /// Checks that this suits the file `name`, whose cells are 3D.
    fn check_solid(self, name: &str) -> Result<()> {
        match self {
            Self::Vertical => Ok(()),
            Self::Axisymmetric => {
                Err(refuse(name, "an axisymmetric mesh needs a 2D file, and this one is 3D"))
            }
        }
    }
}

/// Reads the mesh at `path`, which messages call `shown_name`, and multiplies its lengths by `scale`.
/// The format is told from the content.
pub fn read(path: &Path, shown_name: &str, plane: Plane, scale: f64) -> Result<Topology> {
    if !path.is_dir() {
        let bytes = source::load(path, shown_name)?;
        if !is_block_dictionary(path, &bytes) {
            let elements = read_elements(&bytes, shown_name)?;
            drop(bytes);
            return elements.into_topology(shown_name, plane, scale);
        }
    }
    plane.check_solid(shown_name)?;
    let (mut topology, _) = foam::read_mesh(path, shown_name)?;
    topology.points.iter_mut().for_each(|point| *point *= scale);
    Ok(topology)
}

fn is_block_dictionary(path: &Path, bytes: &[u8]) -> bool {
    let named = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("blockMeshDict"));
    let opening = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]);
    named || (!opening.trim_start().starts_with(['$', '<']) && opening.contains("FoamFile"))
}

fn read_elements(bytes: &[u8], name: &str) -> Result<Elements> {
    match Cursor::new(name, bytes).word() {
        [b'$', ..] => gmsh::read(bytes, name),
        [b'<', ..] => vtu::read(bytes, name),
        [] => Err(refuse(name, "the file is empty")),
        _ if name.ends_with(".geo") => {
            Err(refuse(name, "this is a geometry: mesh it with gmsh, and give the .msh"))
        }
        _ => Err(refuse(
            name,
            "this is not a Gmsh, VTU or blockMeshDict file; convert it with `meshio convert FILE mesh.vtu`",
        )),
    }
}
