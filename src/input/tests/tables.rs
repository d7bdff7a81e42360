use super::*;
use crate::quantity::Site;
use crate::quantity::tests::{mutated, seeded};
use proptest::prelude::*;
use proptest::sample::select;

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
    "20240112,1.5\n20240113,-2\n20240114,1200\n",
    "202401120000,1.5\n202401130000,-2\n202401140000,1200\n",
    "date,rain\n45303,1.5\n45304,-2\n45305,1200\n",
    "# day rain\n0 1.5\n1 -2\n2 1200\nTotal 1199.5\n",
    "day [d]  rain [m/s]\n0 1.5\n1 -2\n2 1200\n",
    "```csv\nt,r\n0,1.5\nt,r\n1,-2\n2,1200\n```\n",
    "t,r\n-9,NA\n-9,x\n?,1\n-1,-9999\n0,1.5\n1,-2\n2,1200\n3,\n4,1,5\n4,0\n",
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
fn keys_say_where_the_time_is_and_how_it_is_spelt() {
    for (text, keys) in [
        (",t,r\n0,0,1\n1,1,2\n2,2,3\n", "time: t"),
        ("r (m/s),Day\n1,0\n2,1\n3,2\n", "time: day, column: r"),
        ("y,n,r\n2024,12,1\n2024,13,2\n2024,14,3\n", "time: [y, n]"),
        ("y;m;d;r\n2024;Jan;12;1\n2024;Jan;13;2\n2024;Jan;14;3\n", "time: [y, m, d]"),
        ("y m d h n r\n2024 1 11 24 0 1\n2024 1 13 0 0 2\n2024 1 14 0 0 3\n", "time: [y, m, d, h, n]"),
        ("year,doy,hhmm,r\n2024,11,2400,1\n2024,13,0,2\n2024,14,0,3\n", "time: [year, doy, hhmm]"),
        (
            "n,date,clock,r\n7,12.01.2024,00:00,1\n7,13.01.2024,00:00,2\n7,14.01.2024,00:00,3\n",
            "time: date, column: r",
        ),
        ("t,r\n12Jan24,1\n13Jan24,2\n14Jan24,3\n", "timeFormat: '%d%b%y'"),
        ("t,r\n01/12/24 12 AM,1\n01/13/24 12 AM,2\n01/14/24 12 AM,3\n", "timeFormat: '%m/%d/%y %I %p'"),
        ("1705017600,1\n1705104000,2\n1705190400,3\n", "timeFormat: '%s'"),
        ("0:00:00,1\n1 days 00:00:00,2\n48:00:00,3\n", ""),
        ("\"t\" \"r\"\n\"1\" 0 1\n\"2\" 1 2\n\"3\" 2 3\n", "time: t"),
        (",,\n,t,r\n,0,1\n,1,2\n,2,3\n", ""),
        ("date,peak,r\n2024-01-12,23:00,1\n2024-01-13,01:00,2\n2024-01-14,12:00,3\n", "column: r"),
        ("t,lasted,r\n0,0:30,1\n1,1:30,2\n2,0:10,3\n", "column: r"),
        (
            "Tag,Datum,r (30 cm)\n# was: h, -, mm/h\n0,12.01.2024,1\n1,13.01.2024,2\n2,14.01.2024,3\n",
            "column: r",
        ),
        ("t,e,r\n# t,r,e\n0,9,1\n1,9,2\n2,9,3\n", "column: r"),
        ("# t r\n0 1\n# t r\n1 2\n# r is rain\n2 3\n", "column: r"),
        ("45303,1\n45304,2\n45305,3\n", "timeFormat: excel"),
        ("1,1\n2,2\n3,3\n", "stamp: end"),
        ("0,10\n1,20\n2,30\n", "unit: 0.1 m/s"),
    ] {
        assert_eq!(daily(text, keys), Ok([1.0, 2.0, 3.0]), "{text}");
    }
}

#[track_caller]
fn assert_millimetres(text: &str, keys: &str, expected: [f64; 3]) {
    let depths = daily(text, keys).unwrap().map(|rate| rate * DAY * 1e3);
    assert!(
        depths.iter().zip(expected).all(|(depth, expected)| (depth - expected).abs() < 1e-9),
        "{text}: {depths:?}"
    );
}

#[test]
fn a_depth_is_the_total_over_its_interval() {
    assert_millimetres("0,6\n2,1\n2.5,2\n", "unit: mm", [3.0, 3.0, 3.0]);
    assert_millimetres("0.5,1\n1,2\n3,8\n", "unit: mm, stamp: end", [3.0, 4.0, 4.0]);
    assert_millimetres("0,1\n1,4\n", "unit: kg/m2, repeat: 3 d", [1.0, 2.0, 2.0]);
    // The last row is all of January, though the month before it is shorter.
    assert_millimetres(
        "y,mo,r\n2023,10,0\n2023,11,0\n2023,12,0\n2024,1,62\n",
        "unit: mm, time: [y, mo]",
        [2.0; 3],
    );
    assert_millimetres("t,r\n2024-01,31\n2024-02,0\n", "unit: mm, timeFormat: '%Y-%m'", [1.0; 3]);
}

