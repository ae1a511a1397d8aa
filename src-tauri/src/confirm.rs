//! Questions in the system's own dialog, which the page can neither skip nor word.

use std::{path::Path, sync::Mutex};

use chaperone_core::{Confirmation, Relay, Result, Server};
use serde_json::Value;
use tauri::{Manager, Url, Window};
use tauri_plugin_dialog::{DialogExt, MessageDialogButtons};
use tokio::sync::oneshot;

use crate::{lock, state::AppState};

const SHOWN_CHARS: usize = 300;

#[derive(Default)]
pub(crate) struct Confirmations {
    /// Held while a question is open, so that a click cannot land on one that was put over it.
    asking: tokio::sync::Mutex<()>,
    /// What was agreed to for a call that then failed. Trying that again asks nothing.
    unused: Mutex<Option<Confirmation>>,
}

impl Confirmations {
    pub(crate) fn forget(&self) {
        *lock(&self.unused) = None;
    }
}

pub(crate) struct Question {
    pub(crate) title: &'static str,
    pub(crate) text: String,
    pub(crate) verb: &'static str,
}

/// Makes a call for the page, once the person has confirmed it if it needs that.
pub(crate) async fn call(window: &Window, request: Value, path: Option<&Path>) -> Result<Value> {
    let confirmations = window.state::<Confirmations>().inner();
    let profile = window.state::<AppState>().inner().profile().await?;
    let agreed = &Mutex::new(None);
    let confirm = |asked: Confirmation| async move {
        let is_retry = lock(&confirmations.unused).take().as_ref() == Some(&asked);
        let is_agreed = is_retry || ask(window, question(&asked)).await;
        // The key leaves, or a port opens, only straight after a yes.
        if is_agreed
            && matches!(
                asked,
                Confirmation::Connect { .. }
                    | Confirmation::Join { .. }
                    | Confirmation::Restore { .. }
            )
        {
            *lock(agreed) = Some(asked);
        }
        is_agreed
    };
    let reply = profile.call_confirmed(request, path, confirm).await;
    if let Some(agreed) = lock(agreed).take().filter(|_| reply.is_err()) {
        *lock(&confirmations.unused) = Some(agreed);
    }
    reply
}

/// The answer is no if another question is open.
pub(crate) async fn ask(window: &Window, Question { title, text, verb }: Question) -> bool {
    let Ok(_asking) = window.state::<Confirmations>().inner().asking.try_lock() else {
        return false;
    };
    let (answered, answer) = oneshot::channel();
    window
        .dialog()
        .message(text)
        .title(title)
        .parent(window)
        .buttons(MessageDialogButtons::OkCancelCustom(verb.into(), "Cancel".into()))
        .show(|yes| answered.send(yes).unwrap_or_default());
    answer.await == Ok(true)
}

/// A parsed URL is all ASCII, so a look-alike letter shows as the code that it is.
pub(crate) fn shown(url: &Url) -> String {
    url.as_str().get(..SHOWN_CHARS).map_or(url.to_string(), |start| format!("{start}…"))
}

