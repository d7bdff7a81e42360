//! Input that is too large for the memory or the disk: it is refused or warned of at once, and never aborts.

use crate::common::{Case, Outcome, RANKS, files_under, vadose};
use std::process::Command;

const MB: usize = 1000;

fn cube(cells: usize, more: &str) -> Case {
    let axes = ["x", "y", "z"].map(|axis| format!("{axis}: {{to: 1, cells: {cells}}}")).join(", ");
    Case::of(
        &format!("block: {{{axes}, {more}}}"),
        "default: {texture: loam}",
        "internalField: {waterTable: 0}",
        "endTime: 1",
    )
}

/// `vadose` on `case`, after the shell's `ulimit` with this option and size in KiB.
fn limited(option: &str, size: usize, command: &str, case: &Case) -> Outcome {
    let script = format!("ulimit {option} {size} && exec \"$0\" {command} \"$1\"");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_vadose")]).arg(case.path("")).output().unwrap().into()
}

#[test]
fn a_block_is_refused_with_its_need_and_the_limit() {
    let case = cube(300, "");
    for option in ["-v", "-d"] {
        for command in ["check", "run"] {
            let limit = format!("left under the limit of ulimit {option}");
            let words = ["27000000 cells needs about 19.3 GB", &limit, "fewer cells"];
            limited(option, 2000 * MB, command, &case).expect(2).says(&words);
        }
    }
}

#[test]
fn ranks_share_what_slurm_gives_a_node() {
    let check = |case: &Case, ranks| -> Outcome {
        let variables = [("SLURM_MEM_PER_CPU", "150"), ("SLURM_CPUS_ON_NODE", "4")];
        vadose(ranks).arg("check").arg(case.path("")).envs(variables).output().unwrap().into()
    };
    for &ranks in RANKS {
        check(&cube(100, ""), ranks).expect(2).says(&["1000000 cells needs about", "what Slurm gave"]);
        check(&cube(30, ""), ranks).expect(0);
    }
}

/// The parallel build maps its libraries, which take more than these limits.
#[cfg(not(feature = "mpi"))]
#[test]
fn no_limit_makes_a_run_abort_and_what_fits_is_run() {
    let (block, skewed, varied) = (cube(40, ""), cube(40, "warp: {z: z + 0.2 * x}"), cube(40, ""));
    varied.write(
        "constant/soils.yaml",
        "default: {texture: loam, alpha: {expr: 3 + sin(91 * x + 37 * y + z)}}",
    );
    let on_file = |name: &str, content: &[u8]| {
        let case = cube(1, "");
        case.write("constant/mesh.yaml", format!("file: {name}"));
        case.write(name, content);
        case
    };
    let frame = on_file("a.vtu", &files_under(&block.run(1, &[]).path("VTK"))["results_000000.vtu"]);
    let dictionary = on_file(
        "blockMeshDict",
        b"vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
          blocks (hex (0 1 2 3 4 5 6 7) (40 40 40) simpleGrading (1 1 1));",
    );
    let cases = [
        (block, "a run on"),
        (skewed, "skewed"),
        (varied, "soil varies"),
        (frame, "a.vtu"),
        (dictionary, "making"),
    ];
    for (case, cause) in cases {
        let mut messages = String::new();
        let fits = |&size: &usize| {
            let outcome = limited("-d", size * MB, "run --overwrite", &case);
            outcome.status == Some(0) || {
                messages += &outcome.expect(2).says(&["of memory"]).stderr;
                false
            }
        };
        assert!((8..200).step_by(8).find(fits).is_some(), "{messages}");
        assert!(
            messages.lines().any(|line| line.contains(cause) && line.contains("needs about")),
            "{messages}"
        );
        assert!(messages.matches("out of memory").count() <= 2, "the estimates are far too low:\n{messages}");
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn what_no_estimate_foresees_ends_with_a_message() {
    let case = cube(1, "");
    let doubling = String::from_iter((0..18).map(|level| format!("a{} ($a{level} $a{level});", level + 1)));
    case.write("blockMeshDict", format!("a0 1; {doubling}"));
    case.write("constant/mesh.yaml", "file: blockMeshDict");
    limited("-d", 10 * MB, "check", &case).expect(2).says(&["out of memory", "ulimit"]);
}

#[test]
fn a_vast_number_of_frames_gets_a_warning_with_their_size() {
    let case = cube(16, "");
    case.write("0/h.yaml", "internalField: {expr: -2 + sin(91 * x + 37 * y + 7 * z)}");
    let frame = files_under(&case.run(1, &[]).path("VTK"))["results_000001.vtu"].len() as f64;
    let check = |interval: &str| {
        case.write("system/controlDict.yaml", format!("{{endTime: 1 d, writeInterval: {interval}}}"));
        case.check(1, &[])
    };
    let warned = check("1");
    let (_, size) = warned.expect(0).says(&["warning", "86401 frames"]).stderr.split_once("about ").unwrap();
    let gigabytes: f64 = size.split_once(" GB").unwrap().0.parse().unwrap();
    assert!((0.75..1.25).contains(&(1e9 * gigabytes / (86401.0 * frame))), "{gigabytes} GB, {frame} B");
    assert!(!check("1 h").stderr.contains("frames"));
}
