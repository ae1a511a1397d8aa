//! Telling both sides how a folder does not arrive as it left.

use std::path::Path;

use super::layout::{Change, Layout};
use crate::base::{shown, text};

const MAX_REMARKS: usize = 20;

impl Layout {
    /// Each file that is saved under another name because it could run: that name, and its own.
    pub(crate) fn disabled(&self) -> impl Iterator<Item = (&Path, &Path)> {
        self.changes.iter().filter_map(|change| match change {
            Change::Disabled { from, to } => Some((to.as_path(), from.as_path())),
            _ => None,
        })
    }

    pub(crate) fn forget_disabled(&mut self) {
        self.changes.retain(|change| !matches!(change, Change::Disabled { .. }));
    }

    pub(crate) fn remarks(&self) -> Vec<String> {
        remarks_on(&self.changes)
    }
}

/// One sentence for each change. What could run comes first, so that other changes cannot hide it.
pub(super) fn remarks_on(changes: &[Change]) -> Vec<String> {
    let name = |path: &Path| shown(path.file_name().unwrap_or_default().as_ref());
    let sentence = |change: &Change| match change {
        Change::LeftOut { path } => format!("“{}” is left out.", shown(path)),
        Change::Renamed { from, to } => {
            format!("“{}” is saved as “{}”.", spelled_out(from), name(to))
        }
        Change::Disabled { from, to } => {
            format!("“{}” could run code by itself, so it is saved as “{}”.", shown(from), name(to))
        }
    };
    let mut sorted: Vec<_> = changes.iter().collect();
    sorted.sort_by_key(|change| !matches!(change, Change::Disabled { .. }));
    let mut remarks: Vec<_> = sorted.into_iter().take(MAX_REMARKS).map(sentence).collect();
    if changes.len() > MAX_REMARKS {
        remarks.push(format!("There are {} more such changes.", changes.len() - MAX_REMARKS));
    }
    remarks
}

/// With a code for each hidden character, since that may be all that has changed.
fn spelled_out(path: &Path) -> String {
    let spell = |c: char| match c.is_control() || text::is_hidden(c) {
        true => format!("<U+{:04X}>", u32::from(c)),
        false => c.to_string(),
    };
    path.to_string_lossy().chars().map(spell).collect()
}
