//! One connection to a server: staying alive, and matching answers to calls. What
//! others ask of us is left to [`services`].

pub(crate) mod pieces;
pub(crate) mod services;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use chaperone_crypto::hypha::{Frame, Value, field, map};
use chaperone_hub_client::Socket;
use chaperone_wire::Id;
use futures_util::{SinkExt, StreamExt};
use serde_json::json;
use tokio::{
    sync::{mpsc, watch},
    time,
};
use tokio_tungstenite::tungstenite::Message;
use tokio_util::sync::CancellationToken;
use zeroize::Zeroizing;

use self::pieces::Pieces;
use crate::{
    base::{Error, ErrorCode, Result, TaskLog, lock, text},
    store::account,
    transport::{
        external::ExternalNetworks,
        hypha::{
            Hypha, HyphaSettings, NAME,
            sign_in::{ServerMessage, SignInError, sign_in},
            values,
        },
    },
};

/// A call is given up after this long with no heartbeat. Nothing vouches for a heartbeat, so
/// there is a limit in all too.
const CALL_TIME: Duration = Duration::from_secs(30);
const LONGEST_CALL: Duration = Duration::from_secs(30 * 60);
const PING_EVERY: Duration = Duration::from_secs(20);
const PINGS_PER_TICKET: u32 = 180;

pub(super) struct HyphaConnection {
    /// `workspace/client`.
    pub(super) name: String,
    manager: String,
    pub(super) has_inbox: bool,
    pub(super) pieces: Mutex<Pieces>,
    pub(super) closed: CancellationToken,
    pub(super) log: TaskLog,
    out: mpsc::Sender<Message>,
    /// A heartbeat marks a call as changed, and an answer fills it.
    calls: Mutex<HashMap<String, watch::Sender<Option<Answer>>>>,
}

#[derive(Clone)]
pub(super) struct Answer {
    pub(super) is_error: bool,
    pub(super) body: Value,
}

impl HyphaConnection {
    /// Returns it with the ticket for next time.
    pub(super) async fn open(
        hypha: &Hypha,
        settings: &HyphaSettings,
    ) -> Result<(Arc<Self>, Option<Zeroizing<String>>)> {
        let id = format!("chaperone-{}", hex::encode(hypha.caller()?.key().split_at(6).0));
        let (socket, info) = match sign_in(settings, &id, settings.ticket.as_deref()).await {
            Err(SignInError::NotLetIn(_)) if settings.ticket.is_some() => {
                sign_in(settings, &id, None).await
            }
            other => other,
        }?;
        let (out, queue) = mpsc::channel(16);
        let connection = Arc::new(Self {
            name: format!("{}/{id}", text::label(&info.workspace, 200)),
            manager: format!("*/{}", info.manager_id),
            has_inbox: settings.inbox && hypha.stays_online,
            pieces: Mutex::default(),
            closed: hypha.tasks.child_token(),
            log: hypha.tasks.log_for("hypha inbox"),
            calls: Mutex::default(),
            out,
        });
        hypha.tasks.spawn_to_completion("hypha connection", |_| {
            connection.clone().run(hypha.networks.clone(), socket, queue)
        });
        Ok((connection, info.reconnection_token))
    }

    /// Calls `method` of the client `to`. A large frame goes in pieces.
    pub(super) async fn call(&self, to: &str, method: &str, body: Value) -> Result<Answer> {
        let (id, (sender, mut answer)) = (Id::random().to_string(), watch::channel(None));
        {
            let mut calls = lock(&self.calls);
            calls.retain(|_, call| !call.is_closed());
            calls.insert(id.clone(), sender);
        }
        let frame = self.frame(to, method, ("session", &id), body);
        let exchange = async {
            match pieces::is_needed(&frame) {
                true => Box::pin(pieces::send(self, to, &frame)).await?,
                false => self.send(frame).await,
            }
            while let Ok(Ok(())) = time::timeout(CALL_TIME, answer.changed()).await {
                if let Some(answer) = answer.borrow_and_update().clone() {
                    return Ok(answer);
                }
            }
            Err(silence("nothing was heard for 30 seconds"))
        };
        let ended = self.closed.run_until_cancelled(time::timeout(LONGEST_CALL, exchange)).await;
        let ended = ended.ok_or_else(|| silence("the connection was lost"))?;
        ended.map_err(|_| silence("no answer came in 30 minutes"))?
    }

    /// A call in the clear, whose result is only ever the server's word.
    pub(super) async fn ask(
        &self,
        to: Option<&str>,
        method: &str,
        args: Vec<Value>,
    ) -> Result<Value> {
        let asking = self.call(to.unwrap_or(&self.manager), method, request(args, false));
        let Answer { is_error, body } = time::timeout(CALL_TIME, asking)
            .await
            .map_err(|_| silence("no answer came in 30 seconds"))??;
        let result = first_argument(&body);
        if is_error {
            let said = values::error_text(result);
            let cause = text::label(
                said.lines().rfind(|it| !it.trim().is_empty()).unwrap_or_default(),
                200,
            );
            return Err(silence(&format!("the Hypha server says “{cause}”")));
        }
        Ok(result.clone())
    }

