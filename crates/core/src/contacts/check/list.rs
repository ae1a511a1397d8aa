//! Reading an allowlist: one fingerprint to a line, with a name beside it if there is one, or a
//! table whose header says which column has which.

use chaperone_crypto::Fingerprint;
use chaperone_wire::limits::NAME_CHARS;

use super::{runs::Runs, table};
use crate::base::{Error, Result, text};

pub(crate) const LIST_BYTES: usize = 4 * 1024 * 1024;
/// A line with this many digits together was meant to have a fingerprint. With fewer, it is a
/// heading.
const MEANT_DIGITS: usize = 12;

/// Reads all of the list or none of it, so that nobody is left off unnoticed.
pub(crate) fn parse(list: &str) -> Result<Vec<(Fingerprint, Option<String>)>> {
    let next = "Give one whole fingerprint of 64 digits to a line. Nothing was added.";
    if list.len() > LIST_BYTES {
        return Err(Error::invalid("the list is over the limit of 4 MiB", next));
    }
    let list = list.replace("\r\n", "\n");
    if let Some(rows) = table::read(&list) {
        let mut entries = Vec::new();
        for table::Row { line, fingerprint, name } in rows {
            let Some((_, key)) = Runs::of(&fingerprint).only_fingerprint() else {
                let cause = format!("line {line} does not have exactly one whole fingerprint");
                return Err(Error::invalid(cause, next));
            };
            entries.push((key, Some(text::label(&name, NAME_CHARS)).filter(|it| !it.is_empty())));
        }
        return Ok(entries);
    }
    let lines = (1..).zip(list.split(['\n', '\r']));
    let mut lines = lines.filter(|(_, line)| !text::pasted(line).starts_with('#')).peekable();
    let mut entries = Vec::new();
    while let Some((number, line)) = lines.next() {
        let mut runs = Runs::of(line);
        // Copied from a screen or an e-mail, a fingerprint may go on in the next lines.
        while (MEANT_DIGITS..64).contains(&runs.most_digits())
            && let Some((_, more)) = lines.next_if(|(_, line)| Runs::of(line).is_a_part())
        {
            runs = Runs::of(&format!("{} {more}", runs.text));
        }
        if let Some((place, key)) = runs.only_fingerprint() {
            let (before, after) = (runs.text.get(..place.start), runs.text.get(place.end..));
            entries.push((key, before.and_then(name).or_else(|| name(after?))));
        } else if runs.most_digits() >= MEANT_DIGITS || runs.has_a_garbled_one() {
            let cause = format!("line {number} does not have exactly one whole fingerprint");
            return Err(Error::invalid(cause, next));
        }
    }
    if entries.is_empty() {
        return Err(Error::invalid("there is no fingerprint in that", next));
    }
    Ok(entries)
}

/// A list's text. A spreadsheet's Western code page is told by its few, lone accented letters.
/// Names in any other would come out wrong.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    let mut accented = bytes.split(u8::is_ascii);
    if text::decode_text(bytes).is_some()
        || accented.all(|run| run.len() < 3 && run.iter().all(|&byte| byte >= 0xc0))
    {
        return Ok(text::decode_loosely(bytes));
    }
    Err(Error::invalid("the list is not Unicode text", "Save it as UTF-8. Nothing was added."))
}

/// What stands on one side of a fingerprint, unless that is only a tool's or a sentence's words for
/// the number.
fn name(rest: &str) -> Option<String> {
    let name = text::label(rest.trim_matches(|c: char| !c.is_alphanumeric()), NAME_CHARS);
    let is_noise =
        ["sha2", "sha-2", "stdin", "fingerprint"].iter().any(|it| name.to_lowercase().contains(it));
    let is_date = name.starts_with(|c: char| c.is_ascii_digit())
        && !name.contains(|c: char| c.is_alphabetic() && !matches!(c, 'T' | 'Z'));
    (!name.is_empty() && !is_noise && !is_date).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEY: &str = "914e6bd2714c279d03ccb08a5131f869f35919d8aa84e32138a0e9f5b529f513";
    const GROUPED: &str =
        "914e 6bd2 714c 279d 03cc b08a 5131 f869 f359 19d8 aa84 e321 38a0 e9f5 b529 f513";

    #[test]
    fn lists_are_read_as_people_write_them() {
        for (list, name) in [
            (format!("# Team {KEY}\r\n\r\n{KEY}  Zoë Ng\r\n"), Some("Zoë Ng")),
            (format!("name;fingerprint\r\"Ada\";\"{KEY}\""), Some("Ada")),
            (format!("Ada,{KEY},checked in May"), Some("Ada")),
            (format!("- Abbe: {GROUPED}"), Some("Abbe")),
            (format!("Ada {}", GROUPED.replace("f869 ", "f869\n")), Some("Ada")),
            (format!("SHA2-256(stdin)= {KEY}"), None),
            (format!("added,fingerprint,name\n2026-01-05,{KEY},Ada"), Some("Ada")),
            (format!("2026-01-05,{KEY},Ada"), Some("Ada")),
            (
                format!(
                    "\u{feff}sep=;\r\nNote;Full Name;Key\r\nMet in May;\"Ng; Zoë\";{GROUPED}\r\n;;"
                ),
                Some("Ng; Zoë"),
            ),
            (format!("Team\tLast name\tFirst name\tSHA-256\rOps\tNg\tZoë\t{KEY}"), Some("Zoë Ng")),
            (
                format!("| Role | Fingerprint | Name |\n|---|---|---|\n| Ops | {KEY} | Ada |"),
                Some("Ada"),
            ),
            (format!("added by,fingerprint\nAda,{KEY}"), None),
        ] {
            let expected = (KEY.parse().unwrap(), name.map(str::to_owned));
            assert_eq!(parse(&list).unwrap(), [expected], "{list:?}");
        }
    }

    #[test]
    fn a_code_page_is_read_only_if_it_is_plainly_western() {
        assert_eq!(decode(b"Zo\xeb Concei\xe7\xe3o").unwrap(), "Zoë Conceição");
        assert!(decode(b"\xcc\xe8\xe3\xe8").is_err() && decode(b"\x83\x41").is_err());
    }

    #[test]
    fn a_part_or_a_doubt_refuses_the_whole_list() {
        for line in [KEY.trim_end_matches('3'), &KEY.replace('0', "O"), &format!("Abbe {GROUPED}")]
        {
            let cause = parse(&format!("{KEY}\n{line}\n{KEY}")).unwrap_err().cause;
            assert!(cause.starts_with("Line 2 "), "{line}: {cause}");
        }
        assert!(parse("Nobody").is_err());
    }
}
