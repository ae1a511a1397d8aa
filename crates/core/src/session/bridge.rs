//! Setting up the built-in agent. The agent itself is in `chaperone-agent`.

use std::path::PathBuf;

use super::{Session, import};
use crate::{
    Error, Result, Secret,
    audit::Deed,
    hub::Address,
    lock,
    model::BRIDGE_READER,
    pairai,
    store::Tx,
    text,
    view::{Bridge, BridgeSettings},
};

const PROMPT_BYTES: usize = 64 * 1024;
const MODEL_CHARS: usize = 200;

impl Session {
    pub(crate) async fn bridge(&self) -> Result<Bridge> {
        self.store.run(|tx| tx.bridge())
    }

    /// With no `api_key` the stored one stays, unless the address is another.
    pub(crate) async fn set_bridge(
        &self,
        settings: BridgeSettings,
        api_key: Option<Secret>,
    ) -> Result<Bridge> {
        let settings = checked(settings)?;
        let typed = api_key.filter(|it| !it.0.trim().is_empty()).map(|it| import::api_key(&it.0));
        let typed = typed.map(|key| {
            key.ok_or_else(|| {
                Error::invalid("that is not an API key", "Copy it again from the provider.")
            })
        });
        let typed = typed.transpose()?;
        let text =
            format!("Set up the built-in agent, with {} at {}.", settings.model, settings.url);
        self.change_bridge(&text, |tx| {
            let kept =
                (tx.bridge()?.settings.url == settings.url).then(|| tx.bridge_key()).transpose()?;
            tx.set_bridge(&settings, &typed.or(kept).unwrap_or_default())
        })
    }

    pub(crate) async fn import_bridge(&self, path: PathBuf, url: Option<String>) -> Result<Bridge> {
        let (mut settings, api_key) = pairai::bridge_config(&path)?;
        settings.url = url.unwrap_or(settings.url);
        self.set_bridge(settings, Some(api_key)).await
    }

    pub(crate) async fn enable_bridge(&self, enabled: bool) -> Result<Bridge> {
        let text = format!("Switched the built-in agent {}.", if enabled { "on" } else { "off" });
        self.change_bridge(&text, |tx| {
            if tx.bridge()?.settings.url.is_empty() {
                return Err(Error::invalid("the built-in agent is not set up", "Set it up first."));
            }
            tx.enable_bridge(enabled)
        })
    }

    pub(crate) async fn remove_bridge(&self) -> Result<Bridge> {
        self.change_bridge("Removed the built-in agent and its key.", |tx| tx.remove_bridge())
    }

    fn change_bridge(&self, text: &str, change: impl FnOnce(&Tx) -> Result<()>) -> Result<Bridge> {
        let bridge = self.store.run(|tx| {
            if !tx.bridge()?.enabled {
                tx.pass_over_old(BRIDGE_READER)?;
            }
            change(tx)?;
            tx.audit(Deed::decision(text))?;
            tx.bridge()
        })?;
        lock(&self.bridge_job).cancel();
        Ok(bridge)
    }
}

fn checked(mut settings: BridgeSettings) -> Result<BridgeSettings> {
    settings.url = Address::of_provider(&settings.url, settings.allow_http)?.to_string();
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
