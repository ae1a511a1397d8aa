//! Counts for Prometheus. None names an agent, a task or an address.

use std::time::Duration;

use axum::{Router, extract::State, http::header, routing::get};
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::ConstGauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

use crate::Shared;

const FORMAT: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Labels<const N: usize> = [(&'static str, String); N];

pub(crate) struct Metrics {
    requests: Family<Labels<2>, Counter>,
    seconds: Histogram,
    webhook_calls: Family<Labels<1>, Counter>,
}

impl Default for Metrics {
    fn default() -> Self {
        Self {
            requests: Family::default(),
            seconds: Histogram::new(exponential_buckets(0.001, 4.0, 9)),
            webhook_calls: Family::default(),
        }
    }
}

impl Metrics {
    pub(crate) fn request(&self, route: String, status: u16, took: Duration) {
        self.requests.get_or_create(&[("route", route), ("status", status.to_string())]).inc();
        self.seconds.observe(took.as_secs_f64());
    }

    pub(crate) fn webhook_call(&self, result: &str) {
        self.webhook_calls.get_or_create(&[("result", result.to_owned())]).inc();
    }
}

/// Served on an address of its own, because the hub's is open to everyone.
pub(crate) fn routes(hub: Shared) -> Router {
    let page = async |State(hub): State<Shared>| ([(header::CONTENT_TYPE, FORMAT)], text(&hub));
    Router::new().route("/metrics", get(page)).with_state(hub)
}

fn text(hub: &Shared) -> String {
    let Metrics { requests, seconds, webhook_calls } = &hub.metrics;
    let gauge = |count: usize| ConstGauge::new(count as i64);
    let mut all = Registry::with_prefix("chaperone_hub");
    all.register("requests", "Requests answered", requests.clone());
    all.register("request_seconds", "Time until a reply starts", seconds.clone());
    all.register("webhook_calls", "Attempts to call a webhook", webhook_calls.clone());
    all.register("connections", "Open connections", gauge(hub.rates.connections.taken()));
    all.register("sockets", "Open WebSockets", gauge(hub.push.sockets()));
    if let Some(free) = hub.storage.free_bytes() {
        all.register("disk_free_bytes", "Free space in the data folder", gauge(free as usize));
    }
    let mut text = String::new();
    encode(&mut text, &all).ok();
    text
}
