//! Layered and graded ground on coarse cells, against the exact steady column and other independent answers.

use crate::common::{Case, RANKS, assert_near};
use crate::compare::frames;

const DAY: f64 = 86_400.0;

/// A van Genuchten-Mualem soil, in metres and seconds.
#[derive(Clone, Copy)]
struct Soil {
    alpha: f64,
    n: f64,
    ks: f64,
}

/// The classes of Carsel and Parrish (1988).
const TEXTURES: [(&str, Soil); 12] = [
    ("sand", soil(14.5, 2.68, 712.8)),
    ("loamySand", soil(12.4, 2.28, 350.2)),
    ("sandyLoam", soil(7.5, 1.89, 106.1)),
    ("loam", soil(3.6, 1.56, 24.96)),
    ("silt", soil(1.6, 1.37, 6.0)),
    ("siltLoam", soil(2.0, 1.41, 10.8)),
    ("sandyClayLoam", soil(5.9, 1.48, 31.44)),
    ("clayLoam", soil(1.9, 1.31, 6.24)),
    ("siltyClayLoam", soil(1.0, 1.23, 1.68)),
    ("sandyClay", soil(2.7, 1.23, 2.88)),
    ("siltyClay", soil(0.5, 1.09, 0.48)),
    ("clay", soil(0.8, 1.09, 4.8)),
];
const SAND: Soil = TEXTURES[0].1;
const LOAM: Soil = TEXTURES[3].1;

const fn soil(alpha: f64, n: f64, ks_in_cm_per_day: f64) -> Soil {
    Soil { alpha, n, ks: 0.01 * ks_in_cm_per_day / DAY }
}

impl Soil {
    fn conductivity(self, head: f64) -> f64 {
        let m = 1.0 - 1.0 / self.n;
        let se = (1.0 + (self.alpha * -head.min(0.0)).powf(self.n)).powf(-m);
        self.ks * se.sqrt() * (1.0 - (1.0 - se.powf(1.0 / m)).powf(m)).powi(2)
    }
}

/// The heads at the centres of equal cells under steady rain: dh/dz = rain / K - 1, integrated up from the base.
fn exact_heads(
    soil_at: impl Fn(f64) -> Soil,
    rain: f64,
    base_head: f64,
    size: f64,
    cells: usize,
) -> Vec<f64> {
    const PARTS: usize = 200;
    let length = 0.5 * size / PARTS as f64;
    let (mut head, mut heads) = (base_head, Vec::new());
    for half_cell in 0..2 * cells {
        for part in 0..PARTS {
            let soil = soil_at(((half_cell * PARTS + part) as f64 + 0.5) * length);
            let slope = |head: f64| rain / soil.conductivity(head) - 1.0;
            // Sand on clay is so dry at its base that the head must climb out in smaller steps.
            let mut left = length;
            while left > 0.0 {
                let step = left.min(1e-3 / slope(head).abs());
                head += step * slope(head + 0.5 * step * slope(head));
                left -= step;
            }
        }
        if half_cell % 2 == 0 {
            heads.push(head);
        }
    }
    heads
}

fn last_field(case: &Case, name: &str) -> Vec<f64> {
    frames(case).pop().unwrap().remove(name).unwrap()
}

fn largest_gap(values: &[f64], exact: &[f64]) -> f64 {
    assert_eq!(values.len(), exact.len());
    values.iter().zip(exact).map(|(value, exact)| (value - exact).abs()).fold(0.0, f64::max)
}

/// Steady rain of 1 mm/d through 0.5 m of one texture on 1.5 m of another, on 5 cm cells.
fn two_layers(upper: &str, lower: &str) -> Case {
    Case::of(
        "{block: {z: {to: 2, cells: 40}}, zones: {upper: {where: z > 1.5}}}",
        &format!("{{default: {{texture: {lower}}}, upper: {{texture: {upper}}}}}"),
        "internalField: {waterTable: 0}
boundaryField: {top: {type: flux, inflow: 1 mm/d}, bottom: {type: pressureHead, value: 0}}",
        "steady: true",
    )
}

