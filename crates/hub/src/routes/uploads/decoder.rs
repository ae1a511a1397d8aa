//! Takes the file out of a JSON upload as it arrives, so that it is never whole in memory.
//!
//! This only finds the string `base64Content` and decodes it. The rest of the body is kept, with
//! that string left empty, and serde decides whether it is valid.

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_wire::{FileUpload, limits::BLOB_BYTES};

use crate::{
    error::{Error, Result},
    routes::{
        checks,
        extract::{SMALL_BODY, parse},
    },
};

const CONTENT: &str = "base64Content";

#[derive(Default)]
pub(super) struct Decoder {
    state: State,
    /// The body so far, without the content.
    rest: Vec<u8>,
    /// How many objects and arrays are open.
    depth: usize,
    /// Whether the latest string at the top level was [`CONTENT`].
    follows_content_key: bool,
    /// Base64 that is not yet decoded.
    pending: Vec<u8>,
    /// Whether what was decoded ended in padding, which nothing may follow.
    is_padded: bool,
    size: usize,
}

#[derive(Default)]
enum State {
    #[default]
    BetweenStrings,
    /// In any other string, which opens at `start` in `rest`.
    InString {
        start: usize,
        is_escaped: bool,
    },
    InContent,
    /// In the content, with what has come since a backslash.
    InEscape(Vec<u8>),
}

impl Decoder {
    /// Takes the next piece of the body, and returns the next piece of the file.
    pub(super) fn push(&mut self, mut input: &[u8]) -> Result<Vec<u8>> {
        loop {
            if let State::InContent = self.state {
                let end = memchr::memchr2(b'"', b'\\', input).unwrap_or(input.len());
                let (plain, after) = input.split_at(end);
                self.pending.extend_from_slice(plain);
                input = after;
            }
            let Some((&byte, after)) = input.split_first() else { return self.decode_pending() };
            self.step(byte)?;
            input = after;
        }
    }

    /// Returns the other fields, and the size of the file.
    pub(super) fn finish(&self) -> Result<(FileUpload, usize)> {
        let upload: FileUpload = parse(&self.rest)?;
        // serde would also read the fields from an array, where the content has no key to find.
        if !upload.base64_content.is_empty() {
            return Err(Error::malformed("body", "it is not an object"));
        }
        if !self.pending.is_empty() {
            return Err(not_base64());
        }
        Ok((upload, self.size))
    }

    fn step(&mut self, byte: u8) -> Result<()> {
        match &mut self.state {
            State::InContent if byte == b'\\' => {
                self.state = State::InEscape(Vec::new());
                return Ok(());
            }
            State::InEscape(escape) => {
                escape.push(byte);
                if let Some(character) = unescape(escape)? {
                    self.pending.push(character);
                    self.state = State::InContent;
                }
                return Ok(());
            }
            State::InContent => self.state = State::BetweenStrings,
            State::InString { is_escaped, .. } if *is_escaped || byte != b'"' => {
                *is_escaped = !*is_escaped && byte == b'\\';
            }
            State::InString { start, .. } => {
                let quoted = [self.rest.get(*start..).unwrap_or_default(), b"\""].concat();
                self.follows_content_key = self.depth == 1
                    && serde_json::from_slice::<String>(&quoted).is_ok_and(|it| it == CONTENT);
                self.state = State::BetweenStrings;
            }
            State::BetweenStrings => self.step_between_strings(byte),
        }
        self.rest.push(byte);
        checks::size("What comes with the file", self.rest.len(), SMALL_BODY)
    }

    fn step_between_strings(&mut self, byte: u8) {
        match byte {
            b':' | b' ' | b'\t' | b'\r' | b'\n' => return,
            b'"' if self.follows_content_key => self.state = State::InContent,
            b'"' => self.state = State::InString { start: self.rest.len(), is_escaped: false },
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.follows_content_key = false;
    }

    /// Decodes each whole group of four characters.
    fn decode_pending(&mut self) -> Result<Vec<u8>> {
        if self.is_padded && !self.pending.is_empty() {
            return Err(not_base64());
        }
        let whole = self.pending.len() / 4 * 4;
        let groups = self.pending.drain(..whole);
        self.is_padded |= groups.as_slice().ends_with(b"=");
        let bytes = BASE64.decode(groups.as_slice()).map_err(|_| not_base64())?;
        self.size += bytes.len();
        checks::size("The file", self.size, BLOB_BYTES)?;
        Ok(bytes)
    }
}

/// Some JSON writers escape `/`, `+` or `=`. Gives nothing while the escape is incomplete.
fn unescape(escape: &[u8]) -> Result<Option<u8>> {
    match escape {
        b"/" => Ok(Some(b'/')),
        [b'u', digits @ ..] if digits.len() < 4 => Ok(None),
        [b'u', b'0', b'0', digits @ ..] => {
            Ok(hex::decode(digits).map_err(|_| not_base64())?.first().copied())
        }
        _ => Err(not_base64()),
    }
}

fn not_base64() -> Error {
    Error::malformed(CONTENT, "it is not base64")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_pieces(body: &str, length: usize) -> Result<Vec<u8>> {
        let (mut decoder, mut file) = (Decoder::default(), Vec::new());
        for piece in body.as_bytes().chunks(length) {
            file.extend(decoder.push(piece)?);
        }
        decoder.finish().map(|_| file)
    }

    #[test]
    fn it_agrees_with_serde_wherever_the_body_is_cut() {
        for fields in [
            r#""base64Content":"""#,
            r#""base64\u0043ontent" : "\/\u002B8A\/w\u003d=""#,
            r#""x":{"base64Content":"AAAA"},"y":"base64Content","z":"\"\\","base64Content":"aGk=""#,
            r#""base64Content":"aGk=aGk=""#,
            r#""base64Content":"aGk""#,
            r#""base64Content":"aG\nk=""#,
            r#""base64Content":"aGk=","base64Content":"""#,
            r#""base64Content":["aGk="]"#,
            r#""base64Content":"aGk="#,
        ] {
            let body = format!(r#"{{"filename":"a",{fields},"mimeType":"b"}}"#);
            let whole = serde_json::from_str::<FileUpload>(&body).ok();
            let expected = whole.and_then(|it| BASE64.decode(it.base64_content).ok());
            for length in 1..=body.len() {
                assert_eq!(in_pieces(&body, length).ok(), expected, "{body} in {length}s");
            }
        }
    }
}
