//! What `chaperone doctor` finds out from the hub. Every word of it is one of ours.

use std::time::{Duration, SystemTime};

use chaperone_hub_client::HubError;
use tokio::time::timeout;

use super::{services::Services, session::Session};
use crate::{
    base::Result,
    store::account,
    view::doctor::{Finding, Health},
};

const PATIENCE: Duration = Duration::from_secs(20);
/// Past this, times look wrong. Past five times this, ACE's envelopes are refused.
const DRIFT: Duration = Duration::from_secs(60);

impl Session {
    pub(crate) async fn examine_hub(&self) -> Result<Vec<Finding>> {
        let Services { store, hub, host, .. } = &*self.services;
        let address = hub.address();
        let (state, way) = match address.url().scheme() {
            _ if host.is_some() => (Health::Ok, "inside this profile"),
            _ if address.is_loopback() => (Health::Ok, "on this computer"),
            "https" => (Health::Ok, "over https"),
            _ => (Health::Note, "over plain http, which others on the network can see into"),
        };
        let trouble = match timeout(PATIENCE, hub.time()).await {
            Ok(Ok(time)) => {
                let has_cards = store.peek(account::hub_has_card)?;
                let kind = if has_cards {
                    ""
                } else {
                    " It has not taken a card, so files are limited to 28 MiB."
                };
                let finding = state.of("Hub", format!("It answers {way}, and knows you.{kind}"));
                return Ok(vec![finding, of_clock(time.filter(|_| host.is_none()))]);
            }
            Ok(Err(HubError::Unauthorized)) => {
                "It does not know your API key. Restore a newer backup, or ask whoever runs it."
            }
            Ok(Err(HubError::NotHosting(_))) => {
                "This profile's own cannot start. Close the program that has its port."
            }
            Ok(Err(HubError::RateLimited(_))) => "It has asked to be left alone. Try again later.",
            Ok(Err(HubError::Untrusted { .. })) => {
                "Its certificate is not trusted. Check this computer's date, or tell whoever runs \
                 it."
            }
            Ok(Err(HubError::Unreachable { .. })) | Err(_) => {
                "It does not answer. Check your network, and that it is running."
            }
            Ok(Err(_)) => {
                "What answers is failing, or is not a hub. A proxy or a sign-in page may be in the \
                 way."
            }
        };
        Ok(vec![Health::Problem.of("Hub", trouble), of_clock(None)])
    }
}

fn of_clock(hubs: Option<SystemTime>) -> Finding {
    let Some(hubs) = hubs else {
        return Health::Note.of("Clock", "There is no other to compare it with.");
    };
    let (drift, side) = match SystemTime::now().duration_since(hubs) {
        Ok(drift) => (drift, "ahead of"),
        Err(error) => (error.duration(), "behind"),
    };
    if drift <= DRIFT {
        return Health::Ok.of("Clock", "It is within a minute of the hub's.");
    }
    let state = if drift > 5 * DRIFT { Health::Problem } else { Health::Note };
    state.of(
        "Clock",
        format!("It is {} seconds {side} the hub's. Set whichever is wrong.", drift.as_secs()),
    )
}
