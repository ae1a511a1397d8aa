//! Reading an invitation's link out of what was pasted.

use chaperone_protocol::{Link, LinkError};
use chaperone_wire::limits::NAME_CHARS;

use super::error::{Error, Result};

/// Far more than a mail with a link in it.
const PASTED_BYTES: usize = 256 * 1024;

pub(crate) fn read(pasted: &str) -> Result<Link> {
    if pasted.len() > PASTED_BYTES {
        return Err(Error::invalid("that text is over 256 KiB", "Paste only the link."));
    }
    let again = "Copy all of it again, or ask for a new one.";
    Link::find_in(pasted).map_err(|error| match error {
        LinkError::Absent => Error::invalid(
            "there is no invitation link in that",
            "A link starts with chaperone://invite/. Copy all of it.",
        ),
        LinkError::CutShort => Error::invalid("the link is cut short", again),
        LinkError::Changed => Error::invalid("the link has been changed or damaged", again),
        LinkError::Newer => Error::invalid(
            "the link is from a newer Chaperone",
            "Install the newer version, then open it again.",
        ),
    })
}

/// Whoever made the link chose this, so it is cleaned like any name.
pub(crate) fn inviter_name(link: &Link) -> String {
    let name = chaperone_wire::text::label(&link.name, NAME_CHARS);
    if name.is_empty() { link.agent_id.to_string() } else { name }
}

/// A damaged link counts too, because it may still hold the secret.
pub(crate) fn is_in(text: &str) -> bool {
    !matches!(Link::find_in(text), Err(LinkError::Absent))
}

/// For text that a hub is about to be sent, in whole or in part.
pub(crate) fn refuse_in(text: &str) -> Result<()> {
    if is_in(text) {
        let next = "Only a person can use one: with Join in the window, or with `chaperone join`.";
        return Err(Error::invalid("that is an invitation link", next).naming_command());
    }
    Ok(())
}
