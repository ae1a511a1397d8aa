//! Looking for an Ollama on this computer. No other is ever looked for.

use std::time::Duration;

use chaperone_hub_client::{Address, http_client};
use serde::Deserialize;

use crate::{
    base::{Error, ErrorCode, Result, address, text},
    view::LocalAi,
};

const USUAL_PORT: u16 = 11434;
const WAIT_TIME: Duration = Duration::from_secs(5);
const LIST_BYTES: u64 = 1024 * 1024;

#[derive(Deserialize)]
struct ModelList {
    models: Vec<Model>,
}

#[derive(Deserialize)]
struct Model {
    name: String,
    /// Set for one that Ollama runs on its makers' servers.
    remote_host: Option<String>,
}

pub(super) async fn find() -> Result<LocalAi> {
    let address = address_from(&std::env::var("OLLAMA_HOST").unwrap_or_default())?;
    let ask = async {
        let request = http_client(&address).ok()?.get(address.url().join("/api/tags").ok()?);
        let reply = request.timeout(WAIT_TIME).send().await.ok()?;
        reply.content_length().is_none_or(|it| it <= LIST_BYTES).then_some(())?;
        reply.json::<ModelList>().await.ok()
    };
    let missing = |cause, next| Error::new(ErrorCode::NotFound, cause, next);
    let list = ask.await.ok_or_else(|| {
        missing(
            "no Ollama is running on this computer",
            "Install it from ollama.com, and start it.",
        )
    })?;
    let local = list.models.iter().filter(|it| it.remote_host.is_none());
    let models: Vec<_> = local.map(|it| text::label(&it.name, 200)).collect();
    if models.is_empty() {
        return Err(missing("Ollama is running, but has no model", "Download one in Ollama."));
    }
    Ok(LocalAi { url: address.to_string(), models })
}

/// `variable` is Ollama's own setting. Only its port is taken.
fn address_from(variable: &str) -> Result<Address> {
    let port = variable.trim().trim_end_matches('/').rsplit_once(':');
    let port = port.and_then(|(_, port)| port.parse().ok()).unwrap_or(USUAL_PORT);
    address::of_provider(&format!("http://127.0.0.1:{port}"), false)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_this_computer_is_asked() {
        for (variable, port) in
            [("", 11434), ("0.0.0.0", 11434), ("[::]", 11434), ("http://192.0.2.1:8080/", 8080)]
        {
            let address = super::address_from(variable).unwrap();
            assert_eq!(address.to_string(), format!("http://127.0.0.1:{port}/v1"));
        }
    }
}
