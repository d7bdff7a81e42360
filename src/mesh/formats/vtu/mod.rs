//! VTK's XML unstructured grids.

mod document;
#[cfg(test)]
mod tests;

use super::elements::{Elements, Kind, close_polyhedron, corner_count, prism_over};
use super::source::{index, refuse};
use crate::error::Result;
use crate::mesh::{Ragged, Shape};
use crate::quantity::CellField;
use document::Document;
use glam::DVec3;

/// The cell arrays that number zones and patches, in order of preference, and whether 0 is one of them.
const GROUP_ARRAYS: [(&str, bool); 5] = [
    ("gmsh:physical", false),
    ("zone", true),
    ("MaterialIDs", true),
    ("CellEntityIds", true),
    ("medit:ref", true),
];

const PIXEL: u32 = 8;
const VOXEL: u32 = 11;
const POLYHEDRON: u32 = 42;

/// The shape of a cell type. Those of higher order list their corners first.
fn shape(code: u32) -> Option<Shape> {
    Some(match code {
        3 | 21 | 35 | 68 => Shape::Line,
        5 | 22 | 34 | 69 => Shape::Triangle,
        PIXEL | 9 | 23 | 28 | 30 | 70 => Shape::Quadrilateral,
        7 => Shape::Polygon,
        10 | 24 | 71 => Shape::Tetrahedron,
        14 | 27 | 37 | 74 => Shape::Pyramid,
        13 | 26 | 31 | 32 | 73 => Shape::Prism,
        VOXEL | 12 | 25 | 29 | 33 | 72 => Shape::Hexahedron,
        _ => return None,
    })
}

pub fn read(bytes: &[u8], name: &str) -> Result<Elements> {
    let document = Document::parse(bytes, name)?;
    let (points, cells) = document.piece.ok_or_else(|| refuse(name, "this XML file has no VTK <Piece>"))?;
    let coordinates = document.values(document.require("Points", "")?, Some(points.saturating_mul(3)))?;
    let positions = coordinates.chunks_exact(3).map(DVec3::from_slice).collect();
    let mut elements = Elements { points: positions, ..Elements::default() };
    drop(coordinates);

    let types = document.require("Cells", "types")?;
    let codes = document.values(types, Some(cells))?;
    let corners = ragged(&document, "connectivity", points, "offsets", Some(cells))?;
    let mut polyhedra = codes
        .contains(&f64::from(POLYHEDRON))
        .then(|| Polyhedra::read(&document, points, cells))
        .transpose()?;
    let tags = group_tags(&document, cells)?;
    for (cell, (&code, corners)) in codes.iter().zip(corners.rows()).enumerate() {
        let error = |message: &str| document.error(types, format!("cell {cell}, of type {code}, {message}"));
        let mut push = |kind: Kind, row: &[u32]| {
            let tag = tags.get(cell).copied().flatten();
            elements.layers[kind.dimension()].push(kind, row, cell as u64, tag.as_slice());
        };
        let too_few = || error("has too few points");
        match (code as u32, &mut polyhedra) {
            // Empty cells, vertices and lists of them.
            (0..=2, _) => {}
            // A line of several segments.
            (4, _) => corners.windows(2).for_each(|line| push(Kind::Standard(Shape::Line), line)),
            // Prisms over a pentagon and a hexagon.
            (code @ (15 | 16), _) => {
                let sides = code as usize - 10;
                let (base, lid) = corners.get(..2 * sides).ok_or_else(too_few)?.split_at(sides);
                push(Kind::Polyhedron, &prism_over(base, lid));
            }
            (POLYHEDRON, Some(polyhedra)) => {
                let faces =
                    polyhedra.faces(cell, points).ok_or_else(|| error("has a damaged list of faces"))?;
                document.spend(faces.items.len() as f64).map_err(|message| error(&message))?;
                push(
                    Kind::Polyhedron,
                    &close_polyhedron(&faces).ok_or_else(|| error("is not closed by its faces"))?,
                );
            }
            (code, _) => {
                let shape =
                    shape(code).ok_or_else(|| error("is not supported; convert it to linear cells"))?;
                let row = corners.get(..corner_count(shape)).ok_or_else(too_few)?;
                match code {
                    PIXEL | VOXEL => {
                        let around = row.chunks(4).flat_map(|sheet| [sheet[0], sheet[1], sheet[3], sheet[2]]);
                        push(Kind::Standard(shape), &Vec::from_iter(around));
                    }
                    _ => push(Kind::Standard(shape), if shape == Shape::Polygon { corners } else { row }),
                }
            }
        }
    }
    elements.fields = fields(&document, cells, &elements.layers[elements.dimension()].numbers)?;
    Ok(elements)
}

