//! The sizes that decide how a file travels and whether the history keeps it.

pub(crate) const MIB: u64 = 1024 * 1024;
/// Every part but the last has this much content.
pub(crate) const PART_BYTES: u64 = 8 * MIB;
/// The number of the part that lists a folder. Content is numbered from 0.
pub(crate) const LISTING: i64 = -1;
/// The message that names this many parts still fits in what a hub takes.
pub(crate) const MAX_BYTES: u64 = 128 * 1024 * MIB;
/// The most that PairAI's client sends, and so the most that every hub is known to take. Up to
/// this size, the history keeps a copy of what is sent or fetched.
pub(crate) const SMALL_BYTES: u64 = 28 * MIB;
/// Up to this size, a file takes its time in round trips, so many of them move side by side.
pub const TINY_BYTES: u64 = 64 * 1024;
/// How many tiny files move side by side.
pub(crate) const AT_ONCE: usize = 50;
