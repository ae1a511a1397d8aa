//! Taking in the message that offers a file, and deciding whether to fetch it unasked.

use std::{collections::HashSet, ops::ControlFlow};

use chaperone_crypto::{
    FileContent, Sealed, SecretKey, Verified,
    manifest::{AnyMessage, Manifest, PartName, Parts},
    part::Label,
    ratchet::Content,
};
use chaperone_protocol::{Local, Rejection, Requirements};
use chaperone_wire::Id;

use super::{
    local::{Attributes, part_count},
    queries::{BlobForm, ExpectedBlob, blobs, content, parts, transfers, watches},
};
use crate::{
    base::{Result, file_name},
    delivery::{
        Outcome,
        ingest::{FileReceiver, RejectionCause, outcome, run_protocol},
    },
    policy::{LISTING, MAX_BYTES, Pin},
    store::{Arrival, Sender, Tx, account, arrivals, contacts, conversations, messages},
    view::Kind,
};

pub(crate) struct IncomingFiles;

impl FileReceiver for IncomingFiles {
    fn expect_blob(
        &self,
        tx: &Tx,
        arrival: &Arrival,
        envelope: &Sealed,
        requirements: Requirements,
    ) -> Result<Outcome> {
        let label = Label { signature: envelope.signature.clone(), keys: envelope.keys.clone() };
        expect(tx, arrival, &BlobForm::Enveloped(label), requirements)
    }

    fn receive_manifest(
        &self,
        tx: &Tx,
        arrival: &Arrival,
        message: &Verified<AnyMessage>,
        manifest: &Manifest,
    ) -> Result<Outcome> {
        let Ok(file_id) = manifest.file_id.parse::<Id>() else {
            return outcome::reject(
                tx,
                arrival,
                &"it names a file by an id that cannot be one".into(),
            );
        };
        let arrival = &Arrival { file_id: Some(file_id.clone()), ..arrival.clone() };
        let Some(parts) = &manifest.content else {
            let form = BlobForm::Labelled {
                name: manifest.original_name.clone(),
                mime_type: manifest.mime_type.clone(),
            };
            return expect(tx, arrival, &form, Requirements::default());
        };
        let (key, names) = match checked(parts) {
            Ok(checked) => checked,
            Err(cause) => return outcome::reject(tx, arrival, &cause.into()),
        };
        let namesake =
            messages::find_file(tx, &arrival.from.task, &file_id)?.filter(|it| it.file.is_some());
        let earlier = outcome::earlier_copy(tx, arrival, message.extension())?;
        if namesake.is_some() && earlier.is_none() {
            return outcome::reject(tx, arrival, &RejectionCause::Protocol(Rejection::Replay));
        }
        let (seq, name) = (
            arrivals::insert(tx, arrival, Kind::File, "")?,
            file_name::clean(&manifest.original_name),
        );
        let is_shown = outcome::accept(tx, arrival, seq, &name, message.extension(), message)?;
        if is_shown {
            let count = parts.folder.as_ref().map(|folder| folder.files);
            content::insert(tx, seq, &manifest.mime_type, parts.size, count)?;
            // A file manager takes that bit as permission to launch it.
            let executable = parts.executable && !name.to_lowercase().ends_with(".desktop");
            let attributes = Attributes { modified: parts.modified, executable };
            content::set_attributes(tx, seq, attributes)?;
            fetch_unasked(tx, arrival, seq, Some(parts.size))?;
        }
        // A file gets new parts when the hub has lost some. And a backup can hold other parts of
        // our own file than those that went in the end.
        let is_same_file = |seq: &i64| {
            content::get(tx, *seq).is_ok_and(|file| {
                arrival.from.outgoing
                    || file.size == parts.size
                        && file.key.is_some_and(|it| it.expose_secret() == key.expose_secret())
            })
        };
        let owner = if is_shown { Some(seq) } else { earlier.filter(is_same_file) };
        if let Some(seq) = owner {
            parts::set_file_key(tx, seq, &key)?;
            for (number, name) in names {
                parts::insert(tx, seq, number, name)?;
            }
            transfers::retry_fetching(tx, seq)?;
        }
        Ok(Outcome::of(&arrival.from, is_shown))
    }
}

