//! Calendar dates, as spreadsheets and data loggers write them.

use chrono::NaiveDate;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// A date and a time of day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Date {
    /// Since 1970, on the date's own clock.
    seconds: f64,
    /// Seconds ahead of UTC, if that was stated.
    offset: Option<f64>,
}

/// How to read a date such as 01/02/2024.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    DayFirst,
    MonthFirst,
}

impl Date {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        Self::read(text, Order::of([text].into_iter())?).ok_or_else(|| not_a_date(text))
    }

    fn read(text: &str, order: Order) -> Option<Self> {
        let text = text.trim().to_lowercase();
        let (day, clock) = match text.find(':') {
            Some(colon) => text.split_at(text[..colon].rfind([' ', 't'])?),
            None => (&*text, " 0:00"),
        };
        let midnight = read_day(day, order)?.and_hms_opt(0, 0, 0)?.and_utc().timestamp();
        let (seconds, offset) = read_clock(&clock[1..])?;
        Some(Self { seconds: midnight as f64 + seconds, offset })
    }
}

fn not_a_date(text: &str) -> String {
    format!("{text:?} is not a date; write it as 2024-01-31 or 2024-01-31 06:00, with the year in full")
}

/// Whether `text` is meant as a date, be it a possible one or not.
pub(super) fn looks_like_date(text: &str) -> bool {
    let lower = text.to_lowercase();
    let day = lower.split(':').next().unwrap_or_default();
    let parts = parts(day);
    let is_number = |part: &&str| part.bytes().all(|byte| byte.is_ascii_digit());
    parts.len() >= 3
        && parts[..2].iter().all(|part| is_number(part) || month(part).is_some())
        && (parts[2].starts_with(|c: char| c.is_ascii_digit()))
        && (parts[..2].iter().any(|part| !is_number(part))
            || ['-', '/', '.'].iter().any(|&mark| day.trim_start_matches('-').matches(mark).count() == 2))
}

fn parts(day: &str) -> Vec<&str> {
    day.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect()
}

fn month(name: &str) -> Option<u32> {
    (1..).zip(MONTHS).find(|(_, month)| name.len() >= 3 && month.starts_with(name)).map(|(number, _)| number)
}

fn read_day(text: &str, order: Order) -> Option<NaiveDate> {
    let [first, second, third] = parts(text).try_into().ok()?;
    let [year, name, day] = if first.len() == 4 && month(first).is_none() {
        [first, second, third]
    } else if month(first).is_some() {
        [third, first, second]
    } else if month(second).is_some() || text.contains('.') || order == Order::DayFirst {
        // Everyone who writes a date with points puts the day first.
        [third, second, first]
    } else {
        [third, first, second]
    };
    let year = year.parse().ok().filter(|_| year.len() == 4)?;
    NaiveDate::from_ymd_opt(year, month(name).or(name.parse().ok())?, day.parse().ok()?)
}

/// Seconds since midnight and the offset from UTC, of `06:00`, `6:00:30 pm`, `06:00z` or `06:00+01:00`.
fn read_clock(text: &str) -> Option<(f64, Option<f64>)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').unwrap_or(text.len());
    let fields: Vec<f64> = text[..end].split(':').map(|field| field.parse().ok()).collect::<Option<_>>()?;
    let (hours, minutes, seconds) = match fields[..] {
        [hours, minutes] => (hours, minutes, 0.0),
        [hours, minutes, seconds] => (hours, minutes, seconds),
        _ => return None,
    };
    let (hours, offset) = match text[end..].trim() {
        "" => (hours, None),
        "am" if hours <= 12.0 => (hours % 12.0, None),
        "pm" if hours <= 12.0 => (hours % 12.0 + 12.0, None),
        "z" | "utc" => (hours, Some(0.0)),
        zone => {
            let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
            let number = digits.parse::<u16>().ok()?;
            let (ahead, more) = if digits.len() <= 2 { (number, 0) } else { (number / 100, number % 100) };
            let sign = if zone.starts_with('-') { -1.0 } else { 1.0 };
            (hours, Some(sign * (3600.0 * f64::from(ahead) + 60.0 * f64::from(more))))
        }
    };
    let total = 3600.0 * hours + 60.0 * minutes + seconds;
    (minutes < 60.0 && seconds < 60.0 && total <= 86400.0).then_some((total, offset))
}

impl Order {
    /// The order that the dates show by a day above 12. It is an error if none does and it matters.
    fn of<'a>(texts: impl Iterator<Item = &'a str>) -> Result<Self, String> {
        let mut doubtful = None;
        for text in texts {
            match [Self::DayFirst, Self::MonthFirst].map(|order| Date::read(text, order)) {
                [Some(_), None] => return Ok(Self::DayFirst),
                [None, Some(_)] => return Ok(Self::MonthFirst),
                [one, other] if one != other => doubtful = doubtful.or(Some(text)),
                _ => {}
            }
        }
        doubtful.map_or(Ok(Self::DayFirst), |text| {
            Err(format!("{text:?} is ambiguous: day/month or month/day? Write dates as 2024-01-31"))
        })
    }
}

/// Turns a column of dates into times.
pub(super) struct Calendar {
    start: Date,
    order: Order,
}

impl Calendar {
    /// `None` if the column does not start with a date.
    pub fn of<'a>(
        column: impl Iterator<Item = &'a str>,
        start: Option<Date>,
    ) -> Result<Option<Self>, String> {
        let mut column = column.peekable();
        if !column.peek().is_some_and(|text| looks_like_date(text)) {
            return Ok(None);
        }
        let order = Order::of(column)?;
        let start = start.ok_or("the times are dates; give the date at t = 0 as startDate in controlDict")?;
        Ok(Some(Self { start, order }))
    }

    pub fn seconds(&self, text: &str) -> Result<f64, String> {
        let date = Date::read(text, self.order).ok_or_else(|| not_a_date(text))?;
        let ahead = date.offset.unwrap_or(0.0) - self.start.offset.unwrap_or(0.0);
        if ahead != 0.0 && date.offset.is_some() != self.start.offset.is_some() {
            return Err(format!(
                "only one of {text:?} and startDate has an offset from UTC; give it to both"
            ));
        }
        Ok(date.seconds - self.start.seconds - ahead)
    }
}
