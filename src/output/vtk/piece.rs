//! One rank's cells as a `.vtu` file. What never changes is encoded once.

use super::encode::{Effort, Element, Encoder};
use crate::flow::Equation;
use crate::mesh::{Shape, Topology};
use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;
use vtkio::model::CellType;
use vtkio::xml::ScalarType::{Float64, Int32, Int64, UInt8, UInt32};

/// The start of a file of the given type.
pub fn file_tag(kind: &str) -> String {
    let order = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"{order}\" \
         header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n"
    )
}

/// Bytes that every frame repeats. Those of a large mesh, about 50 a cell, wait in a file with no name.
enum Fixed {
    InMemory(Vec<u8>),
    OnDisk(File),
}

impl Fixed {
    const MAX_IN_MEMORY: usize = 1 << 19;

    fn new(bytes: Vec<u8>, scratch: &Path) -> io::Result<Self> {
        if bytes.len() <= Self::MAX_IN_MEMORY {
            return Ok(Self::InMemory(bytes));
        }
        let mut file = File::options().read(true).write(true).create(true).truncate(true).open(scratch)?;
        std::fs::remove_file(scratch)?;
        file.write_all(&bytes)?;
        Ok(Self::OnDisk(file))
    }

    fn copy_to(&mut self, out: &mut impl Write) -> io::Result<()> {
        match self {
            Self::InMemory(bytes) => out.write_all(bytes),
            Self::OnDisk(file) => file.rewind().and_then(|()| io::copy(file, out)).map(drop),
        }
    }
}

pub struct Piece {
    /// The file as far as the arrays that change.
    fixed: Fixed,
    /// h, H, theta, saturation and q.
    fields: [Element; 5],
    /// What a `.pvtu` file says of the arrays.
    pub declarations: String,
    encoder: Encoder,
}

impl Piece {
    /// It may use the name `scratch` for a moment.
    pub fn new(equation: &Equation, scratch: &Path) -> io::Result<Self> {
        let (mesh, owned) = (&equation.domain.mesh, equation.domain.owned);
        let cells = Cells::new(&mesh.topology, owned);
        let mut encoder = Encoder::default();
        let mut fixed = file_tag("UnstructuredGrid").into_bytes();
        let mut declarations = String::from("<PPoints>\n");
        // Each use has values of another type, which a closure could not take.
        macro_rules! array {
            ($name:literal, $type:expr, $components:literal, $values:expr) => {{
                let element = Element::new($name, $type, $components)?;
                encoder.write(&mut fixed, &element, Effort::Always, $values)?;
                element.declaration
            }};
        }
        let points = cells.points.len();
        write!(
            fixed,
            "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{owned}\">\n<Points>\n"
        )?;
        let position = |point: u32| mesh.topology.points[point as usize];
        declarations += &array!("Points", Float64, 3, cells.points.into_iter().map(position));
        fixed.extend(b"</Points>\n<Cells>\n");
        array!("connectivity", Int32, 1, cells.connectivity.into_iter());
        array!("offsets", Int32, 1, cells.offsets.into_iter());
        array!("types", UInt8, 1, cells.types.into_iter());
        if !cells.faces.is_empty() {
            array!("faces", Int64, 1, cells.faces.into_iter().map(i64::from));
            array!("faceoffsets", Int64, 1, cells.face_offsets.into_iter().map(i64::from));
        }
        fixed.extend(b"</Cells>\n<CellData Scalars=\"h\" Vectors=\"q\">\n");
        declarations += "</PPoints>\n<PCellData Scalars=\"h\" Vectors=\"q\">\n";
        declarations += &array!("zone", Int32, 1, (0..owned).map(|cell| equation.zone(cell) as i32));
        declarations += &array!("cellId", UInt32, 1, mesh.cell_ids[..owned].iter().copied());
        let fixed = Fixed::new(fixed, scratch)?;

        let scalar = |name| Element::new(name, Float64, 1);
        let fields = [
            scalar("h")?,
            scalar("H")?,
            scalar("theta")?,
            scalar("saturation")?,
            Element::new("q", Float64, 3)?,
        ];
        declarations.extend(fields.iter().map(|field| field.declaration.as_str()).chain(["</PCellData>\n"]));
        Ok(Self { fixed, fields, declarations, encoder })
    }

    pub fn write(&mut self, out: &mut impl Write, equation: &Equation) -> io::Result<()> {
        let (cells, centres) = (|| 0..equation.domain.owned, &equation.domain.mesh.centres);
        let ([head, total_head, theta, saturation, flux], effort) = (&self.fields, Effort::WhereItPays);
        let encoder = &mut self.encoder;
        self.fixed.copy_to(out)?;
        encoder.write(out, head, effort, cells().map(|cell| equation.head(cell)))?;
        encoder.write(out, total_head, effort, cells().map(|cell| equation.head(cell) + centres[cell].z))?;
        encoder.write(out, theta, effort, cells().map(|cell| equation.theta(cell)))?;
        encoder.write(out, saturation, effort, cells().map(|cell| equation.saturation(cell)))?;
        encoder.write(out, flux, effort, equation.darcy_fluxes().into_iter())?;
        out.write_all(b"</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
    }
}

/// The owned cells as VTK lists them, over the points that they use.
#[derive(Default)]
struct Cells {
    /// The mesh's number for each point.
    points: Vec<u32>,
    connectivity: Vec<u32>,
    offsets: Vec<u32>,
    types: Vec<u8>,
    /// For each polyhedron: its number of faces, then each face's number of points and those points.
    faces: Vec<u32>,
    /// Where each cell ends in `faces`, or -1 if it has a standard shape.
    face_offsets: Vec<i32>,
}

impl Cells {
    fn new(topology: &Topology, owned: usize) -> Self {
        let mut cells = Self::default();
        let mut numbers = vec![u32::MAX; topology.points.len()];
        let mut number = |&point: &u32| {
            if numbers[point as usize] == u32::MAX {
                numbers[point as usize] = cells.points.len() as u32;
                cells.points.push(point);
            }
            numbers[point as usize]
        };
        for (cell, faces) in topology.cell_faces().rows().take(owned).enumerate() {
            let solid = topology.solid(cell, faces);
            if let Some(solid) = &solid {
                cells.connectivity.extend(solid.corners().iter().map(&mut number));
            } else {
                let mut corners = Vec::new();
                cells.faces.push(faces.len() as u32);
                for &face in faces {
                    let mut row: Vec<u32> =
                        topology.faces.row(face as usize).iter().map(&mut number).collect();
                    if topology.owner[face as usize] as usize != cell {
                        row.reverse();
                    }
                    cells.faces.push(row.len() as u32);
                    cells.faces.extend(&row);
                    corners.extend(row);
                }
                corners.sort_unstable();
                corners.dedup();
                cells.connectivity.extend(corners);
            }
            cells.offsets.push(cells.connectivity.len() as u32);
            cells.face_offsets.push(if solid.is_some() { -1 } else { cells.faces.len() as i32 });
            cells.types.push(match solid.map(|solid| solid.shape) {
                Some(Shape::Tetrahedron) => CellType::Tetra,
                Some(Shape::Pyramid) => CellType::Pyramid,
                Some(Shape::Prism) => CellType::Wedge,
                Some(Shape::Hexahedron) => CellType::Hexahedron,
                _ => CellType::Polyhedron,
            } as u8);
        }
        cells
    }
}
