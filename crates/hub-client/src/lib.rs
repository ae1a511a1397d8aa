//! HTTP and WebSocket to one hub. What comes back is well formed and bounded in size and time, and
//! nothing more than that: the caller trusts none of it.
//!
//! This crate is private to the workspace.

#![doc(hidden)]

mod address;
mod agents;
mod batches;
mod certificate;
mod endpoint;
mod error;
mod exchange;
mod extras;
mod files;
mod http;
mod invitations;
mod json;
mod pages;
mod proxy;
mod quic;
mod recovery;
mod relay;
mod socket;
mod tasks;
mod uploading;

pub use self::{
    address::{Address, is_loopback},
    agents::is_api_key,
    batches::{Batch, FetchedTask},
    certificate::CertificateFault,
    error::{HubError, ProxyFault},
    exchange::{HubClient, LocalHub, Progress},
    http::{ClientError, http_client, innermost, retry_after},
    json::id_at,
    pages::{MAX_PAGES, Pages},
    proxy::{UnusableProxy, network_for},
    recovery::Revision,
    relay::probe_relay,
    socket::{DeviceSocket, PushNotification, PushNotifications, Socket, for_socket, socket_of},
    tasks::MessagePage,
};

type Result<T> = std::result::Result<T, HubError>;
