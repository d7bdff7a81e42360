//! Calendar dates, as spreadsheets, weather services and data loggers write them.

use crate::quantity::DAY;
use chrono::format::{Parsed, StrftimeItems};
use chrono::{DateTime, Months, NaiveDate, NaiveDateTime, NaiveTime};
use std::fmt;
use std::ops::RangeInclusive;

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

/// The years in which a bare number may be taken for a date.
pub(super) const LIKELY_YEARS: RangeInclusive<i32> = 1700..=2300;
/// Excel's number for 1 January 1970.
const EXCEL_EPOCH: f64 = 25_569.0;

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
pub(super) enum Order {
    DayFirst,
    MonthFirst,
}

impl Date {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let order = Order::of([text].into_iter())
            .map_err(|_| format!("{text:?} is ambiguous: day/month or month/day? Write it as 2024-01-31"))?;
        Self::read(text, order).or_else(|| Self::compact(text)).ok_or_else(|| {
            format!(
                "{text:?} is not a date; write it as 2024-01-31 or 2024-01-31 06:00, with the year in full"
            )
        })
    }

    fn midnight(day: NaiveDate) -> Self {
        Self { seconds: day.and_time(NaiveTime::MIN).and_utc().timestamp() as f64, offset: None }
    }

    pub(super) fn of_day(year: i32, month: u32, day: u32) -> Option<Self> {
        NaiveDate::from_ymd_opt(year, month, day).map(Self::midnight)
    }

    pub(super) fn of_day_of_year(year: i32, day: u32) -> Option<Self> {
        NaiveDate::from_yo_opt(year, day).map(Self::midnight)
    }

    /// Of Excel's count of days, to the nearest second.
    pub(super) fn of_serial(days: f64) -> Self {
        Self { seconds: ((days - EXCEL_EPOCH) * DAY).round(), offset: None }
    }

    /// A date with marks between its parts, and perhaps a time of day.
    pub(super) fn read(text: &str, order: Order) -> Option<Self> {
        let text = text.trim();
        let Some(colon) = text.bytes().position(|byte| byte == b':') else {
            return read_day(text, order).map(Self::midnight);
        };
        let (day, clock) = text.split_at(text[..colon].rfind([' ', 't', 'T'])?);
        Self::midnight(read_day(day, order)?).at_clock(&clock[1..])
    }

    /// `20240131`, perhaps with hours, minutes and seconds, as in `202401310630` and `20240131T0630`.
    pub(super) fn compact(text: &str) -> Option<Self> {
        let text = text.strip_suffix(".0").unwrap_or(text);
        let (day, clock) = text.split_at_checked(8)?;
        let clock = clock.trim_start_matches([' ', 'T', ':']);
        let number = |digits: Option<&str>| {
            digits.filter(|d| d.bytes().all(|b| b.is_ascii_digit()))?.parse::<u32>().ok()
        };
        let year = number(day.get(..4)).map(|year| year as i32).filter(|year| LIKELY_YEARS.contains(year))?;
        let date = Self::of_day(year, number(day.get(4..6))?, number(day.get(6..))?)?;
        if clock.contains(':') {
            return date.at_clock(clock);
        }
        let part = |start: usize| {
            if start < clock.len() { number(clock.get(start..start + 2)).map(f64::from) } else { Some(0.0) }
        };
        date.at_time(part(0)?, part(2)?, part(4)?).filter(|_| clock.len() <= 6)
    }

    /// By a strftime pattern. What the pattern lacks is the start of the month, the day or the hour.
    pub(super) fn by_pattern(text: &str, pattern: &str) -> Option<Self> {
        let mut parsed = Parsed::new();
        chrono::format::parse(&mut parsed, text, StrftimeItems::new(pattern)).ok()?;
        if let Some(seconds) = parsed.timestamp() {
            return Some(Self { seconds: seconds as f64, offset: Some(0.0) });
        }
        // Each of these fails, and changes nothing, if the part has been read.
        if parsed.ordinal().is_none() && parsed.to_naive_date().is_err() {
            let _ = (parsed.set_day(1), parsed.set_month(1));
        }
        if parsed.hour_mod_12().is_none() {
            let _ = parsed.set_hour(0);
        }
        let _ = parsed.set_minute(0);
        let moment = parsed.to_naive_datetime_with_offset(0).ok()?.and_utc();
        Some(Self { seconds: moment.timestamp_millis() as f64 / 1e3, offset: parsed.offset().map(f64::from) })
    }

    /// This day at a time such as `06:30`.
    pub(super) fn at_clock(self, text: &str) -> Option<Self> {
        let (seconds, offset) = read_clock(text)?;
        Some(Self { seconds: self.seconds + seconds, offset })
    }

    /// This day at a time of day, which may be 24:00.
    pub(super) fn at_time(self, hours: f64, minutes: f64, seconds: f64) -> Option<Self> {
        let total = 3600.0 * hours + 60.0 * minutes + seconds;
        let is_sound =
            [minutes, seconds].iter().all(|part| (0.0..60.0).contains(part)) && (0.0..=DAY).contains(&total);
        is_sound.then(|| self.after(total))
    }

    pub fn after(self, seconds: f64) -> Self {
        Self { seconds: self.seconds + seconds, ..self }
    }

    /// The seconds from `start` to this date; `None` if only one of them has an offset from UTC that matters.
    pub(super) fn since(self, start: Self) -> Option<f64> {
        let ahead = self.offset.unwrap_or(0.0) - start.offset.unwrap_or(0.0);
        let is_comparable = ahead == 0.0 || self.offset.is_some() == start.offset.is_some();
        is_comparable.then_some(self.seconds - start.seconds - ahead)
    }

    /// The seconds to the same day of a month that is so many months later or earlier.
    pub(super) fn seconds_in_months(self, months: i32) -> Option<f64> {
        let (moment, span) = (self.moment()?, Months::new(months.unsigned_abs()));
        let other =
            if months < 0 { moment.checked_sub_months(span) } else { moment.checked_add_months(span) };
        Some((other? - moment).num_seconds() as f64)
    }

    fn moment(self) -> Option<NaiveDateTime> {
        DateTime::from_timestamp(self.seconds.round() as i64, 0).map(|moment| moment.naive_utc())
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.moment() {
            Some(moment) if moment.time() == NaiveTime::MIN => write!(f, "{}", moment.date()),
            Some(moment) => write!(f, "{moment}"),
            None => write!(f, "{:e} s after 1970", self.seconds),
        }
    }
}

