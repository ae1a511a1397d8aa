//! Asking a contact for what did not come or open, and sending again what they ask for. This is
//! how a dropped message, a restored backup and a session that only one side has are healed.

use chaperone_crypto::{AuthenticatedHeader, MessageContent, manifest::AnyMessage};
use chaperone_wire::Id;

use super::{
    awaits_person, is_outage,
    posting::{extension, signal, statement},
};
use crate::{ErrorCode, Result, session::Session, store::Owed};

const REQUEST: &str = "Chaperone asks for some messages to be sent again.";

impl Session {
    /// A command has no outbox lane to leave this to.
    pub(super) async fn mend_for_a_command(&self) -> Result<()> {
        if self.is_online() {
            return Ok(());
        }
        let _busy = self.lanes.outbox.busy.lock().await;
        self.mend().await
    }

    /// The caller holds the outbox lane.
    pub(super) async fn mend(&self) -> Result<()> {
        for (task, again) in self.store.run(|tx| tx.due_requests())? {
            let (id, header) = (
                Id::random(),
                AuthenticatedHeader {
                    retransmit: Some(again.clone()),
                    ..AuthenticatedHeader::default()
                },
            );
            let ask = async {
                self.post(&self.parcel(&task, None)?, &id, signal(&id, REQUEST, header)).await
            };
            if self.counts(ask.await.map(drop)).await? {
                self.store.run(|tx| tx.note_request(&task, &again))?;
            }
        }
        for owed in self.store.run(|tx| tx.owed())? {
            if self.counts(self.resend(&owed).await).await? {
                self.store.run_unsynced(|tx| tx.note_resend(&owed))?;
            }
        }
        Ok(())
    }

    /// It keeps its own id and its place, and the hub gets a new message.
    async fn resend(&self, owed: &Owed) -> Result<()> {
        let (parcel, id) = (self.parcel(&owed.task, None)?, Id::random());
        let task = &parcel.task;
        let content = match (owed.status, owed.seq) {
            (Some(status), _) => statement(&owed.id, status),
            (None, Some(seq)) => {
                let message = self.store.run(|tx| tx.message(seq))?;
                let file = message.file.as_ref().map(|_| self.store.run(|tx| tx.stored_file(seq)));
                if let Some(file) = file.transpose()?.filter(|file| file.key.is_none()) {
                    return self.post_file((&parcel, &id), (&message, &file), None).await.map(drop);
                }
                self.content_of(&message)?
            }
            (None, None) if owed.id == task.task_id => {
                let mut content = MessageContent::text(&task.description);
                let mut own = extension(&owed.id, task.author, &task.created_at);
                own.title = Some(task.title.clone());
                content.chaperone = Some(own);
                AnyMessage::Text(content)
            }
            // The person has deleted it.
            (None, None) => return Ok(()),
        };
        self.post(&parcel, &id, content).await.map(drop)
    }

    /// Whether an attempt is done with. One that the hub refuses is, or it would be made for ever.
    async fn counts(&self, attempt: Result<()>) -> Result<bool> {
        match attempt {
            Err(error) if error.code == ErrorCode::Storage => Ok(true),
            Err(error) if self.is_away(&error).await => Err(error),
            Err(error) => Ok(!awaits_person(&error) && !is_outage(&error)),
            Ok(()) => Ok(true),
        }
    }
}
