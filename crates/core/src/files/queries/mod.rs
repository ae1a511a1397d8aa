//! What the history keeps about files.

pub(crate) mod blobs;
pub(crate) mod content;
pub(crate) mod parts;
pub(crate) mod saved;
pub(crate) mod transfers;
pub(crate) mod watches;

pub(crate) use self::{
    blobs::{BlobForm, ExpectedBlob},
    content::StoredFile,
    saved::SavedCopy,
    transfers::{TransferQueue, TransferRecord},
    watches::Seen,
};
