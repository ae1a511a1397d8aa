//! Sending the messages that wait in one task together.

use chaperone_crypto::manifest::AnyMessage;
use chaperone_wire::batch::BATCH_ITEMS;
use futures_util::{StreamExt, stream};

use super::HubTransport;
use crate::{
    base::Result,
    delivery::{DeliveryResult, Destination, payload},
    policy::{AT_ONCE, TINY_BYTES, rules},
    store::{OutboxItem, Payload, Tx, conversations, messages, outbox},
    view::Message,
};

/// Of text. With its padding and keys, that stays well under what a hub takes in one request.
const BATCH_BYTES: usize = 256 * 1024;

impl HubTransport {
    /// Sends the first of `items` with those that follow it in its task, where that can be done.
    /// Whatever is left is then sent by itself, which also finds out what a refusal was about.
    pub(super) async fn send_together(
        &self,
        to: &Destination<'_>,
        items: &[OutboxItem],
    ) -> DeliveryResult<()> {
        if !self.hub.has_batches() || items.len() < 2 {
            return Ok(());
        }
        let chosen = self.store.peek(|tx| choose(tx, to, items))?;
        if chosen.len() < 2 {
            return Ok(());
        }
        let contents: Vec<_> = chosen.iter().map(|(_, it)| self.content_of(to, it)).collect();
        let contents: Vec<_> = stream::iter(contents).buffered(AT_ONCE).collect().await;
        let mut batch = Vec::new();
        for ((item, message), content) in chosen.into_iter().zip(contents) {
            match content {
                // It may have been deleted while the files went.
                Ok(Some(content)) if self.store.peek(|tx| outbox::is_waiting(tx, item))? => {
                    batch.push((item, message.id, content))
                }
                Err(error) if batch.is_empty() => return Err(error),
                _ => break,
            }
        }
        match self.sender.post_batch(to, batch).await {
            Err(error) if error.is_final() => Ok(()),
            other => other,
        }
    }

    async fn content_of(
        &self,
        to: &Destination<'_>,
        message: &Message,
    ) -> DeliveryResult<Option<AnyMessage>> {
        if message.file.is_some() {
            return self.files.upload(to, message).await;
        }
        Ok(Some(self.store.peek(|tx| payload::of_text(tx, &to.task.contact, message))?))
    }
}

/// Texts and tiny files that have never been tried, up to the first item of another kind.
fn choose<'a>(
    tx: &Tx,
    to: &Destination,
    items: &'a [OutboxItem],
) -> Result<Vec<(&'a OutboxItem, Message)>> {
    let takes_parts = conversations::takes_parts(tx, &to.task.contact)?;
    let (mut chosen, mut bytes) = (Vec::new(), 0);
    for item in items.iter().filter(|it| it.task == to.task.task_id).take(BATCH_ITEMS) {
        let Payload::Message(seq) = item.payload else { break };
        let is_for_this_key =
            rules::check_bound(item.fingerprint.as_deref(), to.key.fingerprint()).is_ok();
        if !is_for_this_key || !outbox::is_untried(tx, item)? {
            break;
        }
        let message = messages::get_own(tx, seq)?;
        bytes += message.body.len();
        let fits =
            message.file.as_ref().is_none_or(|it| takes_parts && it.size <= TINY_BYTES as i64);
        if !fits || bytes > BATCH_BYTES {
            break;
        }
        chosen.push((item, message));
    }
    Ok(chosen)
}