/// Whether `text` is meant as a date, be it a possible one or not.
pub(super) fn looks_like_date(text: &str) -> bool {
    let day = text.split(':').next().unwrap_or_default();
    let mut parts = parts(day);
    let (Some(first), Some(second), Some(third)) = (parts.next(), parts.next(), parts.next()) else {
        return false;
    };
    let is_number = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let has_two_marks =
        || ['-', '/', '.'].iter().any(|&mark| day.trim_start_matches('-').matches(mark).count() == 2);
    // In 1.234.567 the points separate thousands.
    [first, second].iter().all(|part| is_number(part) || month(part).is_some())
        && third.starts_with(|c: char| c.is_ascii_digit())
        && (!is_number(first) || !is_number(second) || (second.len() <= 2 && has_two_marks()))
}

/// Whether `text` is a time of day.
pub(super) fn is_clock(text: &str) -> bool {
    text.contains(':') && read_clock(text).is_some()
}

fn parts(day: &str) -> impl Iterator<Item = &str> {
    split_at_bytes(day, |byte| matches!(byte, b'-' | b'/' | b'.' | b' ' | b','))
        .filter(|part| !part.is_empty())
}

/// As `str::split` for marks of one byte, in a third of the time: a table may have millions of dates.
fn split_at_bytes(text: &str, is_mark: impl Fn(u8) -> bool) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest?;
        let end = text.bytes().position(&is_mark).unwrap_or(text.len());
        rest = text.get(end + 1..);
        Some(&text[..end])
    })
}

