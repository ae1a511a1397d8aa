//! What is signed names its reader.
//!
//! PairAI's envelope signs the task's id and the ciphertext, and not whom the content key is
//! wrapped for. So whoever can read an envelope can wrap its key for a third party, who would take
//! it as written to them. A hub that is also a contact can do just that.

use chaperone_crypto::{AuthenticatedHeader, Extension};

use crate::{Conversation, Rejection};

/// Whether a contact names the reader in every envelope. Like [`RatchetUse`](crate::RatchetUse), it
/// only moves forward.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum ReaderNaming {
    #[default]
    None,
    /// Their card says so. What they sent before that may still be unread.
    Offered,
    Required,
}

impl ReaderNaming {
    /// What it becomes once every task that had news has been read.
    pub fn after_catching_up(self) -> Self {
        if self == Self::Offered { Self::Required } else { self }
    }
}

/// What an envelope says of its reader, once that is known not to be someone else.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reader {
    Named,
    Unnamed,
}

impl Conversation {
    pub(crate) fn name_reader(&self, header: &mut AuthenticatedHeader) {
        header.to = Some(self.contact.agent_id.to_string());
        header.to_key = self.contact.keys.first().map(|key| key.fingerprint().to_string());
    }

    /// The one check of whom an envelope is for. It comes before anything in it is acted on.
    pub(crate) fn check_reader(
        &self,
        extension: Option<&Extension>,
        is_own: bool,
    ) -> Result<Reader, Rejection> {
        let (to, to_key) =
            extension.map_or((&None, &None), |it| (&it.header.to, &it.header.to_key));
        if is_own {
            let is_theirs = to.as_ref().is_none_or(|to| to == self.contact.agent_id.as_str());
            return if is_theirs { Ok(Reader::Named) } else { Err(Rejection::WrongRecipient) };
        }
        let mut own_keys = self.local.former_fingerprints.iter().chain([&self.local.fingerprint]);
        let is_our_id = to.as_ref().is_none_or(|to| to == self.local.agent_id.as_str());
        let is_our_key =
            to_key.as_ref().is_none_or(|named| own_keys.any(|own| own.to_string() == *named));
        match (to, to_key) {
            _ if !is_our_id || !is_our_key => Err(Rejection::WrongReader),
            (Some(_), Some(_)) => Ok(Reader::Named),
            _ => Ok(Reader::Unnamed),
        }
    }
}
