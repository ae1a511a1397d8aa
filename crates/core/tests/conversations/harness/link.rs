//! An HTTP proxy between one person and the hub. It passes everything on and keeps a record,
//! until a story gives it a [`Fault`].

use std::{
    io,
    net::SocketAddr,
    sync::{Arc, Mutex, MutexGuard},
};

use axum::body::{Body, to_bytes};
use bytes::Bytes;
use chaperone_wire::batch::CONNECTIONS_VERSION;
use hyper::{
    HeaderMap, Method, Response, StatusCode, body::Incoming, header, server::conn::http1,
    service::service_fn, upgrade::OnUpgrade,
};
use hyper_util::rt::TokioIo;
use regex::Regex;
use serde_json::{Value, json};
use tokio::{
    net::TcpListener,
    task::{JoinSet, block_in_place},
};

use super::hub::Hub;

// Patterns for a request's route.
pub(crate) const LIST_CONNECTIONS: &str = "^GET /connections";
pub(crate) const LIST_MESSAGES: &str = "^GET /tasks/.*/messages";
pub(crate) const POST_MESSAGE: &str = "^POST /tasks/.*/messages";

type Change = dyn Fn(&[u8]) -> Vec<u8> + Send + Sync;

#[derive(Clone)]
pub(crate) enum Fault {
    /// The connection ends, and the hub never gets the request.
    HangUp,
    /// The connection stays open, and no reply ever comes.
    Stall,
    /// The connection ends after the hub has acted on the request.
    LoseReply,
    /// The connection ends, and the hub gets the request at [`Link::deliver_delayed`].
    Delay,
    /// The link answers with this status and body, in the hub's place.
    Answer(u16, Bytes),
    /// The body of the hub's reply goes through this.
    Rewrite(Arc<Change>),
}

impl Fault {
    pub(crate) fn refuse(status: u16, error: &str) -> Self {
        Self::Answer(status, json!({ "error": error }).to_string().into())
    }
}

#[derive(Clone)]
pub(crate) struct Request {
    method: Method,
    /// With its query, and without `/api/v1`.
    pub(crate) path: String,
    headers: HeaderMap,
    pub(crate) body: Bytes,
}

impl Request {
    /// As in `GET /tasks`.
    fn route(&self) -> String {
        format!("{} {}", self.method, self.path)
    }

    /// The requests that a batch stands for, so that a story finds its messages either way.
    fn singles(&self) -> Vec<Self> {
        let single = |method, task: &Value, body: String| {
            let path = format!("/tasks/{}/messages", task.as_str().unwrap());
            Self { method, path, headers: HeaderMap::new(), body: body.into() }
        };
        let batch = serde_json::from_slice::<Value>(&self.body).unwrap_or_default();
        let items = |name: &str| batch[name].as_array().unwrap().iter();
        match &*self.path {
            "/batch/messages" => items("messages")
                .map(|it| single(Method::POST, &batch["taskId"], it.to_string()))
                .collect(),
            "/batch/read" => {
                items("tasks").map(|it| single(Method::GET, &it["id"], String::new())).collect()
            }
            _ => Vec::new(),
        }
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }
}

struct Rule {
    route: Regex,
    fault: Fault,
    only_once: bool,
}

#[derive(Default)]
struct State {
    rules: Vec<Rule>,
    is_stock: bool,
    requests: Vec<Request>,
    delayed: Vec<Request>,
}

#[derive(Clone)]
struct Proxy {
    hub: Arc<Hub>,
    state: Arc<Mutex<State>>,
}

pub(crate) struct Link {
    proxy: Proxy,
    address: SocketAddr,
    _server: JoinSet<()>,
}

impl Link {
    pub(crate) async fn to(hub: &Arc<Hub>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let proxy = Proxy { hub: hub.clone(), state: Arc::default() };
        let mut server = JoinSet::new();
        server.spawn(proxy.clone().serve(listener));
        Self { proxy, address, _server: server }
    }

    pub(super) fn hub(&self) -> &Arc<Hub> {
        &self.proxy.hub
    }

