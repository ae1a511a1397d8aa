//! All that this profile has for one hub. Two hubs share the history and the keys, and no lock,
//! queue or connection, so one that is down or hostile holds up no other.

use std::sync::Arc;

use chaperone_hub_client::HubClient;
use chaperone_wire::Id;
use tokio_util::sync::CancellationToken;

use super::{
    account::HubAccount,
    connections::HubContacts,
    host::Host,
    hub_client,
    incoming::HubInbox,
    outgoing::{DeliveryChecks, FileSender, HubTransport, InvitationSender, ReportSender},
    posting::HubSender,
    recovery::HubRecovery,
    state::HubState,
};
use crate::{
    base::{Error, ErrorCode, HubId, Result, address, build},
    delivery::{Sealer, Transport, ingest::Ingest},
    store::{Events, HubRecord},
};

pub(crate) struct JoinedHub {
    pub(crate) id: HubId,
    /// Our agent id there.
    pub(crate) me: Id,
    /// Whether this profile runs it.
    pub(crate) is_hosted: bool,
    pub(crate) client: Arc<HubClient>,
    pub(crate) state: Arc<HubState>,
    pub(crate) account: Arc<HubAccount>,
    pub(crate) contacts: Arc<HubContacts>,
    pub(crate) inbox: Arc<HubInbox>,
    pub(crate) sender: Arc<HubSender>,
    pub(crate) checks: Arc<DeliveryChecks>,
    pub(crate) reports: Arc<ReportSender>,
    pub(crate) invitations: Arc<InvitationSender>,
    /// Is cancelled when the profile leaves it, which ends its workers.
    pub(crate) left: CancellationToken,
}

/// What every hub is built on.
pub(crate) struct SharedParts {
    pub(crate) sealer: Arc<Sealer>,
    pub(crate) ingest: Arc<Ingest>,
    pub(crate) events: Events,
    pub(crate) host: Option<Arc<Host>>,
}

impl JoinedHub {
    pub(super) fn new(shared: &SharedParts, record: HubRecord) -> Result<Arc<Self>> {
        let SharedParts { sealer, ingest, events, host } = shared;
        let Ingest { store, identity, notifier, wakers, .. } = &**ingest;
        let HubRecord { id: hub_id, agent_id: me, .. } = record;
        let host = host.as_ref().filter(|_| record.host_port.is_some());
        if let Some(host) = host {
            host.set_owner(&me);
        }
        let hub = Arc::new(hub_client(address::stored(&record.url)?, host)?);
        hub.use_api_key(&record.api_key);
        hub.pause_until(record.retry_after);
        hub.revision().raise_to(record.revision);
        hub.set_has_batches(record.has_batches);

        let hub_state = Arc::new(HubState::new(events.clone()));
        let hub_account = build! {
            HubAccount {
                store, hub_id, me, hub, hub_state, identity, sealer, wakers;
                rotating: Default::default()
            }
        };
        let hub_contacts = build! {
            HubContacts {
                store, hub_id, me, hub, identity, hub_account, hub_state, notifier;
                listing: Default::default()
            }
        };
        let hub_recovery =
            build! { HubRecovery { store, hub_id, hub, hub_account, hub_state, identity } };
        let inbox = build! {
            HubInbox {
                store, hub_id, me, hub, hub_account, hub_contacts, hub_recovery, hub_state, ingest,
                wakers;
                busy: Default::default()
            }
        };
        let sender = build! { HubSender { store, hub, sealer } };
        let reports =
            build! { ReportSender { store, hub_id, hub, sender; busy: Default::default() } };
        Ok(Arc::new(Self {
            checks: build! { DeliveryChecks { store, hub_id, hub, wakers } },
            invitations: build! { InvitationSender { store, hub_id, me, hub, identity, reports } },
            id: hub_id,
            is_hosted: host.is_some(),
            client: hub,
            state: hub_state,
            account: hub_account,
            contacts: hub_contacts,
            left: CancellationToken::new(),
            me,
            inbox,
            sender,
            reports,
        }))
    }

    pub(crate) fn url(&self) -> String {
        self.client.address().to_string()
    }

    /// Why the hub has not answered in the time that it was given.
    pub(crate) async fn explain_silence(&self) -> Error {
        if let Some(known) = self.client.silence().await {
            return known.into();
        }
        let cause = format!("the hub at {} is slow to answer, or has much to send", self.url());
        Error::new(ErrorCode::Unreachable, cause, "`chaperone sync` waits for all of it.")
    }

    /// What carries this hub's queue of the outbox.
    pub(crate) fn transport(&self, files: &Arc<dyn FileSender>) -> Arc<dyn Transport> {
        let Self { id: hub_id, client: hub, state: hub_state, contacts: hub_contacts, .. } = self;
        let Self { sender, inbox, invitations, .. } = self;
        let Ingest { store, notifier, wakers, .. } = &*inbox.ingest;
        build! {
            HubTransport {
                store, hub_id, hub, hub_contacts, hub_state, sender, inbox, invitations, files,
                notifier, wakers
            }
        }
    }
}
