//! Numbers as people write them, and their units.

/// A physical dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dimension {
    Pure,
    Length,
    /// A length that may also be given as a pressure.
    Head,
    Time,
    PerLength,
    PerTime,
    Velocity,
    VolumeRate,
}

/// The powers of length, time and pressure.
type Powers = [i32; 3];

const LENGTH: Powers = [1, 0, 0];
const VOLUME: Powers = [3, 0, 0];
const TIME: Powers = [0, 1, 0];
const PRESSURE: Powers = [0, 0, 1];

/// In seconds.
pub const DAY: f64 = 86_400.0;

/// Pascals in a metre of water: 1000 kg/m3 under standard gravity.
const PASCALS_PER_METRE: f64 = 9806.65;

/// Spellings, then the size in SI as a numerator and a denominator, so that `35 cm` is exactly `0.35`.
const UNITS: &[(&[&str], f64, f64, Powers)] = &[
    (&["m", "metre", "metres", "meter", "meters"], 1.0, 1.0, LENGTH),
    (&["km"], 1e3, 1.0, LENGTH),
    (&["dm"], 1.0, 10.0, LENGTH),
    (&["cm"], 1.0, 100.0, LENGTH),
    (&["mm", "millimetres", "millimeters"], 1.0, 1e3, LENGTH),
    (&["um", "\u{b5}m", "\u{3bc}m"], 1.0, 1e6, LENGTH),
    (&["ft", "feet"], 3048.0, 1e4, LENGTH),
    (&["in", "inch", "inches"], 254.0, 1e4, LENGTH),
    (&["s", "sec", "second", "seconds"], 1.0, 1.0, TIME),
    (&["ms"], 1.0, 1e3, TIME),
    (&["min", "minute", "minutes"], 60.0, 1.0, TIME),
    (&["h", "hr", "hour", "hours"], 3600.0, 1.0, TIME),
    (&["d", "day", "days"], DAY, 1.0, TIME),
    (&["week", "weeks"], 7.0 * DAY, 1.0, TIME),
    (&["yr", "y", "a", "year", "years"], 365.0 * DAY, 1.0, TIME),
    // Weather models give rain as a mass of water, in kg/m2.
    (&["L", "l", "kg"], 1.0, 1e3, VOLUME),
    (&["mL", "ml"], 1.0, 1e6, VOLUME),
    (&["Pa"], 1.0, PASCALS_PER_METRE, PRESSURE),
    (&["hPa", "mbar"], 1e2, PASCALS_PER_METRE, PRESSURE),
    (&["kPa", "cbar"], 1e3, PASCALS_PER_METRE, PRESSURE),
    (&["MPa"], 1e6, PASCALS_PER_METRE, PRESSURE),
    (&["bar"], 1e5, PASCALS_PER_METRE, PRESSURE),
];

impl Dimension {
    pub const ALL: [Self; 8] = [
        Self::Pure,
        Self::Length,
        Self::Head,
        Self::Time,
        Self::PerLength,
        Self::PerTime,
        Self::Velocity,
        Self::VolumeRate,
    ];

    /// The powers, the name, the SI unit and a unit in common use.
    fn facts(self) -> (Powers, &'static str, &'static str, &'static str) {
        match self {
            Self::Pure => ([0; 3], "a pure number", "", ""),
            Self::Length => (LENGTH, "a length", "m", "m"),
            Self::Head => (LENGTH, "a length or a pressure", "m", "m"),
            Self::Time => (TIME, "a time", "s", "h"),
            Self::PerLength => ([-1, 0, 0], "1/length", "1/m", "1/m"),
            Self::PerTime => ([0, -1, 0], "1/time", "1/s", "1/d"),
            Self::Velocity => ([1, -1, 0], "length/time", "m/s", "cm/d"),
            Self::VolumeRate => ([3, -1, 0], "volume/time", "m3/s", "L/min"),
        }
    }

