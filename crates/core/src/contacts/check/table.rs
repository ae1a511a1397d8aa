//! An allowlist that comes from a spreadsheet, with a header.

use csv::StringRecord;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// In the order in which they are preferred.
const NAME_HEADINGS: [&str; 8] =
    ["name", "fullname", "displayname", "contactname", "contact", "alias", "person", "label"];
const NAME_PARTS: [&str; 5] = ["firstname", "givenname", "lastname", "familyname", "surname"];
/// A header comes after at most so many other lines.
const MAX_PREAMBLE: usize = 10;

pub(super) struct Row {
    pub(super) line: u64,
    pub(super) fingerprint: String,
    pub(super) name: String,
}

/// Gives nothing unless there is a header, and a row under it.
pub(super) fn read(list: &str) -> Option<Vec<Row>> {
    let list = list.replace('\r', "\n");
    DELIMITERS.into_iter().find_map(|delimiter| read_with(&list, delimiter))
}

fn read_with(list: &str, delimiter: u8) -> Option<Vec<Row>> {
    let mut format = csv::ReaderBuilder::new();
    format.delimiter(delimiter).has_headers(false).flexible(true);
    let records = format.from_reader(list.as_bytes()).into_records().flatten();
    let records: Vec<_> = records
        .filter(|it| it.as_slice().contains(char::is_alphanumeric) && !is_comment(it))
        .collect();
    // A line with a long number in it is data already.
    let has_data =
        |it: &StringRecord| it.as_slice().matches(|c: char| c.is_ascii_digit()).count() > 16;
    let preamble = records.get(
        ..records
            .iter()
            .take(MAX_PREAMBLE + 1)
            .position(has_data)
            .unwrap_or(records.len().min(MAX_PREAMBLE)),
    )?;
    let named =
        preamble.iter().position(|it| it.len() > 1 && key_heading(&headings_of(it)).is_some());
    // In any other language, the header is the line above the data, if it has as many cells.
    let is_as_wide = |at: &usize| {
        records.get(*at..at + 2).is_some_and(|it| {
            it.iter().all(|it| it.len() > 1)
                && it.first().map(StringRecord::len) == it.last().map(StringRecord::len)
        })
    };
    let at = named.or(preamble.len().checked_sub(1).filter(is_as_wide))?;
    let (header, rows) = records.get(at..)?.split_first()?;

    let headings = headings_of(header);
    let keys = key_columns(&headings, rows)?;
    let names = name_columns(&headings, rows, &keys);
    let row = |record: &StringRecord| {
        let cells = |columns: &[usize]| {
            columns.iter().filter_map(|it| record.get(*it)).collect::<Vec<_>>().join(" ")
        };
        Row {
            line: record.position().map_or(0, csv::Position::line),
            fingerprint: cells(&keys),
            name: cells(&names),
        }
    };
    Some(rows.iter().map(row).collect::<Vec<_>>()).filter(|rows| !rows.is_empty())
}

/// `#` by itself heads a column of numbers, and `#1` is one.
fn is_comment(record: &StringRecord) -> bool {
    let Some(rest) = record.get(0).and_then(|it| it.strip_prefix('#')) else { return false };
    let is_number =
        rest.split(' ').next().is_some_and(|it| it.len() < 4 && it.parse::<u32>().is_ok());
    let is_heading = rest.is_empty() && !record.iter().any(is_key);
    !is_number && !is_heading
}

fn is_key(cell: &str) -> bool {
    cell.chars().filter(char::is_ascii_hexdigit).count() >= 48 && cell.len() < 256
}

fn headings_of(header: &StringRecord) -> Vec<String> {
    header
        .iter()
        .map(|cell| cell.to_lowercase().replace(|c: char| !c.is_alphanumeric(), ""))
        .collect()
}

fn key_heading(headings: &[String]) -> Option<usize> {
    let exact =
        ["fingerprint", "key", "sha256"].map(|name| headings.iter().position(|it| it == name));
    exact.into_iter().flatten().next().or(headings.iter().position(|it| it.contains("fingerprint")))
}

/// If it is unclear which of several columns is meant, this gives them all, and each row is refused.
fn key_columns(headings: &[String], rows: &[StringRecord]) -> Option<Vec<usize>> {
    if let Some(exact) = headings.iter().position(|it| it == "fingerprint") {
        return Some(vec![exact]);
    }
    let has_keys = |column: &usize| rows.iter().any(|row| row.get(*column).is_some_and(is_key));
    let columns: Vec<_> = (0..headings.len()).filter(has_keys).collect();
    if columns.is_empty() { key_heading(headings).map(|it| vec![it]) } else { Some(columns) }
}

/// With no heading that is known, it is the one column of words with no digits, if there is just one.
fn name_columns(headings: &[String], rows: &[StringRecord], keys: &[usize]) -> Vec<usize> {
    let column = |name: &str| headings.iter().position(|it| it == name);
    if let Some(whole) = NAME_HEADINGS.into_iter().find_map(column) {
        return vec![whole];
    }
    let parts: Vec<_> = NAME_PARTS.into_iter().filter_map(column).collect();
    if !parts.is_empty() {
        return parts;
    }
    let has_words = |column: &usize| {
        let cells = || rows.iter().filter_map(|row| row.get(*column));
        cells().any(|it| it.contains(char::is_alphabetic))
            && !cells().any(|it| it.contains(|c: char| c.is_ascii_digit()))
    };
    // Such as “added by”, which is somebody else.
    let is_candidate = |column: &usize| {
        !keys.contains(column) && headings.get(*column).is_some_and(|it| !it.ends_with("by"))
    };
    let others: Vec<_> = (0..headings.len()).filter(is_candidate).filter(has_words).collect();
    if others.len() == 1 {
        others
    } else {
        ["user", "username", "email"].into_iter().find_map(column).into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_key_and_the_name_are_found_in_each_layout() {
        let (key, old) = ("12ab".repeat(16), "34cd".repeat(16));
        for (list, name) in [
            ("name,old fingerprint,fingerprint\nAda,OLD,KEY", "Ada"),
            ("name,fingerprint verified on,fingerprint\nAda,2026-01-05,KEY", "Ada"),
            ("#,added,fingerprint,name\n1,5 Jan 2026,KEY,Ada", "Ada"),
            ("name,fingerprint\n#1 Ada,KEY\n# Bob,OLD\n#Cy,OLD", "#1 Ada"),
            ("Ajouté;Empreinte;Nom\n5 janv. 2026;KEY;Ada", "Ada"),
            ("fingerprint,email\nKEY,ada7@example.org", "ada7@example.org"),
            ("Given Name,Family Name,fingerprint\nAda,King,KEY", "Ada King"),
            ("when,team,who,fingerprint\nMay 5,Sales,Ada,KEY", ""),
        ] {
            let rows = super::read(&list.replace("KEY", &key).replace("OLD", &old)).unwrap();
            let read: Vec<_> = rows.iter().map(|row| (&*row.fingerprint, &*row.name)).collect();
            assert_eq!(read, [(&*key, name)], "{list}");
        }
    }
}
