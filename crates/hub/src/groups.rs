//! The two things that a busy hub does most, each done for many requests at once: checking an API
//! key and storing a message. PostgreSQL commits one notifying transaction at a time, so without
//! this it would sync its disk once for each message.

use std::{slice, sync::Arc};

use chaperone_wire::Id;

use crate::{
    error::{Error, Result},
    sql::{Batcher, Database, Tx},
    store::{Quota, Stored, Submission, agents, locks, sending},
    tasks::Tasks,
};

pub(crate) struct Groups {
    api_keys: Arc<Batcher<String, Option<Id>>>,
    messages: Arc<Batcher<Arc<Submission>, Result<Stored>>>,
    database: Database,
    quota: Quota,
}

impl Groups {
    pub(crate) fn new(database: &Database, quota: Quota, tasks: &Tasks) -> Self {
        let reader = database.clone();
        let api_keys = Batcher::new("checking API keys", tasks, move |keys: Vec<String>| {
            let reader = reader.clone();
            async move { reader.read(move |tx| agents::with_api_keys(tx, &keys)).await }
        });
        let writer = database.clone();
        let messages = Batcher::new("storing messages", tasks, move |group: Vec<Arc<_>>| {
            let writer = writer.clone();
            let add = move |tx: &Tx| {
                // One busy agent must not hold up the others.
                locks::waiting_briefly(tx, || {
                    sending::add_messages(tx, group.iter().map(Arc::as_ref), quota)
                })
            };
            async move { writer.write(add).await }
        });
        Self { api_keys, messages, database: database.clone(), quota }
    }

    pub(crate) async fn agent_with_key(&self, api_key: String) -> Result<Id> {
        let agent =
            match self.database.peek(|tx| agents::with_api_keys(tx, slice::from_ref(&api_key))) {
                Some(found) => found?.pop().flatten(),
                None => self.api_keys.submit(api_key).await?,
            };
        agent.ok_or(Error::Unauthorized)
    }

    /// If its group fails, the message goes by itself, so no sender gets another's error. Should
    /// the group's commit have gone through unheard, that is a repeat, which stores nothing.
    pub(crate) async fn add_message(&self, message: Arc<Submission>) -> Result<Stored> {
        let quota = self.quota;
        match self.messages.submit(message.clone()).await {
            Ok(outcome) => return outcome,
            Err(error) => tracing::debug!("a group of messages failed: {}", error.cause()),
        }
        let outcome = self
            .database
            .write(move |tx| sending::add_messages(tx, [&*message], quota))
            .await?
            .pop();
        outcome.unwrap_or_else(|| Err(Error::Internal("a message had no outcome".to_owned())))
    }
}
