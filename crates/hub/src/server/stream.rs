//! A client's connection, which cannot keep the hub waiting for long.

use std::{
    io,
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    time::{Instant, Sleep, sleep},
};

/// Closing with unread input resets a connection, and the client may then lose the reason why
/// it was refused. So what it still sends is read and dropped, until it pauses for this long.
const LINGER: Duration = Duration::from_secs(1);

/// Keeps `S`, its permits, for as long as it is open, even as a WebSocket.
pub(super) struct TimeoutStream<Io, S> {
    io: Io,
    timeout: Duration,
    /// Runs while the client takes nothing, or while it lingers.
    timer: Option<Pin<Box<Sleep>>>,
    closed_at: Option<Instant>,
    _permits: S,
}

impl<Io, S> TimeoutStream<Io, S> {
    pub(super) fn new(io: Io, timeout: Duration, permits: S) -> Self {
        Self { io, timeout, timer: None, closed_at: None, _permits: permits }
    }

    /// Passes `step` on, unless it has been pending for `limit`.
    fn within<T>(
        &mut self,
        limit: Duration,
        context: &mut Context,
        step: Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        if step.is_ready() {
            self.timer = None;
            return step;
        }
        ready!(self.timer.get_or_insert_with(|| Box::pin(sleep(limit))).as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl<Io: AsyncRead + Unpin, S: Unpin> AsyncRead for TimeoutStream<Io, S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_read(context, buffer)
    }
}

impl<Io: AsyncRead + AsyncWrite + Unpin, S: Unpin> AsyncWrite for TimeoutStream<Io, S> {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[io::IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[io::IoSlice],
    ) -> Poll<io::Result<usize>> {
        let this = self.get_mut();
        let step = Pin::new(&mut this.io).poll_write_vectored(context, slices);
        this.within(this.timeout, context, step)
    }

    fn is_write_vectored(&self) -> bool {
        self.io.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        if this.closed_at.is_none() {
            ready!(Pin::new(&mut this.io).poll_shutdown(context))?;
        }
        let closed_at = *this.closed_at.get_or_insert_with(Instant::now);
        let mut unread = [0; 16 * 1024];
        while closed_at.elapsed() < this.timeout {
            let mut buffer = ReadBuf::new(&mut unread);
            let step = Pin::new(&mut this.io).poll_read(context, &mut buffer);
            if ready!(this.within(LINGER, context, step)).is_err() || buffer.filled().is_empty() {
                break;
            }
        }
        Poll::Ready(Ok(()))
    }
}