/// An array of `<Cells>` whose values are indices below `limit`.
fn indices(document: &Document, name: &str, limit: usize, expected: Option<usize>) -> Result<Vec<u32>> {
    let array = document.require("Cells", name)?;
    let convert = |value: f64| {
        index(value, limit)
            .ok_or_else(|| document.error(array, format!("{value} is not an index below {limit}")))
    };
    document.values(array, expected)?.into_iter().map(convert).collect()
}

/// The indices in the array `items`, in the rows whose ends the array `ends` gives.
fn ragged(
    document: &Document,
    items: &str,
    limit: usize,
    ends: &str,
    rows: Option<usize>,
) -> Result<Ragged<u32>> {
    let items = indices(document, items, limit, None)?;
    let mut offsets = indices(document, ends, items.len() + 1, rows)?;
    offsets.insert(0, 0);
    if !offsets.is_sorted() {
        return Err(document.error(document.require("Cells", ends)?, "the offsets must not decrease"));
    }
    Ok(Ragged { offsets, items })
}

enum Polyhedra {
    /// Up to VTK 9.3: one polyhedron after another, as its number of faces and then each face with its size.
    Stream(std::vec::IntoIter<u32>),
    /// The corners of each face, and the faces of each cell.
    Shared { faces: Ragged<u32>, of_cell: Ragged<u32> },
}

impl Polyhedra {
    fn read(document: &Document, points: usize, cells: usize) -> Result<Self> {
        if document.require("Cells", "face_connectivity").is_err() {
            return Ok(Self::Stream(indices(document, "faces", u32::MAX as usize, None)?.into_iter()));
        }
        let faces = ragged(document, "face_connectivity", points, "face_offsets", None)?;
        let of_cell =
            ragged(document, "polyhedron_to_faces", faces.len(), "polyhedron_offsets", Some(cells))?;
        Ok(Self::Shared { faces, of_cell })
    }

    /// The faces of the next polyhedron, which is `cell`.
    fn faces(&mut self, cell: usize, points: usize) -> Option<Ragged<u32>> {
        let mut found = Ragged::default();
        match self {
            Self::Stream(stream) => {
                for _ in 0..stream.next()? {
                    let size = stream.next().filter(|&size| size as usize <= stream.len())?;
                    found.push(stream.by_ref().take(size as usize));
                }
            }
            Self::Shared { faces, of_cell } => {
                for &face in of_cell.row(cell) {
                    found.push(faces.row(face as usize).iter().copied());
                    // Only by repeating a face can a cell have more corners than all the faces together.
                    (found.items.len() <= faces.items.len()).then_some(())?;
                }
            }
        }
        let sound =
            found.rows().all(|face| face.len() >= 3 && face.iter().all(|&corner| (corner as usize) < points));
        sound.then_some(found)
    }
}

/// The group of each cell, or nothing if the file has no array of them.
fn group_tags(document: &Document, cells: usize) -> Result<Vec<Option<i64>>> {
    for (name, zero_counts) in GROUP_ARRAYS {
        let Ok(array) = document.require("CellData", name) else { continue };
        let tag = |value: f64| {
            if value.fract() == 0.0 {
                Ok((value > 0.0 || (value == 0.0 && zero_counts)).then_some(value as i64))
            } else {
                Err(document.error(array, format!("it numbers the zones, but {value} is not a whole number")))
            }
        };
        return document.values(array, Some(cells))?.into_iter().map(tag).collect();
    }
    Ok(Vec::new())
}

/// The numeric cell arrays, in the rows `kept`.
fn fields(document: &Document, cells: usize, kept: &[u64]) -> Result<Vec<CellField>> {
    let usable = document
        .section("CellData")
        .filter(|array| array.number.is_some() && (1..=9).contains(&array.components));
    let fields = usable.map(|array| {
        let components = array.components;
        let all = document.values(array, Some(cells * components))?;
        let values = kept.iter().flat_map(|&row| &all[row as usize * components..][..components]).copied();
        Ok(CellField { name: array.name.clone(), components, values: values.collect() })
    });
    fields.collect()
}