fn exact_two_layers(upper: Soil, lower: Soil) -> Vec<f64> {
    exact_heads(|z| if z > 1.5 { upper } else { lower }, 1e-3 / DAY, 0.0, 0.05, 40)
}

#[test]
fn steady_rain_passes_through_any_pair_of_textures() {
    // Each start of MPI takes a third of a second, so that build tries one pair in seven.
    let pairs = TEXTURES.iter().flat_map(|upper| TEXTURES.iter().map(move |lower| (upper, lower)));
    for (&(upper, upper_soil), &(lower, lower_soil)) in
        pairs.step_by(if cfg!(feature = "mpi") { 7 } else { 1 })
    {
        let heads = last_field(two_layers(upper, lower).run(1, &[]), "h");
        let gap = largest_gap(&heads, &exact_two_layers(upper_soil, lower_soil));
        assert!(gap < 0.003, "{upper} on {lower} is {gap} m off");
    }
}

#[test]
fn clay_draws_the_sand_above_it_dry() {
    let case = two_layers("sand", "siltyClayLoam");
    for &ranks in RANKS {
        assert_near(last_field(case.run(ranks, &[]), "h")[30], -0.279, 0.003);
        assert_near(last_field(&case, "theta")[30], 0.081, 0.005);
    }
    // The upstream mean perches water on the clay.
    assert!(last_field(case.run(1, &["fvSolution.faceConductivity=upstream"]), "h")[30] > -0.2);
}

#[test]
fn steady_rain_passes_through_graded_soil() {
    let case = Case::of(
        "block: {z: {to: 2, cells: 40}}",
        "default: {texture: loam, alpha: {expr: 2 + 2 * z}}",
        "internalField: -3
boundaryField: {top: {type: flux, inflow: 20 mm/d}, bottom: {type: freeDrainage}}",
        "endTime: 60 d",
    );
    let heads = last_field(case.run(1, &[]), "h");
    // Free drainage holds a unit gradient in the lowest cell.
    let graded = |z: f64| Soil { alpha: 2.0 + 2.0 * z.max(0.025), ..LOAM };
    assert_near(graded(0.0).conductivity(heads[0]) * DAY, 0.02, 1e-5);
    assert!(largest_gap(&heads, &exact_heads(graded, 0.02 / DAY, heads[0], 0.05, 40)) < 0.002);
    // The blended mean has no pole here.
    assert!(
        largest_gap(&heads, &last_field(case.run(1, &["fvSolution.faceConductivity=blended"]), "h")) < 0.01
    );
}

#[test]
fn a_thick_cell_above_the_water_table_is_not_sucked_dry() {
    let case = Case::of(
        "block: {z: {to: 10, cells: 10}}",
        "default: {texture: sand}",
        "internalField: {waterTable: 2.6}
boundaryField: {top: {type: flux, inflow: 1 mm/d}, bottom: {type: totalHead, value: 2.6}}",
        "endTime: 100 yr",
    );
    let exact = exact_heads(|_| SAND, 1e-3 / DAY, 2.6, 1.0, 10);
    assert!(largest_gap(&last_field(case.run(1, &[]), "h"), &exact) < 0.002);
}

#[test]
fn infiltration_does_not_depend_on_how_alpha_is_written() {
    /// On 4000 cells, where all means agree.
    const CONVERGED: f64 = 0.023_744;
    let inflow = |alpha: &str, top_alpha: Option<&str>| {
        let soil = |alpha| format!("{{thetaR: 0.078, thetaS: 0.43, alpha: {alpha}, n: 1.56, Ks: 25 cm/d}}");
        let crust = top_alpha.map_or(String::new(), |alpha| format!("\ncrust: {}", soil(alpha)));
        let case = Case::of(
            "{block: {z: {to: 1, cells: 20}}, zones: {crust: {where: z > 0.95}}}",
            &format!("default: {}{crust}", soil(alpha)),
            "{internalField: -10, boundaryField: {top: {type: pressureHead, value: 0}}}",
            "endTime: 1 h",
        );
        case.run(1, &[]).table("balance").last("top_m3")
    };
    let plain = inflow("3.6", None);
    assert_near(plain, CONVERGED, 0.015 * CONVERGED);
    for other in [
        inflow("{expr: 3.6 + 0 * z}", None),
        inflow("{expr: 3.6 + 1e-7 * z}", None),
        inflow("3.6", Some("3.6000001")),
    ] {
        assert_near(other, plain, 1e-4 * plain);
    }
}

