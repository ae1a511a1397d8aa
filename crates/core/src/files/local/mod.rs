//! A file or a whole folder as one run of bytes, cut into parts: how that is read from a disk,
//! and written to one. Nothing here knows of keys, the hub or the history.

mod attributes;
mod autorun;
mod layout;
mod listing;
mod outgoing;
pub(crate) mod preview;
mod remarks;
mod sample;
mod source;
mod staging;

pub(crate) use self::{
    attributes::Attributes,
    layout::{Layout, part_count, part_size},
    outgoing::OutgoingFile,
    sample::Sample,
    source::{Offer, Source, changed},
    staging::{StagedSave, ensure_room, remove_staged, staging_name},
};

/// The type that goes with a name.
pub(super) fn mime_type(name: &str) -> String {
    mime_guess::from_path(name).first_or_octet_stream().to_string()
}
