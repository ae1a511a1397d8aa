//! What carries messages: a hub, ACE and Hypha. Each sends as a
//! [`Transport`](crate::delivery::Transport), and hands what it fetches to
//! [`Ingest`](crate::delivery::ingest::Ingest). None is trusted.

pub(crate) mod ace;
mod external;
pub(crate) mod hub;
pub(crate) mod hypha;

pub(crate) use self::external::ExternalNetworks;