    pub(crate) fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// Makes the hub look like PairAI's, which chooses ids itself, does not page, and has none of
    /// our added routes.
    pub(crate) fn set_stock(&self, is_stock: bool) {
        self.proxy.state().is_stock = is_stock;
    }

    /// From now on, each request whose route matches meets `fault`.
    pub(crate) fn always(&self, route: &str, fault: Fault) {
        self.add_rule(route, fault, false);
    }

    /// The next request whose route matches meets `fault`.
    pub(crate) fn once(&self, route: &str, fault: Fault) {
        self.add_rule(route, fault, true);
    }

    fn add_rule(&self, route: &str, fault: Fault, only_once: bool) {
        self.proxy.state().rules.push(Rule { route: Regex::new(route).unwrap(), fault, only_once });
    }

    /// From now on, the JSON of each reply on a matching route goes through `change`.
    pub(crate) fn rewrite(&self, route: &str, change: impl Fn(&mut Value) + Send + Sync + 'static) {
        let change = move |body: &[u8]| {
            let mut json = serde_json::from_slice(body).unwrap();
            change(&mut json);
            json.to_string().into_bytes()
        };
        self.always(route, Fault::Rewrite(Arc::new(change)));
    }

    /// As [`Self::rewrite`], for each item of a list.
    pub(crate) fn rewrite_each(
        &self,
        route: &str,
        change: impl Fn(&mut Value) + Send + Sync + 'static,
    ) {
        self.rewrite(route, move |list| list.as_array_mut().unwrap().iter_mut().for_each(&change));
    }

    /// Holds back the reply to the next request whose route matches. The future that it returns
    /// does `work` once that request has come, and then lets the reply go.
    pub(crate) fn before_reply(
        &self,
        route: &str,
        work: impl Future<Output = ()>,
    ) -> impl Future<Output = ()> {
        let replies = Arc::new(tokio::sync::Mutex::new(()));
        let held = replies.clone().try_lock_owned().unwrap();
        let wait = move |body: &[u8]| {
            block_in_place(|| drop(replies.blocking_lock()));
            body.to_vec()
        };
        self.once(route, Fault::Rewrite(Arc::new(wait)));
        async move {
            super::until("the request", async || !self.has_faults()).await;
            work.await;
            drop(held);
        }
    }

    pub(crate) fn hide_cards(&self) {
        self.rewrite_each(LIST_CONNECTIONS, |connection| connection["card"] = Value::Null);
    }

    /// Ends all faults.
    pub(crate) fn behave(&self) {
        self.proxy.state().rules.clear();
    }

    /// Whether a fault is still to come.
    pub(crate) fn has_faults(&self) -> bool {
        !self.proxy.state().rules.is_empty()
    }

    pub(crate) async fn deliver_delayed(&self) {
        let delayed = std::mem::take(&mut self.proxy.state().delayed);
        for request in delayed {
            self.proxy.forward(request).await.unwrap().error_for_status().unwrap();
        }
    }

    /// The requests so far whose route matches, oldest first.
    pub(crate) fn requests(&self, route: &str) -> Vec<Request> {
        let (route, state) = (Regex::new(route).unwrap(), self.proxy.state());
        state.requests.iter().filter(|it| route.is_match(&it.route())).cloned().collect()
    }
}

impl Proxy {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    async fn serve(self, listener: TcpListener) {
        let mut connections = JoinSet::new();
        loop {
            let (stream, _) = listener.accept().await.unwrap();
            stream.set_nodelay(true).ok();
            let proxy = self.clone();
            let service = service_fn(move |request| {
                let proxy = proxy.clone();
                // On an error, hyper ends the connection with no reply.
                async move { proxy.answer(request).await.ok_or(io::Error::other("hung up")) }
            });
            let connection = http1::Builder::new().serve_connection(TokioIo::new(stream), service);
            connections.spawn(connection.with_upgrades());
        }
    }

