use super::parser::parse_dictionary;
use super::*;
use crate::mesh::formats::testing::*;
use std::fs;
use std::io::Write;

const BLOCKS: &str = "blocks/system/blockMeshDict";
const MESH_FILES: [&str; 6] = ["points", "faces", "owner", "neighbour", "boundary", "cellZones"];

fn parse(text: impl AsRef<[u8]>) -> Result<Dictionary> {
    parse_dictionary(text.as_ref(), Path::new("/no/such/dict"), "dict")
}

fn entry<'a>(dictionary: &'a Dictionary, path: &str) -> &'a Entry {
    match path.split_once('/') {
        Some((first, rest)) => entry(dictionary.require(first).unwrap().dictionary().unwrap(), rest),
        None => dictionary.require(path).unwrap(),
    }
}

fn number(dictionary: &Dictionary, path: &str) -> f64 {
    entry(dictionary, path).number().unwrap()
}

fn folder_with<Bytes: AsRef<[u8]>>(files: &[(&str, Bytes)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    folder
}

const MACROS: &str = r#"
    /* two
       lines */ depth 4; // a comment
    base { a 1; inner { b 2; c 3; } }
    copy { $base; a 5; inner { c $depth; up $..a; top $:base.a; slash $../../base/inner/b; open $:copy.a; } }
    negative -$depth; braced ${base.inner.b};
    base { d 7; }
    div(phi,U) Gauss linear;
    Ks Ks [0 1 -1 0 0] 2.5e-6;
    rain table ((0 (0 0 1)) (3 (0 0 2)));
    walls { left 1; "(left|right).*" 2; ".*Wall" 3; }
    same nonuniform List<vector> 2{(1 2 3)};
    each nonuniform List<scalar> 3(1 2 3);
"#;

#[test]
fn macros_merge_and_follow_scopes() {
    let file = parse(MACROS).unwrap();
    let expected = [
        ("copy/a", 5.0),
        ("copy/inner/b", 2.0),
        ("copy/inner/c", 4.0),
        ("copy/inner/up", 5.0),
        ("copy/inner/top", 1.0),
        ("copy/inner/slash", 2.0),
        ("copy/inner/open", 5.0),
        ("negative", -4.0),
        ("braced", 2.0),
        ("base/a", 1.0),
        ("base/d", 7.0),
    ];
    assert_eq!(expected.map(|(path, _)| (path, number(&file, path))), expected);
    assert_eq!(entry(&file, "copy/inner/c").place.to_string(), "dict:5: copy.inner.c");
    assert_eq!(entry(&file, "div(phi,U)").items.len(), 2);
}

#[test]
fn an_exact_key_wins_and_then_the_last_pattern() {
    let file = parse(MACROS).unwrap();
    assert_eq!(
        ["left", "leftBank", "leftWall"].map(|key| number(&file, &format!("walls/{key}"))),
        [1.0, 2.0, 3.0]
    );
    assert!(entry(&file, "walls").dictionary().unwrap().get("topleft").is_none());
}

#[test]
fn values_take_their_types() {
    let file = parse(MACROS).unwrap();
    assert_eq!(entry(&file, "Ks").dimensions().unwrap(), [0.0, 1.0, -1.0, 0.0, 0.0, 0.0, 0.0]);
    assert_eq!(entry(&file, "Ks").field(9).unwrap().row(8), [2.5e-6]);
    assert_eq!(entry(&file, "same").field(2).unwrap().row(1), [1.0, 2.0, 3.0]);
    assert_eq!(entry(&file, "each").field(3).unwrap().row(2), [3.0]);
    assert_refused(entry(&file, "each").field(4), "there are 3 values, but the mesh needs 4");
    let rows = Item::as_list(&entry(&file, "rain").items[1..]).unwrap();
    assert!(matches!(&rows[1], Item::List(row) if row.len() == 2), "the time 3 is not a count");
}

fn binary_field(architecture: &str, values: &[u8]) -> Vec<u8> {
    let start = format!(
        "FoamFile {{ format binary; arch \"{architecture}\"; }}\nK nonuniform List<symmTensor>\n1\n("
    );
    [start.as_bytes(), values, b");\nnone nonuniform List<scalar> 0;\n"].concat()
}

#[test]
fn binary_fields_follow_their_header() {
    let tensor = [1.0, 2.0, 3.0, 4.0, 5.0, 12.5];
    let little = binary_field("LSB;label=32;scalar=64", &tensor.map(f64::to_le_bytes).concat());
    let big =
        binary_field("MSB;label=64;scalar=32", &tensor.map(|value| (value as f32).to_be_bytes()).concat());
    for file in [parse(little).unwrap(), parse(big).unwrap()] {
        assert_eq!(entry(&file, "K").field(1).unwrap().row(0), tensor);
        assert!(entry(&file, "none").field(0).unwrap().values.is_empty());
    }
}

#[test]
fn includes_are_followed_but_not_in_loops() {
    let main = r#"#include "include/a"
        #includeIfPresent "absent"
        #includeEtc "caseDicts/setConstraintTypes"
        c $b; list (1 #include "<system>/more");"#;
    let files =
        [("0/h", main), ("0/include/a", "#include \"b\""), ("0/include/b", "\nb 2;"), ("system/more", "2 3")];
    let case = folder_with(&files);
    let read = || read_dictionary(&case.path().join("0/h"), "0/h");
    let file = read().unwrap();
    assert_eq!((number(&file, "c"), entry(&file, "list").list().unwrap().len()), (2.0, 3));
    assert_eq!(entry(&file, "b").place.to_string(), "0/include/b:2: b");
    assert_eq!(entry(&file, "wedge/type").word().unwrap(), "wedge");
    fs::write(case.path().join("0/include/b"), "#include \"a\"").unwrap();
    assert_refused(read(), "0/include/b:1: 0/include/a includes itself");
    fs::write(case.path().join("0/include/b"), "#include \"<system>/controlDict\"").unwrap();
    assert_refused(read(), "cannot find the included file");
}

#[test]
fn code_bombs_and_slips_are_refused() {
    let doubling = String::from_iter((0..40).map(|level| format!("a{} ($a{level} $a{level});", level + 1)));
    for (text, words) in [
        ("a #calc \"1 + 2\";", "#calc is not supported"),
        ("a #codeStream { };", "#codeStream is not supported"),
        ("code #{ return; #};", "`#{` is not supported"),
        ("a 1;\nb $c;", "dict:2: $c is not defined"),
        ("a { b 1 }", "expected `;`, found \"}\""),
        ("a { b 1;", "truncated"),
        ("a List<scalar> 1000000000000(1);", "claims 1000000000000 items"),
        ("a List<scalar> 1000000000000{1};", "claims 1000000000000 items"),
        ("a List<scalar> 1(1 2);", "has 2 items but declares 1"),
        (&format!("a {}", "(".repeat(100_000)), "nest more than"),
        (&format!("a0 1; {doubling}"), "expands to more than"),
    ] {
        assert_refused(parse(text), words);
    }
}

#[test]
fn blocks_give_what_block_mesh_gives() {
    let read = |name| read_mesh(&project_file("tests/meshes").join(name), name).unwrap();
    let ((ours, our_patches), (theirs, their_patches)) = (read(BLOCKS), read("blocks"));
    assert_eq!((ours.cells, ours.points.len()), (70, theirs.points.len()));
    assert_eq!(
        (&ours.zones, &ours.patches, &ours.face_patch),
        (&theirs.zones, &theirs.patches, &theirs.face_patch)
    );
    volumes(&ours).into_iter().zip(volumes(&theirs)).for_each(|(ours, theirs)| assert_close(ours, theirs));
    for (index, _) in theirs.boundary() {
        let (ours, theirs) = (face(&ours, index), face(&theirs, index));
        assert!(ours.0.abs_diff_eq(theirs.0, 1e-12) && ours.1.abs_diff_eq(theirs.1, 1e-12), "face {index}");
    }
    assert_eq!(our_patches.len(), their_patches.len());
    for (ours, theirs) in our_patches.iter().zip(&their_patches) {
        assert_eq!((&ours.name, &ours.kind, &ours.faces), (&theirs.name, &theirs.kind, &theirs.faces));
        assert!(theirs.groups.iter().all(|group| ours.groups.contains(group)));
    }
}

#[test]
fn old_patches_and_a_wedge_with_a_doubled_axis() {
    let text = "convertToMeters 2; vertices ((0 0 0) (1 -0.1 0) (1 0.1 0) (0 0 0) (0 0 1) (1 -0.1 1) (1 0.1 1) (0 0 1));
        blocks (hex (0 1 2 3 4 5 6 7) (4 1 2) simpleGrading (1 1 1)); patches (wall rim ((1 2 6 5)));";
    let (mesh, patches) = block_mesh::build(&parse(text).unwrap()).unwrap();
    assert_close(volumes(&mesh).iter().sum(), 0.8);
    assert_patch(&mesh, "rim", [0.8, 0.0, 0.0]);
    assert_eq!(mesh.faces.rows().filter(|face| face.len() == 3).count(), 3);
    assert_eq!((patches[1].name.as_str(), patches[1].kind.as_str()), ("defaultFaces", "empty"));
}

#[test]
fn blocks_that_cannot_be_built_are_refused() {
    let good = String::from_utf8(sample(BLOCKS)).unwrap();
    for (from, to, words) in [
        ("edges ()", "edges (arc 0 1 (1 -1 0))", "curved edges are not supported"),
        ("Pairs ()", "Pairs ((top front))", "mergePatchPairs is not supported"),
        ("type patch", "type cyclic", "\"top\" is of type cyclic"),
        ("clay (2 2 5)", "clay (2 2 6)", "blocks 0 and 1 divide the edge"),
        ("(3 -2 $layers)", "(3 2 $layers)", "blocks 0 and 1 divide the edge"),
        ("(3 2 5)", "(10000 10000 10000)", "the mesh is too large"),
        ("(8 9 11 10)", "(1 2 6 5)", "is not an outer face"),
    ] {
        assert_refused(block_mesh::build(&parse(good.replace(from, to)).unwrap()), words);
    }
}

/// Two tetrahedra.
const TEXT_MESH: [(&str, &str); 6] = [
    ("points", "5((0 0 0) (1 0 0) (0 1 0) (0 0 -6) (0 0 12))"),
    ("faces", "7(3(0 1 2) 3(0 3 1) 3(1 3 2) 3(2 3 0) 3(0 1 4) 3(1 2 4) 3(2 0 4))"),
    ("owner", "7(0 0 0 0 1 1 1)"),
    ("neighbour", "1{1}"),
    ("boundary", "1(all { type wall; nFaces 6; startFace 1; })"),
    ("cellZones", "1(upper { cellLabels List<label> 1(1); })"),
];

#[test]
fn a_poly_mesh_is_read_as_text_or_gzipped_and_checked() {
    let folder = folder_with(&TEXT_MESH);
    let plain = open(folder.path()).unwrap();
    assert_close(zone_volume(&plain, "upper"), 2.0);
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(TEXT_MESH[0].1.as_bytes()).unwrap();
    fs::write(folder.path().join("points.gz"), packer.finish().unwrap()).unwrap();
    fs::remove_file(folder.path().join("points")).unwrap();
    assert_eq!(open(folder.path()).unwrap(), plain);
    for (file, text, words) in [
        ("boundary", "1(all { type wall; nFaces 5; startFace 1; })", "faces from 6 on are in no patch"),
        ("boundary", "1(all { type processor; nFaces 6; startFace 1; })", "of type processor"),
        ("neighbour", "1000000000000{1}", "claims more items"),
        ("faces", "1(3(0 1 5))", "mesh/faces:1: the list that ends here holds 5"),
    ] {
        fs::write(folder.path().join(file), text).unwrap();
        assert_refused(open(folder.path()), words);
    }
}

#[test]
fn mutated_dictionaries_never_panic() {
    mutate(MACROS.as_bytes(), |bytes| parse(bytes).map(drop));
    mutate(&binary_field("LSB", &[0; 48]), |bytes| parse(bytes)?.require("K")?.field(1).map(drop));
    mutate(&sample(BLOCKS), |bytes| {
        block_mesh::build_within(&parse(bytes)?, 5000).map(|(mesh, _)| assert_consistent(&mesh))
    });
}

#[test]
fn mutated_poly_meshes_never_panic() {
    let binary = MESH_FILES.map(|file| (file, sample(&format!("blocks/constant/polyMesh/{file}"))));
    for files in [binary, TEXT_MESH.map(|(file, text)| (file, text.into()))] {
        let folder = folder_with(&files);
        for (mutated, original) in &files {
            mutate(original, |bytes| {
                let load = |path: &Path, _: &str| {
                    let (file, sound) = files.iter().find(|(file, _)| path.ends_with(file)).unwrap();
                    Ok(if file == mutated { bytes.to_vec() } else { sound.clone() })
                };
                poly_mesh::read(&[poly_mesh::Folder::new(folder.path(), "mesh", "", &load)])
                    .map(|(mesh, _)| assert_consistent(&mesh))
            });
        }
    }
}
