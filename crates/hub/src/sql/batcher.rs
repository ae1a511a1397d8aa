//! Requests of one kind that arrive while the database is busy share their next trip to it.
//! A request that finds it idle does not wait for others.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use futures_util::{FutureExt, future::BoxFuture};
use tokio::{sync::oneshot, time};

use crate::{
    error::{Error, Result},
    lock,
    tasks::Tasks,
};

const GROUP_SIZE: usize = 64;

/// With this many waiting, a second group starts, to work while the first waits for the disk.
const ENOUGH_FOR_A_SECOND: usize = 24;

/// After this long, the next group starts beside a slow one.
const PATIENCE: Duration = Duration::from_millis(100);

type Run<In, Out> = dyn Fn(Vec<In>) -> BoxFuture<'static, Result<Vec<Out>>> + Send + Sync;
type Request<In, Out> = (In, oneshot::Sender<Result<Out>>);

pub(crate) struct Batcher<In, Out> {
    name: &'static str,
    run: Box<Run<In, Out>>,
    queue: Mutex<Queue<In, Out>>,
    tasks: Tasks,
}

struct Queue<In, Out> {
    waiting: Vec<Request<In, Out>>,
    /// The tasks that will come back for those.
    workers: usize,
}

impl<In: Send + 'static, Out: Send + 'static> Batcher<In, Out> {
    /// `run` answers each of its inputs, in their order. If it fails, they all get its error.
    pub(crate) fn new<F: Future<Output = Result<Vec<Out>>> + Send + 'static>(
        name: &'static str,
        tasks: &Tasks,
        run: impl Fn(Vec<In>) -> F + Send + Sync + 'static,
    ) -> Arc<Self> {
        let run = Box::new(move |inputs| run(inputs).boxed());
        let queue = Mutex::new(Queue { waiting: Vec::new(), workers: 0 });
        Arc::new(Self { name, run, queue, tasks: tasks.clone() })
    }

    pub(crate) async fn submit(self: &Arc<Self>, input: In) -> Result<Out> {
        let (reply, answer) = oneshot::channel();
        self.enqueue((input, reply));
        answer.await.map_err(|_| Error::Unavailable(format!("{} gave no answer", self.name)))?
    }

    fn enqueue(self: &Arc<Self>, request: Request<In, Out>) {
        let mut queue = lock(&self.queue);
        queue.waiting.push(request);
        let workers_needed = if queue.waiting.len() < ENOUGH_FOR_A_SECOND { 1 } else { 2 };
        if queue.workers >= workers_needed {
            return;
        }
        queue.workers += 1;
        let this = self.clone();
        self.tasks.spawn(self.name, async move {
            while let Some(group) = this.take_group() {
                let mut answering = this.answer(group);
                if time::timeout(PATIENCE, &mut answering).await.is_err() {
                    this.tasks.spawn(this.name, answering);
                }
            }
        });
    }

    fn take_group(&self) -> Option<Vec<Request<In, Out>>> {
        let mut queue = lock(&self.queue);
        if queue.waiting.is_empty() {
            queue.workers -= 1;
            return None;
        }
        let size = queue.waiting.len().min(GROUP_SIZE);
        Some(queue.waiting.drain(..size).collect())
    }

    fn answer(&self, group: Vec<Request<In, Out>>) -> BoxFuture<'static, ()> {
        let (inputs, replies): (Vec<_>, Vec<_>) = group.into_iter().unzip();
        // A caller may have gone, and what was done for it stands all the same.
        let send_answers = |outputs: Result<Vec<Out>>| match outputs {
            Ok(outputs) => {
                replies.into_iter().zip(outputs).for_each(|(to, output)| drop(to.send(Ok(output))));
            }
            Err(error) => replies.into_iter().for_each(|to| drop(to.send(Err(error.clone())))),
        };
        (self.run)(inputs).map(send_answers).boxed()
    }
}
