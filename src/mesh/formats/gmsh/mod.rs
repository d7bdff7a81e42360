//! Gmsh's MSH format, versions 2.2 and 4.1, as text or binary (Gmsh reference manual, "File formats").

mod losses;
mod numbers;
#[cfg(test)]
mod tests;

use super::elements::{Elements, Kind, corner_count};
use super::source::{Binary, Cursor, check_memory, quote, refuse};
use crate::error::Result;
use crate::mesh::Shape;
use crate::quantity::CellField;
use numbers::{Lookup, Numbers};
use std::collections::HashMap;

const MAX_GROUPS_OF_AN_ENTITY: usize = 64;
const MAX_FIELDS: usize = 64;
/// The memory for a node or an element, in lists that double as they grow.
const BYTES_PER_ITEM: usize = 80;

/// The shape of an element type (none for a point) and its number of nodes, of which the corners are first.
type ElementType = (Option<Shape>, usize);

fn element_type(code: i64) -> Option<ElementType> {
    const NODES_BY_CODE: [(Shape, &[(i64, usize)]); 7] = [
        (Shape::Tetrahedron, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56)]),
        (Shape::Hexahedron, &[(5, 8), (17, 20), (12, 27), (92, 64), (93, 125)]),
        (Shape::Prism, &[(6, 6), (18, 15), (13, 18), (90, 40), (91, 75)]),
        (Shape::Pyramid, &[(7, 5), (19, 13), (14, 14), (118, 30), (119, 55)]),
        (Shape::Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
        (Shape::Quadrilateral, &[(3, 4), (16, 8), (10, 9), (36, 16), (37, 25)]),
        (Shape::Line, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    ];
    let shaped = NODES_BY_CODE.iter().find_map(|(shape, types)| {
        types.iter().find(|(known, _)| *known == code).map(|&(_, nodes)| (Some(*shape), nodes))
    });
    shaped.or((code == 15).then_some((None, 1)))
}

struct Reader<'a> {
    input: Numbers<'a>,
    version_2: bool,
    elements: Elements,
    nodes: Option<Lookup>,
    /// The physical groups of each entity, by its dimension and tag.
    entities: HashMap<(i64, i64), Vec<i64>>,
}

/// `is_section` says that the user expects a 2D mesh.
pub fn read(bytes: &[u8], name: &str, is_section: bool) -> Result<Elements> {
    let input = Numbers { cursor: Cursor::new(name, bytes), size_width: 4 };
    let elements = Elements::default();
    let mut reader = Reader { input, version_2: true, elements, nodes: None, entities: HashMap::new() };
    let mut seen = Vec::new();
    loop {
        let heading = reader.input.cursor.word();
        match heading {
            [] => break,
            [b'$', section @ ..] => reader.section(&String::from_utf8_lossy(section), &mut seen)?,
            _ => return Err(reader.input.cursor.expected("a section such as $Nodes", heading)),
        }
    }
    if !seen.contains(&"Elements") {
        return Err(refuse(name, "there is no $Elements section: the file is truncated or holds no mesh"));
    }
    // Gmsh saves only what is in a physical group, and one flat patch would pass for a section.
    if reader.elements.dimension() < 3 && reader.entities.keys().any(|&(dimension, _)| dimension == 3) {
        let cure = "mesh with -3 and put the volumes in a physical group";
        return Err(refuse(name, format!("the model has volumes but no 3D cells; {cure}")));
    }
    if reader.version_2 {
        reader.elements.merge_duplicate_cells();
        losses::warn_of_lost_groups(&reader.elements, name);
        if !is_section {
            losses::warn_of_lost_volume(&reader.elements, name);
        }
    }
    Ok(reader.elements)
}

