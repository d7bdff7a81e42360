use super::*;
use crate::error::Place;
use crate::input::text::decode;
use crate::quantity::tests::{mutated, seeded};
use proptest::prelude::*;

fn overridden(text: Option<&str>, arguments: &[&str]) -> Result<Option<Node>, Vec<Problem>> {
    let arguments: Vec<_> = arguments.iter().map(|&argument| argument.to_owned()).collect();
    match Overrides::parse(&arguments, &["demo", "other"]) {
        (overrides, problems) if problems.is_empty() => {
            overrides.apply("0/demo.yaml", text.map(|text| parse_yaml(text, "0/demo.yaml").unwrap()))
        }
        (_, problems) => Err(problems),
    }
}

#[test]
fn bad_yaml_is_refused_in_place() {
    for (text, expected) in [
        ("a: 1\nb: 2\na: 3", "f:3:1: \"a\" is given twice, here and on line 1"),
        ("a: [1, 2\nb: 3", "not valid YAML"),
        ("a:\n\tb: 1", "not tabs"),
        ("a: 1\n---\nb: 2", "f:3:1: a second document"),
        ("a: !(x > 1)", "in quotes"),
        ("a: ! x > 1", "in quotes"),
        ("a: &a [*a]", "refers to itself"),
        ("<<: 1", "mappings only"),
        (&"- ".repeat(100_000), "levels deep"),
    ] {
        assert_refused(parse_yaml(text, "f"), expected);
    }
    assert!(parse_yaml(&"[".repeat(100_000), "f").is_err());
}

#[test]
fn an_alias_bomb_is_refused() {
    let level = |n: usize| format!("k{n}: &k{n} [{}]\n", format!("*k{}, ", n - 1).repeat(9));
    let text = "k0: &k0 x\n".to_owned() + &(1..20).map(level).collect::<String>();
    assert_refused(parse_yaml(&text, "f"), "aliases expand");
}

#[test]
fn every_encoding_gives_the_same_text() {
    let text = "a: 5 µm\nb: 2\n";
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.clone().into_bytes(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
        wide(text, u16::to_be_bytes),
        b"a: 5 \xb5m\r\nb: 2\r".to_vec(),
    ] {
        assert_eq!(decode(&bytes).unwrap(), text);
    }
    assert!(decode(b"PK\x03\x04\x14\0\x06\x01\x08\x01").unwrap_err().contains("not a text file"));
}

#[test]
fn overrides_set_add_and_remove() {
    let arguments =
        ["demo.a=2 h", "demo.b.1.c=[1, 2]", "demo.b[0]=null", "demo.d=null", "demo.e.f=x", "other.a=9"];
    let tree = overridden(Some("{a: 1, b: [0, {c: 1}], d: 4}"), &arguments).unwrap().unwrap();
    assert_eq!(to_yaml(&tree), "a: 2 h\nb: [{c: [1, 2]}]\ne: {f: x}\n");
    assert!(overridden(None, &["other.a=1", "demo.a=null"]).unwrap().is_none());
}

#[test]
fn problems_in_overrides_are_placed_on_the_command_line() {
    assert_refused(overridden(None, &["demo.end"]), "--set: demo.end: expected FILE.KEY=VALUE");
    assert_refused(overridden(None, &["dem.end=1"]), "did you mean \"demo\"?");
    assert_refused(overridden(Some("a: [1]"), &["demo.a.5=1"]), "a list of 1");
    let reader = Reader::default();
    reader.read(&overridden(None, &["demo.end=1 m"]).unwrap().unwrap(), case);
    assert_refused(Err::<(), _>(reader.problems()), "--set: demo.end: \"1 m\" is a length");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_text_survives_being_written(key in "k[ -~é\n]{0,6}", text in "[ -~é\n\t]{0,8}") {
        let item = Node::scalar(Place::default(), &text);
        let list = Node::list(Place::default(), vec![item; 12]);
        let tree = parse_yaml(&to_yaml(&Node::map(Place::default(), [(&key, list)])), "f").unwrap();
        let last = match &tree.get(&key).unwrap().content {
            Content::List(items) => items[11].as_text(),
            _ => None,
        };
        prop_assert_eq!(last, Some(&*text));
    }

    #[test]
    fn a_mutated_file_is_read_whole_or_refused(bytes in mutated(&[CASE])) {
        if let Ok(Ok(soils)) = decode(&bytes).map(|text| from_text(&text, case)) {
            prop_assert!(soils.iter().all(|(ks, shape)| shape.is_finite() && ks.iter().all(|&ks| ks > 0.0)));
        }
    }

    #[test]
    fn a_mutated_override_is_applied_or_refused(bytes in mutated(&["demo.soils.a.Ks.1={expr: t}", "demo.probe[0]=null"])) {
        if let Err(problems) = overridden(Some(CASE), &[&String::from_utf8_lossy(&bytes)]) {
            prop_assert_eq!(&problems[0].place.file, "--set");
        }
    }
}
