//! An MCP server's way to a profile. Its owner can come and go, so that is looked for on each call.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use chaperone_wire::Id;
use futures_util::future::OptionFuture;
use tokio::sync::{Mutex, OnceCell};

use super::{Profile, access::read, calls::Request, socket};
use crate::{
    base::{Clock, Error, ErrorCode, Result, blocking, places},
    identity::{passphrase, vault},
    profile::{LocalProfile, Role},
    setup::{Credentials, pairai},
    store::OutboxQueue,
    supervision::{Answer, Call, Caller, walls::confinement::Confinement},
    view::{Account, Level, choices::HubChoice},
};

/// How long what is still queued may take to go, when the AI tool quits.
const PARTING_TIME: Duration = Duration::from_secs(1);

pub struct ModelClient {
    folder: PathBuf,
    given: Option<Credentials>,
    /// A drop-in profile, while this process owns it.
    hosted: Mutex<Option<Arc<Profile>>>,
    /// The one contact whom its callers can reach, as the person typed it.
    contact: Option<String>,
    /// That is looked up once, because a name can come to mean someone else.
    contact_id: OnceCell<Id>,
}

impl ModelClient {
    /// To the profile in `folder`.
    pub fn to(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            given: None,
            hosted: Mutex::default(),
            contact: None,
            contact_id: OnceCell::new(),
        }
    }

    /// With a `contact`, every call through it reaches that contact alone.
    pub fn confined_to(self, contact: Option<String>) -> Self {
        Self { contact, ..self }
    }

    pub fn is_confined(&self) -> bool {
        self.contact.is_some()
    }

    /// Looks up the contact whom it is confined to. An error is for the person, and not a model.
    pub async fn confinement(&self) -> Result<Confinement> {
        let contact = self.contact.clone().unwrap_or_default();
        let answer = self.ask(Caller::new("", None), Call::Confine { contact }).await?;
        let mut confinement: Confinement = read(answer.value)?;
        confinement.hidden.extend(places::secrets());
        self.contact_id.set(confinement.contact.clone()).ok();
        Ok(confinement)
    }

    /// To the drop-in profile that PairAI's variables stand for, if they are set.
    pub fn from_variables() -> Result<Option<Self>> {
        pairai::variables(|name| std::env::var(name).ok())?.map(Self::drop_in).transpose()
    }

    /// To a new drop-in profile, whose key is saved where PairAI's client keeps its own.
    pub(crate) async fn enrol(name: &str, hub: Option<String>) -> Result<Self> {
        let url = hub.unwrap_or_else(|| pairai::DEFAULT_HUB.to_owned());
        let hub = HubChoice::Join { url, allow_http: true };
        Self::drop_in(Credentials::enrol(name, hub, &pairai::home()?.join("keys")).await?)
    }

    pub(crate) fn drop_in(given: Credentials) -> Result<Self> {
        let folder = places::drop_in_folder(given.fingerprint()?)?;
        Ok(Self { given: Some(given), ..Self::to(&folder) })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// How the person's commands for this profile start.
    pub fn command(&self) -> String {
        places::command_for(&self.folder)
    }

    pub async fn call(&self, caller: &Caller, call: Call) -> Result<Answer> {
        if self.is_confined() && !self.contact_id.initialized() {
            self.confinement().await.map_err(|error| match error.code {
                // These can name other contacts.
                ErrorCode::NotFound | ErrorCode::Invalid => {
                    let cause = "the contact whom this session is for was not found";
                    Error::new(ErrorCode::NotFound, cause, "Tell the person.")
                }
                _ => error,
            })?;
        }
        let caller =
            self.contact_id.get().map_or_else(|| caller.clone(), |it| caller.confined_to(it));
        self.ask(caller, call).await
    }

    async fn ask(&self, caller: Caller, call: Call) -> Result<Answer> {
        let is_tool = matches!(call, Call::Tool(_) | Call::Confine { .. });
        let request = Request::model { caller, call };
        read(match self.host().await? {
            Some(profile) => profile.call(request).await?,
            None if self.is_served().await => socket::ask(&self.folder, request, None).await?,
            None if is_tool && self.opens_unasked()? => {
                let profile = Profile::open(&self.folder, Role::Command).await?;
                let answer = async {
                    profile.unlock(None).await?;
                    profile.call(request).await
                };
                let answer = answer.await;
                profile.close().await;
                answer?
            }
            None => {
                let next = "Ask the person to open the Chaperone app, or to start its daemon.";
                return Err(Error::new(ErrorCode::Locked, "Chaperone is not running", next));
            }
        })
    }

    /// Opens a drop-in profile that no other process has open, for the person to act on.
    pub(crate) async fn open_drop_in(&self) -> Result<Option<(Arc<Profile>, Account)>> {
        let Some(profile) = self.host().await? else { return Ok(None) };
        Ok(Some((profile.clone(), profile.account().await?)))
    }

    pub async fn close(&self) {
        // An opening that still waits for the hub is not waited for.
        if let Some(profile) = self.hosted.try_lock().ok().and_then(|mut it| it.take()) {
            if let Some(session) = profile.local().and_then(LocalProfile::open_session) {
                let outbox = &session.services.outbox;
                let queue = session.services.hubs.default().map(|hub| OutboxQueue::Hub(hub.id));
                let send = async {
                    tokio::join!(
                        OptionFuture::from(queue.as_ref().ok().map(|it| outbox.flush(it))),
                        outbox.flush_external()
                    )
                };
                // What does not go now stays in the outbox.
                tokio::time::timeout(PARTING_TIME, send).await.ok();
            }
            profile.close().await;
        }
    }

    pub(crate) fn is_drop_in(&self) -> bool {
        self.given.is_some() || self.level() == Ok(Level::KeyFile)
    }

    /// A drop-in profile has no app. The first server to come keeps it online for the others.
    async fn host(&self) -> Result<Option<Arc<Profile>>> {
        let mut hosted = self.hosted.lock().await;
        if hosted.is_none() && self.is_drop_in() && !self.is_served().await {
            let profile = match Profile::take(&self.folder, Role::Daemon, Clock::default()).await {
                Err(error) if error.code == ErrorCode::Busy => return Ok(None),
                other => other?,
            };
            match profile.local().zip(self.given.as_ref()) {
                Some((local, given)) => drop(Box::pin(local.drop_in(given)).await?),
                None => profile.unlock(None).await?,
            }
            *hosted = Some(Arc::new(profile.serve()?));
        }
        Ok(hosted.clone())
    }

    async fn is_served(&self) -> bool {
        socket::connect(&self.folder).await.is_ok()
    }

    /// The keychain is left to the app: it may ask the person, and quitting should stop models.
    fn opens_unasked(&self) -> Result<bool> {
        Ok(match self.level()? {
            Level::Passphrase => passphrase::typed_or_named(None)?.is_some(),
            level => level == Level::File,
        })
    }

    fn level(&self) -> Result<Level> {
        blocking(|| vault::load(&self.folder)).map(|vault| vault::level(&vault))
    }
}
