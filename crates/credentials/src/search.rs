//! One search through a file and all that is packed in it, within limits.

use memchr::memmem;

use crate::{
    archive::{self, Budget, Entry},
    encoding, file_name,
    finding::{Checked, Finding},
    office::Document,
    text,
};

/// A `.tar.gz` is two levels.
const MAX_NESTING: usize = 5;
/// A shorter one would turn up by chance.
const MIN_OWN_SECRET_BYTES: usize = 8;

pub(crate) struct Search<'a> {
    own: &'a [&'a [u8]],
    budget: Budget,
    nesting: usize,
}

/// Base64 is decoded once in each file, and not again in what it gives.
#[derive(Clone, Copy, PartialEq)]
enum Base64 {
    Decode,
    Leave,
}

impl<'a> Search<'a> {
    pub(crate) fn new(own: &'a [&'a [u8]]) -> Self {
        Self { own, budget: Budget::new(), nesting: 0 }
    }

    pub(crate) fn file(&mut self, content: &[u8]) -> Checked {
        self.content(content, Base64::Decode)
    }

    /// An archive may begin anywhere: in a program that unpacks itself, or in a folder's files
    /// laid end to end. So may other content after it.
    fn content(&mut self, content: &[u8], base64: Base64) -> Checked {
        let mut document = Document::default();
        let mut rest = content;
        while let Some(start) = archive::next_entry(rest)? {
            let (before, packed) = rest.split_at(start.offset);
            self.unpacked(before, base64)?;
            if archive::ends_a_zip(before) {
                self.spreadsheet(std::mem::take(&mut document))?;
            }
            Finding::NestedTooDeeply.when(self.nesting == MAX_NESTING)?;
            let entry = start.format.read(packed, &mut self.budget)?;
            self.nesting += 1;
            self.entry(&entry, &mut document)?;
            self.nesting -= 1;
            rest = entry.rest;
        }
        self.unpacked(rest, base64)?;
        self.spreadsheet(document)?;
        archive::check_is_supported(content)
    }

    fn entry(&mut self, entry: &Entry, document: &mut Document) -> Checked {
        file_name::check(&entry.name)?;
        self.unpacked(entry.header, Base64::Leave)?;
        if let Some(text) = document.read_part(&entry.name, &entry.content, &mut self.budget)? {
            self.unpacked(text.as_bytes(), Base64::Decode)?;
        }
        self.file(&entry.content)
    }

    fn spreadsheet(&mut self, document: Document) -> Checked {
        let cells = document.sheets_as_text(&mut self.budget)?;
        self.unpacked(cells.as_bytes(), Base64::Decode)
    }

    fn unpacked(&mut self, bytes: &[u8], base64: Base64) -> Checked {
        if bytes.is_empty() {
            return Ok(());
        }
        self.check_own(bytes)?;
        text::check_binary_key(bytes)?;
        self.utf8(bytes, base64)?;
        encoding::narrowed(bytes)?.map_or(Ok(()), |narrow| self.utf8(&narrow, base64))
    }

    fn utf8(&mut self, bytes: &[u8], base64: Base64) -> Checked {
        let visible = encoding::visible_text(bytes)?;
        self.check_own(&visible)?;
        let text = str::from_utf8(&visible).map_err(|_| Finding::Unchecked)?;
        text::check(text)?;
        match base64 {
            Base64::Decode => self.content(&encoding::decoded_base64(text)?, Base64::Leave),
            Base64::Leave => Ok(()),
        }
    }

    fn check_own(&self, bytes: &[u8]) -> Checked {
        let mut secrets = self.own.iter().filter(|secret| secret.len() >= MIN_OWN_SECRET_BYTES);
        Finding::OwnKey.when(secrets.any(|secret| memmem::find(bytes, secret).is_some()))
    }
}
