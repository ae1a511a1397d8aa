//! Files, transfers and watched folders.

use std::time::Duration;

use bytesize::ByteSize;
use chaperone_core::view::{File, Folders, SharedFile, Transfer, TransferState};
use indicatif::HumanDuration;

use super::{list_or, minute};

pub(super) fn file(file: &File, outgoing: bool) -> String {
    let File { file_id, name, size, .. } = file;
    let what = match file.files {
        Some(count) => format!("Folder {file_id}: {name} ({count} files, {size} bytes)"),
        None => format!("File {file_id}: {name} ({size} bytes)"),
    };
    let place = match &file.path {
        _ if outgoing => what,
        Some(path) => format!("{what}, saved as {path}"),
        None if file.kept => what,
        None => format!("{what}, on the hub until `chaperone file get` fetches it"),
    };
    [vec![place], file.remarks.clone()].concat().join("\n    ")
}

pub(crate) fn shared_files(files: &[SharedFile]) -> String {
    let rows = files.iter().filter_map(|SharedFile { task_id, task_title, message, .. }| {
        let (way, at) =
            (if message.outgoing { "Sent" } else { "Received" }, minute(&message.created_at));
        let file = file(message.file.as_ref()?, message.outgoing);
        Some(format!("{file}\n  {way} {at}, in {task_id} ({task_title})"))
    });
    list_or(rows.collect(), "\n", "No files yet.")
}

pub(crate) fn transfers(transfers: &[Transfer]) -> String {
    list_or(transfers.iter().map(transfer).collect(), "\n", "No file is on its way.")
}

pub(crate) fn transfer(transfer: &Transfer) -> String {
    let Transfer { task_id, file_id, contact_name, .. } = transfer;
    let state = match transfer.state {
        TransferState::Moving => "Moving",
        TransferState::Paused => "Paused",
        TransferState::Failed => "Failed",
        TransferState::Done => "Done",
        _ => "Waiting",
    };
    let problem = transfer.problem.as_ref().map(|problem| format!("\n  {problem}"));
    format!(
        "{} {} {contact_name}\n  {state}: {}\n  Task {task_id}, file {file_id}{}",
        transfer.name.as_deref().unwrap_or("A file"),
        if transfer.sending { "to" } else { "from" },
        progress(transfer),
        problem.unwrap_or_default().trim_end(),
    )
}

pub(crate) fn progress(transfer: &Transfer) -> String {
    let mut text = ByteSize(transfer.done).to_string();
    text.extend(transfer.size.map(|size| format!(" of {}", ByteSize(size))));
    text.extend(transfer.bytes_per_second.map(|speed| format!(", {}/s", ByteSize(speed))));
    let left = transfer.seconds_left.map(Duration::from_secs).map(HumanDuration);
    text.extend(left.map(|left| format!(", {left:#} left")));
    text
}

pub(crate) fn folders(folders: &Folders) -> String {
    let [outbox, inbox] =
        [&folders.outbox, &folders.inbox].map(|it| it.as_deref().unwrap_or("none"));
    let problem = folders.problem.as_ref().map(|problem| format!("\n{problem}"));
    format!("Outbox  {outbox}\nInbox   {inbox}{}", problem.unwrap_or_default())
}