    pub fn name(self) -> &'static str {
        self.facts().1
    }

    pub fn si_unit(self) -> &'static str {
        self.facts().2
    }

    /// An SI value with its unit.
    pub fn show(self, value: f64) -> String {
        format!("{} {}", format_number(value), self.si_unit()).trim_end().to_owned()
    }
}

/// A number for people: ten digits at most, with an exponent if it is very large or small.
pub fn format_number(value: f64) -> String {
    format_rounded(value, 10)
}

/// As [`format_number`], to so many significant digits.
pub fn format_rounded(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e10).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// A span of time for people, in the largest of days, hours, minutes and seconds that it fills.
pub fn format_duration(seconds: f64) -> String {
    let units = [("d", DAY), ("h", 3600.0), ("min", 60.0)];
    let (name, size) = units.into_iter().find(|(_, size)| seconds.abs() >= *size).unwrap_or(("s", 1.0));
    format!("{} {name}", format_rounded(seconds / size, 6))
}

/// Replaces the signs that word processors and journals use with those on a keyboard.
pub(super) fn plain_signs(text: &str) -> String {
    let plain = |character| match character {
        '\u{2212}' | '\u{2010}'..='\u{2013}' | '⁻' => '-',
        '·' | '⋅' | '×' => '*',
        other if other.is_whitespace() => ' ',
        other => other,
    };
    text.trim().chars().map(plain).collect()
}

/// Splits off the finite number that `text` starts with. `1d-5` is a number, and `1d` is a day.
fn split_number(text: &str) -> Option<(f64, &str)> {
    let sign = |text: &str| usize::from(text.starts_with(['+', '-']));
    let mut end = sign(text);
    end += text[end..].bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'.').count();
    if let Some(exponent) = text[end..].strip_prefix(['e', 'E', 'd', 'D']) {
        let digits = exponent[sign(exponent)..].bytes().take_while(u8::is_ascii_digit).count();
        if digits > 0 {
            end += 1 + sign(exponent) + digits;
        }
    }
    let number: f64 = text[..end].replace(['d', 'D'], "e").parse().ok()?;
    number.is_finite().then_some((number, &text[end..]))
}

/// A finite number with no unit; it may have a Unicode minus or Fortran's exponent, as in `1D-5`.
pub fn parse_number(text: &str) -> Option<f64> {
    split_number(&plain_signs(text)).and_then(|(number, rest)| rest.is_empty().then_some(number))
}

struct Unit {
    numerator: f64,
    denominator: f64,
    powers: Powers,
}

impl Unit {
    /// Reads `cm/d`, `1/cm`, `cm^-1`, `m3 s-1` and the like.
    fn parse(text: &str) -> Result<Self, String> {
        let text = text.replace('¹', "1").replace('²', "2").replace('³', "3").replace("**", "^");
        let mut unit = Self { numerator: 1.0, denominator: 1.0, powers: [0; 3] };
        for (index, part) in text.split('/').enumerate() {
            // Gauges give rain as mm/10min.
            let (count, part) = split_number(part.trim()).filter(|_| index > 0).unwrap_or((1.0, part));
            unit.denominator *= count;
            let factors: Vec<_> = part.split([' ', '*']).filter(|factor| !factor.is_empty()).collect();
            if index > 0 && factors.len() != 1 {
                return Err("each / must be followed by one unit".into());
            }
            for factor in factors.into_iter().filter(|&factor| factor != "1" || index > 0) {
                unit.multiply(factor, if index == 0 { 1 } else { -1 })?;
            }
        }
        Ok(unit)
    }

