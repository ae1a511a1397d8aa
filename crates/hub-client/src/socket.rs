//! The hub's WebSocket. A frame is a push notification: only a reason to poll, which at most says
//! where to look first.

use chaperone_wire::Id;
use futures_util::{SinkExt, StreamExt};
use reqwest::{Method, RequestBuilder, Response, Upgraded, header};
use tokio::time;
use tokio_tungstenite::{
    WebSocketStream,
    tungstenite::{
        Message,
        handshake::client::generate_key,
        protocol::{Role, WebSocketConfig},
    },
};

use crate::{HubClient, HubError, error::unreachable, exchange::IDLE_TIME, id_at};

const FRAME_BYTES: usize = 256 * 1024;

pub type Socket = WebSocketStream<Upgraded>;

pub struct PushNotifications(Socket);

pub struct PushNotification {
    /// The task that it is about, if any.
    pub task: Option<Id>,
}

impl HubClient {
    /// Upgrades an ordinary request, so that TLS, proxies and pauses work as for any other.
    pub async fn listen(&self) -> Result<PushNotifications, HubError> {
        let reply = self.send(|| for_socket(self.request(Method::GET, "/ws")), None, None).await?;
        let socket = socket_of(reply, FRAME_BYTES).await;
        Ok(PushNotifications(socket.map_err(|error| unreachable(&self.address(), &error))?))
    }
}

pub fn for_socket(request: RequestBuilder) -> RequestBuilder {
    request
        .header(header::CONNECTION, "Upgrade")
        .header(header::UPGRADE, "websocket")
        .header(header::SEC_WEBSOCKET_VERSION, "13")
        .header(header::SEC_WEBSOCKET_KEY, generate_key())
}

/// `limit` is for one frame, in bytes.
pub async fn socket_of(reply: Response, limit: usize) -> reqwest::Result<Socket> {
    let limits =
        WebSocketConfig::default().max_frame_size(Some(limit)).max_message_size(Some(limit));
    Ok(WebSocketStream::from_raw_socket(reply.upgrade().await?, Role::Client, Some(limits)).await)
}

impl PushNotifications {
    /// Gives nothing once the socket has closed or has ignored a ping.
    pub async fn next(&mut self) -> Option<PushNotification> {
        loop {
            let frame = match time::timeout(IDLE_TIME * 3 / 2, self.0.next()).await {
                Ok(frame) => frame,
                Err(_) => {
                    let answer = async {
                        self.0.send(Message::Ping(Default::default())).await.ok()?;
                        self.0.next().await
                    };
                    time::timeout(IDLE_TIME, answer).await.ok()?
                }
            };
            if let frame @ (Message::Text(_) | Message::Binary(_)) = frame?.ok()? {
                let json = serde_json::from_slice(&frame.into_data()).unwrap_or_default();
                return Some(PushNotification { task: id_at(&json, "taskId") });
            }
        }
    }
}
