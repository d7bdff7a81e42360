use super::*;
use serde_json::json;

#[test]
fn reads_kinds_defaults_and_merges() {
    let soils = from_text(CASE, case).unwrap();
    assert_eq!(soils, [(vec![1.0, 0.02], 2.0), (vec![1.0], 1.1), (vec![1.0, 0.02], 5.0)]);
}

#[test]
fn reports_every_problem_once_and_in_place() {
    let text = "\
mean: upstrem
solver: 3
soils:
  a: {Ks: 1 m, n: 1}
  b: {model: bent, Ks: 1, whatever: 2}
  c: {texture: clay, ks: 2, n: }
";
    let expected = [
        "text:1:1: end: is missing; add it (The end)",
        r#"text:1:7: mean: "upstrem" is unknown; did you mean "upstream"?"#,
        "text:2:9: solver: is a single value; expected a mapping, as in {key: value}, with a space after each colon",
        r#"text:4:11: soils.a.Ks: "1 m" is a length; expected length/time, such as "1 cm/d""#,
        "text:4:19: soils.a.n: 1 is out of range; it must be above 1",
        r#"text:5:14: soils.b.model: "bent" is unknown; expected one of: curved, straight"#,
        "text:6:29: soils.c.n: is empty; expected a number, above 1",
        r#"text:6:22: soils.c.ks: unknown key; did you mean "Ks"?"#,
    ];
    assert_eq!(messages(from_text(text, case)), expected);
}

#[test]
fn explains_common_slips() {
    for (text, expected) in [
        ("soils: {a: {Ks: 1, n: 2,5}}", "decimals with a point"),
        ("solver: {sweeps:3}", "space after the colon"),
        ("solver: {sweeps: 2.5}", "whole number from 1 to 9"),
        ("probe: [1, 2]", "expected [x, y, z]"),
        ("rain: {expr: x}", "in time only"),
        ("rain: {expr: 1 - 2}", "at least 0"),
        ("rain: {field: rain}", "{table: ...}"),
        ("rain: {expr: t, unit: mm}", "is a length"),
        ("rain: {expr: t, repeat: 1}", "repeat: unknown key"),
    ] {
        assert_refused(from_text(&format!("end: 1\n{text}"), case), expected);
    }
}

#[test]
fn a_second_problem_on_a_key_is_dropped() {
    let read = |section: &Section| {
        section.key("a", "").list(|item| item.flag().required()).required();
        section.reject("a", "follows from the first");
    };
    assert_refused(from_text("a: [true, perhaps]", read), "a.1: \"perhaps\"");
}

#[test]
fn defaults_fill_nested_sections() {
    let read = |section: &Section| {
        section.with_defaults(&[("inner", "{a: 1, b: 2, unread: 3}".into())], |section| {
            section
                .key("inner", "")
                .section_or_empty(|s| ["a", "b"].map(|key| s.key(key, "").count(0..=9).required()))
        })
    };
    assert_eq!(
        ["", "inner:", "inner: {b: 5}"].map(|text| from_text(text, read).unwrap()),
        [[1, 2], [1, 2], [1, 5]]
    );
    assert_refused(from_text("inner: {unread: 3}", read), "unknown key");
}

#[test]
fn a_word_or_a_number() {
    let read = |s: &Section| {
        s.key("a", "")
            .word_or(&[("closed", None)], |e| e.number(Dimension::Head, Limits::Any).optional())
            .required()
    };
    assert_eq!(["a: closed", "a: 1 cm"].map(|text| from_text(text, read).unwrap()), [None, Some(0.01)]);
    assert_refused(from_text("a: shut", read), "or one of: closed");
}

#[test]
fn echoes_settings_in_si_and_lists_fields() {
    let reader = Reader::default();
    reader.read(&parse_yaml(CASE, "system/demo.yaml").unwrap(), case);
    let lines = reader.settings_lines();
    assert_eq!(
        lines[..3],
        ["demo.end = 7200 s", "demo.mean = upstream (default)", "demo.probe = [1, 0.02, 3] m"]
    );
    let settings = &reader.settings_json()["demo"];
    assert_eq!(settings["solver"], json!({"sweeps": 3}));
    assert_eq!(settings["soils"]["a"], json!({"Ks": [1.0, 0.02], "model": "straight", "alpha": 2.0}));
    assert_eq!(settings["soils"]["b"], json!({"texture": "clay", "Ks": 1.0, "model": "curved", "n": 1.1}));

    let read =
        |s: &Section| s.key("Ks", "").value(Dimension::Velocity, Limits::Any, Varies::InSpace).required();
    let value = reader.read(&parse_yaml("Ks: {field: K}", "f").unwrap(), read);
    assert_eq!(reader.fields(), [("K".to_owned(), value.place().clone())]);
}

#[test]
fn the_schema_requires_only_what_no_default_supplies() {
    let schema = describe(case).json_schema("demo");
    assert_eq!((&schema["required"], &schema["additionalProperties"]), (&json!(["end"]), &json!(false)));
    assert_eq!(schema["properties"]["end"]["exclusiveMinimum"], 0.0);
    let soil = &schema["properties"]["soils"]["additionalProperties"];
    assert_eq!((&soil["required"], &soil["allOf"][0]["then"]["required"]), (&json!([]), &json!([])));
    let straight = soil["allOf"][1]["then"]["properties"].as_object().unwrap();
    assert_eq!(straight.keys().collect::<Vec<_>>(), ["texture", "Ks", "model", "alpha"]);
}

#[test]
fn the_reference_has_every_kind_with_its_defaults() {
    let page = describe(case).markdown("demo");
    for expected in [
        "| `end` | a time (s), above 0 s | required | The end. |",
        "| `mean` | one of: arithmetic, upstream | upstream | A mean. |",
        "### `soils.NAME` with `model: straight`\n\nA line.",
        "| `alpha` | 1/length (1/m) | 2 1/m | Slope. |",
    ] {
        assert!(page.contains(expected), "{expected} is not in\n{page}");
    }
}
