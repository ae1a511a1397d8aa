//! Times and sizes as people type them. Each needs its unit, and "never" is zero.

use bytesize::ByteSize;

use super::{error::Result, text};

pub fn seconds(typed: &str) -> Result<u32, &'static str> {
    let Some(typed) = amount(typed) else { return Ok(0) };
    let (count, unit) = typed.split_at(typed.find(|c: char| !c.is_ascii_digit()).unwrap_or(0));
    let unit = match unit.trim() {
        "s" | "sec" | "secs" | "second" | "seconds" => Some(1),
        "m" | "min" | "mins" | "minute" | "minutes" => Some(60),
        "h" | "hr" | "hrs" | "hour" | "hours" => Some(60 * 60),
        "d" | "day" | "days" => Some(24 * 60 * 60),
        _ => None,
    };
    let seconds =
        unit.zip(count.parse::<u32>().ok()).map(|(unit, count)| count.saturating_mul(unit));
    seconds.ok_or("use a whole number and a unit, like 90s, 15m, 8h or 2d, or never")
}

pub fn bytes(typed: &str) -> Result<u64, &'static str> {
    let Some(typed) = amount(typed) else { return Ok(0) };
    let size = typed.parse().ok().filter(|_| typed.ends_with(char::is_alphabetic));
    size.map(|bytesize::ByteSize(bytes)| bytes)
        .ok_or("use a number and a unit, like 500KB, 28MiB or 1GiB, or never")
}

fn amount(typed: &str) -> Option<String> {
    Some(text::pasted(typed).to_lowercase()).filter(|it| !["never", "off", "0"].contains(&&**it))
}

pub(crate) fn format_size(bytes: u64) -> String {
    ByteSize(bytes).to_string().replace(".0 ", " ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_size_needs_its_unit() {
        let read = ["1.5 MiB", " 500kb\r\n", "２８\u{a0}ＭＢ", "Never", "28", "1,5MB", "-1MB"]
            .map(super::bytes);
        assert_eq!(
            read.map(Result::ok),
            [Some(3 << 19), Some(500_000), Some(28_000_000), Some(0), None, None, None]
        );
    }

    #[test]
    fn a_time_needs_its_unit() {
        let read = ["90s", " １５\u{a0}Minutes\u{200b}", "2d", "Never", "15", "1.5h", "5 months"]
            .map(super::seconds);
        assert_eq!(
            read.map(Result::ok),
            [Some(90), Some(900), Some(172_800), Some(0), None, None, None]
        );
    }
}
