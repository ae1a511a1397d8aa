//! One signed call to a webhook.

use std::{
    io,
    net::SocketAddr,
    sync::{Arc, OnceLock},
    time::Duration,
};

use chaperone_wire::now;
use hmac::{Hmac, KeyInit, Mac};
use reqwest::{
    Client,
    dns::{Addrs, Name, Resolve, Resolving},
    header, redirect,
};
use sha2::Sha256;

use super::Allowlist;
use crate::store::Delivery;

const TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct WebhookClient {
    allowlist: Allowlist,
    https: OnceLock<Option<Client>>,
    http: OnceLock<Option<Client>>,
}

impl WebhookClient {
    pub(super) fn new(allowlist: Allowlist) -> Self {
        Self { allowlist, https: OnceLock::new(), http: OnceLock::new() }
    }

    /// Gives nothing unless the receiver answers with a success.
    pub(super) async fn call(&self, delivery: &Delivery) -> Option<()> {
        let url = self.allowlist.check(&delivery.url).ok()?;
        let mut request = self.client(url.scheme() == "https")?.post(url);
        let time = (now() / 1000).to_string();
        // PairAI's documentation gives both pairs of names.
        for prefix in ["x-pairai", "x-webhook"] {
            request = request.header(format!("{prefix}-timestamp"), &time);
            if let Some(secret) = &delivery.secret {
                let signature = signature(secret, &time, &delivery.body)?;
                request = request.header(format!("{prefix}-signature"), signature);
            }
        }
        let request = request.header(header::CONTENT_TYPE, "application/json");
        let reply = request.body(delivery.body.clone()).send().await.ok()?;
        reply.status().is_success().then_some(())
    }

    /// A proxy or a redirect would bypass the address check.
    fn client(&self, is_https: bool) -> Option<&Client> {
        let build = || {
            let client = Client::builder()
                .user_agent("chaperone-hub")
                .dns_resolver(Arc::new(CheckedResolver {
                    allowlist: self.allowlist.clone(),
                    is_https,
                }))
                .no_proxy()
                .redirect(redirect::Policy::none())
                .pool_max_idle_per_host(0)
                .timeout(TIMEOUT);
            let client = if is_https { client } else { client.tls_certs_only([]) }.build();
            client.inspect_err(|error| tracing::error!("cannot call webhooks: {error:?}")).ok()
        };
        if is_https { &self.https } else { &self.http }.get_or_init(build).as_ref()
    }
}

fn signature(secret: &str, time: &str, body: &str) -> Option<String> {
    let mac = Hmac::<Sha256>::new_from_slice(secret.as_bytes()).ok()?;
    let mac = mac.chain_update(time).chain_update(".").chain_update(body);
    Some(hex::encode(mac.finalize().into_bytes()))
}

/// The connection goes to the very addresses that were checked, so a name cannot change between.
#[derive(Clone)]
struct CheckedResolver {
    allowlist: Allowlist,
    is_https: bool,
}

impl CheckedResolver {
    fn pin(&self, addresses: Vec<SocketAddr>) -> io::Result<Addrs> {
        if addresses.iter().all(|address| self.allowlist.admits(address.ip(), self.is_https)) {
            return Ok(Box::new(addresses.into_iter()));
        }
        Err(io::ErrorKind::PermissionDenied.into())
    }
}

impl Resolve for CheckedResolver {
    fn resolve(&self, name: Name) -> Resolving {
        let resolver = self.clone();
        Box::pin(async move {
            Ok(resolver.pin(tokio::net::lookup_host((name.as_str(), 0)).await?.collect())?)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_with_one_private_address_is_refused_whole() {
        let resolver = CheckedResolver { allowlist: "public".parse().unwrap(), is_https: true };
        let (public, private) = ("9.9.9.9:0".parse().unwrap(), "10.0.0.1:0".parse().unwrap());
        assert_eq!(resolver.pin(vec![public]).unwrap().collect::<Vec<_>>(), [public]);
        assert!(resolver.pin(vec![public, private]).is_err());
    }
}
