//! The rules of a conversation between two Chaperones: ratchet sessions, replays, downgrades,
//! order, gaps, receipts, retransmission, signed task states, key succession and invitations.
//!
//! State goes in, and state and [`Effect`]s come out. The caller stores the state, carries the
//! messages, gives the time in milliseconds since 1970, and finds the words for the person.
//!
//! This crate is private to the workspace.

#![doc(hidden)]

mod contact;
mod envelope;
mod gaps;
mod invitation;
mod link;
mod local;
mod markup;
mod reader;
mod receipts;
mod receive;
mod retransmit;
mod send;
mod status;
mod succession;
mod task;

use chaperone_crypto::{
    OpenError, Report, RetransmitRequest,
    ratchet::{Public, SessionRecord},
};

pub use self::{
    contact::{Contact, RatchetUse},
    envelope::open_envelope,
    gaps::{Gap, Gaps, NoticeId},
    invitation::{Invitation, Joiner},
    link::{Link, LinkError},
    local::{Local, is_card_publication_due},
    reader::ReaderNaming,
    receipts::{Check, LONGEST_CHECK_WAIT_MS, MAX_REPORTED_IDS},
    receive::{Incoming, IncomingTask, Known, Received, Requirements},
    retransmit::{NotResent, RETRANSMIT_WINDOW_MS, Receipt, Resend, SentMessage, requested},
    send::SendError,
    status::Status,
    succession::{KEY_GRACE_MS, KeyChange, key_change},
    task::{Secrecy, Sequence, Task},
};

const DAY_MS: i64 = 24 * 60 * 60 * 1000;

/// All the state that sending or receiving in one task can change. The caller must store it in the
/// same transaction as the message, or a key could be used twice or lost.
pub struct Conversation {
    pub local: Local,
    pub contact: Contact,
    /// A contact has one ratchet across all tasks, so one exchange heals them all after a theft.
    pub sessions: SessionRecord,
    pub task: Task,
}

/// What the caller has to do about something that arrived, besides storing it.
#[derive(Debug, PartialEq)]
pub enum Effect {
    /// The contact has other device keys than their card had: tell the person.
    NewDevice,
    /// A one-time prekey was used: publish a new card, and delete the key once all is read.
    PrekeyUsed,
    /// The contact has answered this message of ours and all before it:
    /// [withhold](SentMessage::is_withheld) those.
    Acknowledged { through: String },
    /// [Queue](SentMessage::queue_resend) those of the task's messages that are [`requested`].
    RetransmitRequested(RetransmitRequest),
    /// The item `id` of this task has come: report that to the contact.
    ReceiptDue { id: String },
    /// The contact said this `at` that time. It counts only for a task that is with them.
    Reported { report: Report, at: i64 },
    /// `count` messages up to `id` were sent and have not come. Reword `notice` to say so, or else
    /// add one and [attach](Gaps::attach_notice) it. With `may_be_file`, the hub has announced a
    /// file that is not fetched yet, and that could be the one.
    Missing { id: String, count: u32, notice: Option<NoticeId>, may_be_file: bool },
    /// The contact has answered a session that we began, or has said that they cannot read it.
    /// [Settle](Secrecy::settle) it in their other tasks too.
    SessionSettled { session: Public, is_answered: bool },
    /// This device has no key for the message `id`: add a notice and attach it.
    Undecryptable { id: String },
    /// Another copy of this profile wrote something that this one cannot open: tell the person.
    OwnUndecryptable,
    /// Nothing is missing at `notice` any longer. With `is_late`, a message that the person can
    /// see has come out of order.
    GapClosed { notice: NoticeId, is_late: bool },
}

/// Why something is not taken. Nothing of its content may be shown.
#[derive(Debug, PartialEq)]
pub enum Rejection {
    Envelope(OpenError),
    /// Senders encrypt afresh each time, so only a hub makes the same ciphertext come twice.
    Replay,
    /// It is not under the ratchet, and the contact has used the ratchet before.
    Downgrade,
    /// It is our own, and we addressed it to someone else than the hub says.
    WrongRecipient,
    /// The contact wrote it for someone else.
    WrongReader,
    /// It does not say whom it is for, and all that this contact writes does.
    NoReader,
}