fn month(name: &str) -> Option<u32> {
    let starts = |month: &str| month.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name));
    let is_name = name.len() >= 3 && !name.starts_with(|c: char| c.is_ascii_digit());
    is_name.then(|| (1..).zip(MONTHS).find(|(_, month)| starts(month)))?.map(|(number, _)| number)
}

/// A month by its number or its English name.
pub(super) fn read_month(text: &str) -> Option<u32> {
    month(text).or_else(|| text.parse().ok())
}

fn read_day(text: &str, order: Order) -> Option<NaiveDate> {
    let mut parts = parts(text);
    let (first, second, third) = (parts.next()?, parts.next()?, parts.next()?);
    let [year, name, day] = if month(first).is_some() {
        [third, first, second]
    } else if first.len() == 4 {
        [first, second, third]
    } else if month(second).is_some() || text.contains('.') || order == Order::DayFirst {
        // Everyone who writes a date with points puts the day first.
        [third, second, first]
    } else {
        [third, first, second]
    };
    let year = year.parse().ok().filter(|_| year.len() == 4 && parts.next().is_none())?;
    NaiveDate::from_ymd_opt(year, read_month(name)?, day.parse().ok()?)
}

/// Seconds since midnight and the offset from UTC, of `06:00`, `6:00:30 pm`, `06:00z` or `06:00+01:00`.
fn read_clock(text: &str) -> Option<(f64, Option<f64>)> {
    let end = text.bytes().position(|byte| !matches!(byte, b'0'..=b'9' | b':' | b'.')).unwrap_or(text.len());
    let number = |field: &str| field.parse::<u8>().map(f64::from).or_else(|_| field.parse()).ok();
    let mut fields = split_at_bytes(&text[..end], |byte| byte == b':').map(number);
    let (hours, minutes, seconds) = (fields.next()??, fields.next()??, fields.next().unwrap_or(Some(0.0))?);
    let (hours, offset) = match &*text[end..].trim().to_ascii_lowercase() {
        "" => (hours, None),
        "am" if hours <= 12.0 => (hours % 12.0, None),
        "pm" if hours <= 12.0 => (hours % 12.0 + 12.0, None),
        "z" | "utc" | "gmt" => (hours, Some(0.0)),
        zone => {
            let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
            let number = digits.parse::<u16>().ok()?;
            let (ahead, more) = if digits.len() <= 2 { (number, 0) } else { (number / 100, number % 100) };
            let sign = if zone.starts_with('-') { -1.0 } else { 1.0 };
            (hours, Some(sign * (3600.0 * f64::from(ahead) + 60.0 * f64::from(more))))
        }
    };
    let total = 3600.0 * hours + 60.0 * minutes + seconds;
    (minutes < 60.0 && seconds < 60.0 && total <= DAY && fields.next().is_none()).then_some((total, offset))
}

impl Order {
    /// The order that the dates show by a day above 12. If none does and it matters, fails with a date in doubt.
    pub(super) fn of<'a>(texts: impl Iterator<Item = &'a str>) -> Result<Self, &'a str> {
        let mut doubtful = None;
        // Only a date that starts with one or two digits and a slash, a hyphen or a space can be in doubt.
        let may_be_either = |text: &&str| text.bytes().take(3).any(|byte| b"/- ,".contains(&byte));
        for text in texts.filter(may_be_either) {
            match [Self::DayFirst, Self::MonthFirst].map(|order| Date::read(text, order)) {
                [Some(_), None] => return Ok(Self::DayFirst),
                [None, Some(_)] => return Ok(Self::MonthFirst),
                [one, other] if one != other => doubtful = doubtful.or(Some(text)),
                _ => {}
            }
        }
        doubtful.map_or(Ok(Self::DayFirst), Err)
    }
}
