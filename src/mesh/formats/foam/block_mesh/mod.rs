//! The mesh that blockMesh makes from a `blockMeshDict`, with its cells and boundary faces in the same order.

mod block;
mod grading;
mod scale;

use super::{Dictionary, Entry, Item, Patch};
use crate::error::{Error, Result};
use crate::mesh::formats::Placement;
use crate::mesh::formats::elements::{Elements, Kind};
use crate::mesh::formats::source::{MAX_CELLS, check_memory, index};
use crate::mesh::{Shape, Topology};
use block::{Block, EDGES, Points, as_set};
use glam::DVec3;
use std::collections::HashMap;

/// The memory that making the mesh takes, for each cell and for each point on the surface of a block.
const BYTES_PER_CELL: usize = 360;
const BYTES_PER_SURFACE_POINT: usize = 200;

/// A block, and one of its six faces.
type BlockFace = (usize, usize);

pub fn build(dictionary: &Dictionary) -> Result<(Topology, Vec<Patch>)> {
    build_within(dictionary, MAX_CELLS)
}

pub fn build_within(dictionary: &Dictionary, max_cells: usize) -> Result<(Topology, Vec<Patch>)> {
    refuse_unsupported(dictionary)?;
    let scale = scale::read(dictionary)?;
    let mut vertices = Vertices::read(dictionary)?;
    let (mut blocks, zones) = read_blocks(dictionary.require("blocks")?, &vertices, max_cells)?;
    vertices.join_collapsed(&mut blocks);
    check_shared_edges(&blocks).map_err(|message| dictionary.place.problem(message))?;
    let (mut patches, patch_faces) = read_patches(dictionary, &vertices, &blocks)?;

    let (mut elements, mut points) = (Elements::default(), Points::default());
    let grids = Vec::from_iter(blocks.iter().map(|block| block.grid(&vertices.positions, &mut points)));
    elements.points = points.positions;
    let [_, _, markers, cells] = &mut elements.layers;
    for (tag, (grid, zone)) in (0..).zip(grids.iter().zip(zones)) {
        let tags = zone.is_some().then_some(tag);
        for corners in grid.hexahedra() {
            cells.push(
                Kind::Standard(Shape::Hexahedron),
                &corners,
                cells.kinds.len() as u64,
                tags.as_slice(),
            );
        }
        cells.groups.entry(tag).or_default().name = zone;
    }
    for (tag, (patch, faces)) in (0..).zip(patches.iter().zip(patch_faces)) {
        for corners in faces.into_iter().flat_map(|(block, face)| grids[block].quadrilaterals(face)) {
            markers.push(Kind::Standard(Shape::Quadrilateral), &corners, 0, &[tag]);
        }
        markers.groups.entry(tag).or_default().name = Some(patch.name.clone());
    }
    let topology =
        elements.into_topology(&dictionary.place.file, Placement { scale, ..Placement::default() })?;
    let first_face =
        |patch| topology.neighbour.len() + topology.face_patch.partition_point(|&of| (of as usize) < patch);
    let mut present = 0;
    for patch in &mut patches {
        let start = first_face(present);
        present += usize::from(topology.patches.get(present) == Some(&patch.name));
        patch.faces = start..first_face(present);
    }
    Ok((topology, patches))
}

fn refuse_unsupported(dictionary: &Dictionary) -> Result<()> {
    let features = [
        ("edges", "curved edges are"),
        ("faces", "projected faces are"),
        ("mergePatchPairs", "mergePatchPairs is"),
        ("prescale", "prescale is"),
        ("transform", "transform is"),
    ];
    let problems = features.into_iter().filter_map(|(key, feature)| {
        let entry = dictionary.get_exact(key)?;
        let straight = |edge: &[Item]| key == "edges" && edge[0].word() == Some("line");
        let harmless = entry.list().is_ok_and(|list| list.chunks(3).all(straight));
        let message = format!("{feature} not supported; run blockMesh, and use the polyMesh that it writes");
        (!harmless).then(|| entry.place.problem(message))
    });
    Error::check(problems.collect())
}

struct Vertices {
    positions: Vec<DVec3>,
    names: HashMap<String, u32>,
    /// The vertex that stands for each: itself, or an earlier one at the same place.
    joined: Vec<u32>,
}

impl Vertices {
    fn read(dictionary: &Dictionary) -> Result<Self> {
        let entry = dictionary.require("vertices")?;
        let (mut positions, mut names, mut rest) = (Vec::new(), HashMap::new(), entry.list()?);
        while let [first, others @ ..] = rest {
            rest = others;
            match (first.word(), first.numbers().as_deref(), others) {
                (Some("name"), _, [Item::Word(name), others @ ..]) => {
                    names.insert(name.to_string(), positions.len() as u32);
                    rest = others;
                }
                (_, Some(&[x, y, z]), _) => positions.push(DVec3::new(x, y, z)),
                (Some("project"), ..) => {
                    return Err(entry.error("projected vertices are not supported; run blockMesh"));
                }
                _ => {
                    return Err(entry.error(format!("vertex {} is not of the form (x y z)", positions.len())));
                }
            }
        }
        Ok(Self { joined: (0..positions.len() as u32).collect(), positions, names })
    }

