//! Setting up the built-in agent. The agent itself is in `chaperone-agent`.

pub(crate) mod job;
mod ollama;
pub(crate) mod pairai_config;
pub(crate) mod prompts;
mod saved;

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
};

use tokio_util::sync::CancellationToken;
use zeroize::Zeroizing;

pub(crate) use self::job::BridgeJob;
use crate::{
    base::{Error, Result, address, lock, text},
    delivery::Notifier,
    identity::key_file,
    policy::AuditEvent,
    store::{Events, Store, Tx, account},
    supervision::{gate::Gate, tools::ModelTools, updates},
    view::{Bridge, BridgeSettings, LocalAi, choices::Secret},
};

const PROMPT_BYTES: usize = 64 * 1024;
const MODEL_CHARS: usize = 200;

pub(crate) struct BuiltInAgent {
    pub(crate) store: Arc<Store>,
    pub(crate) tools: Arc<ModelTools>,
    pub(crate) gate: Arc<Gate>,
    pub(crate) notifier: Arc<Notifier>,
    pub(crate) events: Events,
    /// Cancelled when the profile is locked.
    pub(crate) closing: CancellationToken,
    /// Ends what the agent is doing.
    pub(crate) job: Mutex<CancellationToken>,
}

impl BuiltInAgent {
    pub(crate) async fn bridge(&self) -> Result<Bridge> {
        self.store.read(saved::get)
    }

    /// With no `api_key` the stored one stays, unless the address is another.
    pub(crate) async fn set_bridge(
        &self,
        settings: BridgeSettings,
        api_key: Option<Secret>,
    ) -> Result<Bridge> {
        let settings = checked(settings)?;
        let not_a_key =
            || Error::invalid("that is not an API key", "Copy it again from the provider.");
        let typed = match api_key.filter(|it| !it.0.trim().is_empty()) {
            Some(typed) => Some(key_file::api_key(&typed.0).ok_or_else(not_a_key)?),
            None => None,
        };
        self.change_bridge(&set_up_with(&settings), |tx| {
            let is_same_address = saved::get(tx)?.settings.url == settings.url;
            let kept =
                if is_same_address { account::bridge_key(tx)? } else { Zeroizing::default() };
            saved::set(tx, &settings, &typed.unwrap_or(kept))
        })
    }

    pub(crate) async fn find_local_ai(&self) -> Result<LocalAi> {
        ollama::find().await
    }

    /// Sets it up to answer the person. It answers no task until it is switched on.
    pub(crate) async fn use_local_ai(&self, url: String, model: String) -> Result<Bridge> {
        let settings = checked(BridgeSettings { url, model, ..Default::default() })?;
        self.change_bridge(&set_up_with(&settings), |tx| {
            saved::set(tx, &settings, "")?;
            saved::set_enabled(tx, false)
        })
    }

    pub(crate) async fn import_bridge(&self, path: PathBuf, url: Option<String>) -> Result<Bridge> {
        let (mut settings, api_key) = pairai_config::read(&path)?;
        settings.url = url.unwrap_or(settings.url);
        self.set_bridge(settings, Some(api_key)).await
    }

    pub(crate) async fn enable_bridge(&self, enabled: bool) -> Result<Bridge> {
        let text = format!("Switched the built-in AI {}.", if enabled { "on" } else { "off" });
        self.change_bridge(&text, |tx| {
            if saved::get(tx)?.settings.url.is_empty() {
                return Err(Error::invalid("the built-in AI is not set up", "Set it up first."));
            }
            saved::set_enabled(tx, enabled)
        })
    }

    pub(crate) async fn remove_bridge(&self) -> Result<Bridge> {
        self.change_bridge("Removed the built-in AI and its key.", saved::delete)
    }

    fn change_bridge(&self, text: &str, change: impl FnOnce(&Tx) -> Result<()>) -> Result<Bridge> {
        let bridge = self.store.write(|tx| {
            if !saved::get(tx)?.enabled {
                updates::pass_over_old(tx, updates::BRIDGE)?;
            }
            change(tx)?;
            tx.audit(AuditEvent::by_person(text))?;
            saved::get(tx)
        })?;
        self.end_job();
        Ok(bridge)
    }

    pub(super) fn end_job(&self) {
        lock(&self.job).cancel();
    }
}

fn set_up_with(BridgeSettings { model, url, .. }: &BridgeSettings) -> String {
    format!("Set up the built-in AI, with {model} at {url}.")
}

fn checked(mut settings: BridgeSettings) -> Result<BridgeSettings> {
    settings.url = address::of_provider(&settings.url, settings.allow_http)?.to_string();
    let name =
        |typed: &str| text::pasted(typed).trim_matches(['"', '\'', '`', '“', '”']).to_owned();
    settings.model = text::typed_label("model", &name(&settings.model), MODEL_CHARS)?;
    settings.image_model = text::label(&name(&settings.image_model), MODEL_CHARS);
    let limits = [
        ((0.0..=2.0).contains(&settings.temperature), "temperature", "0 to 2"),
        (
            (1..=1_000_000).contains(&settings.max_reply_tokens),
            "reply length",
            "1 to 1,000,000 tokens",
        ),
        (
            (1..=2_000_000).contains(&settings.max_history_tokens),
            "history budget",
            "1 to 2,000,000 tokens",
        ),
        ((1..=3_600).contains(&settings.timeout_seconds), "time limit", "1 to 3,600 seconds"),
        (settings.system_prompt.len() <= PROMPT_BYTES, "length of the instructions", "0 to 64 KiB"),
    ];
    match limits.iter().find(|(holds, ..)| !holds) {
        Some((_, what, range)) => Err(Error::invalid(
            format!("the {what} is out of range"),
            format!("Choose from {range}."),
        )),
        None => Ok(settings),
    }
}