    /// `verb` is `resolve` or `reject`.
    pub(super) async fn answer(&self, request: &Frame, verb: &str, body: Value) {
        let (to, id) = (request.says("from"), request.says("session"));
        if !id.is_empty() {
            self.send(self.frame(to, &format!("{id}.{verb}"), ("parent", id), body)).await;
        }
    }

    /// Returns whether `id` is one of our calls.
    pub(super) fn deliver(&self, id: &str, answer: Option<Answer>) -> bool {
        let fill = |kept: &mut Option<Answer>| *kept = kept.take().or(answer);
        lock(&self.calls).get(id).map(|call| call.send_modify(fill)).is_some()
    }

    fn frame(&self, to: &str, method: &str, (role, id): (&str, &str), body: Value) -> Vec<u8> {
        let head =
            [("type", "method"), ("from", &self.name), ("to", to), ("method", method), (role, id)];
        Frame { head: map(head.map(|(name, text)| (name, text.into()))), body }.to_bytes()
    }

    async fn send(&self, frame: Vec<u8>) {
        self.out.send(Message::binary(frame)).await.ok();
    }

    async fn run(
        self: Arc<Self>,
        networks: Arc<ExternalNetworks>,
        socket: Socket,
        mut queue: mpsc::Receiver<Message>,
    ) {
        let (mut sink, mut stream) = socket.split();
        let write = async {
            while let Some(message) = queue.recv().await {
                sink.send(message).await.ok()?;
            }
            None::<()>
        };
        // The server drops a client that says nothing, and does not count the socket's own pings.
        let ping = async {
            for count in 1_u32.. {
                time::sleep(PING_EVERY).await;
                let message = if count % PINGS_PER_TICKET == 0 { "refresh_token" } else { "ping" };
                self.out.send(Message::text(json!({ "type": message }).to_string())).await.ok();
            }
        };
        let read = async {
            loop {
                let message = time::timeout(3 * PING_EVERY, stream.next()).await.ok()??.ok()?;

                match message {
                    Message::Binary(bytes) => self.route(&networks, &bytes).await,
                    Message::Text(text) => {
                        self.log.check(self.keep_ticket(&networks, &text)).unwrap_or_default()
                    }
                    Message::Close(_) => return None::<()>,
                    _ => {}
                }
            }
        };
        tokio::select! {
            _ = write => {}
            () = ping => {}
            _ = read => {}
            () = self.closed.cancelled() => {}
        }
        self.closed.cancel();
        time::timeout(Duration::from_secs(1), sink.close()).await.ok();
    }

    /// A frame that came in pieces is looked at in its turn, and cannot bring another.
    async fn route(&self, networks: &ExternalNetworks, bytes: &[u8]) {
        let Some(frame) = Frame::parse(bytes) else { return };
        if let Some(whole) = self.handle(networks, frame).await {
            self.handle(networks, whole).await;
        }
    }

    async fn handle(&self, networks: &ExternalNetworks, frame: Frame) -> Option<Frame> {
        if frame.says("type") == "peer_not_found" {
            let body = map([("args", vec![Value::from("it is not connected")].into())]);
            self.deliver(frame.says("session"), Some(Answer { is_error: true, body }));
            return None;
        }
        let method = frame.says("method").to_owned();
        match method.split_once('.').filter(|_| frame.says("type") == "method")? {
            ("services", method) => return services::answer(networks, self, method, &frame).await,
            (id, "heartbeat") => self.deliver(id, None),
            (id, verb) => {
                self.deliver(id, Some(Answer { is_error: verb != "resolve", body: frame.body }))
            }
        };
        None
    }

    fn keep_ticket(&self, networks: &ExternalNetworks, text: &str) -> Result<()> {
        let message: ServerMessage = serde_json::from_str(text).unwrap_or_default();
        let Some(ticket) = message.reconnection_token else { return Ok(()) };
        networks.store.write_quietly(|tx| {
            let settings = account::network_settings::<HyphaSettings>(tx, NAME)?
                .filter(|_| !self.closed.is_cancelled());
            settings.map_or(Ok(()), |it| {
                account::set_network_settings(
                    tx,
                    NAME,
                    &HyphaSettings { ticket: Some(ticket), ..it },
                )
            })
        })
    }
}

/// The body of a call that wants an answer, and heartbeats until then.
pub(super) fn request(args: Vec<Value>, with_kwargs: bool) -> Value {
    let interval = (CALL_TIME / 2).as_secs_f64();
    map([
        ("args", args.into()),
        ("with_kwargs", with_kwargs.into()),
        ("promise", "*".into()),
        ("t", interval.into()),
    ])
}

pub(super) fn arguments(body: &Value) -> &[Value] {
    field(body, "args").and_then(Value::as_array).map_or(&[], Vec::as_slice)
}

pub(super) fn first_argument(body: &Value) -> &Value {
    arguments(body).first().unwrap_or(&Value::Nil)
}

fn silence(cause: &str) -> Error {
    Error::new(ErrorCode::Unreachable, cause, "Try again in a while.")
}
