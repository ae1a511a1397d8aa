//! Finding whom a command acts on, so that its output can say so.

use chaperone_core::{Profile, view::Id};

use crate::render;

#[derive(clap::Args)]
pub(crate) struct Who {
    /// An alias, a name or an id. After `id:`, only an id.
    #[arg(allow_hyphen_values = true)]
    pub(super) contact: String,
}

impl Who {
    /// For a call whose reply has no contact. Returns its argument and the name to print, which
    /// are then sure to be of one contact.
    ///
    /// If the look-up fails, the call itself says why. Or it works, through an older daemon that
    /// has no such look-up.
    pub(super) async fn resolve(self, profile: &Profile) -> (String, String) {
        match profile.find_contact(self.contact.clone()).await {
            Ok(contact) => (format!("id:{}", contact.agent_id), render::named(&contact)),
            Err(_) => (self.contact.clone(), self.contact),
        }
    }
}

/// Whom something was sent to.
pub(super) struct Reader {
    /// With their trust.
    pub(super) name: String,
    /// Whether their hub is the one that this profile hosts, so that what it has taken is still here.
    pub(super) is_guest: bool,
}

impl Reader {
    /// Like [`with_id`], this cannot fail.
    pub(super) async fn with_id(profile: &Profile, id: &Id) -> Self {
        let contacts = profile.contacts().await.unwrap_or_default();
        let Some(contact) = contacts.iter().find(|it| it.agent_id == *id) else {
            return Self { name: format!("id:{id}"), is_guest: false };
        };
        let hubs = profile.hubs().await.unwrap_or_default();
        let is_guest = hubs.iter().any(|hub| hub.hosted && Some(&hub.url) == contact.hub.as_ref());
        Self { name: render::named(contact), is_guest }
    }

    pub(super) async fn in_task(profile: &Profile, task: &str) -> Self {
        match profile.page(task.to_owned(), None, 1).await {
            Ok(page) => Self::with_id(profile, &page.task.contact).await,
            Err(_) => Self { name: "the task's contact".to_owned(), is_guest: false },
        }
    }
}

/// A contact's name and trust. This cannot fail, because a script that saw an error would send
/// again what has gone.
pub(super) async fn with_id(profile: &Profile, id: &Id) -> String {
    Reader::with_id(profile, id).await.name
}

/// As [`with_id`], for the other party of a task.
pub(super) async fn in_task(profile: &Profile, task: &str) -> String {
    Reader::in_task(profile, task).await.name
}
