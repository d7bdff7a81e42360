//! Tests of the discrete equation, which is set up from a case's text.

mod archive;
mod face_flux;
mod interfaces;
mod jacobian;
mod resting;

use super::Equation;
use crate::case::Loaded;
use crate::parallel::Communicator;
use std::fs;

/// The equation of a case, from the text of each of its files.
fn load(mesh: &str, soils: &str, conditions: &str, sources: &str, numerics: &str) -> Equation {
    let folder = tempfile::tempdir().unwrap();
    for (path, text) in [
        ("constant/mesh.yaml", mesh),
        ("constant/soils.yaml", soils),
        ("constant/sources.yaml", &format!("{{{sources}}}")),
        ("0/h.yaml", conditions),
        ("system/controlDict.yaml", "endTime: 1 d"),
        ("system/fvSolution.yaml", &format!("{{{numerics}}}")),
    ] {
        let path = folder.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let Loaded { setup: case, domain, .. } =
        Loaded::from_folder(folder.path(), &[], &Communicator::serial()).unwrap();
    Equation::new(domain, &case.flow, case.numerics.discretisation).unwrap()
}
