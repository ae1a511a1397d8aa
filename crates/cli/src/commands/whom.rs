//! Finding whom a command acts on, so that its output can say so.

use chaperone_core::{Profile, view::Id};

use crate::render;

#[derive(clap::Args)]
pub(crate) struct Who {
    /// An alias, a name or an agent id. After `id:`, only an agent id.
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

/// A contact's name and trust. This cannot fail, because a script that saw an error would send
/// again what has gone.
pub(super) async fn with_id(profile: &Profile, id: &Id) -> String {
    let contacts = profile.contacts().await.unwrap_or_default();
    contacts.iter().find(|it| it.agent_id == *id).map_or_else(|| format!("id:{id}"), render::named)
}

/// As [`with_id`], for the other party of a task.
pub(super) async fn in_task(profile: &Profile, task: &str) -> String {
    match profile.page(task.to_owned(), None, 1).await {
        Ok(page) => with_id(profile, &page.task.contact).await,
        Err(_) => "the task's contact".to_owned(),
    }
}
