//! Showing a file without saving it, and finding where it has been saved.

use std::{path::PathBuf, sync::Arc};

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use tokio::sync::Mutex;

use super::{
    Files,
    local::{Source, preview},
    queries::{content, saved},
};
use crate::{
    base::{Error, ErrorCode, Result, blocking},
    policy::SMALL_BYTES,
    store::Store,
    view::{File, Preview, Thumbnail},
};

pub(crate) struct FileViewer {
    pub(crate) store: Arc<Store>,
    pub(crate) files: Arc<Files>,
    /// One picture is decoded at a time, because each can take hundreds of MiB.
    pub(crate) decoding: Mutex<()>,
}

impl FileViewer {
    pub(crate) async fn file(&self, task: String, file: String) -> Result<Option<File>> {
        Ok(self.store.read(|tx| content::named(tx, &task, &file))?.file)
    }

    /// All of a small file, in base64.
    pub(crate) async fn content_of(&self, task: String, file: String) -> Result<String> {
        let file = self.files.small_file(&task, &file).await?;
        if file.count.is_some() {
            return Err(Error::invalid("that is a folder", "Save it."));
        }
        Ok(BASE64.encode(self.store.read(|tx| content::whole(tx, file.seq))?))
    }

    pub(crate) async fn preview(&self, task: String, file: String) -> Result<Preview> {
        let file = self.files.small_file(&task, &file).await?;
        if file.count.is_some() {
            return Ok(preview::of_folder(&self.store.read(|tx| content::layout(tx, &file))?));
        }
        let _decoding = self.decoding.lock().await;
        let content = self.store.read(|tx| content::whole(tx, file.seq))?;
        Ok(blocking(|| preview::of_file(&content)))
    }

    /// It downloads nothing. For a file that is still on the hub, its type says whether a preview
    /// is likely to work.
    pub(crate) async fn thumbnail(&self, task: String, file: String) -> Result<Thumbnail> {
        let message = self.store.read(|tx| content::named(tx, &task, &file))?;
        let Some(file) = message.file.filter(|it| it.size as u64 <= SMALL_BYTES) else {
            return Ok(Thumbnail::default());
        };
        if !file.kept || file.files.is_some() {
            let has_preview = file.files.is_some() || preview::is_likely_for(&file.mime_type);
            return Ok(Thumbnail { has_preview, png: None });
        }
        let _decoding = self.decoding.lock().await;
        let content = self.store.read(|tx| content::whole(tx, message.seq))?;
        Ok(blocking(|| preview::thumbnail(&content)))
    }

    /// Where a file was last saved, or else sent from. Another file may have taken that name since,
    /// so a saved copy counts only while it is unchanged.
    pub(crate) async fn path_of(&self, task: String, file: String) -> Result<Option<PathBuf>> {
        let message = self.store.read(|tx| content::named(tx, &task, &file))?;
        let copies = self.store.read(|tx| saved::copies(tx, message.seq))?;
        let is_it = |path: &PathBuf| match copies.iter().find(|(copy, _)| copy == path) {
            Some((_, version)) => Source::version_of(path).as_ref() == Some(version),
            None => message.outgoing && path.exists(),
        };
        Ok(message.file.as_ref().and_then(|it| it.path.as_ref()).map(PathBuf::from).filter(is_it))
    }

    pub(crate) async fn folder_of(&self, task: String, file: String) -> Result<String> {
        let file = self.store.read(|tx| content::named(tx, &task, &file))?.file;
        let path = file.and_then(|it| it.path).map(PathBuf::from).filter(|path| path.exists());
        let folder = path.as_deref().and_then(|path| path.parent()).ok_or_else(|| {
            Error::new(ErrorCode::NotFound, "the file has been moved or deleted", "Save it again.")
        })?;
        Ok(folder.display().to_string())
    }
}
