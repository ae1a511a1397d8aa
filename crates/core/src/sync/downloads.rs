//! Fetching announced files. A file's name is inside its envelope, so each is fetched at once.

use chaperone_crypto::{FileContent, Sealed};

use super::is_outage;
use crate::{
    ErrorCode, Result, blocking,
    hub::HubError,
    session::Session,
    store::{Download, Outcome},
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
                Ok(outcome) => self.lanes.count(&outcome),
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
        let sender = self.key_of(&download.sender)?;
        let opened = match self.hub.download(&download.file_id, &self.progress(download.seq)).await
        {
            Ok(blob) => blocking(move || {
                let sealed =
                    Sealed::from_blob(&blob, download.signature.clone(), download.keys.clone());
                drop(blob);
                self.open_envelope::<FileContent>(&sealed, &sender, download.task())
            }),
            Err(error) if error.is_not_found() => Err("the hub no longer has it".to_owned()),
            Err(error @ HubError::TooLong(_)) => Err(error.to_string()),
            Err(error) => return Err(error.into()),
        };
        self.store.run(|tx| match &opened {
            Ok(file) => tx.receive_file(download, file),
            Err(cause) => tx.reject_file(download, cause),
        })
    }
}
