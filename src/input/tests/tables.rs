use super::*;
use crate::quantity::Site;
use crate::quantity::tests::{mutated, seeded};
use proptest::prelude::*;

const DAY: f64 = 86400.0;

/// The means over the three days of a run that starts on 12 January 2024, of a table in `rain.csv`.
fn daily(csv: impl AsRef<[u8]>, keys: &str) -> Result<[f64; 3], Vec<Problem>> {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("rain.csv"), csv).unwrap();
    let reader = Reader::new(directory.path());
    reader.set_time_span(0.0, 3.0 * DAY);
    reader.set_start_date(Date::parse("2024-01-12").unwrap());
    let tree =
        parse_yaml(&format!("rain: {{table: rain.csv, timeUnit: d, interpolation: step, {keys}}}"), "f")?;
    let read =
        |s: &Section| s.key("rain", "").value(Dimension::Velocity, Limits::Any, Varies::InTime).required();
    let rain = reader.read(&tree, read);
    if !reader.problems().is_empty() {
        return Err(reader.problems());
    }
    Ok([0.0, 1.0, 2.0].map(|day| rain.mean(Site::default(), day * DAY, (day + 1.0) * DAY).unwrap()))
}

const SAVED: &[&str] = &[
    "time,rain\n0,1.5\n1,-2\n2,1200\n",
    "0,1.5\r\n1,−2\r\n2,1.2D3",
    "\u{feff}sep=;\nRain, 2024\n\nZeit;Regen;\n0;1,5;\n;;\n1;-2;\n2;1.200,0;\n",
    "# t\train\n0\t1,5\n# a remark\n1\t-2\n2\t1 200\n",
    "  0   1.5\n  1  -2\n  2  1200\n",
    "\"t\",\"rain\"\n\"0\",\"1,5\"\n\"1\",\"-2\"\n\"2\",\"1200\"\n",
    "date,rain (m/s)\n2024-01-12,1.5\n2024-01-13T00:00:00Z,-2\n2024-01-13 24:00,1200\n",
    "12/01/2024,1.5\n13/01/2024,-2\n14/01/2024,1200\n",
    "1/12/2024 12:00 AM,1.5\n1/13/2024 12:00 AM,-2\n1/14/2024 12:00 AM,1200\n",
    "12.01.2024;1,5\n13.01.2024;-2\n14.01.2024;1200\n",
    "12-Jan-2024,1.5\n13 January 2024,-2\n\"Jan 14, 2024\",1200\n",
    "2024-01-12 00:00 1.5\n2024-01-13 00:00 -2\n2024-01-14 00:00 1200\n",
];

#[test]
fn every_way_of_saving_gives_the_same_table() {
    for text in SAVED {
        assert_eq!(daily(text, ""), Ok([1.5, -2.0, 1200.0]), "{text}");
    }
    assert_eq!(daily("0;1,5\n1 000;2\n", ""), Ok([1.5; 3]));
    let wide = "day,sun,rain\nd,h,cm/s\n0,,100\n1,5,200\n2,5,300\n";
    assert_eq!(daily(wide, "column: rain, unit: cm/s"), Ok([1.0, 2.0, 3.0]));
    assert_eq!(daily("0,1\n1,2\n", "repeat: 2 d"), Ok([1.0, 2.0, 1.0]));
}

#[test]
fn gaps_and_ambiguities_are_named() {
    for (text, keys, expected) in [
        ("t,r\n0,1\n\n\n1,\n2,3\n", "", "rain.csv:5: the value is missing"),
        ("0,1\n1\n2,3\n", "", "rain.csv:2: the value is missing"),
        ("0,1\n1,NaN\n2,3\n", "", "the value is missing"),
        ("0,1\n1,-9999\n2,3\n", "", "marks a missing value"),
        ("0,1\n#N/A,2\n2,3\n", "", "rain.csv:2:"),
        ("0,1\n2,1\n2,3\n", "", "times must rise"),
        ("0;1,200\n3;2\n", "", "\"1,200\" is ambiguous"),
        ("t;a;r\n0;0,5;1.5\n3.600;1;2\n", "column: r", "\"3.600\" is ambiguous"),
        ("0;1.200\n3;2,5\n", "", "\"1.200\" is ambiguous"),
        ("t,r\n0,1,5\n3,2\n", "column: r", "decimal marks"),
        ("01/02/2024,1\n01/03/2024,1\n", "", "day/month or month/day"),
        ("2024-01-12,1\n2024-02-30,1\n", "", "rain.csv:2: \"2024-02-30\" is not a date"),
        ("12/01/24,1\n", "", "year in full"),
        ("2024-01-12T00:00+01:00,1\n", "", "offset from UTC"),
        ("t,a,b\n0,1,2\n3,1,2\n", "", "set column to one of: a, b"),
        ("t,rain,b\n0,1,2\n3,1,2\n", "column: Rain", "did you mean \"rain\"?"),
        (",time,r\n0,0,2\n1,9,2\n", "column: r", "time must come first"),
        ("t,rain (mm/d)\n0,1\n3,1\n", "", "set unit: mm/d"),
        ("t,r\n", "", "no row"),
        ("0,1\n1,2\n", "", "ends at 172800 s, before the run does at 259200 s"),
        ("1,1\n5,2\n", "", "starts at 86400 s"),
        ("0,1\n5,2\n", "repeat: 2 d", "more than the repeat"),
    ] {
        assert_refused(daily(text, keys), expected);
    }
}

#[test]
fn inline_rows_are_checked() {
    for (table, expected) in [
        ("[[0, 1], [1, -1]]", "text:2: rain.table: -1 m/s is out of range"),
        ("[[0, 1], [1]]", "must be [time, value]"),
        ("[[0, 1], [1, ~]]", "is empty"),
        ("[[2024-01-01, 1]]", "startDate"),
        ("no-such-file.csv", "cannot read \"no-such-file.csv\""),
    ] {
        assert_refused(from_text(&format!("end: 1\nrain: {{table: {table}}}"), case), expected);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_mutated_table_is_read_or_refused(bytes in mutated(SAVED)) {
        prop_assert!(daily(bytes, "").map_or(true, |means| means.iter().all(|mean| mean.is_finite())));
    }
}
