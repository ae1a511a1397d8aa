//! Telling the person of what has arrived. Only here is it decided how much a notice may say.

use std::sync::{Arc, Mutex};

use chaperone_wire::Id;

use crate::{
    base::{Result, lock},
    store::{Events, Sender, Store, Tx, account, contacts, summaries, tasks},
    view::{Event, Notifications, SyncReport, TrustEvent},
};

pub(crate) struct Notifier {
    store: Arc<Store>,
    events: Events,
    /// Counts since the profile was opened. A report is the difference between two of them.
    totals: Mutex<SyncReport>,
}

impl Notifier {
    pub(crate) fn new(store: Arc<Store>, events: Events) -> Self {
        Self { store, events, totals: Mutex::default() }
    }

    pub(crate) fn totals(&self) -> SyncReport {
        lock(&self.totals).clone()
    }

    pub(crate) fn count_sent(&self) {
        lock(&self.totals).sent += 1;
    }

    /// Counts what has become of some items of one task, and gives one notice for all of them.
    pub(crate) fn report(&self, task: &Id, outcomes: &[Outcome]) {
        let count = |kind: Outcome| outcomes.iter().filter(|it| **it == kind).count() as u32;
        let received = count(Outcome::Received);
        lock(&self.totals).received += received;
        lock(&self.totals).rejected += count(Outcome::Rejected);
        if received > 0 && self.store.peek(|tx| tasks::is_muted(tx, task)) != Ok(true) {
            self.notify(Some(task), "You have something new.", |tx, level| {
                let (name, summary) =
                    (tasks::get(tx, task)?.contact_name, summaries::of_task(tx, task)?);
                let text = summary.preview.unwrap_or(summary.title);
                Ok((name, Some(text).filter(|_| level == Notifications::Text)))
            });
        }
    }

    pub(crate) fn report_key_change(&self, contact: &Id, event: TrustEvent) {
        let text = match event {
            TrustEvent::Rotated => "A contact has a new key, which their old one has endorsed.",
            TrustEvent::RevokedByOwner => {
                "A contact has revoked their key. Check the new one with them."
            }
            _ => "A contact's key has changed. Nothing is sent or opened until you decide.",
        };
        self.notify(None, text, |tx, _| {
            Ok((
                contacts::find(tx, contact)?
                    .map(|record| record.label().to_owned())
                    .unwrap_or_default(),
                None,
            ))
        });
    }

    /// `text` names nobody, and `name` is shown only if the settings allow it.
    pub(crate) fn report_invitation(&self, Notice { name, text }: Notice) {
        self.notify(None, text, |_, _| Ok((name, None)));
    }

    /// Says that something waits for approval. Its `summary` can name a contact, and `plain` not.
    pub(crate) fn report_request(&self, client: &str, summary: &str, plain: &str) {
        let (title, body) = match self.store.peek(account::settings).map(|it| it.notifications) {
            Ok(Notifications::Off) | Err(_) => return,
            Ok(Notifications::Plain) => ("Chaperone", plain.to_owned()),
            Ok(_) => (client, format!("Approve or refuse: {summary}")),
        };
        self.events.send(Event::Request { title: title.to_owned(), body });
    }

    pub(crate) fn report_question(&self) {
        if self.store.peek(account::settings).is_ok_and(|it| it.notifications != Notifications::Off)
        {
            let (title, body) = ("Chaperone".into(), "Your AI has a question for you.".into());
            self.events.send(Event::Request { title, body });
        }
    }

    pub(crate) fn report_bridge_problem(&self) {
        let text = "Your AI could not answer. Its page says why.";
        self.notify(None, text, |_, _| Ok(("Chaperone".to_owned(), None)));
    }

    /// `details` gives a name, and perhaps a text to stand in place of `plain`.
    fn notify(
        &self,
        task: Option<&Id>,
        plain: &str,
        details: impl FnOnce(&Tx, Notifications) -> Result<(String, Option<String>)>,
    ) {
        let words = self.store.peek(|tx| match account::settings(tx)?.notifications {
            Notifications::Off => Ok(None),
            Notifications::Plain => Ok(Some(("Chaperone".to_owned(), None))),
            level => details(tx, level).map(Some),
        });
        if let Ok(Some((title, body))) = words {
            let body = body.unwrap_or_else(|| plain.to_owned());
            self.events.send(Event::Notice { title, body, task: task.cloned() });
        }
    }
}

/// News of an invitation.
pub(crate) struct Notice {
    pub(crate) name: String,
    pub(crate) text: &'static str,
}

/// What has become of something that arrived.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outcome {
    Received,
    Rejected,
    /// It was known already, is our own, or is yet to be fetched.
    Nothing,
}

impl Outcome {
    pub(crate) fn of(from: &Sender, is_shown: bool) -> Self {
        if is_shown && !from.outgoing { Self::Received } else { Self::Nothing }
    }
}
