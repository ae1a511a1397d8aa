//! The table of calls. From each row come a method on [`Profile`], its form on the local socket,
//! the rule for who may make it, and its TypeScript type.

#[cfg(test)]
mod typescript;

use std::path::PathBuf;

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;
use ts_rs::TS;
use zeroize::Zeroizing;

use crate::{
    Error, ErrorCode, Profile, Result,
    profile::Owner,
    view::{
        Account, Contact, Conversation, HubRecord, Message, PairingCode, Status, SyncReport, Task,
        TaskStatus,
    },
};

/// Which hub a new profile registers with.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
#[non_exhaustive]
pub enum HubChoice {
    /// Run one inside this profile. With no `port`, the first free one from 7420 on is kept.
    Host {
        port: Option<u16>,
        shared: bool,
    },
    Join {
        url: String,
        allow_http: bool,
    },
}

/// A passphrase as it was typed, wiped when dropped.
#[derive(Serialize, Deserialize, TS)]
pub struct Secret(#[ts(type = "string")] pub(crate) Zeroizing<String>);

impl From<String> for Secret {
    fn from(typed: String) -> Self {
        Self(Zeroizing::new(typed))
    }
}

/// Who may make a call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Anyone,
    /// A decision. It comes from the window while the app runs, and else needs the vault's secret.
    Person,
    /// It names a path, so the web view may not make it: paths come from real drops and dialogs.
    Native,
}

macro_rules! calls {
    ($($(#[$doc:meta])* $access:ident $target:ident.$name:ident($($arg:ident: $type:ty),*) -> $reply:ty;)*) => {
        #[derive(Serialize, Deserialize)]
        #[serde(tag = "call", content = "args")]
        #[allow(non_camel_case_types)]
        pub(crate) enum Request {
            $($name { $($arg: $type),* }),*
        }

        impl Request {
            pub(crate) fn access(&self) -> Access {
                match self {
                    $(Self::$name { .. } => Access::$access),*
                }
            }

            pub(crate) async fn answer(self, owner: &Owner) -> Result<Value> {
                match self {
                    $(Self::$name { $($arg),* } => {
                        let reply: $reply = Box::pin(owner.$target()?.$name($($arg),*)).await?;
                        serde_json::to_value(reply).map_err(unreadable)
                    })*
                }
            }
        }

        impl Profile {
            $($(#[$doc])* pub async fn $name(&self, $($arg: $type),*) -> Result<$reply> {
                read(self.call(Request::$name { $($arg),* }).await?)
            })*
        }

        #[cfg(test)]
        fn describe_calls(out: &mut typescript::Module) {
            $(if Access::$access != Access::Native {
                let args = [$((stringify!($arg), out.name::<$type>())),*];
                out.call::<$reply>(stringify!($name), &args);
            })*
        }
    };
}

// A `contact` is an agent id, a name or an alias. With `wait`, a call that sends returns once the
// hub has been tried; without it, as soon as the outbox has it.
calls! {
    Anyone itself.status() -> Status;
    /// Makes the identity and registers it. With no passphrase, here or in the file that
    /// `CHAPERONE_PASSPHRASE_FILE` names, the keys go to the OS keychain.
    Person itself.set_up(name: String, hub: HubChoice, passphrase: Option<Secret>) -> Account;
    Person itself.unlock(passphrase: Option<Secret>) -> ();

    Anyone session.account() -> Account;
    /// Lets other computers reach the hub that this profile hosts, or stops them.
    Person session.share_hub(shared: bool) -> Account;

    Anyone session.create_code() -> PairingCode;
    Anyone session.pair(code: String) -> Contact;
    Anyone session.contacts() -> Vec<Contact>;
    /// Marks a contact as verified, if the whole fingerprint matches.
    Person session.verify(contact: String, fingerprint: String) -> Contact;
    /// A decision too, because a name says whom the person believes they are talking to.
    Person session.set_alias(contact: String, alias: Option<String>) -> Contact;
    /// Starts a second real agent inside this profile, and pairs with it.
    Anyone session.add_demo_contact() -> Contact;

    /// Most recently active first.
    Anyone session.tasks() -> Vec<Task>;
    Anyone session.conversation(task: String) -> Conversation;
    Anyone session.create_task(contact: String, title: String, description: String, wait: bool) -> Task;
    Anyone session.set_status(task: String, status: TaskStatus, wait: bool) -> Task;
    Anyone session.send_text(task: String, text: String, wait: bool) -> Message;
    Anyone session.mark_read(task: String, through: i64) -> ();
    /// Queues again whatever the hub refused in this task.
    Anyone session.retry(task: String) -> ();
    Anyone session.hub_record(task: String) -> HubRecord;

    Native session.send_file(task: String, path: PathBuf, wait: bool) -> Message;
    /// Writes a file into `folder` under a name that is free, and returns its path.
    Native session.save_file(task: String, file: String, folder: PathBuf) -> String;

    /// Fetches what is waiting, and gives up after a few seconds.
    Anyone session.refresh() -> ();
    /// Fetches what is waiting and sends what is queued.
    Anyone session.sync() -> SyncReport;
}

pub(crate) fn read<T: DeserializeOwned>(value: Value) -> Result<T> {
    serde_json::from_value(value).map_err(unreadable)
}

/// The parser's own words are left out, because they can quote a message.
pub(crate) fn unreadable(_: serde_json::Error) -> Error {
    Error::new(
        ErrorCode::Invalid,
        "two parts of Chaperone did not understand each other",
        "If it was just updated, restart the app or daemon. Paths must be valid Unicode.",
    )
}