fn question(confirmation: &Confirmation) -> Question {
    let (title, verb, text) = match confirmation {
        Confirmation::ExportKey { folder, has_password } => {
            let (how, needs) = match has_password {
                true => ("under a password", "the file and its password"),
                false => ("with no password", "the file"),
            };
            let text = format!(
                "Whoever has {needs} can pose as you.\n\nIt will be saved {how} in:\n{folder}"
            );
            ("Export your private key?", "Export", text)
        }
        Confirmation::BackUp { folder, is_daily } => {
            let when = if *is_daily { "Each day, one" } else { "It" };
            let text = format!(
                "It holds your private key and your history, for whoever has its passphrase.\
                 \n\n{when} will be saved in:\n{folder}"
            );
            ("Save a backup?", "Save", text)
        }
        Confirmation::EnableFiles { folder } => {
            let text = format!(
                "Git, an editor or an AI tool may then run the sender's code as soon as it opens \
                 this folder. Go on only if you trust whoever made it.\n\n{folder}"
            );
            ("Enable files that can run?", "Enable", text)
        }
        Confirmation::LinkDevice { page, is_on_hub } => {
            let on_hub = " That is your hub, which otherwise could do neither.";
            let text = format!(
                "Whoever runs this address will be able to act as the device: to read your \
                 conversations, and to approve what your AI sends.{}\n\n{page}",
                if *is_on_hub { on_hub } else { "" }
            );
            ("Link a device?", "Make a link", text)
        }
        Confirmation::Restore { file } => {
            let text = format!(
                "Chaperone will connect to the hub and any other servers that it names. Restore \
                 only a backup that you made.\n\n{file}"
            );
            ("Restore this backup?", "Restore", text)
        }
        Confirmation::Connect { to, address } => {
            let (title, learns) = match to {
                Server::Hub => ("Use this hub?", "your name, and who you talk to and when"),
                Server::ModelProvider => ("Use this AI provider?", "and all that your AI reads"),
                Server::Hypha => ("Use this Hypha server?", "and who you call and when"),
                Server::AceEndpoint => {
                    ("Use this ACE endpoint?", "and when you write to this contact")
                }
            };
            let is_here = chaperone_core::model::is_loopback(address);
            let (host, address) = (address.host_str().unwrap_or_default(), shown(address));
            let text = if is_here && matches!(to, Server::ModelProvider) {
                format!(
                    "This program on your own computer will get all that your AI reads.\n\n{address}"
                )
            } else {
                format!("{host} will learn your network address, {learns}.\n\n{address}")
            };
            (title, "Connect", text)
        }
        Confirmation::Join { name, contacted, moves, .. } => {
            let moving = |contact| {
                format!(
                    "\n\nThis moves your contact {contact}, and your tasks with them. Go on only if you expected that."
                )
            };
            let moving = moves.as_ref().map(moving).unwrap_or_default();
            let text = format!(
                "Chaperone will contact {contacted}.\n\nWhatever carries your messages learns your \
                 network address, and when you send. Only your contact can read them.\
                 \n\nThe link says that it is from: {name}{moving}"
            );
            ("Use this invitation?", "Join", text)
        }
        Confirmation::ListenByKey(relay) => {
            let learns = "It learns both network addresses, and when and how much you send. It \
                          cannot read anything.";
            let how = match relay {
                Relay::None => {
                    "from your own network, and from further away only if this computer \
                                has a public address or is on their VPN. No server is contacted."
                        .to_owned()
                }
                Relay::Public => {
                    format!("with the help of a public relay, run by number 0. {learns}")
                }
                Relay::At(url) => format!("with the help of the relay at {}. {learns}", shown(url)),
            };
            let text = format!("While Chaperone runs, those you invite can connect {how}");
            ("Let invited people reach this computer?", "Allow", text)
        }
        Confirmation::MoveHub { from, to } => {
            let text = format!(
                "{} will be sent your API key. Whoever answers there can then use your account on \
                 {}.\n\n{}",
                to.host_str().unwrap_or_default(),
                shown(from),
                shown(to)
            );
            ("Follow this hub to a new address?", "Move", text)
        }
        Confirmation::DeleteProfile { folder, on_hubs } => {
            let accounts = if *on_hubs { " So are your accounts on hubs." } else { "" };
            let text = format!(
                "Your key, your contacts and all your conversations are deleted from this computer.{accounts} \
                 Only a backup can bring them back.\n\n{folder}"
            );
            ("Delete this profile for good?", "Delete", text)
        }
        Confirmation::UsePlainFile => {
            let text = "Nothing will protect that file. Whoever can read this computer's disk can \
                        then read your history and pose as you.";
            ("Keep your keys in a plain file?", "Move my keys", text.to_owned())
        }
        Confirmation::ShareHub => {
            let text = "Any computer that can reach this one can then use your hub, by plain http. \
                        Others on the network could see who talks to whom and take over a hub \
                        account, but could not read or forge messages.";
            ("Share your hub on the network?", "Share", text.to_owned())
        }
        Confirmation::ShareAceListener => {
            let text = "Any computer that can reach this one can then connect, by plain http, and \
                        read your ACE registration, which has your name. Envelopes are taken only \
                        from your contacts.";
            ("Listen for ACE on the network?", "Listen", text.to_owned())
        }
    };
    Question { title, text, verb }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_question_names_the_real_host_or_the_folder() {
        let address = Url::parse("https://ex\u{430}mple.org/v1").unwrap();
        let text = question(&Confirmation::Connect { to: Server::ModelProvider, address }).text;
        assert!(text.starts_with("xn--exmple-4nf.org will learn"), "{text}");
        assert!(text.ends_with("\nhttps://xn--exmple-4nf.org/v1"), "{text}");

        let export = Confirmation::ExportKey { folder: "/keys".into(), has_password: false };
        assert!(question(&export).text.ends_with("with no password in:\n/keys"));
    }
}