/// Holds the place of a file that comes as one blob.
fn expect(
    tx: &Tx,
    arrival: &Arrival,
    form: &BlobForm,
    requirements: Requirements,
) -> Result<Outcome> {
    let seq = arrivals::insert(tx, arrival, Kind::File, "")?;
    blobs::insert(tx, seq, form, requirements)?;
    fetch_unasked(tx, arrival, seq, None)?;
    Ok(Outcome::Nothing)
}

/// Stores a blob that has been fetched, or its rejection.
pub(super) fn receive_blob(
    tx: &Tx,
    own: Local,
    blob: &ExpectedBlob,
    opened: Result<Verified<FileContent>, RejectionCause>,
) -> Result<Outcome> {
    let ExpectedBlob { seq, arrival, requirements, .. } = blob;
    // The person may have deleted it while it was fetched.
    if !blobs::remove(tx, blob)? {
        return Ok(Outcome::Nothing);
    }
    let signed = match opened {
        Ok(signed) => signed,
        Err(cause) => {
            blobs::delete_placeholder(tx, *seq)?;
            return outcome::reject(tx, arrival, &cause);
        }
    };
    // Or it would count as a message that is stored already.
    blobs::set_hub_id(tx, *seq, None)?;
    let Sender { task, contact, .. } = &arrival.from;
    let received = conversations::with_conversation(tx, own, contact, task, |conversation| {
        run_protocol(tx, conversation, arrival, *requirements, Some(*seq), signed)
    })?;
    let file = match received {
        ControlFlow::Continue(file) => file,
        ControlFlow::Break(outcome) => {
            blobs::delete_placeholder(tx, *seq)?;
            return Ok(outcome);
        }
    };
    blobs::set_hub_id(tx, *seq, Some(&arrival.hub_id))?;
    let is_shown = outcome::accept(
        tx,
        arrival,
        *seq,
        &file_name::clean(&file.filename),
        file.extension(),
        &file,
    )?;
    if is_shown {
        content::insert(tx, *seq, &file.mime_type, file.data.len() as u64, None)?;
        content::keep_content(tx, *seq, &file.data)?;
    } else {
        transfers::delete(tx, *seq)?;
    }
    Ok(Outcome::of(&arrival.from, is_shown))
}

/// Applies the person's settings to a file that has just been offered. One with no `size`
/// is tried, because its size and name are not known until it is fetched.
fn fetch_unasked(tx: &Tx, arrival: &Arrival, seq: i64, size: Option<u64>) -> Result<()> {
    let inbox = watches::find(tx, &arrival.from.task)?.and_then(|watch| watch.inbox);
    if let Some(inbox) = inbox.filter(|_| !arrival.from.outgoing) {
        return transfers::start_fetching(tx, seq, Some(&inbox), true);
    }
    let pin = contacts::find(tx, &arrival.from.contact)?.map(|record| record.pin);
    let is_trusted = arrival.from.outgoing || matches!(pin, Some(Pin::Verified(_)));
    let limit = account::settings(tx)?.fetch_up_to;
    if limit > 0 && size.is_none_or(|size| is_trusted && size <= limit) {
        transfers::start_fetching(tx, seq, None, false)?;
    }
    Ok(())
}

type Numbered<'a> = Vec<(i64, &'a PartName)>;

/// The error is the cause of a rejection.
fn checked(parts: &Parts) -> Result<(SecretKey, Numbered<'_>), &'static str> {
    if parts.size > MAX_BYTES {
        return Err("it is over the limit of 128 GiB");
    }
    if parts.parts.len() as i64 != part_count(parts.size) {
        return Err("it lists more or fewer parts than its size takes");
    }
    let listing = parts.folder.iter().map(|folder| (LISTING, &folder.listing));
    let names: Numbered = listing.chain((0..).zip(&parts.parts)).collect();
    let sound = names.iter().filter(|(_, it)| it.id.parse::<Id>().is_ok() && it.sha256.len() == 64);
    if sound.map(|(_, it)| &it.id).collect::<HashSet<_>>().len() != names.len() {
        return Err("it lists a part twice, or in a broken form");
    }
    Ok((parts.key().ok_or("it carries no key for its parts")?, names))
}
