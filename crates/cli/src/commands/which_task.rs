//! Finding the task that was meant.

use chaperone_core::{Error, ErrorCode, Profile, Result};

/// Replaces what was typed with a task's id. If no task matches, or an older daemon has no such
/// look-up, it stays as it is, and the command's own call says why that fails.
pub(super) async fn resolve(profile: &Profile, typed: &mut String) -> Result<()> {
    let found = profile.tasks_called(typed.clone()).await.unwrap_or_default();
    if let Some(id) = typed.trim().strip_prefix("id:") {
        *typed = id.to_owned();
    } else if let [task] = found.as_slice() {
        *typed = task.task_id.to_string();
    } else if !found.is_empty() {
        let each = found.iter().map(|it| format!("id:{} with {}", it.task_id, it.contact_name));
        let next = format!("Name one of these: {}.", each.collect::<Vec<_>>().join(", "));
        return Err(Error::new(ErrorCode::Invalid, format!("several tasks match “{typed}”"), next));
    }
    Ok(())
}
