//! How CD++ writes times and values.

use std::time::Duration;

use devsgw_codecs::Value;
use devsgw_codecs::user_text::{excerpt, parse_duration};

/// Sums of a few such times still fit the engine's 584 years.
const MAX_TIME: Duration = Duration::from_secs(100 * 365 * 24 * 3600);
const MAX_TUPLE_DEPTH: usize = 16;
/// An item takes sixteen times the room of its text, in every model that the tuple passes.
const MAX_TUPLE_ITEMS: usize = 4_000_000;

/// Why a text is not a time.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{text}` is not a time: {reason}")]
pub struct TimeError {
    text: String,
    reason: &'static str,
}

/// Reads `hours:minutes:seconds:milliseconds`, where fields may overflow and a fifth is a fraction
/// of a millisecond. Also reads `00:00:05`, `00:00:01.5` and `1.5s`.
pub fn parse_time(text: &str) -> Result<Duration, TimeError> {
    let text = text.trim();
    let error = |reason| TimeError { text: excerpt(text), reason };
    let malformed =
        || error("write hours:minutes:seconds:milliseconds, as in `00:00:01:500`, or `1.5s`");
    let too_long = || error("the limit is 100 years");
    let is_digits = |field: &str| !field.is_empty() && field.bytes().all(|it| it.is_ascii_digit());
    let fraction = |field: &str, unit: f64| match field.parse::<f64>() {
        Ok(part) if (0.0..1.0).contains(&part) => Ok((part * unit).round() as u64),
        _ => Err(error("the fifth field is a fraction of a millisecond, as in `0.25`")),
    };
    let fields: Vec<_> = text.splitn(6, ':').collect();
    let (whole, rest) = match fields[..] {
        [_] => return parse_duration(text).map_err(|_| malformed()),
        [h, m, s] => match s.split_once('.') {
            Some((whole, part)) if is_digits(part) => {
                ([h, m, whole, "0"], fraction(&s[whole.len()..], 1e9)?)
            }
            // `0:1:500` may well mean 1.5 s.
            None if s.len() <= 2 => ([h, m, s, "0"], 0),
            _ => return Err(malformed()),
        },
        [h, m, s, ms] => ([h, m, s, ms], 0),
        [h, m, s, ms, part] => ([h, m, s, ms], fraction(part, 1e6)?),
        _ => return Err(malformed()),
    };
    let mut time = Duration::from_nanos(rest);
    for (field, millis) in whole.into_iter().zip([3_600_000, 60_000, 1000, 1]) {
        if !is_digits(field) {
            return Err(malformed());
        }
        let count: u64 = field.parse().map_err(|_| too_long())?;
        time += Duration::from_millis(count.saturating_mul(millis));
    }
    if time > MAX_TIME { Err(too_long()) } else { Ok(time) }
}

/// Also reads the odd times that CD++ takes in a file, and for those says what it made of them.
pub(crate) fn parse_file_time(text: &str) -> Result<(Duration, Option<String>), TimeError> {
    let error = match parse_time(text) {
        Ok(time) => return Ok((time, None)),
        Err(error) => error,
    };
    let fields: Vec<_> = text.splitn(6, ':').map(str::trim).collect();
    if let (3.., Ok(time)) = (fields.len(), parse_time(&fields.join(":"))) {
        return Ok((time, None));
    }
    let four: Vec<_> = fields.iter().copied().chain(["0"; 3]).take(4).collect();
    let millis = match fields[..] {
        [_, _, _, _, fifth] => fifth.parse().ok().filter(|it| (0.0..1e9).contains(it)),
        _ => (fields.len() < 4).then_some(0.0),
    };
    let time = parse_time(&four.join(":")).ok().zip(millis);
    let time = time.map(|(time, millis)| time + Duration::from_secs_f64(millis / 1e3));
    let time = time.filter(|time| *time <= MAX_TIME).ok_or(error)?;
    let doubt = format!(
        "`{}` is read as {}: the fields are hours:minutes:seconds:milliseconds",
        excerpt(text),
        format_time(time)
    );
    Ok((time, (!time.is_zero()).then_some(doubt)))
}

