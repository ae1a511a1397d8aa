//! Our own calls. The server is asked only where a service is: how to call it and under which key
//! are never its to say.

use chaperone_crypto::{
    Verified,
    hypha::{Boxed, Value, field},
};

use super::{
    Hypha,
    connection::{Answer, first_argument, request},
    request::{Call, Service},
    values,
};
use crate::{
    base::{Error, ErrorCode},
    delivery::{
        DeliveryError, DeliveryResult,
        ingest::{ExternalMessage, outcome},
    },
    store::{arrivals, messages, outbox},
    transport::external::OutboundText,
    view::Kind,
};

pub(super) async fn send(
    hypha: &Hypha,
    outbound: &OutboundText<'_>,
) -> DeliveryResult<Option<Verified<ExternalMessage>>> {
    let store = &hypha.networks.store;
    let OutboundText { item, record, key, kind, text, .. } = outbound;
    // Hypha's own client would run it twice.
    if item.attempted {
        return Err(outcome_unknown("Chaperone stopped while this call was under way"));
    }
    let service =
        record.address().map(Service::parse).transpose().map_err(DeliveryError::Refused)?;
    if kind.is_none() && service.as_ref().is_none_or(|it| it.function().is_none()) {
        let notice = "This contact takes no text, so the task's title and description stay here.";
        store.write(|tx| messages::add_notice(tx, &item.task, notice))?;
        return Ok(None);
    }
    let service = service.ok_or_else(|| {
        DeliveryError::Refused(Error::invalid(
            "this contact has no service to call",
            "Give them an address.",
        ))
    })?;
    let Call { call, args, kwargs } =
        service.call_for(kind.unwrap_or(Kind::Text), text).map_err(DeliveryError::Refused)?;
    let (connection, caller) =
        (hypha.connection().await.map_err(DeliveryError::Postponed)?, hypha.caller()?);
    let info =
        connection.ask(None, "services.default.get_service_info", vec![service.id.as_str().into()]);
    let info = info.await.map_err(|error| Error {
        cause: format!("Their service was not found. {}", error.cause),
        ..error
    })?;
    let id = field(&info, "id").and_then(Value::as_str).and_then(|id| id.split('@').next());
    let (client, name) = id.and_then(|id| id.split_once(':')).ok_or_else(|| {
        Error::new(
            ErrorCode::BadReply,
            "the Hypha server did not say where their service is",
            "Try again.",
        )
    })?;

    let with_kwargs = !kwargs.is_empty();
    let args = args.into_iter().chain(with_kwargs.then(|| kwargs.into())).map(values::packed);
    let receiver = key.bytes().try_into().map_err(|_| chaperone_crypto::Failure)?;
    let boxed = caller.seal(receiver, &request(args.collect(), with_kwargs))?;
    store.write_quietly(|tx| {
        arrivals::remember(tx, &boxed.digest())?;
        outbox::record_attempt(tx, item)
    })?;
    let answer =
        connection.call(client, &format!("services.{name}.{call}"), boxed.into_body()).await;
    let Answer { body, .. } = answer.map_err(|error| {
        outcome_unknown(&format!("{} If their key is another, they cannot answer", error.cause))
    })?;

    let opened =
        Boxed::of(&body).filter(|it| it.sender == receiver).and_then(|it| caller.open(&it));
    let opened = opened.filter(|it| field(it, "promise").is_none());
    let is_new =
        |it: &Verified<Value>| store.write_quietly(|tx| arrivals::remember(tx, it.digest()));
    let cause = match opened {
        Some(answer) if is_new(&answer)? => {
            let says_nothing = first_argument(&answer).is_nil();
            return Ok(
                (!says_nothing).then(|| answer.map(|body| external_message(&body, store.now())))
            );
        }
        Some(_) => "the answer is a replay of an earlier one",
        None => "the answer is not one that their key has encrypted",
    };
    store.write(|tx| {
        outcome::audit_rejection(tx, &item.task, &format!("A call failed: {cause}."))
    })?;
    Err(outcome_unknown(&format!("{cause}, and is not shown")))
}

/// The head is the server's to change, so only the content says whether it is an error.
fn external_message(body: &Value, written_at: i64) -> ExternalMessage {
    let result = first_argument(body);
    let ((kind, body), label) = match field(result, "_rtype") == Some(&"error".into()) {
        true => ((Kind::Text, values::error_text(result)), "The call failed"),
        false => (values::shown(result), "Answer"),
    };
    ExternalMessage { thread: None, kind, body, label: Some(label.to_owned()), written_at }
}

fn outcome_unknown(cause: &str) -> DeliveryError {
    let cause = format!("{cause}. The call may or may not have run");
    let next = "Send it again if running it twice does no harm.";
    DeliveryError::Refused(Error::new(ErrorCode::Refused, cause, next))
}
