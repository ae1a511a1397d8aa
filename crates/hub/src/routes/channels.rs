//! The two ends of a channel to a linked device.

use axum::extract::{State, WebSocketUpgrade};

use super::{
    extract::{Member, PathId},
    socket::{Switching, Upgrade},
};
use crate::{
    Shared,
    channels::ChannelName,
    error::{Error, Result},
};

/// The most that one Noise message has.
const FRAME_BYTES: usize = 65_535;

pub(super) async fn wait(
    State(hub): State<Shared>,
    Member(me): Member,
    PathId(channel): PathId,
    upgrade: Upgrade,
) -> Result<Switching> {
    let (upgrade, permit) = (limited(upgrade)?, hub.rates.channels_by_agent.acquire(&me)?);
    Ok(Switching::to(upgrade, hub, |hub, socket| async move {
        let _held = permit;
        hub.channels.serve((me, channel), socket, &hub.rates.channel_frames).await;
    }))
}

pub(super) async fn connect(
    State(hub): State<Shared>,
    PathId(name): PathId<ChannelName>,
    upgrade: Upgrade,
) -> Result<Switching> {
    let connect = |hub: Shared, socket| async move { hub.channels.connect(&name, socket).await };
    Ok(Switching::to(limited(upgrade)?, hub, connect))
}

fn limited(upgrade: Upgrade) -> Result<WebSocketUpgrade> {
    let upgrade = upgrade.map_err(|error| Error::Invalid(error.body_text()))?;
    Ok(upgrade
        .read_buffer_size(4 * 1024)
        .write_buffer_size(0)
        .max_write_buffer_size(2 * FRAME_BYTES)
        .max_frame_size(FRAME_BYTES)
        .max_message_size(FRAME_BYTES))
}
