//! PairAI's `bridge.yaml`. The identity in it is found like any other.

use std::{env, path::Path};

use serde_json::Value;
use zeroize::Zeroizing;

use crate::{
    base::{Error, Result, decode_text, disk},
    view::{BridgeSettings, choices::Secret},
};

/// What the bridge uses when its config names none.
const DEFAULT_IMAGE_MODEL: &str = "google/gemini-3.1-flash-image-preview";
const NEXT: &str = "Correct it in the file, then import it again.";

/// The model's settings and the provider's key, from the bridge's config and its variables.
pub(crate) fn read(path: &Path) -> Result<(BridgeSettings, Secret)> {
    parse(&Zeroizing::new(disk::read(path, 1024 * 1024, NEXT)?), path)
}

pub(crate) fn parse(bytes: &[u8], path: &Path) -> Result<(BridgeSettings, Secret)> {
    let refuse = |how: &str| Error::invalid(format!("{} {how}", disk::shown(path)), NEXT);
    let content = decode_text(bytes).map(Zeroizing::new);
    let content = content.ok_or_else(|| refuse("is not UTF-8 or UTF-16 text"))?;
    // A parser's own words are left out, because they can quote a key.
    let config: Value =
        serde_saphyr::from_str(&content).map_err(|_| refuse("is not valid YAML"))?;
    let text = |name: &str| match config.get(name)? {
        Value::Null => None,
        Value::String(text) => Some(text.trim().to_owned()).filter(|text| !text.is_empty()),
        other => Some(other.to_string()),
    };
    let required = |name: &str, variable: &str| {
        let set = env::var(variable).ok().filter(|value| !value.trim().is_empty());
        set.or_else(|| text(name)).ok_or_else(|| refuse(&format!("has no {name}")))
    };
    let number = |name: &str, default: f64| match text(name) {
        Some(digits) => {
            digits.parse().map_err(|_| refuse(&format!("has a {name} that is not a number")))
        }
        None => Ok(default),
    };
    let usual = BridgeSettings::default();
    let settings = BridgeSettings {
        url: "https://openrouter.ai/api/v1".to_owned(),
        model: required("model", "OPENROUTER_MODEL")?,
        image_model: text("image_model").unwrap_or_else(|| DEFAULT_IMAGE_MODEL.to_owned()),
        system_prompt: text("system_prompt").unwrap_or_default(),
        temperature: number("temperature", usual.temperature)?,
        max_reply_tokens: number("max_reply_tokens", usual.max_reply_tokens.into())? as u32,
        max_history_tokens: number("max_history_tokens", usual.max_history_tokens.into())? as u32,
        ..usual
    };
    Ok((settings, required("openrouter_key", "OPENROUTER_API_KEY")?.into()))
}
