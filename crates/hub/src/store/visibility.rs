//! Who may know of a task, as SQL.

/// Agent `?1` may know of the task. Someone else's looks just like one that does not exist.
pub(super) const VISIBLE: &str = "(initiator_id = ?1 OR (target_id = ?1 AND published = 1))";

/// For a list that takes several reads. Between two, its task's id could pass to other agents.
pub(super) fn still_visible() -> String {
    format!("task_id = ?2 AND EXISTS (SELECT 1 FROM tasks t WHERE t.id = ?2 AND {VISIBLE})")
}
