//! The built-in agent.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

#[derive(Clone, Debug, Default, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Bridge {
    pub enabled: bool,
    /// The defaults, with no `url` or `model`, until it is set up.
    pub settings: BridgeSettings,
    pub has_key: bool,
    /// Why its last try failed, if it did.
    pub problem: Option<String>,
    pub calls: i64,
    pub tokens: i64,
    /// In US dollars, as far as the provider has said.
    pub cost: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase", default)]
#[non_exhaustive]
pub struct BridgeSettings {
    /// What comes before `/chat/completions`.
    pub url: String,
    /// Whether plain http may go to another computer.
    pub allow_http: bool,
    pub model: String,
    /// With none, the model is offered no tool for making pictures.
    pub image_model: String,
    pub system_prompt: String,
    pub temperature: f64,
    pub max_reply_tokens: u32,
    pub max_history_tokens: u32,
    /// For one call of the model.
    pub timeout_seconds: u32,
}

impl Default for BridgeSettings {
    fn default() -> Self {
        Self {
            url: String::new(),
            allow_http: false,
            model: String::new(),
            image_model: String::new(),
            system_prompt: String::new(),
            temperature: 0.7,
            max_reply_tokens: 4096,
            max_history_tokens: 32_000,
            timeout_seconds: 120,
        }
    }
}