/// The one-step outflow experiment of the HYDRUS-1D tutorial (Kool et al. 1985).
fn core_on(plate: &str) -> Case {
    Case::of(
        "block: {z: [{from: -4.52 cm, to: -3.95 cm, cells: 6}, {to: 0, cells: 40}]}
zones: {plate: {where: z < -0.0395}}",
        &format!(
            "default: {{thetaR: 0.15, thetaS: 0.388, alpha: 0.025 1/cm, n: 1.5, Ks: 5.4 cm/h}}
plate: {{thetaR: 0, Ks: 0.003 cm/h, {plate}}}"
        ),
        "{internalField: {waterTable: -2 cm}, boundaryField: {bottom: {type: pressureHead, value: -10}}}",
        "{endTime: 100 h, writeTimes: [61.2, 1800, 19501]}",
    )
}

#[test]
fn a_core_drains_through_a_ceramic_plate() {
    let case = core_on("model: brooksCorey, thetaS: 0.5, airEntry: -20 m, lambda: 1");
    assert!(!case.check(1, &[]).expect(0).stderr.contains("of its Ks"));
    let balance = case.run(1, &[]).table("balance");
    // In cm, by the method of lines on 200 nodes.
    for (time, outflow) in [(61.2, 0.0882), (1800.0, 0.5365), (19_501.0, 0.7090), (360_000.0, 0.7521)] {
        assert_near(-100.0 * balance.at(time).last("bottom_m3"), outflow, 0.01 * outflow);
    }
}

#[test]
fn a_plate_written_with_n_next_to_1_runs_and_is_warned_of() {
    let case = core_on("thetaS: 1, alpha: 1e-20 1/cm, n: 1.001");
    for &ranks in RANKS.iter().take(2) {
        case.attempt(ranks, &["--overwrite"]).expect(0).says(&["soils.plate", "of its Ks", "brooksCorey"]);
        assert!(case.figure("steps") < 300.0);
    }
}

#[test]
fn a_capillary_barrier_diverts_water_as_far_as_ross_found() {
    /// Ross (1990), for a layer of 1 m.
    const DIVERSION: f64 = 16.3;
    const RAIN: f64 = 1e-7;
    let strips = |line: &dyn Fn(usize) -> String| (1..=17).map(line).collect::<Vec<_>>().join(", ");
    let case = Case::of(
        &format!(
            "block: {{x: {{to: 40, cells: 80}}, z: {{to: 2, cells: 20}}, warp: {{z: z - 0.1 * x}}}}
zones: {{coarse: {{where: z + 0.1 * x < 1}}}}
patches: {{{}}}",
            strips(&|strip| format!("strip{strip}: {{from: bottom, where: x < {}}}", 2 * strip))
        ),
        "default: {model: exponential, thetaR: 0.05, thetaS: 0.39, alpha: 4, Ks: 2.1e-4}
coarse: {model: exponential, thetaR: 0.01, thetaS: 0.42, alpha: 40, Ks: 1e-2}",
        &format!(
            "internalField: -0.5
boundaryField: {{top: {{type: flux, inflow: {RAIN}, area: z}}, bottom: {{type: freeDrainage}}, {}}}",
            strips(&|strip| format!("strip{strip}: {{type: freeDrainage}}"))
        ),
        "steady: true",
    );
    for &ranks in RANKS.iter().take(2) {
        let balance = case.run(ranks, &[]).table("balance");
        let diverted: f64 =
            (1..=17).map(|strip| 2.0 + balance.last(&format!("strip{strip}_m3")) / RAIN).sum();
        assert_near(diverted, DIVERSION, 0.03 * DIVERSION);
    }
}
