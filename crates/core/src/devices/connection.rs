//! One visit by a device: the handshake, and then its calls, one at a time.
//!
//! A device sends `{number, call, …}`, and gets `{number, value}` or `{number, error}`. Once it is unlocked, it
//! also gets `{event: "changed"}`, and at the end perhaps `{event: "revoked"}`.

use std::time::Duration;

use chaperone_crypto::device::Channel;
use chaperone_hub_client::DeviceSocket;
use chaperone_wire::Id;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::{self, Instant};

use super::{
    admission::{self, Application},
    calls::{Challenge, DeviceCalls},
    queries::{self, DeviceRecord},
};
use crate::{
    base::{Error, ErrorCode, RateLimit, Result},
    policy::on_computer,
    store::{Events, Tx},
    view::{DeviceCall, DeviceState, Topic},
};

/// Anyone who knows the channel's address can connect, so a stranger gets little time and room.
const UNLOCK_TIME: Duration = Duration::from_secs(15);
const LOCKED_BYTES: usize = 4 * 1024;
const LOCKED_CALLS: u32 = 3;
/// The longest message, escaped twice.
const UNLOCKED_BYTES: usize = 8 * 1024 * 1024;
const CALLS_PER_MINUTE: u32 = 1_200;
/// Lets a burst of changes count as one.
const SETTLE_TIME: Duration = Duration::from_millis(150);

#[derive(Deserialize)]
struct Numbered {
    number: u64,
}

pub(super) struct Connection<'a> {
    device: &'a Id,
    calls: &'a DeviceCalls,
    socket: DeviceSocket,
    channel: Channel,
    is_unlocked: bool,
    locked_calls: u32,
    challenge: Option<Challenge>,
    rate_limit: RateLimit<()>,
}

impl<'a> Connection<'a> {
    /// Gives nothing if `first` is not the start of a handshake for this device.
    pub(super) async fn accept(
        calls: &'a DeviceCalls,
        device: &'a Id,
        mut socket: DeviceSocket,
        first: &[u8],
    ) -> Option<Self> {
        let record = calls.store.read(|tx| queries::live(tx, device)).ok()??;
        let (channel, reply) = Channel::accept(&record.own_key, first).ok()?;
        socket.send(reply).await?;
        let rate_limit = RateLimit::per_minute(CALLS_PER_MINUTE);
        let (is_unlocked, locked_calls, challenge) = (false, 0, None);
        Some(Self {
            device,
            calls,
            socket,
            channel,
            is_unlocked,
            locked_calls,
            challenge,
            rate_limit,
        })
    }

    /// Ends at the first frame that does not open, and when the device is revoked.
    pub(super) async fn run(mut self, events: &Events) -> Option<()> {
        let (mut changes, unlock_by) = (events.changes(), Instant::now() + UNLOCK_TIME);
        let mut tell_at = None;
        while self.is_unlocked || self.locked_calls < LOCKED_CALLS {
            tokio::select! {
                frame = self.socket.next() => self.receive(&frame?).await?,
                () = time::sleep_until(unlock_by), if !self.is_unlocked => return None,
                () = changes.next_to(&[Topic::Contacts, Topic::Tasks, Topic::Supervision]) => {
                    tell_at = tell_at.or(Some(Instant::now() + SETTLE_TIME));
                }
                () = time::sleep_until(tell_at.unwrap_or(unlock_by)), if tell_at.is_some() => {
                    tell_at = None;
                    self.tell_of_change().await?;
                }
            }
        }
        None
    }

    async fn tell_of_change(&mut self) -> Option<()> {
        let is_live = self.calls.store.read(|tx| queries::live(tx, self.device)).ok()?.is_some();
        if self.is_unlocked {
            self.send(&json!({ "event": if is_live { "changed" } else { "revoked" } })).await?;
        }
        is_live.then_some(())
    }

    async fn receive(&mut self, frame: &[u8]) -> Option<()> {
        let limit = if self.is_unlocked { UNLOCKED_BYTES } else { LOCKED_BYTES };
        let Some(message) = self.channel.open(frame, limit).ok()? else { return Some(()) };
        let Numbered { number } = serde_json::from_slice(&message).ok()?;
        self.locked_calls += u32::from(!self.is_unlocked);
        let reply = match self.answer(&message).await {
            Ok(value) => json!({ "number": number, "value": value }),
            Err(error) => json!({ "number": number, "error": for_device(error) }),
        };
        self.send(&reply).await
    }

    /// The device's record is read anew for each call, so a revocation stops the very next one.
    async fn answer(&mut self, message: &[u8]) -> Result<Value> {
        let store = &self.calls.store;
        let record =
            store.read(|tx| queries::live(tx, self.device))?.ok_or_else(admission::not_linked)?;
        if !self.rate_limit.allows((), store.now()) {
            let cause = "this device has made 1,200 calls in this minute";
            return Err(Error::new(ErrorCode::RateLimited, cause, "Wait a minute."));
        }
        match serde_json::from_slice(message).map_err(|_| on_computer())? {
            call if self.is_unlocked && record.state == DeviceState::Linked => {
                Box::pin(self.calls.answer(&record, &mut self.challenge, call)).await
            }
            call => self.admit(&record, &call),
        }
    }

    fn admit(&mut self, record: &DeviceRecord, call: &DeviceCall) -> Result<Value> {
        let channel_key = self.channel.remote_key();
        // It is read again in the transaction, because two connections can race.
        let now = |tx: &Tx| queries::live(tx, &record.id)?.ok_or_else(admission::not_linked);
        match call {
            DeviceCall::Link { secret, name, signing_key, password } => {
                let application = Application { secret, name, channel_key, signing_key, password };
                self.calls.store.write(|tx| admission::link(tx, &now(tx)?, &application))?;
            }
            DeviceCall::Unlock { password } => {
                self.calls
                    .store
                    .write(|tx| admission::unlock(tx, &now(tx)?, channel_key, password))??;
                self.is_unlocked = true;
            }
            DeviceCall::State if self.is_unlocked => {}
            _ => {
                let cause = "this device is locked, or waits for approval";
                return Err(Error::new(
                    ErrorCode::Locked,
                    cause,
                    "Unlock it, or approve it on your computer.",
                ));
            }
        }
        Ok(json!(record.state))
    }

    async fn send(&mut self, message: &Value) -> Option<()> {
        for frame in self.channel.seal(message.to_string().as_bytes()).ok()? {
            self.socket.send(frame).await?;
        }
        Some(())
    }
}

/// A phone has no command line.
fn for_device(error: Error) -> Error {
    match error.names_command {
        true => Error { next: "Look on your computer.".to_owned(), ..error },
        false => error,
    }
}
