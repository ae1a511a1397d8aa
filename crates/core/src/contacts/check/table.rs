//! An allowlist that comes from a spreadsheet, with a header.

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// In the order in which they are preferred.
const NAME_HEADINGS: [&str; 8] =
    ["name", "fullname", "displayname", "contactname", "contact", "alias", "person", "label"];
/// A header comes after at most so many other lines.
const MAX_PREAMBLE: usize = 10;

pub(super) struct Row {
    pub(super) line: u64,
    pub(super) fingerprint: String,
    pub(super) name: String,
}

/// Gives nothing unless a header names the column of the fingerprints, and there is a row under it.
pub(super) fn read(list: &str) -> Option<Vec<Row>> {
    let list = list.replace('\r', "\n");
    DELIMITERS.into_iter().find_map(|delimiter| read_with(&list, delimiter))
}

fn read_with(list: &str, delimiter: u8) -> Option<Vec<Row>> {
    let mut format = csv::ReaderBuilder::new();
    format.delimiter(delimiter).has_headers(false).flexible(true).comment(Some(b'#'));
    let mut records = format.from_reader(list.as_bytes()).into_records().flatten();
    // A line with a long number in it is data already, so there is no header.
    let has_data = |record: &csv::StringRecord| {
        record.as_slice().chars().filter(char::is_ascii_digit).count() > 16
    };
    let mut preamble = records.by_ref().take(MAX_PREAMBLE).take_while(|it| !has_data(it));
    let (key_column, name_columns) = preamble.find_map(|record| columns_in(&record))?;

    let is_filled = |record: &csv::StringRecord| record.as_slice().contains(char::is_alphanumeric);
    let row = |record: csv::StringRecord| {
        let cell = |column: &usize| record.get(*column).unwrap_or_default();
        Row {
            line: record.position().map_or(0, csv::Position::line),
            fingerprint: cell(&key_column).to_owned(),
            name: name_columns.iter().map(cell).collect::<Vec<_>>().join(" "),
        }
    };
    Some(records.filter(is_filled).map(row).collect::<Vec<_>>()).filter(|rows| !rows.is_empty())
}

/// The column of the fingerprints, and those that make up a name.
fn columns_in(header: &csv::StringRecord) -> Option<(usize, Vec<usize>)> {
    let plain = |cell: &str| cell.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let headings: Vec<_> = header.iter().map(plain).collect();
    let column = |name: &str| headings.iter().position(|it| it == name);
    let key = headings.iter().position(|it| it.contains("fingerprint"));
    let key = key.or(column("key")).or(column("sha256")).filter(|_| headings.len() > 1)?;
    let whole = NAME_HEADINGS.into_iter().find_map(column).map(|it| vec![it]);
    let parts = || ["firstname", "lastname", "surname"].into_iter().filter_map(column).collect();
    Some((key, whole.unwrap_or_else(parts)))
}
