//! A client's WebSocket as `iroh`'s relay reads it, without the packets that may not be carried.

use std::{
    collections::hash_map::Entry,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use axum::extract::ws::{Message, WebSocket};
use bytes::Bytes;
use chaperone_direct::Key;
use futures_util::{Sink, SinkExt, Stream, StreamExt};
use iroh_relay::{
    ExportKeyingMaterial,
    protos::{common::FrameType, streams::StreamError},
};
use tokio_util::sync::CancellationToken;

use super::Relay;
use crate::lock;

pub(super) struct RelaySocket {
    socket: WebSocket,
    relay: Arc<Relay>,
    /// Set if the client has a key that is named here. It may then send to anyone.
    host: Option<Key>,
    closed: CancellationToken,
}

impl RelaySocket {
    pub(super) fn new(socket: WebSocket, relay: Arc<Relay>) -> Self {
        Self { socket, relay, host: None, closed: CancellationToken::new() }
    }

    pub(super) fn set_host(&mut self, key: Key) {
        *lock(&self.relay.hosts).entry(*key.as_bytes()).or_default() += 1;
        self.host = Some(key);
    }

    pub(super) fn closed(&self) -> CancellationToken {
        self.closed.clone()
    }

    /// A frame starts with its type, as a QUIC varint. A packet's destination comes next.
    fn may_pass(&self, frame: &[u8]) -> bool {
        const PACKET: u8 = FrameType::ClientToRelayDatagram as u8;
        const PACKETS: u8 = FrameType::ClientToRelayDatagramBatch as u8;
        /// From here on a varint is longer than one byte, and could spell any type.
        const LONG: u8 = 0x40;
        match frame {
            _ if self.host.is_some() => true,
            [PACKET | PACKETS, rest @ ..] => {
                rest.first_chunk().is_some_and(|key| self.relay.has_host(key))
            }
            [LONG..=u8::MAX, ..] => false,
            _ => true,
        }
    }
}

impl Drop for RelaySocket {
    fn drop(&mut self) {
        self.closed.cancel();
        let Some(key) = self.host else { return };
        if let Entry::Occupied(mut count) = lock(&self.relay.hosts).entry(*key.as_bytes()) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}

impl Stream for RelaySocket {
    type Item = Result<Bytes, StreamError>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Self::Item>> {
        loop {
            return Poll::Ready(match ready!(self.socket.poll_next_unpin(context)) {
                Some(Ok(Message::Binary(frame))) if self.may_pass(&frame) => Some(Ok(frame)),
                Some(Ok(Message::Close(_))) | None => None,
                Some(Ok(_)) => continue,
                Some(Err(error)) => Some(Err(StreamError::from_std(error))),
            });
        }
    }
}

impl Sink<Bytes> for RelaySocket {
    type Error = StreamError;

    fn poll_ready(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Result<(), StreamError>> {
        self.socket.poll_ready_unpin(context).map_err(StreamError::from_std)
    }

    fn start_send(mut self: Pin<&mut Self>, frame: Bytes) -> Result<(), StreamError> {
        self.socket.start_send_unpin(Message::Binary(frame)).map_err(StreamError::from_std)
    }

    fn poll_flush(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Result<(), StreamError>> {
        self.socket.poll_flush_unpin(context).map_err(StreamError::from_std)
    }

    fn poll_close(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Result<(), StreamError>> {
        self.socket.poll_close_unpin(context).map_err(StreamError::from_std)
    }
}

/// TLS may have ended at a web server in front, so the client always signs a challenge instead.
impl ExportKeyingMaterial for RelaySocket {
    fn export_keying_material<T: AsMut<[u8]>>(
        &self,
        _: T,
        _: &[u8],
        _: Option<&[u8]>,
    ) -> Option<T> {
        None
    }
}
