//! Weather files as their services write them, with made-up values; and tables that may not mean what they say.

use crate::common::{Case, Outcome, RANKS, assert_near};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

/// A column in the rain of the file `weather`, from 30 December 2020 for so many days.
fn column(file: impl AsRef<[u8]>, keys: &str, days: f64) -> Case {
    let case = Case::of(
        "block: {z: {from: 0, to: 1, cells: 10}}",
        "default: {texture: sand}",
        &format!(
            "{{internalField: -1, boundaryField: {{top: {{type: atmospheric, rain: {{table: weather, {keys}}}}}}}}}"
        ),
        &format!("{{startDate: 2020-12-30, endTime: {days} d, writeInterval: {} d}}", days / 3.0),
    );
    case.write("weather", file);
    case
}

/// Asserts the millimetres of rain in each third of the run, and that there is no warning.
#[track_caller]
fn assert_rain(case: &Case, ranks: usize, expected: [f64; 3]) {
    let outcome = case.attempt(ranks, &["--overwrite"]);
    assert!(!outcome.expect(0).stderr.contains("warning"), "{}", outcome.stderr);
    let (surface, end) = (case.table("surface"), case.figure("time"));
    let (times, totals) = (surface.column("time_s"), surface.column("top_rain_m3"));
    let total =
        |third: usize| 1e3 * totals[times.partition_point(|time| *time < end * third as f64 / 3.0 - 1e-6)];
    (0..3).for_each(|third| assert_near(total(third + 1) - total(third), expected[third], 1e-9));
}

const KNMI: &str = "\
BRON: KONINKLIJK NEDERLANDS METEOROLOGISCH INSTITUUT (KNMI)
Opmerking: deze reeks is verzonnen, en dient alleen als proef.

YYYYMMDD  = Datum (YYYY=jaar MM=maand DD=dag) / Date (YYYY=year MM=month DD=day)
TG        = Etmaalgemiddelde temperatuur (in 0.1 graden Celsius); zie de legenda
RH        = Etmaalsom van de neerslag (in 0.1 mm) (-1 voor <0.05 mm)

# STN,YYYYMMDD,   TG,   RH, EV24

  260,20201229,   31,     ,
  260,20201230,   35,   99,    2
  260,20201231,  -12,   -1,
  260,20210101,   20,   25,    3
";
const DWD: &str = "\
STATIONS_ID;MESS_DATUM;QN_3;  FX; RSK;RSKF;eor\r
         44;20201230;   10;-999;   9.9;   6;eor\r
         44;20201231;   10; 8.1;-999;-999;eor\r
         44;20210101;   10; 4.2;   2.5;   6;eor\r
";
const NOAA: &str = r#""STATION","NAME","DATE","PRCP","PRCP_ATTRIBUTES"
"US1XX000001","SPRINGFIELD 1.2 NE, IL US","2020-12-29","0.00",",,N"
"US1XX000001","SPRINGFIELD 1.2 NE, IL US","2020-12-30","0.50",",,N"
"US1XX000001","SPRINGFIELD 1.2 NE, IL US","2021-01-01"," 0.10","T,,N"
"US1XX000001","SPRINGFIELD 1.2 NE, IL US","2021-01-02",,
"#;
/// Daymet leaves out the last day of a leap year.
const DAYMET: &str = "\
Latitude: 35.0  Longitude: -84.0
X,Y on Lambert Conformal Conic: 1400000.5 -660000.1
Tile: 11208
Elevation: 500 meters
How to cite: Author, A.; B. Author. 2022. A made-up title, Version 4 R1.

year,yday,dayl (s),prcp (mm/day),tmax (deg c)
2020,364,34800.12,0.00,4.5
2020,365,34810.55,9.90,3.1
2021,1,34850.20,2.50,-0.4
2021,2,34870.01,0.00,2.2
";
const NASA_POWER: &str = "\
-BEGIN HEADER-
NASA/POWER Daily Data
Dates (month/day/year): 12/30/2020 through 01/01/2021 in LST
Location: latitude  52.1   longitude 5.2
Missing data: -999
PRECTOTCORR     Precipitation Corrected (mm/day)
-END HEADER-
YEAR,MO,DY,T2M,PRECTOTCORR
2020,12,30,3.5,9.9
2020,12,31,-999,-999.0
2021,1,1,2.0,2.5
";