    fn representative(&self, mut vertex: u32) -> u32 {
        while self.joined[vertex as usize] != vertex {
            vertex = self.joined[vertex as usize];
        }
        vertex
    }

    /// The `N` vertices that a list gives by number or name.
    fn find<const N: usize>(&self, list: &[Item]) -> Option<[u32; N]> {
        let find = |item: &Item| match item {
            Item::Number(number) => index(*number, self.positions.len()),
            other => self.names.get(other.word()?).copied(),
        };
        list.iter()
            .map(|item| Some(self.representative(find(item)?)))
            .collect::<Option<Vec<_>>>()?
            .try_into()
            .ok()
    }

    /// Makes one vertex of the two ends of an edge of no length, as on the axis of some wedges.
    fn join_collapsed(&mut self, blocks: &mut [Block]) {
        for ends in
            blocks.iter().flat_map(|block| EDGES.map(|edge| edge.map(|corner| block.vertices[corner])))
        {
            let [one, two] = ends.map(|vertex| self.representative(vertex));
            if self.positions[one as usize] == self.positions[two as usize] {
                self.joined[one.max(two) as usize] = one.min(two);
            }
        }
        blocks
            .iter_mut()
            .for_each(|block| block.vertices = block.vertices.map(|vertex| self.representative(vertex)));
    }
}

/// The blocks, and the zone of each.
fn read_blocks(
    entry: &Entry,
    vertices: &Vertices,
    mut cells_left: usize,
) -> Result<(Vec<Block>, Vec<Option<String>>)> {
    let (mut blocks, mut zones, mut rest) = (Vec::new(), Vec::new(), entry.list()?);
    let (most_cells, mut bytes) = (cells_left, 0);
    while !rest.is_empty() {
        let error = |message: &str| entry.error(format!("block {}: {message}", blocks.len()));
        let malformed = || error("expected `hex (8 vertices) [zone] (3 counts) simpleGrading (...)`");
        let mut word = || rest.first()?.word().inspect(|_| rest = &rest[1..]);
        let mut shape = word();
        if shape == Some("name") {
            shape = word().and(word());
        }
        let (Some("hex"), [Item::List(corners), others @ ..]) = (shape, rest) else {
            return Err(malformed());
        };
        let zone = others.first().and_then(Item::word);
        let [counts, others @ ..] = &others[usize::from(zone.is_some())..] else { return Err(malformed()) };
        let uniform = [Item::Number(1.0)];
        let gradings;
        (gradings, rest) = match others {
            [Item::Word(form), Item::List(gradings), others @ ..] if form.ends_with("Grading") => {
                (&gradings[..], others)
            }
            [Item::List(gradings), others @ ..] => (&gradings[..], others),
            _ => (&uniform[..], others),
        };

        let corners = vertices.find(corners).ok_or_else(|| error("expected 8 of the listed vertices"))?;
        let count = |count: f64| Some(index(count, u32::MAX as usize).filter(|&count| count > 0)? as usize);
        let cells =
            counts.numbers().and_then(|counts| counts.into_iter().map(count).collect::<Option<Vec<_>>>());
        let cells: [usize; 3] = cells
            .and_then(|cells| cells.try_into().ok())
            .ok_or_else(|| error("expected 3 counts of cells, each a whole number from 1 up"))?;
        cells_left = cells_left
            .checked_sub(cells.into_iter().fold(1, usize::saturating_mul))
            .ok_or_else(|| error(&format!("the mesh is too large: the limit is {MAX_CELLS} cells")))?;
        let points = |count: fn(usize) -> usize| cells.map(count).into_iter().product::<usize>();
        let surface_points = points(|cells| cells + 1) - points(|cells| cells - 1);
        bytes += BYTES_PER_CELL * points(|cells| cells) + BYTES_PER_SURFACE_POINT * surface_points;
        check_memory(&entry.place.file, bytes as u64, &format!("making {} cells", most_cells - cells_left))?;
        if !matches!(gradings.len(), 1 | 3 | 12) {
            return Err(error("expected 3 gradings, or 12 for edgeGrading"));
        }
        let divide = |edge: usize| grading::divide(&gradings[edge * gradings.len() / 12], cells[edge / 4]);
        let divisions = (0..12).map(divide).collect::<Result<_, _>>().map_err(error)?;
        blocks.push(Block { vertices: corners, cells, divisions });
        zones.push(zone.map(String::from));
    }
    if blocks.is_empty() { Err(entry.error("there are no blocks")) } else { Ok((blocks, zones)) }
}

