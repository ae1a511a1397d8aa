//! The owning process's side of a profile: new, locked, or open as a [`Session`].

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use serde_json::Value;
use tokio::sync::broadcast;

use super::{Role, folder, guest};
use crate::{
    Error, ErrorCode, HubChoice, Result, Secret,
    api::{Access, Request},
    lock,
    session::{self, Session},
    view::{Account, Event, Status},
};

pub(crate) struct Owner {
    folder: PathBuf,
    role: Role,
    events: broadcast::Sender<Event>,
    session: Mutex<Option<Arc<Session>>>,
    /// Held while setting up or unlocking, so that a double click does either only once.
    opening: tokio::sync::Mutex<()>,
}

impl Owner {
    pub(super) fn new(folder: &Path, role: Role, events: broadcast::Sender<Event>) -> Self {
        let (session, opening) = Default::default();
        Self { folder: folder.to_owned(), role, events, session, opening }
    }

    /// The target of the calls that need no open vault.
    pub(crate) fn itself(&self) -> Result<&Self> {
        Ok(self)
    }

    /// The target of all other calls.
    pub(crate) fn session(&self) -> Result<Arc<Session>> {
        if let Some(session) = lock(&self.session).clone() {
            return Ok(session);
        }
        session::vault(&self.folder)?;
        Err(match self.role {
            Role::App => {
                Error::new(ErrorCode::InWindow, "the app is locked", "Unlock it in its window.")
            }
            _ => Error::new(ErrorCode::Locked, "the profile is locked", "Unlock it first."),
        })
    }

    pub(crate) async fn status(&self) -> Result<Status> {
        match self.session() {
            Ok(session) => Ok(Status::Ready {
                account: session.account().await?,
                connection: session.connection(),
            }),
            Err(error) => match error.code {
                ErrorCode::NotSetUp => Ok(Status::New),
                ErrorCode::Locked | ErrorCode::InWindow => Ok(Status::Locked),
                _ => Err(error),
            },
        }
    }

    pub(crate) async fn set_up(
        &self,
        name: String,
        hub: HubChoice,
        passphrase: Option<Secret>,
    ) -> Result<Account> {
        let _opening = self.opening.lock().await;
        let passphrase = folder::passphrase(passphrase)?;
        let events = self.events.clone();
        let session =
            Session::create(&self.folder, &name, hub, passphrase.as_ref(), events).await?;
        self.adopt(session).account().await
    }

    pub(crate) async fn unlock(&self, passphrase: Option<Secret>) -> Result<()> {
        let _opening = self.opening.lock().await;
        if lock(&self.session).is_none() {
            let unlocked = session::unlock(&self.folder, || folder::passphrase(passphrase))?;
            self.adopt(Session::open(&self.folder, unlocked, self.events.clone())?);
        }
        Ok(())
    }

    fn adopt(&self, session: Arc<Session>) -> Arc<Session> {
        if self.role != Role::Command {
            session.stay_online();
            session.resume_demo();
        }
        *lock(&self.session) = Some(session.clone());
        self.events.send(Event::Changed).ok();
        session
    }

    /// Any program of this user can reach the socket, a model's shell among them. So a decision
    /// is never taken from it while there is a window, and otherwise only with proof.
    pub(super) async fn answer_guest(
        &self,
        request: Request,
        proof: Option<&str>,
    ) -> Result<Value> {
        if request.access() == Access::Person {
            if self.role == Role::App {
                return Err(Error::new(
                    ErrorCode::InWindow,
                    "the app is running, so this is decided in its window",
                    "Do it there, or close the app first.",
                ));
            }
            let expected = guest::proof(&self.session()?.keys, &request)?;
            let given = proof.and_then(|proof| hex::decode(proof).ok());
            if !given.is_some_and(|given| expected.matches(&given)) {
                let cause = "this decision needs the vault's secret";
                return Err(Error::new(ErrorCode::Locked, cause, "Unlock the vault first."));
            }
        }
        request.answer(self).await
    }

    pub(super) async fn close(&self) {
        let session = lock(&self.session).take();
        if let Some(session) = session {
            session.close().await;
        }
    }
}
