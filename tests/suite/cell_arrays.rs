//! Tables with a row for each cell.

use crate::common::{Case, RANKS};
use crate::compare::frames;

fn column(file: &str) -> Case {
    let case = Case::of(
        "{block: {z: {from: 0, to: 1, cells: 3}}, fields: {start: cells.txt}}",
        "default: {texture: loam}",
        "internalField: {field: start}",
        "endTime: 1 h",
    );
    case.write("cells.txt", file);
    case
}

#[test]
fn every_way_of_saving_gives_the_same_array() {
    for file in [
        "-1.5\n-2\n-3\n",
        "# heads\n-1.5\r\n\r\n-2\r\n-3",
        "h\n-1.5\n-2\n-3\n",
        "h (m)\n-1.5\n-2\n-3\n",
        ",0\n0,-1.5\n1,-2\n2,-3\n",
        "cellId;Ks;start\n0;1e-5;-1,5\n1;1e-5;-2\n2;1e-5;-3\n",
    ] {
        let case = column(file);
        assert_eq!(frames(case.run(1, &[]))[0]["h"], [-1.5, -2.0, -3.0], "{file}");
    }
}

#[test]
fn columns_that_may_mean_something_else_are_refused() {
    for (file, words) in [
        ("-1,5\n-2,5\n-3,5\n", ["2 numbers in a row", "points for decimals"]),
        ("x,y,h\n0,0,-1\n0,0,-2\n0,0,-3\n", ["no column \"start\"", "x, y, h"]),
        ("start (cm)\n-150\n-200\n-300\n", ["is in cm", "multiply it by 0.01"]),
        ("id,start\n0,-1\n2,-2\n1,-3\n", ["cells.txt:3", "sort the rows"]),
        ("-1\nNA\n-3\n", ["cells.txt:2", "\"NA\" is not a number"]),
    ] {
        column(file).check(*RANKS.last().unwrap(), &[]).expect(2).says(&words);
    }
}
