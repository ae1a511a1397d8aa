//! The hub's WebSockets. A push notification is only a reason to poll, which at most says where to
//! look first. A device's frames are ciphertext.

use std::time::Duration;

use bytes::Bytes;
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
const PING_AFTER: Duration = Duration::from_secs(20);
const PONG_WITHIN: Duration = Duration::from_secs(15);

pub type Socket = WebSocketStream<Upgraded>;

pub struct PushNotifications(Socket);

pub struct DeviceSocket(Socket);

pub struct PushNotification {
    /// The task that it is about, if any.
    pub task: Option<Id>,
}

impl HubClient {
    pub async fn listen(&self) -> Result<PushNotifications, HubError> {
        self.open_socket("/ws").await.map(PushNotifications)
    }

    /// The hub joins this socket to the next browser that connects to the channel.
    pub async fn wait_for_device(&self, channel: &Id) -> Result<DeviceSocket, HubError> {
        self.open_socket(&format!("/agents/me/channels/{channel}")).await.map(DeviceSocket)
    }

    /// Upgrades an ordinary request, so that TLS, proxies and pauses work as for any other.
    async fn open_socket(&self, path: &str) -> Result<Socket, HubError> {
        let reply = self.send(|| for_socket(self.request(Method::GET, path)), None, None).await?;
        socket_of(reply, FRAME_BYTES).await.map_err(|error| unreachable(&self.address(), &error))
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
        let json = serde_json::from_slice(&next_data(&mut self.0).await?).unwrap_or_default();
        Some(PushNotification { task: id_at(&json, "taskId") })
    }
}

impl DeviceSocket {
    /// Gives nothing once the socket has closed or has ignored a ping.
    pub async fn next(&mut self) -> Option<Bytes> {
        next_data(&mut self.0).await
    }

    /// Gives nothing if the socket has closed or stalled.
    pub async fn send(&mut self, frame: Vec<u8>) -> Option<()> {
        time::timeout(IDLE_TIME, self.0.send(Message::binary(frame))).await.ok()?.ok()
    }
}

async fn next_data(socket: &mut Socket) -> Option<Bytes> {
    loop {
        let frame = match time::timeout(PING_AFTER, socket.next()).await {
            Ok(frame) => frame,
            Err(_) => {
                let answer = async {
                    socket.send(Message::Ping(Default::default())).await.ok()?;
                    socket.next().await
                };
                time::timeout(PONG_WITHIN, answer).await.ok()?
            }
        };
        if let frame @ (Message::Text(_) | Message::Binary(_)) = frame?.ok()? {
            return Some(frame.into_data());
        }
    }
}
