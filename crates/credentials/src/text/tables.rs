//! Secrets under a column's heading, in Markdown, CSV and spreadsheets.

use super::{
    names::{self, Kind},
    value::{self, Form},
    words,
};
use crate::finding::{Checked, Finding};

const SEPARATORS: [char; 4] = ['\t', '|', ',', ';'];
const MAX_HEADING_BYTES: usize = 48;

/// Checks the table that `text` begins with, if it begins with one. Gives how much it has read.
pub(super) fn check(text: &str) -> Checked<usize> {
    let mut lines = text.split_inclusive('\n');
    let headings = lines.next().unwrap_or_default();
    let mut read = headings.len();
    let Some(separator) = SEPARATORS.into_iter().find(|&it| headings.contains(it)) else {
        return Ok(read);
    };
    if !are_headings(headings, separator) {
        return Ok(read);
    }
    let kinds: Vec<_> = cells(headings, separator).map(kind_of_column).collect();
    if kinds.iter().all(Option::is_none) {
        return Ok(read);
    }
    // Beside a column of users, a plain word is a password too.
    let has_users =
        words::split(headings).any(|it| words::is_among(it, "user username login email"));
    for row in lines.take_while(|row| row.contains(separator)) {
        for (cell, kind) in cells(row, separator).zip(&kinds) {
            let Some(kind) = *kind else { continue };
            let is_word = cell.bytes().all(|byte| byte.is_ascii_lowercase());
            let form = if has_users && is_word { Form::Quoted } else { Form::Prose };
            Finding::Password.when(cell.len() <= 1024 && value::is_secret(kind, form, cell))?;
        }
        read += row.len();
    }
    Ok(read)
}

/// A list of arguments has commas too, but it is indented, or ends in one.
fn are_headings(line: &str, separator: char) -> bool {
    let is_heading = |cell: &str| {
        cell.len() <= MAX_HEADING_BYTES && !cell.contains(['=', '{', '[', ';', '$', '%'])
    };
    let is_code = matches!(separator, ',' | ';')
        && (line.starts_with([' ', '\t'])
            || line.trim_end().ends_with([separator, '.'])
            || line.contains(['(', ':']));
    !is_code && !line.trim().is_empty() && cells(line, separator).all(is_heading)
}

fn kind_of_column(heading: &str) -> Option<Kind> {
    let is_short = heading.split(' ').count() <= 4;
    names::kind_of(heading, "").filter(|_| is_short)
}

fn cells(row: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut is_in_quotes = false;
    let is_separator = move |c| {
        is_in_quotes ^= c == '"' && matches!(separator, ',' | ';');
        c == separator && !is_in_quotes
    };
    row.split(is_separator).map(|cell| cell.trim().trim_matches(['"', '`', '*']))
}
