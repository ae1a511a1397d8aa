//! What the page is told of dragged files. None of it has a path.

use serde::Serialize;

/// `x` and `y` are in its own pixels.
#[derive(Clone, Serialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub(crate) enum Drag {
    Entered {
        count: usize,
        x: f64,
        y: f64,
    },
    Moved {
        x: f64,
        y: f64,
    },
    /// Files were dropped for a contact.
    Staged {
        files: Vec<StagedFile>,
    },
    /// A file was dropped for a form.
    Chosen {
        name: String,
    },
    Ended,
}

#[derive(Clone, Serialize)]
pub(crate) struct StagedFile {
    pub(crate) id: u32,
    pub(crate) name: String,
    /// Nothing for a folder.
    pub(crate) size: Option<u64>,
}
