//! What each network other than the hub protects, and the form of its keys.

use chaperone_crypto::{ace, hypha};

use super::trust::Key;
use crate::view::{Assurance, NetworkName};

pub(crate) struct NetworkInfo {
    pub(crate) name: NetworkName,
    pub(crate) is_writable: bool,
    /// Reads a contact's key as it is stored.
    pub(crate) read_key: fn(&[u8]) -> Option<Key>,
    label: &'static str,
    gives: &'static str,
    lacks: &'static str,
    /// Its usual client, and what prints the fingerprint there.
    pub(crate) client: &'static str,
    pub(crate) command: &'static str,
    pub(crate) for_models: &'static str,
}

const ACE: NetworkInfo = NetworkInfo {
    name: NetworkName::Ace,
    read_key: |bytes| ace::Keys::from_bytes(bytes).as_ref().map(ace_key),
    is_writable: true,
    label: "Encrypted and signed by ACE",
    gives: "Each message is encrypted to its receiver and signed by its sender. One that is \
        altered or repeated is refused.",
    lacks: "It has no forward secrecy: whoever later steals a receiver's key can open all that was \
        sent to it. Whoever carries a message sees both parties, its type, thread and time, and \
        can drop it unnoticed. The status is known only here.",
    client: "ACE's Python SDK",
    command: "hashlib.sha256(identity.get_signing_public_key() + \
        identity.get_encryption_public_key()).hexdigest()",
    for_models: "This contact is on ACE, which carries no files. A JSON reply of the form {\"type\":\"info\",\"message\":\"…\"} goes as ACE's info, and any other as text.",
};

const HYPHA: NetworkInfo = NetworkInfo {
    name: NetworkName::Hypha,
    read_key: |bytes| bytes.try_into().ok().map(hypha_key),
    is_writable: true,
    label: "Encrypted by Hypha",
    gives: "Arguments and answers are encrypted between your two keys, so the server can neither \
        read nor forge them. What is repeated, or sent back to its sender, is refused.",
    lacks: "It has no forward secrecy: whoever later steals either key can open all of it, and \
        pose as either of you. The server sees who calls which function, can aim a call at another \
        of their functions, and can hold back an answer or give it for a later call. The status is \
        known only here.",
    client: "hypha-rpc",
    command: "server.rpc.get_public_key()",
    for_models: "This contact is on Hypha, which carries no files. A JSON reply of the form {\"call\":\"function\",\"args\":[],\"kwargs\":{}} calls a function of their service, and its result comes as a message.",
};

const MILO: NetworkInfo = NetworkInfo {
    name: NetworkName::Milo,
    is_writable: false,
    read_key: |_| None,
    label: "Imported from Milo",
    gives: "Each message says whether it was encrypted. One that was could be written only with \
        the agent's password.",
    lacks: "Milo's server could read, add or change any that was not, and could repeat or reorder \
        any, or swap who sent it. At level 2 it had the password too. There is no forward \
        secrecy.",
    client: "",
    command: "",
    for_models: "",
};

impl NetworkInfo {
    /// Gives nothing for the hub.
    pub(crate) fn named(name: NetworkName) -> Option<&'static Self> {
        [&ACE, &HYPHA, &MILO].into_iter().find(|network| network.name == name)
    }

    pub(crate) fn assurance(&self) -> Assurance {
        Assurance { label: self.label.into(), gives: self.gives.into(), lacks: self.lacks.into() }
    }
}

pub(crate) fn ace_key(keys: &ace::Keys) -> Key {
    Key::Other(keys.to_bytes(), keys.fingerprint())
}

pub(crate) fn hypha_key(key: hypha::Key) -> Key {
    Key::Other(key.into(), hypha::fingerprint(key))
}
