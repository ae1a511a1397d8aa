//! Files between the disk and the history. The history's copy is the only one that is kept.

use std::{io::Write, path::PathBuf};

use super::{Session, rules::FILE_BYTES, tasks::author};
use crate::{
    Error, ErrorCode, Result, disk, file_name, text,
    view::{Delivery, Message},
};

impl Session {
    pub(crate) async fn send_file(
        &self,
        task: String,
        path: PathBuf,
        wait: bool,
    ) -> Result<Message> {
        let task = self.writable_task(&task)?;
        let content =
            disk::read(&path, FILE_BYTES, "Compress it, or split it into smaller files.")?;
        let name = file_name::clean(&path.file_name().unwrap_or_default().to_string_lossy());
        let mime_type = mime_guess::from_path(&name).first_or_octet_stream();
        let seq = self.store.run(move |tx| {
            let seq = tx.add_own_file(&task, &name, mime_type.as_ref(), &content)?;
            tx.attribute(&task, Some(seq), author()).map(|()| seq)
        })?;
        self.dispatch(wait).await;
        self.store.run(|tx| tx.message(seq))
    }

    pub(crate) async fn save_file(
        &self,
        task: String,
        file: String,
        folder: PathBuf,
    ) -> Result<String> {
        let file = text::label(&file, 80);
        let find = || {
            let message = self.store.run(|tx| tx.file_message(&tx.task(&task)?.task_id, &file))?;
            message.ok_or_else(|| {
                let next = "`chaperone task show` lists its files.";
                Error::new(ErrorCode::NotFound, format!("this task has no file “{file}”"), next)
            })
        };
        let mut message = find()?;
        if message.delivery == Delivery::Receiving {
            self.fetch_files().await.ok();
            message = find()?;
        }
        match message.delivery {
            Delivery::Receiving => Err(Error::new(
                ErrorCode::Unreachable,
                format!("the file has not arrived yet. {}", message.problem.unwrap_or_default())
                    .trim(),
                "Try again in a while.",
            )),
            Delivery::Rejected => {
                Err(Error::invalid(message.body, "Ask your contact to send it again."))
            }
            _ => {
                let content = self.store.run(|tx| tx.file_content(message.seq))?;
                disk::save(&folder, &message.body, |file| file.write_all(&content))
            }
        }
    }
}
