//! What a soil's entries mean together, and which of them are refused.

use crate::input::from_text;
use crate::quantity::Site;
use crate::soil::SoilSpec;
use glam::DVec3;

const BULK: &str = "thetaR: 0.05, thetaS: 0.4, Ks: 1e-5";

fn read(entries: &str) -> Result<SoilSpec, Vec<String>> {
    let result = from_text(&format!("{{{}}}", entries.replace("BULK", BULK)), SoilSpec::read);
    result.map(Option::unwrap).map_err(|problems| problems.iter().map(ToString::to_string).collect())
}

#[test]
fn each_fault_gets_one_message() {
    for (entries, expected) in [
        ("texture: laom", "did you mean \"loam\"?"),
        ("texture: laom, n: 1.4, thetaR: 0.3", "did you mean \"loam\"?"),
        ("textur: loam", "textur: unknown key; did you mean \"texture\"?"),
        ("BULK, Model: brooksCorey, airEntry: -0.2, lambda: 1", "did you mean \"model\"?"),
        ("model: vanGenuchtn", "did you mean \"vanGenuchten\"?"),
        ("texture: loam, model: VanGenuchten", "did you mean \"vanGenuchten\"?"),
        ("model: tabel, h: [0, -2], theta: [0.3, 0.2], K: [0.1, 0.01]", "did you mean \"table\"?"),
        ("model: table, h: [0, -2], theta: [0.3, 0.2], conductivity: {model: tabel}", "did you mean"),
        ("texture: loam, model: exponential", "fitted for model vanGenuchten"),
        ("texture: loam, l: 1, conductivity: {model: power, eta: 3}", "`conductivity` replaces"),
        ("texture: loam, conductivity: {model: exponential}", "alpha"),
        ("texture: loam, conductivity: {model: haverkamp, headUnit: m, A: 1}", "gamma: is missing"),
        ("texture: sand, airEntry: -1e9", "move it towards zero"),
        ("BULK, model: brooksCorey, airEntry: 0.2, lambda: 1", "airEntry"),
        ("BULK, model: haverkamp, headUnit: cm, B: 1, beta: 2, gamma: 2", "A: is missing"),
        ("BULK, model: haverkamp, headUnit: s, B: 1, beta: 2, A: 1, gamma: 2", "not a unit that fits"),
        ("BULK, model: broadbridgeWhite, capillaryLength: 1, C: 1.1, zeta: 1.2", "at most C"),
        ("BULK, model: table, h: [-1, -2], Se: [0.5, 0.6], kr: [0.1, 0.01]", "Se rises"),
        ("BULK, model: table, h: [1, -2], Se: [0.5, 0.4], kr: [0.1, 0.01]", "both signs, as in rows 1 and 2"),
        ("BULK, model: table, h: [-1], pF: [2], Se: [0.5], kr: [0.1]", "not both"),
        ("BULK, model: table, h: [-1, -2], Se: [0.5], kr: [0.1, 0.01]", "h has 2"),
        ("BULK, model: table, h: [-1, -2], Se: [0.5, 0.4], kr: [0, 0.1]", "above zero"),
        ("BULK, model: table, h: [-1, -2], Se: [1, 1], kr: [0.1, 0.01]", "must fall"),
        ("BULK, model: table, h: [-1, -2], Se: [0.5, 0.4]", "`K` or `kr`"),
        ("BULK, model: table, h: [], Se: [], kr: []", "give heads"),
        ("BULK, model: table, h: [-1], Se: [0.5], kr: [0.1], headUnit: cm", "each number its unit"),
        ("BULK, model: table, file: absent.csv", "absent.csv"),
        (
            "Ks: 1, thetaS: 0.25, model: table, h: [-1, -2], theta: [0.3, 0.2], kr: [0.1, 0.01]",
            "raise thetaS",
        ),
        ("Ks: 1, model: table, h: [0, -2], theta: [0.3, 0.2], K: [0.1, 0.01]", "remove Ks"),
        ("thetaR: 0.25, model: table, h: [0, -2], theta: [0.3, 0.2], K: [0.1, 0.01]", "least theta"),
    ] {
        let messages = read(entries).err().unwrap_or_default();
        assert!(messages.len() == 1 && messages[0].contains(expected), "{entries}: {messages:?}");
    }
}

#[test]
fn a_table_of_theta_and_k_needs_no_other_key() {
    let spec = read("model: table, h: [-100 cm, 0], theta: [0.1, 0.4], K: [1 mm/s, 2 cm/s]").unwrap();
    let soil = spec.at(Site::default()).unwrap();
    assert_eq!((soil.theta_r, soil.theta_s, soil.ks.z_axis.z), (0.0, 0.4, 0.02));
    let point = spec.model.curves(&spec.model.parameters_at(Site::default()).unwrap()).unwrap().at(-1.0);
    assert!((point.se - 0.25).abs() < 1e-14 && (point.kr - 0.05).abs() < 1e-14);
}

#[test]
fn the_parameters_of_both_curves_may_vary_in_space() {
    let spec = read(
        "BULK, model: brooksCorey, airEntry: {expr: -z}, lambda: 1, conductivity: {model: power, eta: {expr: x}}",
    );
    let model = spec.unwrap().model;
    let site = Site { position: DVec3::new(3.0, 0.0, 0.5), ..Site::default() };
    let point = model.curves(&model.parameters_at(site).unwrap()).unwrap().at(-1.0);
    assert!(!model.is_uniform());
    assert_eq!((point.se, point.kr), (0.5, 0.125));
}

#[test]
fn a_table_of_k_overrides_the_ks_of_a_texture() {
    let spec = read("texture: loam, conductivity: {model: table, h: [0, -1], K: [1e-5, 1e-8]}").unwrap();
    assert_eq!(spec.at(Site::default()).unwrap().ks.z_axis.z, 1e-5);
}