impl Reader<'_> {
    fn section(&mut self, section: &str, seen: &mut Vec<&'static str>) -> Result<()> {
        const IN_ORDER: [&str; 4] = ["MeshFormat", "Nodes", "Elements", "ElementData"];
        if let Some(position) = IN_ORDER.iter().position(|&known| known == section) {
            if position > seen.len() {
                return Err(self.input.cursor.error(format!("${} must come first", IN_ORDER[seen.len()])));
            } else if position == seen.len() {
                seen.push(IN_ORDER[position]);
            } else if matches!(section, "Nodes" | "Elements") {
                return Err(self.input.cursor.error(format!("a second ${section}; save one mesh in a file")));
            }
        }
        self.input.cursor.line();
        let end = format!("$End{section}");
        match section {
            "MeshFormat" => self.format()?,
            "PhysicalNames" => self.names()?,
            "Entities" => self.entities()?,
            "Nodes" => self.nodes()?,
            "Elements" if self.version_2 => self.element_list()?,
            "Elements" => self.element_blocks()?,
            "ElementData" => self.element_data()?,
            "PartitionedEntities" => {
                return Err(self.input.cursor.error("the mesh is partitioned; save it whole, without -part"));
            }
            "NOD" => return Err(self.input.cursor.error(unsupported_version(b"1"))),
            _ if self.input.cursor.skip_past(end.as_bytes()) => return Ok(()),
            _ => return Err(self.input.cursor.expected(&quote(end.as_bytes()), b"")),
        }
        let found = self.input.cursor.word();
        if found == end.as_bytes() { Ok(()) } else { Err(self.input.cursor.expected(&end, found)) }
    }

    fn format(&mut self) -> Result<()> {
        self.input.cursor.binary = false;
        self.version_2 = match self.input.cursor.word() {
            b"2" | b"2.0" | b"2.1" | b"2.2" => true,
            b"4.1" => false,
            b"4" => return Err(self.input.cursor.error(unsupported_version(b"4.0"))),
            [] => return Err(self.input.cursor.expected("the version", b"")),
            other => return Err(self.input.cursor.error(unsupported_version(other))),
        };
        let (binary, width) = (self.input.text_integer()? != 0, self.input.text_integer()?);
        let cursor = &mut self.input.cursor;
        if binary {
            self.input.size_width = match (self.version_2, width) {
                (true, 8) | (false, 4) => 4,
                (false, 8) => 8,
                _ => return Err(cursor.error(format!("numbers of {width} bytes are not supported"))),
            };
            cursor.line();
            cursor.binary = true;
            cursor.big_endian = cursor.rest().first() == Some(&0);
            if cursor.binary_number(Binary::Signed(4))? != 1.0 {
                return Err(cursor.error("the byte-order mark is damaged; was the file copied as text?"));
            }
        }
        Ok(())
    }

    fn names(&mut self) -> Result<()> {
        for _ in 0..self.input.text_count(6, "names")? {
            let (dimension, tag) = (self.input.text_integer()?, self.input.text_integer()?);
            let name = self.input.name();
            if let Some(layer) = self.elements.layers.get_mut(dimension as usize) {
                layer.groups.entry(tag).or_default().name = Some(name);
            }
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<()> {
        let input = &mut self.input;
        let counts = (0..4).map(|_| input.count(8, "entities")).collect::<Result<Vec<_>>>()?;
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let tag = input.integer()?;
                input.point()?;
                if dimension > 0 {
                    input.point()?;
                }
                let groups = input.count(2, "physical groups")?;
                if groups > MAX_GROUPS_OF_AN_ENTITY {
                    let limit = format!("the limit is {MAX_GROUPS_OF_AN_ENTITY}");
                    return Err(input
                        .cursor
                        .error(format!("an entity is in {groups} physical groups; {limit}")));
                }
                // A negative tag only reverses the entity within its group.
                let groups =
                    (0..groups).map(|_| Ok(input.integer()?.saturating_abs())).collect::<Result<_>>()?;
                self.entities.insert((dimension, tag), groups);
                if dimension > 0 {
                    (0..input.count(2, "bounding entities")?).try_for_each(|_| input.integer().map(drop))?;
                }
            }
        }
        Ok(())
    }

    fn check_memory(&self, count: usize, things: &str) -> Result<()> {
        let what = format!("reading its {count} {things}");
        check_memory(self.input.cursor.name, (BYTES_PER_ITEM * count) as u64, &what)
    }

    /// The number of blocks in a version 4 section.
    fn block_count(&mut self, least_bytes: usize, things: &str) -> Result<usize> {
        let blocks = self.input.count(8, "blocks")?;
        let count = self.input.count(least_bytes, things)?;
        self.check_memory(count, things)?;
        let _tag_range = (self.input.size()?, self.input.size()?);
        Ok(blocks)
    }

    fn nodes(&mut self) -> Result<()> {
        let mut tags = Vec::new();
        if self.version_2 {
            let count = self.input.text_count(8, "nodes")?;
            self.check_memory(count, "nodes")?;
            for _ in 0..count {
                tags.push(self.input.size()?);
                self.elements.points.push(self.input.point()?);
            }
        } else {
            for _ in 0..self.block_count(8, "nodes")? {
                let input = &mut self.input;
                let (dimension, _entity, parametric) = (input.integer()?, input.integer()?, input.integer()?);
                let parameters = if parametric == 0 { 0 } else { dimension };
                let count = input.count(8, "nodes")?;
                (0..count).try_for_each(|_| input.size().map(|tag| tags.push(tag)))?;
                for _ in 0..count {
                    self.elements.points.push(input.point()?);
                    (0..parameters).try_for_each(|_| input.real().map(drop))?;
                }
            }
        }
        let repeated = |tag| self.input.cursor.error(format!("node {tag} is listed twice in $Nodes"));
        self.nodes = Some(Lookup::new(&tags).map_err(repeated)?);
        Ok(())
    }

    fn element_type(&mut self) -> Result<ElementType> {
        let code = self.input.integer()?;
        element_type(code).ok_or_else(|| {
            self.input.cursor.error(format!("element type {code} is not supported; mesh with -order 1"))
        })
    }

    /// Reads the nodes of an element.
    fn element(&mut self, (shape, nodes): ElementType, number: u64, groups: &[i64]) -> Result<()> {
        let mut corners = [0; 8];
        let corners = &mut corners[..shape.map_or(0, corner_count)];
        for corner in corners.iter_mut() {
            let tag = self.input.size()?;
            *corner = self.nodes.as_ref().and_then(|nodes| nodes.find(tag)).ok_or_else(|| {
                self.input.cursor.error(format!("element {number} has node {tag}, which is not in $Nodes"))
            })?;
        }
        (corners.len()..nodes).try_for_each(|_| self.input.size().map(drop))?;
        if let Some(kind) = shape.map(Kind::Standard) {
            self.elements.layers[kind.dimension()].push(kind, corners, number, groups);
        }
        Ok(())
    }

    /// Version 2: each element has tags, of which the first is its physical group, or 0.
    fn element_list(&mut self) -> Result<()> {
        let mut left = self.input.text_count(8, "elements")?;
        self.check_memory(left, "elements")?;
        while left > 0 {
            // A binary file gives the type and the number of tags once for a run of elements.
            let (run, shared) = if self.input.cursor.binary {
                let (element_type, run) = (self.element_type()?, self.input.count(8, "elements")?);
                (run, Some((element_type, self.input.integer()?)))
            } else {
                (left, None)
            };
            left = left
                .checked_sub(run)
                .ok_or_else(|| self.input.cursor.error("more elements than declared"))?;
            for _ in 0..run {
                let number = self.input.size()?;
                let (element_type, tags) = match shared {
                    Some(shared) => shared,
                    None => (self.element_type()?, self.input.integer()?),
                };
                let group = if tags > 0 { self.input.integer()?.saturating_abs() } else { 0 };
                (1..tags).try_for_each(|_| self.input.integer().map(drop))?;
                self.element(element_type, number, (group != 0).then_some(group).as_slice())?;
            }
        }
        Ok(())
    }

    /// Version 4: a block of elements is in the physical groups of its entity.
    fn element_blocks(&mut self) -> Result<()> {
        for _ in 0..self.block_count(4, "elements")? {
            let entity = (self.input.integer()?, self.input.integer()?);
            let groups = self.entities.get(&entity).cloned().unwrap_or_default();
            let element_type = self.element_type()?;
            for _ in 0..self.input.count(4, "elements")? {
                let number = self.input.size()?;
                self.element(element_type, number, &groups)?;
            }
        }
        Ok(())
    }

    /// A cell that gets no value is left with NaN. Sections of one name add up, the last value winning.
    fn element_data(&mut self) -> Result<()> {
        let input = &mut self.input;
        let name = Vec::from_iter((0..input.text_count(2, "tags")?).map(|_| input.name())).into_iter().next();
        (0..input.text_count(2, "tags")?).for_each(|_| _ = input.cursor.line());
        let tags =
            (0..input.text_count(2, "tags")?).map(|_| input.text_integer()).collect::<Result<Vec<_>>>()?;
        input.cursor.line();
        let (Some(name), &[_step, components @ 1..=9, count, ..]) = (name, tags.as_slice()) else {
            return Err(input.cursor.error("$ElementData needs a name, 1 to 9 components and a count"));
        };
        let components = components as usize;
        let numbers = &self.elements.layers[self.elements.dimension()].numbers;
        let repeated = |tag| input.cursor.error(format!("$ElementData is ambiguous: two elements are {tag}"));
        let cells = Lookup::new(numbers).map_err(repeated)?;
        let fields = &mut self.elements.fields;
        let position = fields.iter().take_while(|field| field.name != name).count();
        if position == MAX_FIELDS {
            return Err(input.cursor.error(format!("there are more than {MAX_FIELDS} cell fields")));
        } else if position == fields.len() {
            fields.push(CellField { name, components, values: vec![f64::NAN; numbers.len() * components] });
        } else if fields[position].components != components {
            return Err(input.cursor.error(format!("{name:?} had another number of components before")));
        }
        for _ in 0..input.cursor.room_for(count as f64, 2 + 2 * components, "values")? {
            let cell = cells.find(input.integer()? as u64);
            for component in 0..components {
                let value = input.real()?;
                if let Some(cell) = cell {
                    fields[position].values[cell as usize * components + component] = value;
                }
            }
        }
        Ok(())
    }
}

fn unsupported_version(version: &[u8]) -> String {
    let cure = "convert the file with `gmsh old.msh -save -format msh41 -o new.msh`";
    format!("MSH version {} is not supported, only 2.2 and 4.1; {cure}", quote(version))
}
