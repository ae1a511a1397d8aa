//! Files between the disk and the history. The history's copy is the only one that is kept.

use std::{
    fs,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use super::Session;
use crate::{
    Error, ErrorCode, Result, blocking, file_name, text,
    view::{Delivery, Message},
};

/// The most that PairAI's client sends, and so the most that every hub is known to take.
const FILE_BYTES: u64 = 28 * 1024 * 1024;

impl Session {
    pub(crate) async fn send_file(
        &self,
        task: String,
        path: PathBuf,
        wait: bool,
    ) -> Result<Message> {
        let task = self.writable_task(&task)?;
        let content = blocking(|| read(&path))?;
        let name = file_name::clean(&path.file_name().unwrap_or_default().to_string_lossy());
        let mime_type = mime_guess::from_path(&name).first_or_octet_stream();
        let seq = self
            .store
            .run(move |tx| tx.add_own_file(&task, &name, mime_type.as_ref(), &content))?;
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
                let saved = blocking(|| write(&folder, &message.body, &content));
                let saved = saved.map_err(|error| {
                    Error::storage(format!("save into {}", folder.display()), error)
                })?;
                Ok(saved.display().to_string())
            }
        }
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let shown = text::line(&path.display().to_string());
    let unreadable = |error: io::Error| {
        Error::invalid(
            format!("could not read “{shown}”: {error}"),
            "Check that it is there and that you may open it.",
        )
    };
    // Looked at before it is opened, because opening a pipe would wait for ever.
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if metadata.is_dir() {
        return Err(Error::invalid(
            format!("“{shown}” is a folder"),
            "Send the files in it, or an archive of it.",
        ));
    }
    if !metadata.is_file() {
        return Err(Error::invalid(
            format!("“{shown}” is not a regular file"),
            "Save its content to a file, and send that.",
        ));
    }
    let mut content = Vec::new();
    if metadata.len() <= FILE_BYTES {
        let file = fs::File::open(path).map_err(unreadable)?;
        file.take(FILE_BYTES + 1).read_to_end(&mut content).map_err(unreadable)?;
    }
    if metadata.len().max(content.len() as u64) > FILE_BYTES {
        let cause = format!("“{shown}” is over the limit of 28 MiB");
        return Err(Error::invalid(cause, "Compress it, or split it into smaller files."));
    }
    Ok(content)
}

/// Nothing has the final name until it is whole and on the disk, and nothing is overwritten.
fn write(folder: &Path, name: &str, content: &[u8]) -> io::Result<PathBuf> {
    fs::create_dir_all(folder)?;
    let mut file = tempfile::Builder::new().prefix(".chaperone-").tempfile_in(folder)?;
    file.write_all(content)?;
    file.as_file().sync_all()?;
    for path in file_name::alternatives(name).map(|name| folder.join(name)) {
        match file.persist_noclobber(&path) {
            Ok(_) => return Ok(path),
            Err(taken) if taken.error.kind() == io::ErrorKind::AlreadyExists => file = taken.file,
            Err(other) => return Err(other.error),
        }
    }
    Err(io::ErrorKind::AlreadyExists.into())
}