#[test]
fn daily_files_load_unedited() {
    let usual = [9.9, 0.0, 2.5];
    for (file, keys, expected) in [
        (KNMI, "time: YYYYMMDD, column: RH, unit: 0.1 mm/d, interpolation: step, negative: zero", usual),
        (DWD, "time: MESS_DATUM, column: RSK, unit: mm, gaps: zero", usual),
        (NOAA, "time: DATE, column: PRCP, unit: in, gaps: zero", [12.7, 0.0, 2.54]),
        (DAYMET, "time: [year, yday], column: prcp, unit: mm, interpolation: step, gaps: zero", usual),
        (
            NASA_POWER,
            "time: [YEAR, MO, DY], column: PRECTOTCORR, unit: mm, gaps: interpolate",
            [9.9, 6.2, 2.5],
        ),
    ] {
        assert_rain(&column(file, keys, 3.0), 1, expected);
    }
}

#[test]
fn an_error_spells_out_the_key_that_helps() {
    for (file, keys, words) in [
        (KNMI, "column: RH", ["weather:8:", "`time: YYYYMMDD`"]),
        (
            KNMI,
            "time: YYYYMMDD, column: RH, unit: 0.1 mm",
            ["weather:12: column \"RH\": \"-1\"", "`negative: zero`"],
        ),
        (DWD, "column: RSK", ["weather:1:", "`time: MESS_DATUM`"]),
        (
            DWD,
            "time: MESS_DATUM, column: RSK, unit: mm",
            ["weather:3: column \"RSK\": \"-999\"", "`gaps: zero`"],
        ),
        (NOAA, "column: PRCP", ["weather:1:", "`time: DATE`"]),
        (DAYMET, "column: prcp", ["weather:7:", "`time: [year, yday]`"]),
        (DAYMET, "time: [year, yday], column: prcp", ["prcp (mm/day)", "`unit: mm/day`"]),
        (NASA_POWER, "column: PRECTOTCORR", ["weather:8:", "`time: [YEAR, MO, DY]`"]),
    ] {
        column(file, keys, 3.0).check(1, &[]).expect(2).says(&words);
    }
}

#[test]
fn hourly_files_and_loggers_load_unedited() {
    let fluxnet = "TIMESTAMP_START,TIMESTAMP_END,TA_F,P_F\n202012300000,202012300100,-9999,1\n\
                   202012300100,202012300200,2.1,2\n202012300200,202012300300,2.0,3\n";
    let knmi = "# STN,YYYYMMDD,   HH,   RH\n  260,20201229,   24,   70\n  260,20201230,    1,   10\n\
                  260,20201230,    2,   20\n  260,20201230,    3,   30\n";
    let dwd = "STATIONS_ID;MESS_DATUM;QN_8;  R1;eor\n44;2020123001;3;1.0;eor\n44;2020123002;3;2.0;eor\n44;2020123003;3;3.0;eor\n";
    let open_meteo = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n\
                      52.5,13.4,38.0,0,GMT,GMT\n\ntime,temperature_2m (°C),precipitation (mm)\n\
                      2020-12-30T00:00,1.1,7.00\n2020-12-30T01:00,1.0,1.00\n2020-12-30T02:00,0.8,2.00\n\
                      2020-12-30T03:00,0.7,3.00\n\ntime,precipitation_sum (mm)\n2020-12-30,13.00\n";
    let campbell = "\"TOA5\",\"Plot\",\"CR1000\",\"1234\",\"CR1000.Std.32\",\"CPU:plot.CR1\",\"5678\",\"Hourly\"\n\
                    \"TIMESTAMP\",\"RECORD\",\"BattV\",\"Rain_mm_Tot\"\n\"TS\",\"RN\",\"Volts\",\"mm\"\n\"\",\"\",\"Smp\",\"Tot\"\n\
                    \"2020-12-30 01:00:00\",0,\"NAN\",1\n\"2020-12-30 02:00:00\",1,12.6,2\n\"2020-12-30 03:00:00\",2,12.6,3\n";
    let hobo = "\"Plot Title: gauge\"\n\"#\",\"Date Time, GMT+00:00\",\"Rain, mm (LGR S/N: 1)\",\"Stopped (LGR S/N: 1)\"\n\
                1,12/30/20 01:00:00 AM,1.0,\n2,12/30/20 02:00:00 AM,2.0,\n3,12/30/20 03:00:00 AM,3.0,Logged\n";
    let hobo_keys = "time: 'Date Time, GMT+00:00', timeFormat: '%m/%d/%y %I:%M:%S %p', column: 'Rain, mm', unit: mm, stamp: end";
    for (file, keys) in [
        (fluxnet, "column: P_F, unit: mm"),
        (fluxnet, "time: TIMESTAMP_END, column: P_F, unit: mm, stamp: end"),
        (knmi, "time: [YYYYMMDD, HH], column: RH, unit: 0.1 mm, stamp: end"),
        (dwd, "time: MESS_DATUM, column: R1, unit: mm, stamp: end"),
        (open_meteo, "column: precipitation, unit: mm, stamp: end"),
        (campbell, "column: Rain_mm_Tot, unit: mm, stamp: end"),
        (hobo, hobo_keys),
    ] {
        assert_rain(&column(file, keys, 0.125), 1, [1.0, 2.0, 3.0]);
    }
    column(campbell, "column: Rain_mm_Tot, unit: in", 0.125).check(1, &[]).expect(2).says(&["`unit: mm`"]);
}

