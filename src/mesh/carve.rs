//! Patches and zones that the user picks out with a condition on position.

use super::{Mesh, Zone};
use crate::error::Problem;
use crate::input::{Entry, Named, Section};
use crate::quantity::Condition;
use glam::DVec3;

#[derive(Clone, Debug)]
struct Carve {
    /// The patch from which faces may be taken; `None` for any.
    from: Option<String>,
    condition: Condition,
}

/// The `patches` and `zones` of a mesh's description, in order of precedence.
#[derive(Clone, Debug, Default)]
pub struct Carving {
    patches: Vec<Named<Carve>>,
    zones: Vec<Named<Carve>>,
}

fn read_all(entry: Entry, read: impl Fn(&Section) -> Carve) -> Vec<Named<Carve>> {
    let named = entry.section_or_empty(|section| section.named(|entry| entry.section(&read).needed()));
    named
        .into_iter()
        .filter_map(|Named { name, place, item }| Some(Named { name, place, item: item? }))
        .collect()
}

impl Carving {
    pub fn read(section: &Section) -> Self {
        let patches =
            section.key("patches", "Defines new patches from parts of the boundary. A face goes to the first one whose condition it meets. If left out, the mesh keeps its own patches.");
        let patches = read_all(patches, |patch| Carve {
            from: patch
                .key("from", "Takes faces only from this patch. If left out, any boundary face may be taken.")
                .text()
                .optional(),
            condition: patch
                .key("where", "Takes the faces whose centres meet this condition on x, y and z, in metres.")
                .condition()
                .required(),
        });
        let zones = section.key("zones", "Defines new zones of cells. A cell goes to the first one whose condition it meets. If left out, the mesh has only its own zones.");
        let zones = read_all(zones, |zone| Carve {
            from: None,
            condition: zone
                .key("where", "Takes the cells whose centres meet this condition on x, y and z, in metres.")
                .condition()
                .required(),
        });
        Self { patches, zones }
    }

    /// Adds the patches after those of `mesh`, and the zones before its own. The mesh may be one rank's
    /// part, so `maximum` must replace each number by its largest value over the ranks.
    pub fn apply(&self, mesh: &mut Mesh, maximum: impl Fn(&mut [f64])) -> Vec<Problem> {
        if self.patches.is_empty() && self.zones.is_empty() {
            return Vec::new();
        }
        let patches = mesh.topology.patches.clone();
        let zones: Vec<String> = mesh.topology.zones.iter().map(|zone| zone.name.clone()).collect();
        let mut matched = self.carve_patches(mesh);
        matched.extend(self.carve_zones(mesh));
        maximum(&mut matched);

        let all = self.patches.iter().map(|carve| (carve, "patch", "boundary face", &patches));
        let all = all.chain(self.zones.iter().map(|carve| (carve, "zone", "cell", &zones)));
        let mut problems = Vec::new();
        for ((Named { name, place, item }, kind, element, existing), matched) in all.zip(matched) {
            let message = if existing.contains(name) {
                format!("the mesh has a {kind} {name:?} already; choose another name")
            } else if let Some(from) = item.from.as_ref().filter(|from| !patches.contains(from)) {
                format!("`from` names {from:?}, but the mesh's patches are: {}", patches.join(", "))
            } else if matched == 0.0 {
                let element = item.from.as_ref().map_or(element.into(), |from| format!("face of {from:?}"));
                let (low, high) = mesh.bounds(&maximum);
                let known = if existing.is_empty() { "none".into() } else { existing.join(", ") };
                format!(
                    "`where` holds at the centre of no {element} that an earlier {kind} has left; the mesh \
                     spans {} to {} m, and its own {kind} names are: {known}",
                    super::show_position(low),
                    super::show_position(high),
                )
            } else {
                continue;
            };
            problems.push(place.problem(message));
        }
        problems
    }

    /// The patch that takes a face of `patch` with this `centre`, or else `patch` itself.
    pub fn patch_at<'a>(&'a self, patch: &'a str, centre: DVec3) -> &'a str {
        let takes = |carve: &Carve| {
            carve.from.as_ref().is_none_or(|from| from == patch) && carve.condition.holds(centre)
        };
        self.patches.iter().find(|carve| takes(&carve.item)).map_or(patch, |carve| &carve.name)
    }

    /// Returns the number of faces that each patch took.
    fn carve_patches(&self, mesh: &mut Mesh) -> Vec<f64> {
        let names = &mesh.topology.patches;
        let on_offer = |carve: &Carve, patch: &String| match &carve.from {
            Some(from) => from == patch,
            // The sides of an axisymmetric slab are no part of the body's surface.
            None => !(mesh.topology.axisymmetric && ["front", "back"].contains(&patch.as_str())),
        };
        let takers = |patch| {
            (0..self.patches.len()).filter(|&carve| on_offer(&self.patches[carve].item, patch)).collect()
        };
        let takers: Vec<Vec<usize>> = names.iter().map(takers).collect();
        let mut taken = vec![0.0; self.patches.len()];
        let new_patch = |(face, patch): (usize, usize)| {
            let holds = |&&carve: &&usize| self.patches[carve].item.condition.holds(mesh.face(face).centre);
            let Some(&carve) = takers[patch].iter().find(holds) else { return patch as u32 };
            taken[carve] += 1.0;
            (names.len() + carve) as u32
        };
        mesh.topology.face_patch = mesh.topology.boundary().map(new_patch).collect();
        mesh.topology.patches.extend(self.patches.iter().map(|carve| carve.name.clone()));
        taken
    }

    /// Returns the number of cells that each zone took.
    fn carve_zones(&self, mesh: &mut Mesh) -> Vec<f64> {
        let mut zones: Vec<Zone> =
            self.zones.iter().map(|carve| Zone { name: carve.name.clone(), cells: Vec::new() }).collect();
        for (cell, &centre) in mesh.centres.iter().enumerate() {
            if let Some(zone) = self.zones.iter().position(|carve| carve.item.condition.holds(centre)) {
                zones[zone].cells.push(cell as u32);
            }
        }
        let taken = zones.iter().map(|zone| zone.cells.len() as f64).collect();
        mesh.topology.zones.splice(..0, zones);
        taken
    }
}
