//! An OpenAI-compatible chat completions endpoint, for one turn. It learns what the model cannot
//! take from the provider's refusals, and has OpenRouter's rules for retries.

use std::time::Duration;

use chaperone_core::{
    Error, ErrorCode, Result,
    model::{BridgeJob, retry_after},
};
use reqwest::{RequestBuilder, header::CONTENT_TYPE};
use serde_json::{Value, json};

use super::{
    failure::Failure,
    prompt,
    reply::{self, Reply},
    stream::Stream,
    tokens,
};

const ATTEMPTS: u32 = 4;
const FIRST_WAIT: Duration = Duration::from_secs(1);

/// A provider that asks for more patience than this has failed.
const LONGEST_WAIT: Duration = Duration::from_secs(120);

/// Room for a picture in base64.
const REPLY_BYTES: usize = 48 * 1024 * 1024;

/// A request of more tokens than this may not fit Ollama's default context, so that is asked for.
const SURELY_FITS: usize = 3_500;
const PROBE_TIME: Duration = Duration::from_secs(10);

/// After a provider has refused a request as too long, at most this share of it is kept.
const SHRINK: f64 = 0.7;

/// What providers say when a model takes no tools, and when it takes no system message.
const NO_TOOLS: [&str; 8] = [
    "not support tool",
    "not support function",
    "support tool use",
    "tools param requires",
    "tool choice requires",
    "tools is not supported",
    "tools are not supported",
    "calling is not",
];
const NO_SYSTEM: [&str; 3] = ["system role", "developer instruction", "roles must alternate"];

pub(super) struct Provider<'a> {
    job: &'a BridgeJob,
    quirks: Quirks,
    /// How many tokens the model takes, once that is known.
    context: Option<usize>,
    has_asked_ollama: bool,
    /// Hears the reply's text as it grows.
    on_text: Option<&'a (dyn Fn(&str) + Sync)>,
    /// In US dollars, as far as the provider says.
    pub(super) cost: f64,
}

/// What the provider has refused in this turn.
#[derive(Clone, Copy, Default, PartialEq)]
struct Quirks {
    /// OpenAI's newer models refuse `max_tokens` and `temperature`.
    is_strict: bool,
    /// Some of them take tools only with reasoning switched off.
    without_reasoning: bool,
    without_tools: bool,
    without_system: bool,
    without_streaming: bool,
}

/// The tools that a model may be offered.
pub(super) struct Offer {
    pub(super) all: Vec<Value>,
    /// For a model whose context all of them would crowd.
    pub(super) few: Vec<Value>,
}

pub(super) enum Outcome {
    Reply(Reply),
    /// The messages do not fit the model's context. About this share of them would.
    TooLong(f64),
}

impl<'a> Provider<'a> {
    pub(super) fn new(job: &'a BridgeJob) -> Self {
        Self {
            job,
            quirks: Quirks::default(),
            context: None,
            has_asked_ollama: false,
            on_text: None,
            cost: 0.0,
        }
    }

    pub(super) fn streaming_to(self, on_text: &'a (dyn Fn(&str) + Sync)) -> Self {
        Self { on_text: Some(on_text), ..self }
    }

    pub(super) async fn chat(&mut self, messages: &[Value], offer: &Offer) -> Result<Outcome> {
        let length = tokens::in_values(messages);
        if length + tokens::in_values(&offer.all) > SURELY_FITS {
            self.ask_ollama_for_context().await;
        }
        loop {
            let tools = self.tools_of(offer);
            let (sent, share) =
                (length + tokens::in_values(tools), self.share_that_fits(length, tools));
            if share < 1.0 {
                return Ok(Outcome::TooLong(share));
            }
            let failure = match self.complete(&self.request(messages, tools, sent)).await {
                Ok((reply, is_ollama)) => {
                    if is_ollama {
                        self.ask_ollama_for_context().await;
                    }
                    // If the context turns out to be too small, the model has not seen the task.
                    if self.context.is_some_and(|context| sent > context) {
                        continue;
                    }
                    return Ok(Outcome::Reply(reply));
                }
                Err(failure) => failure,
            };
            if failure.is_too_long() {
                self.context = failure.context_size().or(self.context);
                let share = self.share_that_fits(length, self.tools_of(offer));
                return Ok(Outcome::TooLong(share.min(SHRINK)));
            }
            let learned = self.quirks.after(&failure);
            if learned == self.quirks {
                return Err(failure.explain(&self.job.api_key));
            }
            self.quirks = learned;
        }
    }

