//! `vadose report`, on runs that finished, failed or are still going.

use crate::common::{Case, Outcome, assert_near, vadose};
use quick_xml::events::Event;
use std::fs;

fn report(case: &Case) -> Outcome {
    vadose(1).arg("report").arg("plot & co").arg("--output").arg(case.path("")).output().unwrap().into()
}

fn page(case: &Case) -> String {
    assert!(report(case).expect(0).stdout.trim_end().ends_with("report.html"));
    case.read("report.html")
}

/// The text of each element `name`, as a parser reads it.
fn texts(page: &str, name: &str) -> Vec<String> {
    let mut reader =
        quick_xml::Reader::from_str(&page[page.find("<body>").unwrap()..page.find("</html>").unwrap()]);
    let (mut texts, mut inside) = (Vec::new(), false);
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) => inside = tag.name().as_ref() == name.as_bytes(),
            Event::Text(text) if inside => texts.push(text.unescape().unwrap().into_owned()),
            Event::End(_) => inside = false,
            Event::Eof => return texts,
            _ => {}
        }
    }
}

fn pumped() -> Case {
    Case::of(
        "block: {x: {to: 2, cells: 5}, z: {to: 1, cells: 10}}",
        "default: {texture: sand}",
        "internalField: {waterTable: 0.8}
boundaryField:
  top: {type: atmospheric, rain: 5 mm/d}
  left: {type: well, pumpingRate: 1 L/h, casingRadius: 0.1, initialLevel: 0.8}",
        "{endTime: 6 h, writeInterval: 3 h, probes: {'<script>a&b</script>': [1, 0.5, 0.5], =sum: [1, 0.5, 0.9]},
lines: {axis: {from: [1, 0.5, 0], to: [1, 0.5, 1], points: 11}}}",
    )
}

#[test]
fn every_table_is_drawn_and_names_stay_text() {
    let page = page(pumped().run(1, &[]));
    assert_eq!(texts(&page, "h1"), ["plot & co"]);
    assert_eq!(texts(&page, "b"), ["Finished at 6 h"]);
    assert_eq!(texts(&page, "h2"), ["Water balance", "Surface", "Wells", "Probes", "Line: axis", "Steps"]);
    let curves = texts(&page, "title");
    for name in ["<script>a&b</script>", "=sum", "top_rain", "left", "3 h", "deltaT"] {
        assert!(curves.iter().any(|curve| curve == name), "{name} is not among {curves:?}");
    }
    for stranger in ["<script", "http", "src=", "href=", "NaN"] {
        assert!(!page.contains(stranger), "{stranger}");
    }
}

#[test]
fn a_curve_meets_the_ticks_of_its_values() {
    let case = Case::new(&[("postProcessing/balance.csv", "time_s,storage_change_m3\n0,0\n60,3\n100,1\n")]);
    let page = page(&case);
    let between = |start: &str, end: &str| page.split(start).nth(1).unwrap().split(end).next().unwrap();
    let peak: Vec<f64> =
        between("class=\"curve\"", "><").split(['L', ' ']).filter_map(|word| word.parse().ok()).collect();
    let tick = |label: &str, attribute: &str| -> f64 {
        let tag = page.split(&format!(">{label}</text>")).next().unwrap().rsplit('<').next().unwrap();
        tag.split(&format!(" {attribute}=\"")).nth(1).unwrap().split('"').next().unwrap().parse().unwrap()
    };
    assert_near(peak[1], tick("60", "x"), 0.1);
    assert_near(peak[2], tick("3", "y"), 0.1);
}

#[test]
fn a_failed_run_shows_its_reason() {
    let case = pumped();
    case.attempt(1, &["--set", "h.boundaryField.left.pumpingRate=1 L/s"]).expect(3);
    let page = page(&case);
    assert!(texts(&page, "b")[0].starts_with("No solution") && page.contains("pumped dry"));
}

#[test]
fn a_run_in_the_middle_of_a_row_is_drawn_so_far() {
    let case = pumped();
    case.run(1, &[]);
    fs::remove_file(case.path("postProcessing/summary.json")).unwrap();
    case.write("postProcessing/balance.csv", case.read("postProcessing/balance.csv") + "99999,1e");
    let profiles = case.read("postProcessing/lines/axis.csv");
    case.write("postProcessing/lines/axis.csv", &profiles[..profiles.len() - 100]);
    assert_eq!(texts(&page(&case), "b"), ["Still running, or killed, at 6 h"]);
}

#[test]
fn missing_and_damaged_results_are_named() {
    let case = pumped();
    report(&case).expect(2).says(&["no results", "--output"]);
    case.write("postProcessing/balance.csv", "time_s,error_m3\n0,0\n1,one\n");
    report(&case).expect(2).says(&["balance.csv:3"]);
}