#[test]
fn gaps_are_filled_as_asked_however_they_are_marked() {
    for gap in ["1,\n", "1,NA\n", "1,-999\n", "1,9999.9\n", "1,-99.9\n", "1,1e20\n", ""] {
        let text = format!("-2,1\n-1,1\n0,2\n{gap}2,6\n3,1\n");
        for (rule, filled) in [("zero", 0.0), ("hold", 2.0), ("interpolate", 4.0)] {
            assert_millimetres(&text, &format!("unit: mm/d, gaps: {rule}"), [2.0, filled, 6.0]);
            assert_millimetres(&text, &format!("unit: mm, gaps: {rule}"), [2.0, filled, 6.0]);
            assert_millimetres(&text, &format!("unit: mm, stamp: end, gaps: {rule}"), [filled, 6.0, 1.0]);
        }
    }
    let wet_days_only = "2024-01-05,9\n2024-01-13,5\n2024-01-16,7\n2024-01-29,1\n";
    assert_millimetres(wet_days_only, "unit: mm, gaps: zero", [0.0, 5.0, 0.0]);
    for wet_days in
        ["-1,4\n1,5\n3,7\n", "-1,4\n1,5\n3,7\n4,1\n", "-6,4\n-3,1\n1,5\n5,7\n", "-7,4\n-5,1\n1,5\n5,7\n"]
    {
        assert_millimetres(wet_days, "unit: mm/d, gaps: zero", [0.0, 5.0, 0.0]);
    }
    // Rows may be missing from the end of a cycle.
    assert_millimetres("-2,3\n-1,1\n0,9\n", "unit: mm/d, repeat: 5 d, gaps: zero", [9.0, 0.0, 0.0]);
    assert_millimetres("-2,3\n-1,1\n0,9\n", "unit: mm/d, repeat: 5 d, gaps: interpolate", [9.0, 7.0, 5.0]);
    // A level that passes through a code is a measurement, and so is a storm among others.
    assert_eq!(daily("0,999.8\n1,999.9\n2,1000\n", "gaps: zero"), Ok([999.8, 999.9, 1000.0]));
    assert_eq!(daily("0,0\n1,99.9\n2,60\n", "gaps: zero"), Ok([0.0, 99.9, 60.0]));
}

#[test]
fn a_table_longer_than_one_piece_of_its_file_is_read_whole_in_any_encoding() {
    let rows = (-150_000..3).map(|day: i32| format!("{day};{},5;\u{e9}\r\n", day.rem_euclid(7)));
    let text: String = ["t;r;remark\r\n".to_owned()].into_iter().chain(rows).collect();
    let utf_16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf_16, text.replace('\n', "").as_bytes()] {
        assert_eq!(daily(bytes, "column: r"), Ok([0.5, 1.5, 2.5]));
    }
    assert_eq!(daily(text.clone() + "\nt;daily\n0;1\n1;2\n2;3\n", "column: daily"), Ok([1.0, 2.0, 3.0]));
    assert_refused(daily(text.replace("\n1;1,5", "\n1;x"), "column: r"), "rain.csv:150003:");
}

