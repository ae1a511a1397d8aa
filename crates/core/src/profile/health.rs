//! What `chaperone doctor` finds out from the hub. Every word of it is one of ours.

use std::time::{Duration, SystemTime};

use chaperone_hub_client::{HubClient, HubError, ProxyFault};
use chaperone_protocol::Link;
use futures_util::future::join_all;
use tokio::time::timeout;

use super::session::Session;
use crate::{
    base::{
        Result, address,
        advice::{RAISE_SIZE_LIMIT, for_certificate, for_proxy},
    },
    store::{hubs, joins},
    transport::hub::JoinedHub,
    view::{
        JoinState,
        doctor::{Finding, Health},
    },
};

const PATIENCE: Duration = Duration::from_secs(20);
/// Past this, times look wrong. Past five times this, ACE's envelopes are refused.
const DRIFT: Duration = Duration::from_secs(60);

/// A little more than one part of a file.
const PROBE_BYTES: usize = 9 * 1024 * 1024;

const NO_ANSWER: &str = "It does not answer. Check your network, and that it is running.";

impl Session {
    /// One finding for each hub, in the order of `chaperone hubs`, one for each join whose hub has
    /// not been reached, and then one for the clock.
    pub(crate) async fn examine_hub(&self) -> Result<Vec<Finding>> {
        let hubs = self.services.hubs.all();
        let (mut findings, mut time) = (Vec::new(), None);
        let mut pending = self.services.store.peek(joins::unfinished)?;
        pending.retain(|join| join.state == JoinState::Connecting);
        let (examined, of_joins) = tokio::join!(
            join_all(hubs.iter().map(|hub| self.examine(hub))),
            join_all(pending.iter().map(|join| examine_join(&join.link)))
        );
        for (number, examined) in (1..).zip(examined) {
            let (mut finding, hubs_time) = examined?;
            if hubs.len() > 1 {
                finding.text = format!("Number {number} in `chaperone hubs`. {}", finding.text);
            }
            findings.push(finding);
            time = time.or(hubs_time);
        }
        for finding in of_joins {
            findings.push(finding?);
        }
        findings.push(of_clock(time));
        Ok(findings)
    }

    /// Also gives the hub's time, unless its clock is our own.
    async fn examine(&self, hub: &JoinedHub) -> Result<(Finding, Option<SystemTime>)> {
        let time = match timeout(PATIENCE, hub.client.time()).await {
            Ok(Ok(time)) => time.filter(|_| !hub.is_hosted),
            Ok(Err(error)) => return Ok((Health::Problem.of("Hub", trouble(&error)), None)),
            Err(_) => return Ok((Health::Problem.of("Hub", NO_ANSWER), None)),
        };
        let probe = timeout(PATIENCE, hub.client.lets_through(PROBE_BYTES));
        if !hub.is_hosted
            && hub.client.address().by_key().is_none()
            && matches!(probe.await, Ok(Ok(false)))
        {
            let text = format!(
                "A web server in front of it refuses large requests, so files cannot be sent (in nginx, the limit is client_max_body_size). {RAISE_SIZE_LIMIT}"
            );
            return Ok((Health::Problem.of("Hub", text), time));
        }
        if hub.is_hosted
            && let Some(problem) = self.hosting.hosting_problem().await?
        {
            return Ok((Health::Problem.of("Hub", problem.to_string()), time));
        }
        let address = hub.client.address();
        let (state, way) = match address.url().scheme() {
            _ if hub.is_hosted => (Health::Ok, "inside this profile"),
            _ if address.is_loopback() => (Health::Ok, "on this computer"),
            "https" => (Health::Ok, "over https"),
            _ if address.by_key().is_some() => (Health::Ok, "over QUIC"),
            _ => (Health::Note, "over plain http, which others on the network can see into"),
        };
        let kind = match self.services.store.peek(|tx| hubs::has_card(tx, hub.id))? {
            true => "",
            false => " It has not taken a card, so files are limited to 28 MiB.",
        };
        Ok((state.of("Hub", format!("It answers {way}, and knows you.{kind}")), time))
    }
}

async fn examine_join(link: &Link) -> Result<Finding> {
    let client = HubClient::new(address::of_hub(&link.hub, true)?, None)?;
    let (state, text) = match timeout(PATIENCE, client.offers("invitations")).await {
        Ok(Ok(_) | Err(HubError::Refused { .. })) => {
            (Health::Note, "It answers now, so joining goes on by itself.".to_owned())
        }
        // That the inviter's computer is off is no fault.
        Ok(Err(error @ HubError::HostAway { .. })) => (Health::Note, trouble(&error)),
        Ok(Err(error)) => (Health::Problem, trouble(&error)),
        Err(_) => (Health::Problem, NO_ANSWER.to_owned()),
    };
    Ok(state.of("Joining", format!("An invitation that you used waits for its hub. {text}")))
}

fn trouble(error: &HubError) -> String {
    let text = match error {
        HubError::Unauthorized => {
            "It does not know your API key. Restore a newer backup, or ask whoever runs it."
        }
        HubError::NotHosting(_) => {
            "This profile's own cannot start. Close the program that has its port."
        }
        HubError::RateLimited(_) => "It has asked to be left alone. Try again later.",
        HubError::Untrusted { fault, .. } => {
            return format!("Its certificate is not trusted: {fault}. {}", for_certificate(*fault));
        }
        HubError::UntrustedRelay { fault, .. } => {
            let next = for_certificate(*fault);
            return format!("The certificate of its relay is not trusted: {fault}. {next}");
        }
        HubError::Proxy(fault) => {
            let cause = match fault {
                ProxyFault::Unusable(_) => "is not a usable address",
                ProxyFault::NoRelay | ProxyFault::SocksToRelay => "cannot carry a connection to it",
                ProxyFault::Dead { .. } => "does not answer",
                ProxyFault::SignIn { .. } => "wants a user name and password",
                ProxyFault::NoConnection { .. } => "makes no connection to it",
            };
            return format!("The proxy that is set {cause}. {}", for_proxy(fault));
        }
        HubError::Unreachable { address, .. } if address.starts_with(chaperone_direct::SCHEME) => {
            "It does not answer, or its relay does not. Check your network, and that both are running."
        }
        HubError::Unreachable { .. } => NO_ANSWER,
        HubError::HostAway { .. } => {
            "It is on a contact's computer, which does not answer. That must be on, with Chaperone running."
        }
        _ => {
            "What answers is failing, or is not a hub. A proxy or a sign-in page may be in the way."
        }
    };
    text.to_owned()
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
