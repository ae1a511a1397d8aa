//! A request as the person sees it.

use chaperone_wire::format_time;

use super::{
    WHOLE_BYTES,
    plan::{Plan, Proposal},
    requests::{self, ApprovalRequest},
};
use crate::{
    base::{Result, decode_text},
    files::queries::content,
    policy::ApprovalReason,
    store::{Tx, messages, tasks},
    supervision::walls,
    view::{Approval, ApprovalKind, ApprovalState, Field, File},
};

pub(super) fn describe(tx: &Tx, request: &ApprovalRequest, limit: usize) -> Result<Approval> {
    let plan = &request.plan;
    let record = plan.contact(tx)?;
    let task = match &plan.task {
        Some(id) => tasks::find(tx, id)?,
        None => None,
    };
    let is_pending = request.state == ApprovalState::Pending;
    let foreign = match &plan.contact {
        Some(reader) => walls::kept_from(tx, &plan.label, reader)?,
        None => plan.label.clone(),
    };
    let may_hold = walls::named(tx, &foreign)?;
    let why = match (&request.reason, walls::warning(&may_hold)) {
        (ApprovalReason::Wall, Some(warning)) => warning,
        (reason, Some(warning)) => format!("{} {warning}", reason.sentence()),
        (reason, None) => reason.sentence(),
    };
    let risky = request.is_risky();
    let overtaken = match &plan.task {
        Some(task) if is_pending && plan.proposal.kind() != ApprovalKind::Read => {
            messages::has_incoming_after(tx, task, request.last_seq)?
        }
        _ => false,
    };
    Ok(Approval {
        id: request.id.clone(),
        kind: plan.proposal.kind(),
        state: request.state,
        client: request.client.clone(),
        summary: plan.summary(tx)?,
        why,
        risky,
        routine: request.reason.is_routine() && !risky && may_hold.is_empty(),
        overtaken,
        may_hold,
        contact: plan.contact.clone(),
        contact_name: record.map(|record| record.label().to_owned()),
        fingerprint: plan.fingerprint.clone(),
        task: plan.task.clone(),
        task_title: task.map(|task| task.title),
        fields: if is_pending {
            fields(tx, request, limit)?
        } else {
            words_of_decided(request, limit)
        },
        answer: request.answer.clone(),
        created_at: format_time(request.created_at),
    })
}

/// A decision's words are left out, because they can hold a webhook's secret.
fn words_of_decided(request: &ApprovalRequest, limit: usize) -> Vec<Field> {
    let proposal = request.edited.as_ref().unwrap_or(&request.plan.proposal);
    if proposal.kind() == ApprovalKind::Decision {
        return Vec::new();
    }
    proposal.words().iter().map(|(name, text)| Field::cut(name, text, limit)).collect()
}

fn fields(tx: &Tx, request: &ApprovalRequest, limit: usize) -> Result<Vec<Field>> {
    let field = |name: &str, value: &str| Field::cut(name, value, limit);
    let content_field = |bytes: Option<Vec<u8>>| {
        bytes.and_then(|it| decode_text(&it)).map(|it| field("content", &it))
    };
    let Plan { proposal, task, .. } = &request.plan;
    let mut fields: Vec<_> =
        proposal.words().iter().map(|(name, text)| field(name, text)).collect();
    match (proposal, task) {
        (Proposal::File { size, sha256, source, .. }, _) => {
            fields.push(field("size", &format!("{size} bytes")));
            fields.extend(source.as_deref().map(|path| field("read from", path)));
            fields.push(field("SHA-256", sha256));
            // A list does not load a large file, and says that there is more to see.
            let unread =
                Field { name: "content".into(), value: String::new(), omitted: *size as u64 };
            let is_skipped = *size > WHOLE_BYTES && limit < WHOLE_BYTES;
            fields.extend(if is_skipped {
                Some(unread)
            } else {
                content_field(requests::file(tx, &request.id)?)
            });
        }
        (Proposal::Path { size, files, source, paths, .. }, _) => {
            fields.push(field("size", &format!("{size} bytes")));
            fields.extend(files.map(|count| {
                field(&format!("{count} file{}", if count == 1 { "" } else { "s" }), paths)
            }));
            fields.push(field("read from", source));
        }
        (Proposal::Read { task: itself, messages }, Some(id)) => {
            let task = tasks::get(tx, id)?;
            if *itself {
                fields
                    .extend([field("title", &task.title), field("description", &task.description)]);
            }
            // One that has been deleted since is left out.
            for message in messages.iter().filter_map(|seq| messages::get(tx, *seq).ok()) {
                let from = if message.outgoing { "you" } else { &task.contact_name };
                let what = if message.file.is_some() { "file" } else { "message" };
                fields.push(field(&format!("{what} from {from}"), &message.body));
                let is_whole = |file: &File| file.kept && file.files.is_none();
                let file = message.file.filter(is_whole);
                let is_small = file.is_some_and(|file| file.size <= WHOLE_BYTES as i64);
                if is_small {
                    fields.extend(content_field(Some(content::whole(tx, message.seq)?)));
                }
            }
        }
        (Proposal::Edit { message, .. }, Some(task)) => {
            let before = messages::named(tx, task, message).ok();
            fields.extend(before.map(|it| field("in place of", &it.body)));
        }
        (Proposal::DeleteMessage(message), Some(task)) => {
            fields.extend(
                messages::named(tx, task, message).ok().map(|it| field("message", &it.body)),
            );
        }
        _ => {}
    }
    Ok(fields)
}
