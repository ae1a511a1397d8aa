//! How much one search may unpack, over all archives and all levels together.

use std::io::{ErrorKind, Read};

use zeroize::Zeroizing;

use crate::finding::{Checked, Finding};

const MAX_UNPACKED_BYTES: usize = 128 << 20;
const MAX_ENTRIES: usize = 20_000;

pub(crate) struct Budget {
    bytes: usize,
    entries: usize,
}

impl Budget {
    pub(crate) fn new() -> Self {
        Self { bytes: MAX_UNPACKED_BYTES, entries: MAX_ENTRIES }
    }

    pub(super) fn spend_entry(&mut self) -> Checked {
        self.entries = self.entries.checked_sub(1).ok_or(Finding::TooManyEntries)?;
        Ok(())
    }

    pub(crate) fn spend_bytes(&mut self, count: usize) -> Checked {
        self.bytes = self.bytes.checked_sub(count).ok_or(Finding::ArchiveTooLarge)?;
        Ok(())
    }

    /// Counts what comes out, because the size in a header is only a claim.
    pub(super) fn inflate(&mut self, mut decoder: impl Read) -> Checked<Zeroizing<Vec<u8>>> {
        let mut inflated = Zeroizing::new(Vec::new());
        let mut buffer = Zeroizing::new(vec![0; 16 << 10]);
        loop {
            let count = match decoder.read(&mut buffer) {
                Ok(0) => return Ok(inflated),
                Ok(count) => count,
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(inflated),
                Err(_) => return Err(Finding::UnreadableArchive),
            };
            self.spend_bytes(count)?;
            inflated.extend_from_slice(buffer.get(..count).unwrap_or_default());
        }
    }
}
