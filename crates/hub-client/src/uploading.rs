//! Sending a request's body, and telling a slow line from a dead one.
//!
//! Buffers take far more than a slow line carries, so what has been handed over says little. A hub
//! that has batches is asked what has arrived. Any other gets time for what may be in the buffers.

use std::{
    convert::Infallible,
    iter,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use bytes::Bytes;
use chaperone_wire::{
    API_PREFIX, Id,
    batch::{UPLOAD_ID, UploadProgress},
};
use futures_util::stream;
use reqwest::{Method, RequestBuilder, Response, header};
use tokio::time::{self, Instant};

use crate::{
    HubClient, Progress, Result,
    endpoint::Endpoint,
    exchange::{Body, IDLE_TIME},
};

const CHUNK_BYTES: usize = 64 * 1024;
/// Less than this crosses even a slow line in a few seconds.
const FOLLOWED_BYTES: u64 = 32 * 1024;
const BUFFERED_BYTES: u64 = 1024 * 1024;
/// A little under 64 kbit/s.
const SLOW_BYTES_PER_SECOND: u64 = 6 * 1024;
const LOOK_EVERY: Duration = Duration::from_millis(250);
const ASK_EVERY: Duration = Duration::from_secs(2);
const ANSWER_BYTES: usize = 1024;

struct Upload {
    total: u64,
    handed_over: Arc<AtomicU64>,
    /// Set if the hub can be asked.
    id: Option<Id>,
}

impl HubClient {
    pub(crate) async fn send_body(
        &self,
        endpoint: &Endpoint,
        mut request: RequestBuilder,
        Body { media_type, pieces }: Body,
        progress: Option<&Progress>,
    ) -> Result<Response> {
        let total = pieces.iter().map(|piece| piece.len() as u64).sum();
        let id = (total > FOLLOWED_BYTES && self.has_batches()).then(Id::random);
        if let Some(id) = &id {
            request = request.header(UPLOAD_ID, id.as_str());
        }
        let upload = Upload { total, handed_over: Arc::default(), id };
        let request = request
            .header(header::CONTENT_TYPE, media_type)
            .header(header::CONTENT_LENGTH, total)
            .body(counted(pieces, upload.handed_over.clone()));
        let report = |done| progress.iter().for_each(|report| report(done, Some(total)));
        tokio::select! {
            response = endpoint.send(request) => response.inspect(|it| {
                if it.status().is_success() {
                    report(total);
                }
            }),
            () = self.until_stalled(&upload, report) => Err(self.timed_out()),
        }
    }

    async fn until_stalled(&self, upload: &Upload, report: impl Fn(u64)) {
        let (mut arrived, mut handed_over) = (None, 0);
        let mut deadline = Instant::now() + IDLE_TIME;
        while Instant::now() < deadline {
            time::sleep(if upload.id.is_some() { ASK_EVERY } else { LOOK_EVERY }).await;
            let answer = time::timeout_at(deadline, self.received(upload)).await.ok().flatten();
            let answer = answer.map(|received| received.min(upload.total));
            if answer > arrived {
                (arrived, deadline) = (answer, Instant::now() + IDLE_TIME);
                report(arrived.unwrap_or(0));
            } else if arrived.is_none() && upload.handed_over.load(Relaxed) > handed_over {
                handed_over = upload.handed_over.load(Relaxed);
                let to_drain = handed_over.min(BUFFERED_BYTES) / SLOW_BYTES_PER_SECOND;
                deadline = Instant::now() + IDLE_TIME + Duration::from_secs(to_drain);
                report(handed_over);
            }
        }
    }

    async fn received(&self, upload: &Upload) -> Option<u64> {
        let path = format!("{API_PREFIX}/uploads/{}", upload.id.as_ref()?);
        let reply = self.endpoint().send(self.request(Method::GET, &path)).await.ok()?;
        let answer = self.read(reply, ANSWER_BYTES).await.ok()?;
        Some(serde_json::from_slice::<UploadProgress>(&answer).ok()?.received)
    }
}

fn counted(pieces: Vec<Bytes>, count: Arc<AtomicU64>) -> reqwest::Body {
    let chunks = pieces.into_iter().flat_map(|mut rest| {
        let next = move || rest.split_to(rest.len().min(CHUNK_BYTES));
        iter::repeat_with(next).take_while(|chunk| !chunk.is_empty())
    });
    reqwest::Body::wrap_stream(stream::iter(chunks.map(move |chunk| {
        count.fetch_add(chunk.len() as u64, Relaxed);
        Ok::<_, Infallible>(chunk)
    })))
}
