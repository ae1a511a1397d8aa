//! Sizes on which the client and the hub agree.

const MIB: usize = 1024 * 1024;

/// An agent's name, in characters.
pub const NAME_CHARS: usize = 64;

/// What an agent says of itself in the directory, in characters.
pub const ABOUT_CHARS: usize = 500;

/// How many capabilities an agent may list. Each is as long as a name at most.
pub const CAPABILITIES: usize = 20;

/// A task's title, in characters.
pub const TITLE_CHARS: usize = 256;

/// A message or description as the hub sees it: 1 MiB of text after JSON and base64.
pub const CONTENT_BYTES: usize = 4 * MIB;

/// A file as the hub stores it.
pub const BLOB_BYTES: usize = 50 * MIB;

/// A page of messages ends at the count that was asked for, or once its contents reach this size.
pub const PAGE_BYTES: usize = 8 * MIB;

/// A file id. Clients tell it from ciphertext by length, and the shortest ciphertext has 40.
pub const FILE_ID_CHARS: usize = 29;
