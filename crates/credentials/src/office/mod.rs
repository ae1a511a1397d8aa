//! The text of Office Open XML and OpenDocument files, as their reader sees it.
//!
//! A word may be split over several runs, and a label and its value may be in separate cells. So
//! runs are joined, a paragraph or a row becomes a line, and a tab follows each cell.

mod xml;

use zeroize::Zeroizing;

use self::xml::{Node, nodes, push_unescaped};
use crate::{
    archive::Budget,
    finding::{Checked, Finding},
};

/// Empty cells are written out only this far, since a sheet has thousands of columns.
const MAX_PADDED_COLUMNS: usize = 64;

/// Excel keeps the words of all sheets in one part, which may come after them in the zip.
#[derive(Default)]
pub(crate) struct Document {
    shared_strings: Zeroizing<Vec<String>>,
    sheets: Zeroizing<Vec<String>>,
}

impl Document {
    /// The text of an entry that is part of a document. Sheets are kept for later.
    pub(crate) fn read_part(
        &mut self,
        name: &str,
        content: &[u8],
        budget: &mut Budget,
    ) -> Checked<Option<Zeroizing<String>>> {
        if !name.ends_with(".xml") {
            return Ok(None);
        }
        // A part that is cut short may end in the middle of a character.
        let xml = content.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        if name == "META-INF/manifest.xml" {
            Finding::EncryptedArchive.when(xml.contains(":encryption-data"))?;
        } else if name == "xl/sharedStrings.xml" {
            self.shared_strings = shared_strings(xml, budget)?;
        } else if name.starts_with("xl/worksheets/") {
            self.sheets.push(xml.to_owned());
        } else if has_paragraphs(name) {
            return Ok(Some(paragraphs(xml)));
        }
        Ok(None)
    }

    pub(crate) fn sheets_as_text(self, budget: &mut Budget) -> Checked<Zeroizing<String>> {
        let mut text = Zeroizing::new(String::new());
        for sheet in self.sheets.iter() {
            self.push_sheet(&mut text, sheet, budget)?;
            text.push('\n');
        }
        // On their own too, for strings that no cell uses or that have several lines.
        for string in self.shared_strings.iter() {
            text.extend([string, "\n\n"]);
        }
        Ok(text)
    }

    fn push_sheet(&self, text: &mut String, sheet: &str, budget: &mut Budget) -> Checked {
        let (mut column, mut is_shared, mut is_in_value) = (0, false, false);
        for node in nodes(sheet) {
            let length_before = text.len();
            match node {
                Node::Open(tag) if tag.name == "c" => {
                    // Empty cells are left out of the file, but a value must stay under its label.
                    let place = tag.attribute("r").map_or(0, column_index).min(MAX_PADDED_COLUMNS);
                    text.extend((column..place).map(|_| '\t'));
                    column = column.max(place);
                    is_shared = tag.attribute("t") == Some("s");
                }
                Node::Open(tag) => is_in_value = matches!(tag.name, "v" | "t"),
                Node::Text(index) if is_in_value && is_shared => {
                    let string =
                        index.parse().ok().and_then(|it: usize| self.shared_strings.get(it));
                    let characters = string.into_iter().flat_map(|string| string.chars());
                    text.extend(characters.map(|c| if c.is_whitespace() { ' ' } else { c }));
                }
                Node::Text(value) if is_in_value => push_unescaped(text, value),
                Node::Close("c") => {
                    text.push('\t');
                    column += 1;
                }
                Node::Close("row") => {
                    text.push('\n');
                    column = 0;
                }
                Node::Close(_) => is_in_value = false,
                Node::Empty(_) | Node::Text(_) => {}
            }
            // Many cells can name one long string, which is a bomb of its own kind.
            budget.spend_bytes(text.len() - length_before)?;
        }
        Ok(())
    }
}

fn has_paragraphs(name: &str) -> bool {
    ["word/", "ppt/", "xl/"].iter().any(|folder| name.starts_with(folder))
        || ["content.xml", "styles.xml"].contains(&name)
}

/// `C7` is in column 2.
fn column_index(reference: &str) -> usize {
    let letters = reference.bytes().take_while(u8::is_ascii_uppercase).take(3);
    letters.fold(0, |index, letter| index * 26 + usize::from(letter - b'A') + 1).saturating_sub(1)
}

fn shared_strings(xml: &str, budget: &mut Budget) -> Checked<Zeroizing<Vec<String>>> {
    let mut strings = Zeroizing::new(Vec::new());
    let mut is_in_text = false;
    for node in nodes(xml) {
        match (node, strings.last_mut()) {
            (Node::Open(tag) | Node::Empty(tag), _) if tag.name == "si" => {
                // An empty string takes more room here than in the file.
                budget.spend_bytes(size_of::<String>())?;
                strings.push(String::new());
            }
            (Node::Open(tag), _) => is_in_text = tag.name == "t",
            (Node::Close(_), _) => is_in_text = false,
            (Node::Text(text), Some(string)) if is_in_text => push_unescaped(string, text),
            _ => {}
        }
    }
    Ok(strings)
}

fn paragraphs(xml: &str) -> Zeroizing<String> {
    let mut text = Zeroizing::new(String::with_capacity(xml.len()));
    let mut is_in_cell = false;
    for node in nodes(xml) {
        match node {
            // Line ends between tags only lay out the XML.
            Node::Text(layout) if layout.contains('\n') && layout.trim().is_empty() => {}
            Node::Text(words) => push_unescaped(&mut text, words),
            Node::Open(tag) if matches!(tag.name, "tc" | "table-cell") => is_in_cell = true,
            Node::Close("tc" | "table-cell") => {
                is_in_cell = false;
                text.push('\t');
            }
            Node::Close("p" | "h" | "tr" | "table-row" | "comment") => {
                text.push(if is_in_cell { ' ' } else { '\n' });
            }
            Node::Empty(tag) => match tag.name {
                "br" | "cr" | "line-break" => text.push(if is_in_cell { ' ' } else { '\n' }),
                "s" | "tab" => text.push(' '),
                "noBreakHyphen" => text.push('-'),
                "table-cell" | "covered-table-cell" => {
                    let repeats = tag.attribute("number-columns-repeated");
                    let repeats = repeats.and_then(|count| count.parse().ok()).unwrap_or(1);
                    text.extend((0..MAX_PADDED_COLUMNS.min(repeats)).map(|_| '\t'));
                }
                _ => {}
            },
            Node::Open(_) | Node::Close(_) => {}
        }
    }
    text
}