    fn multiply(&mut self, factor: &str, sign: i32) -> Result<(), String> {
        let unknown = || {
            let known: Vec<_> = UNITS.iter().map(|unit| unit.0[0]).collect();
            format!("{factor:?} is not a known unit ({})", known.join(", "))
        };
        let (name, power) =
            factor.split_at(factor.find(|c: char| !c.is_alphabetic()).unwrap_or(factor.len()));
        let &(_, above, below, powers) =
            UNITS.iter().find(|unit| unit.0.contains(&name)).ok_or_else(unknown)?;
        let power: i8 = match power {
            "" => 1,
            _ => power.trim_start_matches('^').parse().map_err(|_| unknown())?,
        };
        let power = sign * i32::from(power);
        let (above, below) = if power < 0 { (below, above) } else { (above, below) };
        self.numerator *= above.powi(power.abs());
        self.denominator *= below.powi(power.abs());
        for (total, base) in self.powers.iter_mut().zip(powers) {
            *total = total.saturating_add(base * power);
        }
        Ok(())
    }

    fn fits(&self, dimension: Dimension) -> bool {
        self.powers == dimension.facts().0 || (dimension == Dimension::Head && self.powers == PRESSURE)
    }

    fn kind(&self) -> &'static str {
        match self.powers {
            VOLUME => "a volume",
            PRESSURE => "a pressure",
            _ => Dimension::ALL
                .into_iter()
                .find(|&dimension| self.fits(dimension))
                .map_or("of another dimension", Dimension::name),
        }
    }
}

/// `number` times `unit` in SI. `text` is what the user wrote and `example` goes before the suggested unit.
fn convert(number: f64, unit: &str, dimension: Dimension, text: &str, example: &str) -> Result<f64, String> {
    let expected = || match dimension.facts().3 {
        "" => format!("expected {}, with no unit", dimension.name()),
        usual => format!("expected {}, such as {:?}", dimension.name(), format!("{example} {usual}").trim()),
    };
    let unit = Unit::parse(unit).map_err(|reason| format!("in {text:?}, {reason}; {}", expected()))?;
    if !unit.fits(dimension) {
        return Err(format!("{text:?} is {}; {}", unit.kind(), expected()));
    }
    let value = number * unit.numerator / unit.denominator;
    if value.is_finite() { Ok(value) } else { Err(format!("{text:?} is too large")) }
}

/// Parses `25 cm/d` or a bare SI number. The error says what is wrong and gives a good example.
pub fn parse(text: &str, dimension: Dimension) -> Result<f64, String> {
    let plain = plain_signs(text);
    let Some((number, unit)) = split_number(&plain) else {
        let example = format!("2.5 {}", dimension.facts().3);
        return Err(format!(
            "{text:?} is not a number; expected {}, such as {:?}",
            dimension.name(),
            example.trim()
        ));
    };
    match unit.trim() {
        "" => Ok(number),
        _ if unit.starts_with(',') => {
            Err(format!("{text:?} has a comma; write decimals with a point, and no separator of thousands"))
        }
        "1" => Err(format!("{text:?} is two numbers; expected {}", dimension.name())),
        unit => convert(number, unit, dimension, text, &format_number(number)),
    }
}

/// The size in SI of a unit on its own, such as `mm/d`, which may have a factor, as in `0.1 mm/d`.
pub fn parse_unit(text: &str, dimension: Dimension) -> Result<f64, String> {
    let plain = plain_signs(text);
    let with_factor = split_number(&plain).filter(|(_, unit)| !unit.trim_start().starts_with('/'));
    let (factor, unit) = with_factor.unwrap_or((1.0, &plain));
    if factor == 0.0 || (factor < 0.0 && dimension == Dimension::Time) {
        return Err(format!("{text:?} has a factor that makes no sense; give one above zero"));
    }
    convert(factor, unit.trim(), dimension, text, "")
}

/// Whether `text` is a number with a known unit, of whatever dimension.
pub fn is_quantity(text: &str) -> bool {
    split_number(&plain_signs(text)).is_some_and(|(_, unit)| is_unit(unit))
}

/// Whether `text` is a known unit with no factor, of whatever dimension.
pub fn is_unit(text: &str) -> bool {
    text.contains(char::is_alphabetic) && Unit::parse(&plain_signs(text)).is_ok()
}
