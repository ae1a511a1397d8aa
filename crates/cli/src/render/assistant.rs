//! The conversation with your own AI, and the devices that you supervise it from.

use chaperone_core::view::{
    AiMessage, AiMessageKind, AiMessageState, Device, DeviceLink, DeviceState,
};

use super::{contacts, grouped, list_or, minute, quoted};

/// `questions` are those that wait, in this conversation or in another.
pub(crate) fn ai_conversation(messages: &[AiMessage], questions: &[AiMessage]) -> String {
    let elsewhere = questions.iter().filter(|it| messages.iter().all(|shown| shown.id != it.id));
    let all: Vec<_> = messages.iter().chain(elsewhere).map(ai_message).collect();
    list_or(all, "\n\n", "Nothing yet. `chaperone ask` writes to your AI.")
}

fn ai_message(message: &AiMessage) -> String {
    let AiMessage { id, kind, state, client, text, problem, .. } = message;
    let who = client.as_ref().map_or("You".to_owned(), |name| format!("Your AI ({name})"));
    let mark = match (kind, state) {
        (AiMessageKind::Question, AiMessageState::Waiting) => {
            let about = message.about.as_ref().map(|it| format!(" about {it}")).unwrap_or_default();
            format!(" asks{about}. To reply: chaperone ask --reply-to {id}")
        }
        (_, AiMessageState::Waiting) => " [waiting]".to_owned(),
        (_, AiMessageState::Working) => " [being answered]".to_owned(),
        (_, AiMessageState::Stopped) => " [stopped]".to_owned(),
        _ => problem.as_ref().map(|it| format!(" [not answered] {it}")).unwrap_or_default(),
    };
    format!("{who}{mark}{}", quoted(text))
}

pub(crate) fn devices(devices: &[Device]) -> String {
    let line = |Device { id, name, fingerprint, state, last_seen, .. }: &Device| {
        let state = match state {
            DeviceState::Linked => {
                format!(
                    "linked, last unlocked {}",
                    last_seen.as_deref().map_or("never".to_owned(), minute)
                )
            }
            DeviceState::Pending => format!(
                "waits for approval. If the device shows these digits: chaperone devices approve {id} DIGITS"
            ),
            _ => "revoked".to_owned(),
        };
        format!("{id}  {}  {name}\n    {state}", grouped(fingerprint))
    };
    list_or(
        devices.iter().map(line).collect(),
        "\n",
        "No device is linked. `chaperone devices link` adds one.",
    )
}

pub(crate) fn device_link(link: &DeviceLink) -> String {
    format!(
        "{}\n{}\n\nOpen it on the device within ten minutes. Then `chaperone devices` shows the \
         device, for you to approve.",
        contacts::qr(&link.qr),
        link.link
    )
}