#[test]
fn a_workbook_gives_its_first_sheet_or_the_one_named() {
    let mut workbook = Workbook::new();
    let date_format = Format::new().set_num_format("dd/mm/yy");
    for (name, scale) in [("Gauge", 1.0), ("Radar", 2.0)] {
        let sheet = workbook.add_worksheet().set_name(name).unwrap();
        sheet
            .write(0, 0, "Rain at the plot")
            .unwrap()
            .write_row(2, 0, ["date", "wind", "rain\n(mm)"])
            .unwrap();
        for (row, (year, month, day), rain) in
            [(3, (2020, 12, 30), 1.234), (4, (2020, 12, 31), 0.0), (5, (2021, 1, 1), 5.0)]
        {
            let date = ExcelDateTime::from_ymd(year, month, day).unwrap();
            // The second sheet has lost the format of its dates.
            let format = if name == "Gauge" { &date_format } else { &Format::new() };
            sheet.write_with_format(row, 0, &date, format).unwrap().write(row, 2, scale * rain).unwrap();
        }
    }
    let file = workbook.save_to_buffer().unwrap();
    assert_rain(&column(&file, "column: rain, unit: mm", 3.0), *RANKS.last().unwrap(), [1.234, 0.0, 5.0]);
    assert_rain(&column(&file, "sheet: Radar, column: rain, unit: mm", 3.0), 1, [2.468, 0.0, 10.0]);
    column(&file, "column: hail", 3.0)
        .check(1, &[])
        .expect(2)
        .says(&["no column", "`sheet` to one of: Radar"]);
    column(&file, "sheet: radar", 3.0).check(1, &[]).expect(2).says(&["did you mean \"Radar\"?"]);
    column(&file[..file.len() / 2], "", 3.0).check(1, &[]).expect(2).says(&["cannot read \"weather\""]);
}

/// Ten days of January with 30 mm on the last, no rows for 30 days, and then dry days.
fn storm_before_a_hole() -> String {
    let day = |(month, day): (u32, u32)| {
        format!("2021-{month:02}-{day:02},{}\n", if (month, day) == (1, 10) { 30 } else { 0 })
    };
    let days = (1..=10).map(|day| (1, day)).chain((10..=28).map(|day| (2, day)));
    "date,rain\n2020-12-30,0\n2020-12-31,0\n".to_owned() + &days.map(day).collect::<String>()
}

fn check(file: &str, keys: &str, days: f64) -> Outcome {
    let outcome = column(file, keys, days).check(1, &[]);
    outcome.expect(0);
    outcome
}