    fn tools_of<'b>(&self, offer: &'b Offer) -> &'b [Value] {
        let fits =
            |tools| self.context.is_none_or(|context| tokens::in_values(tools) <= context / 4);
        let tools = [offer.all.as_slice(), &offer.few].into_iter().find(|tools| fits(tools));
        tools.filter(|_| !self.quirks.without_tools).unwrap_or_default()
    }

    /// Of messages with this many tokens. A quarter of the context is kept for the reply.
    fn share_that_fits(&self, length: usize, tools: &[Value]) -> f64 {
        let Some(context) = self.context else { return 1.0 };
        let for_reply = (self.job.settings.max_reply_tokens as usize).min(context / 4);
        let room = context.saturating_sub(for_reply + tokens::in_values(tools));
        room as f64 / length as f64
    }

    /// `sent` is about how many tokens the messages and the tools have.
    fn request(&self, messages: &[Value], tools: &[Value], sent: usize) -> Value {
        let (settings, quirks) = (&self.job.settings, self.quirks);
        let left = self.context.map_or(usize::MAX, |context| context.saturating_sub(sent));
        let length = json!(left.min(settings.max_reply_tokens as usize));
        let messages = prompt::alternating(messages, quirks.without_system);
        let mut fields = vec![("model", json!(settings.model)), ("messages", messages.into())];
        match quirks.is_strict {
            true => fields.push(("max_completion_tokens", length)),
            false => fields
                .extend([("max_tokens", length), ("temperature", json!(settings.temperature))]),
        }
        fields.extend((!tools.is_empty()).then(|| ("tools", json!(tools))));
        fields.extend(quirks.without_reasoning.then(|| ("reasoning_effort", json!("none"))));
        if self.on_text.is_some() && !quirks.without_streaming {
            fields.extend([
                ("stream", json!(true)),
                ("stream_options", json!({ "include_usage": true })),
            ]);
        }
        Value::from_iter(fields)
    }

    /// Other providers refuse what is too long. Ollama says the size only of a model that is
    /// loaded, which a request with no prompt does.
    async fn ask_ollama_for_context(&mut self) {
        let BridgeJob { settings, http, .. } = self.job;
        let Some(root) = settings.url.strip_suffix("/v1").filter(|_| !self.has_asked_ollama) else {
            return;
        };
        let loaded = async || {
            let request = http.get(format!("{root}/api/ps")).timeout(PROBE_TIME);
            let models = self.fetch(request).await.ok()?.get("models")?.as_array()?.clone();
            let names = [
                settings.model.to_lowercase(),
                format!("{}:latest", settings.model.to_lowercase()),
            ];
            let is_ours = |model: &&Value| {
                model
                    .get("name")
                    .and_then(Value::as_str)
                    .is_some_and(|it| names.contains(&it.to_lowercase()))
            };
            Some(models.iter().find(is_ours).and_then(|it| it.get("context_length")?.as_u64()))
        };
        let mut context = loaded().await;
        if context == Some(None) {
            let load =
                http.post(format!("{root}/api/generate")).json(&json!({ "model": settings.model }));
            self.fetch(load.timeout(self.time_limit())).await.ok();
            context = loaded().await;
        }
        self.context =
            context.flatten().map(|it| it as usize).filter(|it| *it > 0).or(self.context);
        self.has_asked_ollama = true;
    }

    /// Returns the picture as a data URL.
    pub(super) async fn draw(&mut self, prompt: &str) -> Result<String> {
        let (model, messages) =
            (&self.job.settings.image_model, json!([{ "role": "user", "content": prompt }]));
        let request =
            json!({ "model": model, "modalities": ["image", "text"], "messages": messages });
        let (reply, _) =
            self.complete(&request).await.map_err(|it| it.explain(&self.job.api_key))?;
        let parts = ["images", "content"]
            .iter()
            .filter_map(|name| reply.message.get(name)?.as_array())
            .flatten();
        let mut urls = parts.filter_map(|part| part.pointer("/image_url/url")?.as_str());
        // An address in its place is never fetched.
        let picture = urls.find(|url| url.starts_with("data:image/")).map(str::to_owned);
        picture.ok_or_else(|| {
            Error::new(ErrorCode::BadReply, "the provider sent no picture", "Do without one.")
        })
    }

    /// Tries again what may pass. With the reply comes whether it is Ollama's.
    async fn complete(&mut self, body: &Value) -> Result<(Reply, bool), Failure> {
        let mut attempt = 0;
        loop {
            let failure = match self.complete_once(body).await {
                Ok(reply) => return Ok(reply),
                Err(failure) => failure,
            };
            let wait = failure.wait.unwrap_or(FIRST_WAIT * 2u32.pow(attempt));
            attempt += 1;
            let is_the_requests_fault =
                failure.is_too_long() || self.quirks.after(&failure) != self.quirks;
            if is_the_requests_fault
                || !failure.may_pass()
                || attempt == ATTEMPTS
                || wait > LONGEST_WAIT
            {
                return Err(failure);
            }
            tokio::time::sleep(wait).await;
        }
    }

    async fn complete_once(&mut self, body: &Value) -> Result<(Reply, bool), Failure> {
        let request = self.job.http.post(format!("{}/chat/completions", self.job.settings.url));
        let mut json = self.fetch(request.timeout(self.time_limit()).json(body)).await?;
        let reply = Reply::of(&mut json)
            .ok_or_else(|| Failure::new(502, "its reply is not a chat completion"))?;
        let number = |at: &str| {
            json.pointer(at).and_then(Value::as_f64).filter(|it| *it > 0.0).unwrap_or(0.0)
        };
        let (tokens, cost) =
            (number("/usage/total_tokens").min(1e9), number("/usage/cost").min(1e6));
        self.cost += cost;
        self.job.add_usage(tokens as i64, cost).ok();
        Ok((reply, json.get("system_fingerprint").is_some_and(|it| it == "fp_ollama")))
    }

    async fn fetch(&self, mut request: RequestBuilder) -> Result<Value, Failure> {
        if !self.job.api_key.is_empty() {
            request = request.bearer_auth(self.job.api_key.as_str());
        }
        let mut response = request.send().await?;
        let (status, wait) = (response.status().as_u16(), retry_after(response.headers()));
        let kind = response.headers().get(CONTENT_TYPE);
        let is_streamed = kind.is_some_and(|it| it.as_bytes().starts_with(b"text/event-stream"));
        let (mut body, mut stream) = (Vec::new(), is_streamed.then(Stream::default));
        while let Some(chunk) = response.chunk().await? {
            body.extend(&chunk);
            if body.len() > REPLY_BYTES {
                return Err(Failure::new(413, "its reply is over the limit of 48 MiB"));
            }
            if let Some(stream) = &mut stream {
                stream.push(&chunk);
                let text = reply::for_reader(stream.text());
                self.on_text.iter().filter(|_| !text.is_empty()).for_each(|hear| hear(&text));
            }
        }
        let whole = || serde_json::from_slice(&body).unwrap_or_default();
        let json = stream.map_or_else(whole, Stream::into_completion);
        let Some(mut failure) = Failure::in_reply(status, &json, &body) else { return Ok(json) };
        failure.wait = wait;
        Err(failure)
    }

    fn time_limit(&self) -> Duration {
        Duration::from_secs(self.job.settings.timeout_seconds.into())
    }
}

impl Quirks {
    /// With the first remedy for `failure` that has not been tried, if there is one.
    fn after(self, failure: &Failure) -> Self {
        if !self.is_strict && failure.objects_to(&["max_completion_tokens", "'temperature'"]) {
            Self { is_strict: true, ..self }
        } else if !self.without_reasoning && failure.objects_to(&["reasoning_effort"]) {
            Self { without_reasoning: true, ..self }
        } else if !self.without_tools && failure.objects_to(&NO_TOOLS) {
            Self { without_tools: true, ..self }
        } else if !self.without_streaming
            && failure.objects_to(&["stream_options", "'stream'", "streaming"])
        {
            Self { without_streaming: true, ..self }
        } else {
            Self { without_system: self.without_system || failure.objects_to(&NO_SYSTEM), ..self }
        }
    }
}
