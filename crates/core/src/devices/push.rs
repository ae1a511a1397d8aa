//! Web Push (RFC 8030). A push has no content: it says only that something waits.

use std::{collections::HashSet, time::Duration};

use chaperone_crypto::device::PushKey;
use chaperone_hub_client::{Address, http_client, innermost, is_loopback};
use chaperone_wire::Id;
use reqwest::{StatusCode, header};
use url::Url;

use super::queries::{self, DeviceRecord};
use crate::{
    base::{Error, ErrorCode, Result, TaskLog},
    store::{Events, Store, Tx},
    supervision::{ai_messages, approvals::requests},
    view::{AiMessageKind, Topic},
};

const ENDPOINT_BYTES: usize = 2048;
/// What comes sooner than this after a push shares the next one.
const QUIET_TIME: Duration = Duration::from_secs(10);
const REQUEST_TIME: Duration = Duration::from_secs(15);
/// For how long the service keeps a push, and our signature counts.
const LIFETIME_SECONDS: i64 = 12 * 60 * 60;

/// A device must not be able to aim this computer at its own network. So the service needs https and
/// a public kind of name, unless the `page` itself is on this computer.
pub(super) fn endpoint(given: &str, page: &str) -> Result<Url> {
    let is_local_page = Url::parse(page).is_ok_and(|it| is_loopback(&it));
    let is_allowed = |url: &Url| match url.domain().map(|it| it.trim_end_matches('.')) {
        _ if is_loopback(url) => is_local_page && matches!(url.scheme(), "http" | "https"),
        Some(name) => {
            let is_local = [".localhost", ".local", ".internal", ".lan", ".home.arpa"]
                .iter()
                .any(|it| name.ends_with(it));
            url.scheme() == "https" && url.port().is_none() && name.contains('.') && !is_local
        }
        None => false,
    };
    let url = Url::parse(given).ok().filter(|_| given.len() <= ENDPOINT_BYTES);
    url.filter(|it| is_allowed(it) && it.username().is_empty() && it.password().is_none())
        .ok_or_else(|| {
            Error::invalid(
                "this browser's push service has no public https address",
                "Use another browser.",
            )
        })
}

pub(super) async fn keep_pushing(store: &Store, events: &Events, log: &TaskLog) {
    let mut known = log.check(store.read(waiting)).unwrap_or_default();
    let mut changes = events.changes();
    loop {
        changes.next_to(&[Topic::Supervision]).await;
        let devices = log.check(store.read(queries::all)).unwrap_or_default();
        if devices.is_empty() {
            continue;
        }
        let Some(now) = log.check(store.read(waiting)) else { continue };
        let has_news = !now.is_subset(&known);
        known = now;
        if has_news && devices.iter().any(|it| it.push_endpoint.is_some()) {
            for device in &devices {
                log.check(push(store, device).await);
            }
            tokio::time::sleep(QUIET_TIME).await;
        }
    }
}

/// The ids of the requests and questions that wait for the person.
fn waiting(tx: &Tx) -> Result<HashSet<Id>> {
    let questions =
        ai_messages::open(tx, AiMessageKind::Question)?.into_iter().map(|it| it.shown.id);
    Ok(requests::list(tx, None, 0)?.into_iter().map(|it| it.id).chain(questions).collect())
}

async fn push(store: &Store, device: &DeviceRecord) -> Result<()> {
    let Some(endpoint) = &device.push_endpoint else { return Ok(()) };
    let failed =
        |cause: String| Error::new(ErrorCode::Unreachable, cause, "The next push may get through.");
    // Some services insist on a way to reach the sender.
    let subject = Url::parse(&device.page).map(|it| it.origin().ascii_serialization());
    let authorization = PushKey::from_pkcs8(&device.push_key)?.authorization(
        &endpoint.origin().ascii_serialization(),
        &subject.unwrap_or_default(),
        store.now() / 1000 + LIFETIME_SECONDS,
    )?;
    let http = http_client(&Address::new(endpoint.clone())).map_err(|it| failed(innermost(&it)))?;
    let request = http
        .post(endpoint.clone())
        .header(header::AUTHORIZATION, authorization)
        .header(header::CONTENT_LENGTH, 0)
        .header("ttl", LIFETIME_SECONDS)
        .header("urgency", "high")
        .timeout(REQUEST_TIME);
    match request.send().await.map_err(|it| failed(innermost(&it)))?.status() {
        StatusCode::NOT_FOUND | StatusCode::GONE => {
            store.write(|tx| queries::set_push_endpoint(tx, &device.id, None))
        }
        status if status.is_success() => Ok(()),
        status => Err(failed(format!("the push service answered {status}"))),
    }
}

#[cfg(test)]
mod tests {
    use super::endpoint;

    #[test]
    fn a_device_cannot_aim_pushes_at_this_network() {
        let page = "https://page.example.org/";
        assert!(endpoint("https://push.example.org/send/abc", page).is_ok());
        for given in [
            "http://push.example.org/",
            "https://push.example.org:8443/",
            "https://user@push.example.org/",
            "https://192.168.1.1/",
            "https://169.254.169.254/",
            "https://[fd00::1]/",
            "https://router/",
            "https://printer.local./",
            "https://localhost/",
            "https://a.localhost/",
            "http://127.0.0.1:8080/",
            "file:///etc/passwd",
        ] {
            assert!(endpoint(given, page).is_err(), "{given}");
        }
        assert!(endpoint("http://127.0.0.1:8080/", "http://localhost:7420/device/").is_ok());
        assert!(endpoint("http://192.168.1.1/", "http://localhost:7420/device/").is_err());
    }
}