#[test]
fn missing_rows_are_warned_of_with_the_water_at_stake() {
    let (file, keys) = (storm_before_a_hole(), "unit: mm/d, interpolation: step");
    let outcome = check(&file, keys, 60.0);
    outcome.says(&["30 days have no row; the 30 mm/d before them holds, which adds 900 mm", "`gaps: zero`"]);
    assert!(
        outcome.stdout.contains("from 2020-12-30 to 2021-03-01; in the run 0 mm/d to 30 mm/d, 930 mm in all")
    );
    check(&file, keys, 14.0).says(&["2 days have no row", "adds 60 mm"]);
    assert_eq!(check(&file, keys, 12.0).stderr, "");
    assert_rain(&column(&file, &format!("{keys}, gaps: zero"), 60.0), 1, [30.0, 0.0, 0.0]);
    assert_rain(&column(&file, &format!("{keys}, gaps: hold"), 60.0), 1, [270.0, 600.0, 60.0]);
}

#[test]
fn what_may_be_meant_runs_with_a_warning() {
    let daily = "unit: mm/d, timeUnit: d, interpolation: step";
    for (file, words) in [
        ("day,rain\n0,1\n1,99.9\n2,0\n", ["\"99.9\"", "adds 99.9 mm"]),
        ("day,Rain_in_Tot\n0,1\n1,2\n2,0\n", ["Rain_in_Tot", "`unit: in`"]),
        ("day,cumulative\n0,1\n1,2\n2,2\n", ["running total", "differences"]),
        (",rain\n0,1\n1,2\n2,0\n", ["counts the rows", "heading"]),
        ("day,rain_in\n0,1\n1,2\n2,0\n", ["rain_in", "`unit: in`"]),
        ("day,rain (mm)\n0,1\n2,2\n4,0\n", ["2 times as much", "`unit: mm`"]),
        ("day,evap,rain\n0,1\n1,2\n2,0\n", ["the header has 3 cells", "only 2"]),
    ] {
        check(file, daily, 3.0).says(&["warning"]).says(&words);
    }
    for (file, keys, words) in [
        (
            "day,rain,evap\n0,1,1\n1,2\n2,0,1\n",
            "column: rain",
            ["weather:3: this row has 2 cells", "1 such row"],
        ),
        ("day,rain,note\n0,1,5\n1,2\n2,0\n", "column: rain", ["points for decimals", "2 such rows"]),
        ("day,rain\n0,-1\n1,-2\n2,0.1\n", "negative: zero", ["erases most", "`unit: -1 mm/d`"]),
        ("day,rain\n0,1\n1,1\n2,30\n", "repeat: 10 d", ["7 days have no row", "adds 210 mm"]),
        ("day,rain\n0,1\n1.013,1\n2.7001,30\n", "gaps: zero", ["not evenly spaced", "`gaps`"]),
    ] {
        check(file, &format!("{daily}, {keys}"), 3.0).says(&["warning"]).says(&words);
    }
    for file in ["day,rain (mm)\n0,1\n1,2\n2,0\n", "day,rain\n0,5\n0.5,0\n2.25,8\n3,0\n"] {
        assert_eq!(check(file, daily, 3.0).stderr, "");
    }
}

#[test]
fn entries_that_share_a_file_get_their_own_columns_and_one_message() {
    let case = column(
        "date,evap,rain\n2020-12-30,1,4\n2020-12-31,2,5\n2021-01-01,3,6\n",
        "column: rain, unit: mm",
        3.0,
    );
    let evaporation = "h.boundaryField.top.evaporation={table: weather, column: evap, unit: mm}";
    let report = case.check(1, &["--set", evaporation]).stdout;
    for line in
        ["rain: 3 rows of \"rain\"", "15 mm in all", "evaporation: 3 rows of \"evap\"", " 6 mm in all"]
    {
        assert!(report.contains(line), "{report}");
    }
    case.write("weather", "date,evap,rain\n2020-12-30,1,4\n2020-12-32,2,5\n2021-01-01,3,6\n");
    case.check(*RANKS.last().unwrap(), &["--set", evaporation]).expect(2).says(&["weather:3:", "not a date"]);
}
