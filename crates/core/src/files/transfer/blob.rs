//! Fetching a file that is one blob, as PairAI's clients send them.

use chaperone_crypto::{FileContent, PublicKey, Sealed, Verified, part::Label};
use chaperone_hub_client::HubError;
use chaperone_wire::limits::BLOB_BYTES;

use super::{download::sender_is_barred, job::Job};
use crate::{
    base::{Result, blocking},
    delivery::{DeliveryResult, ingest::RejectionCause, retransmission},
    files::{
        local::ensure_room,
        queries::{BlobForm, ExpectedBlob, content, transfers},
        receiving::receive_blob,
    },
    policy::{MIB, Pin},
    store::{Quarantined, Switch, account, contacts, known_keys, quarantine},
    view::Barrier,
};

/// Even its name is inside such a file, so a contact who is not verified gets this much unasked.
const UNVERIFIED_BYTES: u64 = 256 * MIB;
/// Room in a blob for the file's name and type.
const FRAME_BYTES: u64 = 4096;
const GONE: &str = "the hub no longer has it";

impl Job {
    /// Returns whether the history now has the file.
    pub(super) async fn fetch_blob(&self, expected: &ExpectedBlob) -> DeliveryResult<bool> {
        let (runner, task) = (&self.runner, &self.transfer.task);
        let opened = match self.sender()? {
            Ok(sender) => match self.blob(expected).await? {
                Some(Ok(blob)) => self.open(expected, blob, &sender).await?,
                Some(Err(cause)) => Err(cause),
                None => {
                    self.leave_for_the_person()?;
                    return Ok(false);
                }
            },
            Err(Barrier::KeyChanged) => return Err(sender_is_barred(Barrier::KeyChanged).into()),
            Err(barrier) => Err(RejectionCause::Barred(barrier)),
        };
        let (outcome, goes_on) = runner.store.write(|tx| {
            let outcome = receive_blob(tx, runner.identity.local(), expected, opened)?;
            Ok((outcome, transfers::find(tx, self.transfer.seq)?.is_some()))
        })?;
        runner.notifier.report(task, &[outcome]);
        runner.wakers.receipts.wake();
        if runner.store.peek(|tx| retransmission::is_due(tx, self.transfer.hub))? {
            runner.wakers.wake_senders();
        }
        Ok(goes_on)
    }

    /// Gives nothing for one that is too large to fetch unasked. The inner error is the cause of
    /// a rejection.
    async fn blob(
        &self,
        expected: &ExpectedBlob,
    ) -> DeliveryResult<Option<Result<Vec<u8>, RejectionCause>>> {
        let (runner, file) = (&self.runner, &expected.file_id);
        if let Some(held) = runner
            .store
            .read(|tx| quarantine::find(tx, &self.transfer.task, Quarantined::Blob, file))?
        {
            return Ok(Some(Ok(held)));
        }
        if runner.store.peek(transfers::waiting_for_room)?.contains(&self.transfer.seq) {
            // Its size is not known, and it must not be fetched in vain again and again.
            ensure_room(&runner.folder, BLOB_BYTES as u64)?;
        }
        let (mut blob, limit, progress) = (Vec::new(), self.limit()?, self.meter.follow(None));
        Ok(
            match self.hub()?.client.files().download(file, &mut blob, limit, Some(&progress)).await
            {
                Ok(()) => Some(Ok(ensure_room(&runner.folder, blob.len() as u64).map(|()| blob)?)),
                Err(error) if error.is_not_found() => Some(Err(GONE.into())),
                Err(HubError::TooLong(_)) if limit < BLOB_BYTES => None,
                Err(error @ HubError::TooLong(_)) => {
                    Some(Err(RejectionCause::Other(error.to_string())))
                }
                Err(error) => return Err(error.into()),
            },
        )
    }

    fn limit(&self) -> Result<usize> {
        let contact = &self.transfer.contact;
        let allowed = self.runner.store.read(|tx| {
            let is_verified =
                matches!(contacts::find(tx, contact)?.map(|it| it.pin), Some(Pin::Verified(_)));
            let is_trusted =
                is_verified || self.transfer.is_own || account::is_on(tx, Switch::DropIn)?;
            let is_spent = !is_trusted && content::kept_bytes(tx, contact)? >= UNVERIFIED_BYTES;
            Ok(if is_spent { 0 } else { account::settings(tx)?.fetch_up_to / 3 * 4 + FRAME_BYTES })
        })?;
        Ok(if self.transfer.asked { BLOB_BYTES } else { BLOB_BYTES.min(allowed as usize) })
    }

    fn leave_for_the_person(&self) -> Result<()> {
        self.runner.store.write(|tx| match transfers::ready(tx, self.transfer.seq)? {
            Some(transfer) if !transfer.asked => transfers::delete(tx, transfer.seq),
            _ => Ok(()),
        })
    }

    /// The inner error is the cause of a rejection.
    async fn open(
        &self,
        expected: &ExpectedBlob,
        blob: Vec<u8>,
        sender: &PublicKey,
    ) -> DeliveryResult<Result<Verified<FileContent>, RejectionCause>> {
        let (runner, task) = (&self.runner, &self.transfer.task);
        let hub = self.hub()?;
        let (name, mime_type) = match &expected.form {
            BlobForm::Labelled { name, mime_type } => (name, mime_type),
            BlobForm::Enveloped(Label { signature, keys }) => {
                let agent =
                    if self.transfer.is_own { &runner.identity.id } else { &self.transfer.contact };
                let signers =
                    runner.store.read(|tx| known_keys::signers(tx, agent, sender.clone()))?;
                return Ok(blocking(move || {
                    let sealed = Sealed::from_blob(&blob, signature.clone(), keys.clone());
                    drop(blob);
                    runner
                        .identity
                        .open(&sealed, &signers, task, &hub.me)
                        .map_err(RejectionCause::from)
                }));
            }
        };
        let Some(info) = hub.client.files().info(&expected.file_id).await? else {
            return Ok(Err(GONE.into()));
        };
        let (signature, keys) = (info.sender_signature, info.encrypted_keys);
        let label =
            Label { signature: signature.unwrap_or_default(), keys: keys.unwrap_or_default() };
        let reader = (&runner.identity.keys.identity, hub.me.as_str());
        let opened = blocking(|| label.open((&blob, name, mime_type), (sender, task), reader));
        Ok(opened.map_err(RejectionCause::from))
    }
}