/// Writes `00:00:04:350`, with a fifth field only for a part of a millisecond: `00:00:04:350:0.25`.
pub fn format_time(time: Duration) -> String {
    let (seconds, millis) = (time.as_secs(), time.subsec_millis());
    let text =
        format!("{:02}:{:02}:{:02}:{millis:03}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    match time.subsec_nanos() % 1_000_000 {
        0 => text,
        nanos => format!("{text}:0.{}", format!("{nanos:06}").trim_end_matches('0')),
    }
}

/// Writes a value as CD++ does: `1`, `0.25`, `?` for undefined, `[1,2.5]`. A boolean is 0 or 1.
pub fn format_value(value: &Value) -> String {
    match value {
        Value::Bool(flag) => u8::from(*flag).to_string(),
        Value::Float(float) if float.is_nan() => "?".into(),
        Value::List(items) => {
            let mut text = String::from("[");
            for (position, item) in items.iter().enumerate() {
                text.extend([if position == 0 { "" } else { "," }, &format_value(item)]);
            }
            text + "]"
        }
        other => other.to_string(),
    }
}

/// Writes a line of a `.ev` file that reads back exactly, without its end of line.
/// `None` for text and bytes, which such a file cannot hold.
pub fn format_event(time: Duration, port: &str, value: &Value) -> Option<String> {
    is_numeric(value).then(|| format!("{} {port} {}", format_time(time), format_value(value)))
}

pub(crate) fn is_numeric(value: &Value) -> bool {
    value.as_list().map_or(value.as_f64().is_some(), |items| items.iter().all(is_numeric))
}

pub(crate) fn parse_number(text: &str) -> Result<f64, String> {
    let hint = match (text, text.parse::<f64>()) {
        ("?", _) => return Ok(f64::NAN),
        ("inf" | "-inf", Ok(infinite)) => return Ok(infinite),
        (_, Ok(number)) if number.is_finite() => return Ok(number),
        (_, Ok(number)) if number.is_nan() => ": the undefined value is written `?`",
        (_, Ok(_)) => " that 64 bits can hold",
        _ if text.contains(',') => ": write decimals with a point, and tuples as `[1,5]`",
        _ => "",
    };
    Err(format!("`{}` is not a number{hint}", excerpt(text)))
}

/// Reads a number or a tuple.
pub(crate) fn parse_value(text: &str) -> Result<Value, String> {
    let mut rest = text;
    let value = take_value(&mut rest, 0, &mut 0)?;
    match rest.trim() {
        "" => Ok(value),
        extra => Err(format!("`{}` follows the end of the tuple", excerpt(extra))),
    }
}

fn take_value(rest: &mut &str, depth: usize, count: &mut usize) -> Result<Value, String> {
    let eat = |rest: &mut &str, mark: char| {
        rest.trim_start().strip_prefix(mark).map(|after| *rest = after).is_some()
    };
    if !eat(rest, '[') {
        let end = rest.find([',', ']']).filter(|_| depth > 0).unwrap_or(rest.len());
        let word = rest[..end].trim();
        *rest = &rest[end..];
        return match word.parse::<i128>() {
            // A double would round it.
            Ok(int) if int.unsigned_abs() > 1 << 53 => Ok(Value::Int(int)),
            _ => parse_number(word).map(Value::Float),
        };
    }
    if depth == MAX_TUPLE_DEPTH {
        return Err(format!("tuples are nested deeper than the limit of {MAX_TUPLE_DEPTH}"));
    }
    let mut items = Vec::new();
    while !eat(rest, ']') {
        if !items.is_empty() && !eat(rest, ',') {
            return Err("the tuple lacks a `,` or its `]`".into());
        }
        *count += 1;
        if *count > MAX_TUPLE_ITEMS {
            return Err(format!("the tuple has more items than the limit of {MAX_TUPLE_ITEMS}"));
        }
        items.push(take_value(rest, depth + 1, count)?);
    }
    // Shrinking a short one in place would leave a gap that nothing fills.
    if items.len() < 64 {
        let mut exact = Vec::with_capacity(items.len());
        exact.append(&mut items);
        items = exact;
    }
    items.shrink_to_fit();
    Ok(Value::List(items))
}
