//! One HTTP exchange with a hub that may be slow, broken or hostile: every wait and every size
//! is bounded, redirects are not followed, and `Retry-After` holds back all requests.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicI64, Ordering::Relaxed},
    },
    time::Duration,
};

use bytes::Bytes;
use chaperone_wire::{Refusal, now, text};
use futures_util::future::BoxFuture;
use reqwest::{Method, RequestBuilder, Response, StatusCode};
use tokio::time;
use zeroize::Zeroizing;

use crate::{
    Address, HubError, ProxyFault, Revision, endpoint::Endpoint, error::unreachable, proxy,
    retry_after,
};

/// How long a request may go with no byte moving.
pub(crate) const IDLE_TIME: Duration = Duration::from_secs(30);
/// How long a reply may take in all, on top of the time that its size earns.
const REPLY_TIME: Duration = Duration::from_secs(60);
const SLOWEST_BYTES_PER_SECOND: usize = 6 * 1024;

/// A pause this short is slept through. A longer one fails the request at once.
const SHORT_PAUSE: Duration = Duration::from_secs(10);
const DEFAULT_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_secs(60 * 60);
const ATTEMPTS: usize = 3;
/// Routes with a long wait of their own, which must not stop messages.
const OWN_LIMITS: [&str; 2] = ["/pair/connect", "/agents/me/export"];

const REFUSAL_BYTES: usize = 64 * 1024;

/// Hears how many bytes have moved, and how many there are if that is known.
pub type Progress = Arc<dyn Fn(u64, Option<u64>) + Send + Sync>;

/// A request's body, in pieces so that a large one need not be copied to be framed.
#[derive(Clone)]
pub(crate) struct Body {
    pub(crate) media_type: String,
    pub(crate) pieces: Vec<Bytes>,
}

/// A hub that runs inside this process, and is started when it is first needed.
pub trait LocalHub: Send + Sync {
    fn ensure_running(&self) -> BoxFuture<'_, Result<(), HubError>>;
}

pub struct HubClient {
    endpoint: Mutex<Arc<Endpoint>>,
    api_key: Mutex<Option<Zeroizing<String>>>,
    /// Set if this profile runs the hub itself.
    host: Option<Arc<dyn LocalHub>>,
    /// No request goes out before this time.
    paused_until: AtomicI64,
    revision: Revision,
    pub(crate) has_batches: AtomicBool,
}

impl HubClient {
    pub fn new(address: Address, host: Option<Arc<dyn LocalHub>>) -> Result<Self, HubError> {
        Ok(Self {
            endpoint: Mutex::new(Endpoint::new(address)?.into()),
            api_key: Mutex::default(),
            host,
            paused_until: AtomicI64::new(0),
            revision: Revision::default(),
            has_batches: AtomicBool::new(false),
        })
    }

    pub fn address(&self) -> Address {
        self.endpoint().address.clone()
    }

    /// Every request from now on goes to `address`, with the API key.
    pub fn move_to(&self, address: Address) -> Result<(), HubError> {
        *lock(&self.endpoint) = Endpoint::new(address)?.into();
        self.paused_until.store(0, Relaxed);
        Ok(())
    }

    /// After sleep or a change of network, they may be dead and look alive. Requests that are under
    /// way keep theirs.
    pub fn drop_idle_connections(&self) {
        let mut endpoint = lock(&self.endpoint);
        // A connection by key moves with the network, and notices silence by itself.
        if endpoint.address.by_key().is_none()
            && let Ok(new) = Endpoint::new(endpoint.address.clone())
        {
            *endpoint = new.into();
        }
    }

    pub(crate) fn endpoint(&self) -> Arc<Endpoint> {
        lock(&self.endpoint).clone()
    }

    /// Why a request is taking long, if that is known.
    pub async fn silence(&self) -> Option<HubError> {
        self.endpoint().silence().await
    }

    pub fn revision(&self) -> &Revision {
        &self.revision
    }

    /// The time before which the hub wants no request, in milliseconds since 1970.
    pub fn paused_until(&self) -> i64 {
        self.paused_until.load(Relaxed)
    }

    pub fn pause_until(&self, time: i64) {
        self.paused_until.fetch_max(time, Relaxed);
    }

