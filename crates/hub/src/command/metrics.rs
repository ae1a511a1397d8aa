//! Counts for Prometheus. None names an agent, a task or an address.

use std::{sync::atomic::Ordering::Relaxed, time::Instant};

use axum::{
    Router,
    extract::{MatchedPath, Request, State},
    http::{Method, header},
    middleware::{self, Next},
    response::Response,
    routing::get,
};
use chaperone_wire::API_PREFIX;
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

#[derive(Clone)]
struct Metrics {
    requests: Family<[(&'static str, String); 2], Counter>,
    seconds: Histogram,
}

/// Returns `routes` with their requests counted, and the page that shows the counts. That is served
/// on an address of its own, because the hub's is open to everyone.
pub(super) fn instrument(routes: Router, hub: Shared) -> (Router, Router) {
    let seconds = Histogram::new(exponential_buckets(0.001, 4.0, 9));
    let metrics = Metrics { requests: Family::default(), seconds };
    let routes = routes.layer(middleware::from_fn_with_state(metrics.clone(), count));
    let page = move || async move { ([(header::CONTENT_TYPE, FORMAT)], text(metrics, &hub)) };
    (routes, Router::new().route("/metrics", get(page)))
}

async fn count(State(metrics): State<Metrics>, request: Request, next: Next) -> Response {
    let (start, route) = (Instant::now(), label(&request));
    let response = next.run(request).await;
    let status = response.status().as_str().to_owned();
    metrics.requests.get_or_create(&[("route", route), ("status", status)]).inc();
    metrics.seconds.observe(start.elapsed().as_secs_f64());
    response
}

/// A route's name in the metrics. No client can make up a new one.
fn label(request: &Request) -> String {
    let usual = [Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE];
    match request.extensions().get::<MatchedPath>().map(MatchedPath::as_str) {
        Some(path) if usual.contains(request.method()) => {
            format!("{} {}", request.method(), path.strip_prefix(API_PREFIX).unwrap_or(path))
        }
        _ => "other".to_owned(),
    }
}

fn text(metrics: Metrics, hub: &Shared) -> String {
    let (calls, webhook_calls) = (&hub.webhook_calls, Family::<_, Counter>::default());
    for (result, count) in [("delivered", &calls.delivered), ("failed", &calls.failed)] {
        webhook_calls.get_or_create(&[("result", result)]).inc_by(count.load(Relaxed));
    }
    let gauge = |count: usize| ConstGauge::new(count as i64);
    let mut all = Registry::with_prefix("chaperone_hub");
    all.register("requests", "Requests answered", metrics.requests);
    all.register("request_seconds", "Time until a reply starts", metrics.seconds);
    all.register("webhook_calls", "Attempts to call a webhook", webhook_calls);
    all.register("connections", "Open connections", gauge(hub.rates.connections.in_use()));
    all.register("sockets", "Open WebSockets", gauge(hub.push.sockets()));
    if let Some(free) = hub.storage.free_bytes() {
        all.register("disk_free_bytes", "Free space in the data folder", gauge(free as usize));
    }
    let mut text = String::new();
    encode(&mut text, &all).ok();
    text
}
