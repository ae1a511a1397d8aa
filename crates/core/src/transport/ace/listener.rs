//! Our own endpoint, in plain http for a proxy or a tunnel to stand before. Anyone may connect, so
//! connections, their time and their size are bounded, and a refusal says nothing about contacts.

use std::{
    convert::Infallible,
    net::{Ipv4Addr, SocketAddr},
    time::Duration,
};

use axum::body::{Body, to_bytes};
use futures_util::{StreamExt, stream};
use hyper::{
    Method, Request, Response, StatusCode,
    body::{Body as _, Incoming},
    header::{CONTENT_TYPE, HeaderValue},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde_json::json;
use tokio::{
    net::{TcpListener, TcpStream},
    time,
};

use super::{
    Ace,
    receiving::{self, BODY_BYTES, Way},
};
use crate::{
    base::{Error, ErrorCode, Result, TaskLog},
    transport::external::NotTaken,
    view::Topic,
};

const CONNECTIONS: usize = 16;
const HEAD_TIME: Duration = Duration::from_secs(5);
const CONNECTION_TIME: Duration = Duration::from_secs(60);
const RETRY_TIME: Duration = Duration::from_secs(2);

pub(crate) async fn bind(port: u16, shared: bool) -> Result<TcpListener> {
    let host = if shared { Ipv4Addr::UNSPECIFIED } else { Ipv4Addr::LOCALHOST };
    TcpListener::bind(SocketAddr::from((host, port))).await.map_err(|error| {
        let cause = format!("could not listen on port {port}: {error}");
        Error::new(ErrorCode::Busy, cause, "Choose another port.")
    })
}

pub(super) async fn run(ace: &Ace, port: Option<u16>, shared: bool, log: &TaskLog) {
    let show = |state| ace.networks.events.set(Topic::Connection, &ace.listening, state);
    let Some(port) = port else { return show(None) };
    let listener = loop {
        match bind(port, shared).await {
            Ok(listener) => break listener,
            Err(error) => {
                show(Some(Err(error.to_string())));
                log.check(Err::<(), _>(error));
            }
        }
        time::sleep(RETRY_TIME).await;
    };
    show(Some(Ok(())));
    let accepted = stream::unfold(listener, |it| async { Some((it.accept().await, it)) });
    let visit = |accepted: std::io::Result<(TcpStream, _)>| async move {
        match log.check(accepted) {
            Some((stream, _)) => serve(ace, stream).await,
            None => time::sleep(RETRY_TIME).await,
        }
    };
    accepted.for_each_concurrent(CONNECTIONS, visit).await;
}

async fn serve(ace: &Ace, stream: TcpStream) {
    let service = service_fn(|request| async move {
        let (status, body) = answer(ace, request).await;
        let mut response = Response::new(body);
        *response.status_mut() = status;
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        Ok::<_, Infallible>(response)
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEAD_TIME)
        .keep_alive(false)
        .serve_connection(TokioIo::new(stream), service);
    time::timeout(CONNECTION_TIME, connection).await.ok();
}

async fn answer(ace: &Ace, request: Request<Incoming>) -> (StatusCode, String) {
    let refuse = |status, cause: &str| (status, json!({ "error": cause }).to_string());
    let failed = || refuse(StatusCode::SERVICE_UNAVAILABLE, "It could not be done just now.");
    if request.method() == Method::GET && request.uri().path() == "/.well-known/ace.json" {
        return ace.registration().map_or_else(|_| failed(), |file| (StatusCode::OK, file));
    }
    if request.method() != Method::POST {
        return refuse(StatusCode::METHOD_NOT_ALLOWED, "Post an ACE envelope here.");
    }
    let body = match request.body().size_hint().lower() > BODY_BYTES as u64 {
        true => None,
        false => to_bytes(Body::new(request.into_body()), BODY_BYTES).await.ok(),
    };
    let Some(body) = body else {
        return refuse(StatusCode::PAYLOAD_TOO_LARGE, "A payload can have at most 10 MiB.");
    };
    let envelope =
        receiving::parse(&body).map_err(|error| NotTaken::Invalid(receiving::refusal(&error)));
    match envelope.and_then(|envelope| receiving::take(ace, &envelope, Way::Live)) {
        Ok(Some(_)) => (StatusCode::OK, json!({ "ok": true }).to_string()),
        Ok(None) => refuse(StatusCode::CONFLICT, "This message has been received before."),
        Err(NotTaken::Invalid(error)) => refuse(StatusCode::BAD_REQUEST, &error.cause),
        Err(NotTaken::TooMany) => {
            refuse(StatusCode::TOO_MANY_REQUESTS, &Error::from(NotTaken::TooMany).cause)
        }
        Err(NotTaken::Unwelcome(_)) => {
            refuse(StatusCode::FORBIDDEN, "Nothing is taken from this sender.")
        }
        Err(NotTaken::Storage(_)) => failed(),
    }
}
