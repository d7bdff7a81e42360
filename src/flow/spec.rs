//! The physics that a case asks for, as read from its files and before there is a mesh.

use super::boundary::{BOUNDARIES, Boundary};
use super::initial::InitialCondition;
use super::soils::Soils;
use super::source::{MeshName, SOURCES, Source};
use crate::error::{Place, Problem};
use crate::input::{Entry, Named, Section};
use crate::mesh::Topology;

/// The initial and boundary conditions of `0/h.yaml`.
pub struct Conditions {
    /// `None` if reading it met a problem.
    pub(super) initial: Option<InitialCondition>,
    /// Each is named after its patch.
    pub(super) boundaries: Vec<Named<Boundary>>,
}

impl Conditions {
    pub fn read(section: &Section) -> Self {
        let initial =
            InitialCondition::read(section.key(
                "internalField",
                "Sets the initial state, as a pressure head or by one of the keys below.",
            ));
        let boundary = |entry: Entry| {
            entry.section(|section| section.kind("type", BOUNDARIES, None)).needed().flatten().flatten()
        };
        let boundaries = section
            .key(
                "boundaryField",
                "Gives each patch its condition, under the patch's name. A patch that is left out is closed.",
            )
            .section_or_empty(|section| section.named(boundary));
        Self { initial, boundaries }
    }

    /// The names of the patches that water may cross.
    pub fn open_patches(&self) -> Vec<String> {
        self.boundaries.iter().filter(|named| named.item.is_some()).map(|named| named.name.clone()).collect()
    }
}

/// The sources and sinks of `constant/sources.yaml`.
pub struct Sources {
    /// An entry holds `None` if reading it met a problem.
    pub(super) entries: Vec<Named<Option<Source>>>,
}

impl Sources {
    pub fn read(section: &Section) -> Self {
        let source =
            |entry: Entry| entry.section(|section| section.kind("type", SOURCES, None)).needed().flatten();
        Self { entries: section.named(source) }
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.entries.iter().map(|source| source.name.clone())
    }
}

/// All that defines the flow problem, apart from the mesh.
pub struct FlowSpec {
    pub soils: Soils,
    pub conditions: Conditions,
    pub sources: Sources,
}

impl FlowSpec {
    /// Finds the patches and zones that the case names and the mesh lacks, and sources that have a patch's name. It
    /// works even if reading the case met problems.
    pub fn check_names(&self, topology: &Topology) -> Vec<Problem> {
        let patches: Vec<&str> = topology.patches.iter().map(String::as_str).collect();
        let zones: Vec<&str> = topology.zones.iter().map(|zone| zone.name.as_str()).collect();
        let mut problems = Vec::new();
        let mut look_up = |kind: &str, known: &[&str], name: &str, place: &Place| {
            if !known.contains(&name) {
                let list = if known.is_empty() {
                    "none; define it in constant/mesh.yaml".to_owned()
                } else {
                    known.join(", ")
                };
                problems.push(place.problem(format!("the mesh has no {kind} {name:?}; it has {list}")));
            }
        };
        for soil in self.soils.entries.iter().filter(|soil| soil.name != Soils::DEFAULT) {
            look_up("zone", &zones, &soil.name, &soil.place);
        }
        for boundary in &self.conditions.boundaries {
            look_up("patch", &patches, &boundary.name, &boundary.place);
        }
        for source in self.sources.entries.iter().filter_map(|source| source.item.as_ref()) {
            source.zone.iter().for_each(|MeshName { name, place }| look_up("zone", &zones, name, place));
            source.patch.iter().for_each(|MeshName { name, place }| look_up("patch", &patches, name, place));
        }
        for source in self.sources.entries.iter().filter(|source| patches.contains(&source.name.as_str())) {
            problems.push(source.place.problem(
                "a patch has this name too, and the balance could not tell them apart; rename the source",
            ));
        }
        problems
    }
}
