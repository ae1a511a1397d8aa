//! The routes for files, in both forms.

use bytes::Bytes;
use chaperone_crypto::part::Label;
use chaperone_wire::{
    API_PREFIX, FileInfo, FileUpload, Id, MASKED_FILE_NAME, MASKED_MIME_TYPE, Uploaded,
};
use reqwest::Method;
use serde::de::IgnoredAny;
use serde_json::{Map, json};

use crate::{HubClient, HubError, Progress, Result, exchange::Body, json::if_offered};

#[derive(Clone, Copy)]
pub struct FileRoutes<'a> {
    hub: &'a HubClient,
}

impl HubClient {
    pub fn files(&self) -> FileRoutes<'_> {
        FileRoutes { hub: self }
    }
}

impl FileRoutes<'_> {
    /// Returns the ids that the hub gave the file's message and the file.
    pub async fn upload(
        self,
        task: &Id,
        file: &FileUpload,
        progress: Option<&Progress>,
    ) -> Result<(Id, Id)> {
        let path = format!("/tasks/{task}/files/json");
        let reply: Uploaded =
            self.hub.revision().count(self.hub.write(Method::POST, &path, file, progress)).await?;
        let file_id = reply.file_id.or(reply.id);
        let file_id = file_id.ok_or_else(|| HubError::BadReply("names no file".to_owned()))?;
        Ok((reply.message_id.unwrap_or_else(|| file_id.clone()), file_id))
    }

    /// Every field of the form is an id or base64, so none can hold the boundary or a line end.
    pub async fn upload_part(
        self,
        task: &Id,
        id: &Id,
        label: &Label,
        blob: Bytes,
        progress: &Progress,
    ) -> Result<()> {
        let boundary = format!("{}{}", Id::random(), Id::random());
        let start =
            |name| format!("--{boundary}\r\nContent-Disposition: form-data; name=\"{name}\"");
        let field = |name, value: &str| format!("{}\r\n\r\n{value}\r\n", start(name));
        let head = format!(
            "{}{}{}{}; filename=\"{MASKED_FILE_NAME}\"\r\nContent-Type: {MASKED_MIME_TYPE}\r\n\r\n",
            field("id", id),
            field("encryptedKeys", &json!(label.keys).to_string()),
            field("senderSignature", &label.signature),
            start("file"),
        );
        let form = Body {
            media_type: format!("multipart/form-data; boundary={boundary}"),
            pieces: vec![head.into(), blob, format!("\r\n--{boundary}--\r\n").into()],
        };
        let request =
            || self.hub.request(Method::POST, &format!("{API_PREFIX}/tasks/{task}/files"));
        let reply = self.hub.send(request, Some(form), Some(progress)).await?;
        if self.hub.parse::<Uploaded>(reply).await?.file_id.as_ref() != Some(id) {
            return Err(HubError::BadReply("names another file than was sent".to_owned()));
        }
        Ok(())
    }

    /// Gives nothing for a file that the hub says it does not have.
    pub async fn info(self, file: &Id) -> Result<Option<FileInfo>> {
        match self.hub.get(&format!("/files/{file}/info")).await {
            Err(error) if error.is_not_found() => Ok(None),
            other => other.map(Some),
        }
    }

    /// Fetches a blob of at most `limit` bytes, in place of what `blob` holds.
    pub async fn download(
        self,
        file: &Id,
        blob: &mut Vec<u8>,
        limit: usize,
        progress: Option<&Progress>,
    ) -> Result<()> {
        let request = || self.hub.request(Method::GET, &format!("{API_PREFIX}/files/{file}"));
        self.hub.read_into(blob, self.hub.send(request, None, None).await?, limit, progress).await
    }

    pub async fn delete(self, id: &Id) -> Result<()> {
        self.hub.delete(&format!("/files/{id}")).await
    }

    pub async fn release(self, file: &Id) -> Result<()> {
        let reply = self.hub.post(&format!("/files/{file}/release"), &Map::new()).await;
        if_offered::<IgnoredAny>(reply).map(drop)
    }
}