    fn api_key(&self) -> MutexGuard<'_, Option<Zeroizing<String>>> {
        lock(&self.api_key)
    }

    pub fn use_api_key(&self, key: &str) {
        *self.api_key() = Some(Zeroizing::new(key.to_owned()));
    }

    pub(crate) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let endpoint = self.endpoint();
        match &*self.api_key() {
            Some(key) => endpoint.request(method, path).bearer_auth(key.as_str()),
            None => endpoint.request(method, &(endpoint.address.invitation_path() + path)),
        }
    }

    /// Sends what `build` makes, with `body`, and returns a reply that is a success.
    pub(crate) async fn send(
        &self,
        build: impl Fn() -> RequestBuilder,
        body: Option<Body>,
        progress: Option<&Progress>,
    ) -> Result<Response, HubError> {
        self.endpoint().proxy()?;
        if let Some(host) = &self.host {
            // While another program has our port, it is not sent our API key.
            host.ensure_running().await?;
        }
        for _ in 0..ATTEMPTS {
            match self.pause() {
                Duration::ZERO => {}
                pause if pause <= SHORT_PAUSE => time::sleep(pause).await,
                _ => break,
            }
            let response =
                self.send_once(&self.endpoint(), build(), body.clone(), progress).await?;
            let status = response.status();
            let pause = match (status, retry_after(response.headers())) {
                (StatusCode::TOO_MANY_REQUESTS, pause) => pause.unwrap_or(DEFAULT_PAUSE),
                (StatusCode::SERVICE_UNAVAILABLE, Some(pause)) => pause,
                _ if status.is_success() || status.is_informational() => return Ok(response),
                _ => return Err(self.refusal(response).await),
            };
            let pause = pause.clamp(Duration::from_secs(1), LONGEST_PAUSE);
            if pause > SHORT_PAUSE
                && OWN_LIMITS.iter().any(|it| response.url().path().ends_with(it))
            {
                return Err(HubError::RateLimited(pause));
            }
            self.pause_until(now() + pause.as_millis() as i64 + 1);
            if status != StatusCode::TOO_MANY_REQUESTS {
                // Only a 429 promises that nothing was done, so only that is safe to repeat.
                return Err(self.refusal(response).await);
            }
        }
        Err(HubError::RateLimited(self.pause()))
    }

    /// How much longer the hub wants to be left alone.
    pub fn pause(&self) -> Duration {
        let millis = u64::try_from(self.paused_until.load(Relaxed) - now()).unwrap_or(0);
        // Longer than any that we accept means that the clock has been set back.
        Some(Duration::from_millis(millis))
            .filter(|pause| *pause <= LONGEST_PAUSE + SHORT_PAUSE)
            .unwrap_or_default()
    }

    async fn send_once(
        &self,
        endpoint: &Endpoint,
        request: RequestBuilder,
        body: Option<Body>,
        progress: Option<&Progress>,
    ) -> Result<Response, HubError> {
        match body {
            Some(body) => Box::pin(self.send_body(endpoint, request, body, progress)).await,
            None => time::timeout(IDLE_TIME, Box::pin(endpoint.send(request)))
                .await
                .map_err(|_| self.timed_out())?,
        }
    }

    /// Reads a reply of at most `limit` bytes.
    pub(crate) async fn read(&self, response: Response, limit: usize) -> Result<Vec<u8>, HubError> {
        let mut body = Vec::new();
        self.read_into(&mut body, response, limit, None).await.map(|()| body)
    }

    /// As [`Self::read`], in place of what `body` holds.
    pub(crate) async fn read_into(
        &self,
        body: &mut Vec<u8>,
        mut response: Response,
        limit: usize,
        progress: Option<&Progress>,
    ) -> Result<(), HubError> {
        let (start, total) = (time::Instant::now(), response.content_length());
        if total.is_some_and(|total| total > limit as u64) {
            return Err(HubError::TooLong(limit));
        }
        body.clear();
        loop {
            let earned = Duration::from_secs((body.len() / SLOWEST_BYTES_PER_SECOND) as u64);
            let deadline = (start + REPLY_TIME + earned).min(time::Instant::now() + IDLE_TIME);
            let chunk = time::timeout_at(deadline, response.chunk()).await;
            match chunk.map_err(|_| self.timed_out())? {
                Ok(None) => return Ok(()),
                Ok(Some(chunk)) if body.len() + chunk.len() <= limit => {
                    body.extend_from_slice(&chunk)
                }
                Ok(Some(_)) => return Err(HubError::TooLong(limit)),
                Err(error) => return Err(unreachable(&self.address(), &error)),
            }
            progress.iter().for_each(|report| report(body.len() as u64, total));
        }
    }

    /// Only a refusal in the protocol's own form is final. A proxy's error page is not.
    async fn refusal(&self, response: Response) -> HubError {
        let status = response.status().as_u16();
        if let (407, Ok(Some(url))) = (status, self.endpoint().proxy()) {
            return HubError::Proxy(ProxyFault::SignIn { proxy: proxy::host_and_port(url) });
        }
        let body = self.read(response, REFUSAL_BYTES).await.unwrap_or_default();
        let text =
            serde_json::from_slice(&body).map(|refusal: Refusal| text::label(&refusal.error, 200));
        match (status, text.ok()) {
            (300..=399, _) => {
                HubError::BadReply("is a redirect, which is never followed".to_owned())
            }
            (401, Some(_)) if self.api_key().is_some() => HubError::Unauthorized,
            (413, None) => HubError::SizeLimitInFront,
            (408 | 500.., Some(text)) => HubError::Failed { status, text },
            (_, Some(text)) => HubError::Refused { status, text },
            (_, None) => {
                HubError::BadReply(format!("has status {status} and is not JSON that a hub sends"))
            }
        }
    }

    pub fn timed_out(&self) -> HubError {
        HubError::Unreachable {
            address: self.address().to_string(),
            cause: "it timed out".to_owned(),
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
