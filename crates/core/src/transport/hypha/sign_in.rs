//! Opening a socket to a server, and being let in.

use std::time::Duration;

use chaperone_hub_client::{Socket, for_socket, http_client, innermost, socket_of};
use futures_util::{SinkExt, StreamExt};
use serde::Deserialize;
use serde_json::json;
use tokio::time;
use tokio_tungstenite::tungstenite::Message;
use zeroize::Zeroizing;

use super::{HyphaSettings, away};
use crate::base::{Error, ErrorCode, Result, address, text};

const PATIENCE: Duration = Duration::from_secs(30);
const FRAME_BYTES: usize = 1024 * 1024;

/// What the server says in text.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct ServerMessage {
    r#type: String,
    message: String,
    pub(super) workspace: String,
    pub(super) manager_id: String,
    pub(super) reconnection_token: Option<Zeroizing<String>>,
}

pub(super) enum SignInError {
    /// With the server's words.
    NotLetIn(String),
    Failed(Error),
}

impl From<Error> for SignInError {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<SignInError> for Error {
    fn from(error: SignInError) -> Self {
        match error {
            SignInError::Failed(error) => error,
            SignInError::NotLetIn(said) => Self::new(
                ErrorCode::Barred,
                format!("the Hypha server did not let you in: “{said}”"),
                "Check the token and the workspace.",
            ),
        }
    }
}

pub(super) async fn sign_in(
    settings: &HyphaSettings,
    id: &str,
    ticket: Option<&String>,
) -> Result<(Socket, ServerMessage), SignInError> {
    let address = address::stored(&settings.server)?;
    let hello = json!({
        "client_id": id,
        "workspace": settings.workspace,
        "token": settings.token,
        "reconnection_token": ticket,
    });
    let exchange = async {
        let http = http_client(&address).map_err(|error| away(innermost(&error)))?;
        let reply = for_socket(http.get(format!("{address}/ws")))
            .send()
            .await
            .map_err(|error| away(innermost(&error)))?;
        let status = reply.status();
        let mut socket =
            (socket_of(reply, FRAME_BYTES).await.ok().filter(|_| status.is_informational()))
                .ok_or_else(|| away(format!("it answered {status}, as no Hypha server does")))?;
        socket
            .send(Message::text(hello.to_string()))
            .await
            .map_err(|error| away(innermost(&error)))?;
        loop {
            let message: ServerMessage = match socket.next().await.and_then(|it| it.ok()) {
                Some(Message::Text(text)) => serde_json::from_str(&text).unwrap_or_default(),
                Some(Message::Close(_)) | None => {
                    return Err(away("it closed the connection").into());
                }
                Some(_) => continue,
            };
            let said = text::label(&message.message, 200);
            return match message.r#type.as_str() {
                "connection_info" => Ok((socket, message)),
                // The server has no code for this, only its words.
                _ if said.contains("busy") => Err(away(said).into()),
                _ => Err(SignInError::NotLetIn(said)),
            };
        }
    };
    time::timeout(PATIENCE, exchange).await.map_err(|_| away("it timed out"))?
}
