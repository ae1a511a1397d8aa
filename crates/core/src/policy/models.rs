//! What models may read and send.

use serde::{Deserialize, Serialize};

use crate::view::Policy;

const DEFAULT_REPLIES_PER_HOUR: u32 = 20;
/// A reply often comes with a change of status before it and after it.
const STATUSES_PER_REPLY: u32 = 3;

/// What models may do with one contact.
#[derive(Clone, Copy)]
pub(crate) struct EffectivePolicy {
    pub(crate) policy: Policy,
    pub(crate) replies_per_hour: Option<u32>,
    pub(crate) drop_in: bool,
}

/// What is noted on one task or message.
#[derive(Clone, Copy, Default)]
pub(crate) struct Clearance {
    /// Whether models may read it, if that has been settled.
    pub(crate) cleared: Option<bool>,
    /// Whether it came under a key that is in doubt.
    pub(crate) doubted: bool,
}

/// From the least open to the most, so that the lesser of two holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Visibility {
    Closed,
    Ask,
    Open,
}

impl EffectivePolicy {
    pub(crate) fn new(
        chosen: Option<Policy>,
        replies_per_hour: Option<u32>,
        verified: bool,
        drop_in: bool,
    ) -> Self {
        let (policy, replies_per_hour) = match chosen {
            Some(Policy::Run) => (Policy::Run, replies_per_hour.or(Some(DEFAULT_REPLIES_PER_HOUR))),
            Some(policy) => (policy, None),
            None if drop_in => (Policy::Run, None),
            None if verified => (Policy::AskToSend, None),
            None => (Policy::Off, None),
        };
        Self { policy, replies_per_hour, drop_in }
    }

    pub(crate) fn visibility(self, clearance: Clearance) -> Visibility {
        match (self.policy, clearance.cleared) {
            (Policy::Off, _) | (_, Some(false)) => Visibility::Closed,
            (_, Some(true)) => Visibility::Open,
            (Policy::AskAlways, None) => Visibility::Ask,
            _ if clearance.doubted && !self.drop_in => Visibility::Ask,
            _ => Visibility::Open,
        }
    }

    /// Why something may not be sent unasked, given how many of its kind went in the last hour.
    pub(crate) fn reason_to_ask(self, is_status: bool, spent: u32) -> Option<ApprovalReason> {
        let share = if is_status { STATUSES_PER_REPLY } else { 1 };
        match (self.policy, self.replies_per_hour) {
            (Policy::Run, Some(budget)) if spent >= budget * share => {
                Some(ApprovalReason::Budget(budget))
            }
            (Policy::Run, _) => None,
            _ => Some(ApprovalReason::Policy),
        }
    }
}

/// Why the person is asked. It is stored as JSON, so a variant is never renamed.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum ApprovalReason {
    Policy,
    Budget(u32),
    /// What it looks like.
    Credential(String),
    Unshared,
    /// Something earlier in its task is waiting.
    Order,
    /// It was written while working for another contact.
    Elsewhere,
    Doubted,
    Decision,
    /// Its label names another contact.
    Wall,
    /// Its label names a contact, and the hub would read it.
    Hub,
    /// It was written while answering the person.
    Prompted,
}

impl ApprovalReason {
    /// Whether nothing about the request itself has raised a doubt.
    pub(crate) fn is_routine(&self) -> bool {
        matches!(self, Self::Policy | Self::Budget(_) | Self::Order | Self::Prompted)
    }

    pub(crate) fn sentence(&self) -> String {
        match self {
            Self::Policy => "The setting for this contact is to ask first.".into(),
            Self::Budget(budget) => format!("The budget of {budget} an hour is used up."),
            Self::Credential(what) => format!("This looks like it holds {what}."),
            Self::Unshared => "The file is not in a shared folder.".into(),
            Self::Order => "Something before it in this task is waiting too.".into(),
            Self::Elsewhere => "It was written while working for another contact.".into(),
            Self::Doubted => "It came under a key that was revoked, or never verified.".into(),
            Self::Decision => "Only a person decides this.".into(),
            Self::Wall => "It may hold another contact's content.".into(),
            Self::Prompted => "It was drafted in your private conversation.".into(),
            Self::Hub => "The hub would read this.".into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reasons_are_stored_as_they_were_released() {
        use ApprovalReason::*;
        let reasons = [
            Policy,
            Budget(3),
            Credential("a key".into()),
            Unshared,
            Order,
            Elsewhere,
            Doubted,
            Decision,
        ];
        let stored = serde_json::json!(["policy", {"budget": 3}, {"credential": "a key"}, "unshared", "order", "elsewhere", "doubted", "decision"]);
        assert_eq!(serde_json::json!(reasons), stored);
    }

    #[test]
    fn a_refusal_outlasts_any_policy_and_a_clearance_does_not_outlast_off() {
        let visibility = |policy, cleared, doubted| {
            EffectivePolicy::new(Some(policy), None, true, false)
                .visibility(Clearance { cleared, doubted })
        };
        assert_eq!(visibility(Policy::Run, Some(false), false), Visibility::Closed);
        assert_eq!(visibility(Policy::Off, Some(true), false), Visibility::Closed);
        assert_eq!(visibility(Policy::AskAlways, Some(true), true), Visibility::Open);
        assert_eq!(visibility(Policy::Run, None, true), Visibility::Ask);
    }
}