/// Blocks that share an edge must divide it alike, to a tenth of its smallest cell.
fn check_shared_edges(blocks: &[Block]) -> Result<(), String> {
    let mut seen = HashMap::new();
    for (number, block) in blocks.iter().enumerate() {
        for (edge, fractions) in EDGES.iter().zip(&block.divisions) {
            let [start, end] = edge.map(|corner| block.vertices[corner]);
            let (other, other_start, others) =
                *seen.entry((start.min(end), start.max(end))).or_insert((number, start, fractions));
            let tolerance = 0.1 * fractions.windows(2).map(|pair| pair[1] - pair[0]).fold(1.0, f64::min);
            let theirs = |at: usize| {
                if start == other_start { others[at] } else { 1.0 - others[others.len() - 1 - at] }
            };
            let agrees = |at: usize| (fractions[at] - theirs(at)).abs() <= tolerance.max(0.0);
            if start != end && !(others.len() == fractions.len() && (0..fractions.len()).all(agrees)) {
                return Err(format!(
                    "blocks {other} and {number} divide the edge from vertex {start} to {end} differently; \
                     give it the same cells and grading in both"
                ));
            }
        }
    }
    Ok(())
}

/// The patches of `boundary`, or of the older `patches`, each with the entry that lists its faces and that list.
fn listed_patches(dictionary: &Dictionary) -> Result<Vec<(Patch, &Entry, &[Item])>> {
    if let Some(entry) = dictionary.get_exact("boundary") {
        let named = Item::named_dictionaries(entry.list()?);
        let named =
            named.ok_or_else(|| entry.error("expected a list of `name { type ...; faces (...); }`"))?;
        let patches = named.into_iter().map(|(name, entries)| {
            let faces = entries.require("faces")?;
            Ok((Patch::new(name, entries)?, faces, faces.list()?))
        });
        return patches.collect();
    }
    let Some(entry) = dictionary.get_exact("patches") else { return Ok(Vec::new()) };
    let patches = entry.list()?.chunks(3).map(|patch| match patch {
        [Item::Word(kind), Item::Word(name), Item::List(faces)] => {
            Ok((Patch::of_kind(name, kind, entry)?, entry, faces.as_slice()))
        }
        _ => Err(entry.error("expected a list of `type name (faces)`")),
    });
    patches.collect()
}

/// The patches, and the faces of the blocks that make up each.
fn read_patches(
    dictionary: &Dictionary,
    vertices: &Vertices,
    blocks: &[Block],
) -> Result<(Vec<Patch>, Vec<Vec<BlockFace>>)> {
    let all_faces = (0..blocks.len()).flat_map(|block| (0..6).map(move |face| (block, face)));
    let vertices_of = |(block, face): BlockFace| blocks[block].face_vertices(face);
    // The outer faces that no patch has taken yet. An inner face is `None`.
    let mut free: HashMap<Vec<u32>, Option<BlockFace>> = HashMap::new();
    for face in all_faces.clone() {
        free.entry(vertices_of(face)).and_modify(|inner| *inner = None).or_insert(Some(face));
    }
    let (mut patches, mut patch_faces) = (Vec::<Patch>::new(), Vec::new());
    for (patch, entry, faces) in listed_patches(dictionary)? {
        let mut taken = Vec::new();
        for (number, face) in faces.iter().enumerate() {
            let by_block = |block: &Item, face: &Item| {
                Some((index(block.number()?, blocks.len())? as usize, index(face.number()?, 6)? as usize))
            };
            let corners = match Item::as_list(std::slice::from_ref(face)).unwrap_or_default() {
                [block, face] => by_block(block, face).map(vertices_of),
                list => vertices.find::<4>(list).map(|corners| as_set(corners.into())),
            };
            // A face that has collapsed to a line adds nothing.
            if corners.as_ref().is_none_or(|corners| corners.len() > 2) {
                taken.push(corners.and_then(|corners| free.remove(&corners)?).ok_or_else(|| {
                    let fault = "is not an outer face of a block, or is listed twice";
                    entry.error(format!("face {number} of patch {:?} {fault}", patch.name))
                })?);
            }
        }
        if patches.iter().any(|known| known.name == patch.name) {
            return Err(entry.error(format!("two patches are named {:?}; rename one", patch.name)));
        }
        patches.push(patch);
        patch_faces.push(taken);
    }

    let is_left = |corners: Vec<u32>| corners.len() > 2 && matches!(free.get(&corners), Some(Some(_)));
    let left = Vec::from_iter(all_faces.filter(|&face| is_left(vertices_of(face))));
    let default = default_patch(dictionary)?;
    if let Some(known) = patches.iter().position(|patch| patch.name == default.name) {
        patch_faces[known].extend(left);
    } else if !left.is_empty() {
        patches.push(default);
        patch_faces.push(left);
    }
    Ok((patches, patch_faces))
}

fn default_patch(dictionary: &Dictionary) -> Result<Patch> {
    let entry = dictionary.get_exact("defaultPatch");
    let entries = entry.map(Entry::dictionary).transpose()?;
    let word = |key, default| entries.and_then(|entries| entries.get(key)).map_or(Ok(default), Entry::word);
    Patch::of_kind(
        word("name", "defaultFaces")?,
        word("type", "empty")?,
        entry.unwrap_or(dictionary.require("blocks")?),
    )
}
