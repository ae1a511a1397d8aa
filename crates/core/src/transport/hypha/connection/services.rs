//! What others may ask of us: the service that every client has, and the inbox. The inbox takes
//! only what a contact's key has encrypted, and each request once. Those keys are not published.

use chaperone_crypto::hypha::{Boxed, Frame, Value, field, map};
use serde_json::json;

use super::{HyphaConnection, arguments, first_argument, pieces};
use crate::{
    base::{Result, lock},
    delivery::ingest::ExternalMessage,
    store::arrivals,
    transport::{
        external::ExternalNetworks,
        hypha::{
            NAME, caller,
            request::{INBOX, SEND},
            values,
        },
    },
};

const BUILT_IN: &str = "built-in";
/// From this version on, pieces may come in any order.
const API_VERSION: u8 = 3;
const UNTRUSTED: &str = "The caller's key is not among the trusted keys.";

pub(crate) async fn offer(connection: &HyphaConnection) -> Result<()> {
    for service in [Some(BUILT_IN), connection.has_inbox.then_some(INBOX)].into_iter().flatten() {
        let mut about = about(service);
        about.insert("id".to_owned(), format!("{}:{service}", connection.name).into());
        connection
            .ask(None, "services.default.register_service", vec![values::packed(about.into())])
            .await?;
    }
    Ok(())
}

/// Answers a call of `services.{method}`. Gives a frame if that was its last piece.
pub(super) async fn answer(
    networks: &ExternalNetworks,
    connection: &HyphaConnection,
    method: &str,
    frame: &Frame,
) -> Option<Frame> {
    let mut whole = None;
    let result = match method.split_once('.')? {
        (BUILT_IN, "ping") => Ok("pong".into()),
        (BUILT_IN, "get_service") => describe(connection, first_argument(&frame.body)),
        (BUILT_IN, other) => {
            // The pieces of an answer go by the id of its call, and show that it is alive.
            connection.deliver(first_argument(&frame.body).as_str().unwrap_or_default(), None);
            let verb = other.strip_prefix("message_cache.").unwrap_or_default();
            let applied =
                lock(&connection.pieces).apply(frame.says("from"), verb, arguments(&frame.body));
            applied.map(|bytes| whole = bytes).map(|()| Value::Nil)
        }
        (INBOX, function) if connection.has_inbox => match Boxed::of(&frame.body) {
            Some(boxed) => {
                let (verb, body) =
                    connection.log.check(receive(networks, connection, function, &boxed))??;
                connection.answer(frame, verb, body).await;
                return None;
            }
            None => Err("This service takes only encrypted calls."),
        },
        _ => Err("There is no such service."),
    };
    let (verb, body) = reply(result);
    connection.answer(frame, verb, body).await;

    // As the server does for a whole frame, so that nobody has answers sent to another.
    let mut whole = Frame::parse(&whole?)?;
    if let Value::Map(fields) = &mut whole.head {
        fields.insert(0, ("from".into(), frame.says("from").into()));
    }
    Some(whole)
}

/// Gives the encrypted answer, or nothing for what does not decrypt.
fn receive(
    networks: &ExternalNetworks,
    connection: &HyphaConnection,
    function: &str,
    boxed: &Boxed,
) -> Result<Option<(&'static str, Value)>> {
    let (caller, sender) = (caller(networks)?, networks.sender(NAME, &hex::encode(boxed.sender)));
    let Some(request) = caller.open(boxed) else {
        if let Ok((contact, _)) = &sender {
            let cause = "it was altered on the way, or is not from this contact".into();
            networks.ingest.reject_external(contact, &boxed.data, &cause)?;
        }
        return Ok(None);
    };
    let result = match &sender {
        Err(_) => Err(UNTRUSTED),
        // Without a promise it is an answer, which the server has passed off as a request.
        Ok(_) if function != SEND || field(&request, "promise").is_none() => {
            Err("The inbox has one function: send(message).")
        }
        Ok((contact, _)) if networks.count_message(contact).is_err() => {
            Err("That is over the limit of 600 messages a minute.")
        }
        Ok((contact, _)) => {
            let message = request.map(|body| external_message(&body, networks.store.now()));
            let stored = connection.log.check(networks.ingest.receive_external(contact, &message));
            stored.map(|_| Value::Nil).ok_or("It could not be stored just now.")
        }
    };
    let (verb, body) = reply(result);
    let answer = caller.seal(boxed.sender, &body)?;
    if sender.is_ok() {
        // Or the server could hand it back as the answer to a call of ours.
        networks.store.write_bookkeeping(|tx| arrivals::remember(tx, &answer.digest()))?;
    }
    Ok(Some((verb, answer.into_body())))
}

fn external_message(request: &Value, written_at: i64) -> ExternalMessage {
    let has_names = field(request, "with_kwargs").and_then(Value::as_bool) == Some(true);
    let (kind, body) = match arguments(request) {
        [named] if has_names && named.as_map().is_some_and(|it| it.len() == 1) => {
            values::shown(field(named, "message").unwrap_or(named))
        }
        [only] => values::shown(only),
        all => values::shown(&all.to_vec().into()),
    };
    ExternalMessage { thread: None, kind, body, label: None, written_at }
}

fn reply(result: Result<Value, &str>) -> (&'static str, Value) {
    let (verb, value) =
        result.map_or_else(|cause| ("reject", values::error(cause)), |it| ("resolve", it));
    (verb, map([("args", vec![value].into())]))
}

fn about(service: &str) -> serde_json::Map<String, serde_json::Value> {
    let kind = if service == BUILT_IN { BUILT_IN } else { "generic" };
    let config = json!({ "visibility": "public", "api_version": API_VERSION });
    let fields = [
        ("id", json!(service)),
        ("name", json!(service)),
        ("type", json!(kind)),
        ("config", config),
    ];
    fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

fn describe(connection: &HyphaConnection, service: &Value) -> Result<Value, &'static str> {
    let service = service.as_str().unwrap_or_default();
    let method = |path: &str| {
        let path = format!("services.{service}.{path}");
        json!({ "_rtype": "method", "_rtarget": connection.name, "_rmethod": path, "_rpromise": "*" })
    };
    let mut about = about(service);
    match service {
        BUILT_IN => {
            let cache = pieces::VERBS.map(|verb| (verb, method(&format!("message_cache.{verb}"))));
            about.insert("message_cache".to_owned(), cache.into_iter().collect());
            about.extend(["ping", "get_service"].map(|name| (name.to_owned(), method(name))));
        }
        INBOX if connection.has_inbox => drop(about.insert(SEND.to_owned(), method(SEND))),
        _ => return Err("There is no such service."),
    }
    Ok(values::packed(about.into()))
}