    /// Gives nothing to hang up.
    async fn answer(&self, mut incoming: hyper::Request<Incoming>) -> Option<Response<Body>> {
        let upgrade = hyper::upgrade::on(&mut incoming);
        let (head, body) = incoming.into_parts();
        let request = Request {
            method: head.method,
            path: head.uri.to_string().replacen("/api/v1", "", 1),
            headers: head.headers,
            body: to_bytes(Body::new(body), usize::MAX).await.ok()?,
        };
        let hides_batches = self.hides_batches();
        let fault = match hides_batches && request.path.starts_with("/batch/") {
            true => Some(Fault::refuse(404, "Route not found")),
            false => self.record(&request),
        };
        match fault {
            Some(Fault::HangUp) => return None,
            Some(Fault::Stall) => return std::future::pending().await,
            Some(Fault::Delay) => {
                self.state().delayed.push(request);
                return None;
            }
            Some(Fault::Answer(status, body)) => {
                return Response::builder().status(status).body(body.into()).ok();
            }
            Some(Fault::LoseReply | Fault::Rewrite(_)) | None => {}
        }

        let asks_for_ids = request.path.contains("idsOnly");
        let reply = self.forward(request).await?;
        let (status, mut headers) = (reply.status(), reply.headers().clone());
        let body = if status == StatusCode::SWITCHING_PROTOCOLS {
            tokio::spawn(join_sockets(upgrade, reply));
            Bytes::new()
        } else {
            reply.bytes().await.ok()?
        };
        let body = match fault {
            Some(Fault::LoseReply) => return None,
            _ if asks_for_ids && status.is_success() => self.hub.with_held_ids(&body).into(),
            Some(Fault::Rewrite(change)) => change(&body).into(),
            _ => body,
        };
        headers.remove(header::CONTENT_LENGTH);
        if hides_batches {
            headers.remove(CONNECTIONS_VERSION);
        }
        let mut response = Response::new(body.into());
        (*response.status_mut(), *response.headers_mut()) = (status, headers);
        Some(response)
    }

    /// A fault on a single route is met only by a client that has no batches to use.
    fn hides_batches(&self) -> bool {
        let state = self.state();
        let is_single = |rule: &Rule| !rule.route.as_str().contains("/batch");
        state.is_stock || state.rules.iter().any(is_single)
    }

    /// Returns the fault that the request meets, if any.
    fn record(&self, request: &Request) -> Option<Fault> {
        let (route, mut state) = (request.route(), self.state());
        state.requests.push(request.clone());
        state.requests.extend(request.singles());
        let is_our_addition =
            ["/hub", "/agents/me/card", "/agents/me/key"].contains(&&*request.path);
        if state.is_stock && is_our_addition {
            return Some(Fault::refuse(404, "Route not found"));
        }
        let index = state.rules.iter().position(|rule| rule.route.is_match(&route))?;
        let rule = &state.rules[index];
        Some(if rule.only_once { state.rules.remove(index).fault } else { rule.fault.clone() })
    }

    async fn forward(&self, request: Request) -> Option<reqwest::Response> {
        let is_stock = self.state().is_stock;
        let Request { method, path, mut headers, body } =
            if is_stock { as_stock_hub_reads(request) } else { request };
        headers.remove(header::CONTENT_LENGTH);
        self.hub.request(method, &path)?.headers(headers).body(body).send().await.ok()
    }
}

/// Leaves out what PairAI's hub would ignore.
fn as_stock_hub_reads(mut request: Request) -> Request {
    let path = request.path.split('?').next().unwrap().to_owned();
    if request.method == Method::POST && (path.ends_with("/messages") || path.ends_with("/json")) {
        let mut json = request.json();
        json.as_object_mut().unwrap().remove("id");
        request.body = serde_json::to_vec(&json).unwrap().into();
    }
    if path.ends_with("/messages") || path == "/connections" {
        request.path = path;
    }
    request
}

async fn join_sockets(person: OnUpgrade, hub: reqwest::Response) {
    if let (Ok(person), Ok(mut hub)) = (person.await, hub.upgrade().await) {
        tokio::io::copy_bidirectional(&mut TokioIo::new(person), &mut hub).await.ok();
    }
}
