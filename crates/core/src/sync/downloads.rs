//! Fetching announced files. A file's name is inside its envelope, so each is fetched at once.

use chaperone_crypto::{FileContent, PublicKey, Sealed, Verified};

use super::is_outage;
use crate::{
    ErrorCode, Result, blocking,
    hub::HubError,
    session::Session,
    store::{Download, Held, Outcome},
    view::Barrier,
};

impl Session {
    pub(crate) async fn fetch_files(&self) -> Result<()> {
        let _busy = self.lanes.downloads.busy.lock().await;
        let downloads = self.store.run(|tx| tx.downloads())?;
        if downloads.is_empty() {
            return Ok(());
        }
        let mut result = Ok(());
        for download in downloads {
            match self.fetch_file(&download).await {
                Ok(outcome) => self.report(download.task(), &[outcome]),
                Err(error) => {
                    self.store.run(|tx| tx.delay_download(&download, &error.cause))?;
                    if is_outage(&error) {
                        return Err(error);
                    } else if error.code != ErrorCode::KeyChanged {
                        result = Err(error);
                    }
                }
            }
        }
        result.and(self.acknowledge().await)
    }

    async fn fetch_file(&self, download: &Download) -> Result<Outcome> {
        let gate =
            self.store.run(|tx| tx.peer(&download.contact)?.map(|it| tx.gate(&it)).transpose())?;
        let opened = match gate.unwrap_or(Err(Barrier::Blocked)) {
            _ if download.is_own() => {
                self.open_file(download, self.keys.identity.public_key()).await?
            }
            Ok(sender) => self.open_file(download, &sender).await?,
            Err(Barrier::KeyChanged) => return Err(Barrier::KeyChanged.explain("its sender")),
            Err(barrier) => Err(barrier.rejection()),
        };
        self.store.run(|tx| match &opened {
            Ok(file) => tx.receive_file(download, file),
            Err(cause) => tx.reject_file(download, cause),
        })
    }

    /// The inner error is the cause of a rejection.
    async fn open_file(
        &self,
        download: &Download,
        sender: &PublicKey,
    ) -> Result<Result<Verified<FileContent>, String>> {
        let (task, file) = (download.task(), &download.file_id);
        let blob = match self.store.run(|tx| tx.held(task, Held::Blob, file))? {
            Some(held) => Ok(held),
            None => self.hub.download(file, Some(&self.progress(download.seq))).await,
        };
        match blob {
            Ok(blob) => Ok(blocking(move || {
                let sealed =
                    Sealed::from_blob(&blob, download.signature.clone(), download.keys.clone());
                drop(blob);
                self.open_envelope(&sealed, sender, task)
            })),
            Err(error) if error.is_not_found() => Ok(Err("the hub no longer has it".to_owned())),
            Err(error @ HubError::TooLong(_)) => Ok(Err(error.to_string())),
            Err(error) => Err(error.into()),
        }
    }
}