#[test]
fn gaps_and_ambiguities_are_named() {
    for (text, keys, expected) in [
        ("t,r\n0,1\n\n\n1,\n2,3\n", "", "rain.csv:5: column \"r\": the value is missing"),
        ("0,1\n1\n2,3\n", "", "rain.csv:2: the value is missing"),
        ("0,1\n1,NaN\n2,3\n", "", "the value is missing"),
        ("0,1\n1,-9999\n2,3\n", "", "marks a missing value"),
        ("0,1\n#N/A,2\n2,3\n", "", "rain.csv:2:"),
        ("0,1\n2,1\n2,3\n", "", "times must rise"),
        ("0;1,200\n3;2\n", "", "\"1,200\" is ambiguous"),
        ("t;a;r\n0;0,5;1.5\n3.600;1;2\n", "column: r", "\"3.600\" is ambiguous"),
        ("0;1.200\n3;2,5\n", "", "\"1.200\" is ambiguous"),
        ("t,r\n0,1,5\n3,2\n", "column: r", "decimal mark"),
        ("01/02/2024,1\n01/03/2024,1\n", "", "day/month or month/day"),
        ("2024-01-12,1\n2024-02-30,1\n", "", "rain.csv:2: \"2024-02-30\" is not a date"),
        ("13/01/24,1\n", "", "add `timeFormat: \"%d/%m/%y\"`"),
        ("2024-01-12T00:00+01:00,1\n", "", "offset from UTC"),
        ("t,a,b\n0,1,2\n3,1,2\n", "", "set column to one of: a, b"),
        ("t,rain,b\n0,1,2\n3,1,2\n", "column: rian", "did you mean \"rain\"?"),
        (",time,r\n0,0,2\n1,9,2\n", "column: r", "add `time: time`"),
        ("t,rain (mm/d)\n0,1\n3,1\n", "", "set `unit: mm/d`"),
        ("t,r\n", "", "no row"),
        ("t,r\n0,1\n1,99999\n2,3\n", "", "rain.csv:3: column \"r\": \"99999\" usually marks"),
        ("t,r\n0,1\n1,about 5\n2,3\n", "gaps: zero", "\"about 5\" is not a number"),
        ("t,r\n0,NA\n1,2\n2,3\n", "gaps: hold", "no value on one side"),
        ("t,r\n0,1\n\"1,2\n2,3\n", "", "rain.csv:3: a quotation mark"),
        ("t r e\n0 1 5\n1 5\n2 3 5\n", "column: r", "rain.csv:3: this row has 2 cells"),
        ("0:00,1\n24:00,1\n", "", "hours and minutes, or minutes and seconds"),
        ("d,m,y,r\n12,1,2024,1\n13,1,2024,1\n", "time: [d, m, y]", "name the year first"),
        ("t,r (mm/10min)\n0,1\n3,1\n", "unit: mm/d", "set `unit: mm/10min`"),
        ("t,r (1/10 mm)\n0,1\n3,1\n", "unit: mm", "set `unit: 0.1 mm`"),
        ("t,r (mm.d-1)\n0,1\n3,1\n", "unit: mm/h", "set `unit: mm d-1`"),
        ("t,r (mm/month)\n0,1\n31,1\n", "unit: in", "set `unit: mm`"),
        ("t r sum e\n0 1 5\n1 2 5\n2 3 5\n", "column: r", "the header has 4 cells, but the rows have 3"),
        ("t,r\n1,0,5\n2,1,5\n3,2,5\n", "column: r", "the header has 2 cells, but the rows have 3"),
        ("id,when,r\n0,2024-01-12,1\n1,2024-01-13,1\n2,2024-01-14,1\n", "column: r", "add `time: when`"),
        ("r,date\n1,2024-01-12\n2,2024-01-13\n3,2024-01-14\n", "column: r", "add `time: date`"),
        ("t,r\nd,in/d\n0,1\n3,1\n", "unit: mm/d", "set `unit: in/d`"),
        ("t,r (in)\n0,1\n1,1\n2,1\n", "unit: mm/d", "set `unit: in`"),
        ("t (h),r\n0,1\n72,1\n", "", "set `timeUnit: h`"),
        ("t,r (mm/h)\n0,1\n1,1\n2,1\n", "unit: mm", "for rates, set `unit: mm/h`"),
        ("1705017600,1\n1705104000,2\n1705190400,3\n", "", "timeFormat: \"%s\""),
        ("0,1\n3,1\n", "timeFormat: dd/mm", "no strftime pattern"),
        ("0,1\n3,1\n", "negative: zero", "may be negative"),
        ("0,1\n3,1\n", "sheet: rain", "has no sheets"),
        // A second station covers the run again.
        ("0,1\n1,1\n2,1\n9,1\n0,2\n1,2\n2,2\n", "", "rain.csv:5: the time \"0\" is not later"),
        // Joined files whose columns have changed places.
        ("# t r e\n0 1 5\n# t e r\n1 5 2\n2 5 3\n", "column: r", "header on line 3 starts another table"),
        ("t,r,e\n0,1,5\nt,e,r\n1,5,2\n2,5,3\n", "column: r", "header on line 3 starts another table"),
        ("0,1\n1,2\n", "", "ends at 2 d, before the run does at 3 d"),
        ("1,1\n5,2\n", "", "starts at 1 d"),
        ("0,1\n5,2\n", "repeat: 2 d", "too much for the repeat"),
    ] {
        assert_refused(daily(text, keys), expected);
    }
}

#[test]
fn inline_rows_are_checked() {
    for (table, expected) in [
        ("[[0, 1], [1, -1]]", "text:2: rain.table: \"-1\" is out of range"),
        ("[[0, 1], [1]]", "must be [time, value]"),
        ("[[0, 1], [1, ~]]", "is empty"),
        ("[[2024-01-01, 1]]", "startDate"),
        ("no-such-file.csv", "cannot read \"no-such-file.csv\""),
    ] {
        assert_refused(from_text(&format!("end: 1\nrain: {{table: {table}}}"), case), expected);
    }
}

const KEYS: [&str; 5] = [
    "",
    "unit: mm, stamp: end",
    "gaps: interpolate, repeat: 9 d",
    "time: t, column: r, gaps: zero",
    "time: [date, rain]",
];

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_mutated_table_is_read_or_refused(bytes in mutated(SAVED), keys in select(&KEYS[..])) {
        prop_assert!(daily(bytes, keys).map_or(true, |means| means.iter().all(|mean| mean.is_finite())));
    }
}
