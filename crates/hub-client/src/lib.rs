//! HTTP and WebSocket to one hub. What comes back is well formed and bounded in size and time, and
//! nothing more than that: the caller trusts none of it.
//!
//! The routes are grouped by what they are about, as in `hub.tasks().create(&task)`.
//!
//! This crate is private to the workspace.

#![doc(hidden)]

mod about;
mod account;
mod address;
mod batches;
mod certificate;
mod connections;
mod endpoint;
mod error;
mod events;
mod exchange;
mod files;
mod http;
mod invitations;
mod json;
mod messages;
mod pages;
mod proxy;
mod quic;
mod relay;
mod revision;
mod socket;
mod tasks;
mod uploading;

pub use self::{
    account::{AccountRoutes, is_api_key},
    address::{Address, is_loopback},
    batches::{Batch, FetchedTask},
    certificate::CertificateFault,
    connections::ConnectionRoutes,
    error::{HubError, ProxyFault},
    events::EventRoutes,
    exchange::{HubClient, LocalHub, Progress},
    files::FileRoutes,
    http::{ClientError, http_client, innermost, retry_after},
    invitations::InvitationRoutes,
    json::id_at,
    messages::{MessagePage, MessageRoutes},
    pages::{MAX_PAGES, Pages},
    proxy::{UnusableProxy, network_for},
    relay::probe_relay,
    revision::Revision,
    socket::{DeviceSocket, PushNotification, PushNotifications, Socket, for_socket, socket_of},
    tasks::TaskRoutes,
};

type Result<T> = std::result::Result<T, HubError>;
