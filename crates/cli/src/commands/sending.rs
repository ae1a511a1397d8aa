//! What the commands that send in a task share.

use chaperone_core::{
    Error, ErrorCode, Profile, Result,
    view::{Delivery, Id},
};
use serde_json::json;

use super::whom::Reader;
use crate::{
    prompt::{self, unlocking},
    terminal::{self, Output},
};

#[derive(clap::Args)]
pub(crate) struct Which {
    /// An id, the start of one, or a title. After `id:`, only a whole id.
    #[arg(allow_hyphen_values = true)]
    pub(super) task: String,
}

/// The outcome of anything that was put in the outbox.
pub(super) fn sent(
    field: &str,
    id: &Id,
    to: &Reader,
    delivery: Delivery,
    problem: Option<String>,
) -> Result<Output> {
    let problem = problem.map(|problem| format!(" {problem}")).unwrap_or_default();
    let queued = delivery == Delivery::Queued;
    if delivery == Delivery::Failed {
        let next = "It is kept. `chaperone task retry TASK` sends it again.";
        return Err(Error::new(
            ErrorCode::Refused,
            format!("{id} was not delivered.{problem}"),
            next,
        ));
    }
    if queued {
        terminal::note(&format!(
            "Not sent yet.{problem} It is waiting, and `chaperone sync` sends it."
        ));
    }
    let name = &to.name;
    let text = match (queued, to.is_guest) {
        (true, _) => format!("Waiting to go to {name}: {id}"),
        (false, true) => format!(
            "Waiting for {name} to fetch it: {id}\nIt stays on this computer until they are online \
             while the app or `chaperone daemon` runs here."
        ),
        (false, false) => format!("Sent to {name}: {id}"),
    };
    Ok(Output::new(&json!({ field: id, "queued": queued }), text))
}

pub(super) async fn deleted(
    profile: &Profile,
    what: &str,
    wait: bool,
    delete: impl AsyncFn() -> Result<()>,
) -> Result<Output> {
    prompt::confirm(&format!("Delete this {what} for good?"))?;
    unlocking(profile, delete).await?;
    if wait {
        // This tells the hub. If it is away, a later command does.
        profile.refresh().await.ok();
    }
    Ok(Output::new(&json!({ "deleted": true }), format!("The {what} is deleted.")))
}
