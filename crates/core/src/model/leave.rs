//! The rules for what models may read and send, with no storage.

use super::Hold;
use crate::view::Policy;

const DEFAULT_REPLIES_PER_HOUR: u32 = 20;

/// A reply often comes with a change of status before it and after it.
const STATUSES_PER_REPLY: u32 = 3;

/// What models may do with one contact.
#[derive(Clone, Copy)]
pub(crate) struct Leave {
    pub(crate) policy: Policy,
    pub(crate) replies_per_hour: Option<u32>,
    pub(super) drop_in: bool,
}

/// What is noted on one task or message.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    /// Whether models may read it, if that has been settled.
    pub(crate) cleared: Option<bool>,
    /// Whether it came under a key that is in doubt.
    pub(crate) doubted: bool,
}

/// From the least open to the most, so that the lesser of two holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sight {
    Closed,
    Ask,
    Open,
}

impl Leave {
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

    pub(super) fn sight(self, mark: Mark) -> Sight {
        match (self.policy, mark.cleared) {
            (Policy::Off, _) | (_, Some(false)) => Sight::Closed,
            (_, Some(true)) => Sight::Open,
            (Policy::AskAlways, None) => Sight::Ask,
            _ if mark.doubted && !self.drop_in => Sight::Ask,
            _ => Sight::Open,
        }
    }

    /// Why something may not be sent unasked, given how many of its kind went in the last hour.
    pub(super) fn hold(self, is_status: bool, spent: u32) -> Option<Hold> {
        let share = if is_status { STATUSES_PER_REPLY } else { 1 };
        match (self.policy, self.replies_per_hour) {
            (Policy::Run, Some(budget)) if spent >= budget * share => Some(Hold::Budget(budget)),
            (Policy::Run, _) => None,
            _ => Some(Hold::Policy),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_outlasts_any_policy_and_a_clearance_does_not_outlast_off() {
        let sight = |policy, cleared, doubted| {
            Leave::new(Some(policy), None, true, false).sight(Mark { cleared, doubted })
        };
        assert_eq!(sight(Policy::Run, Some(false), false), Sight::Closed);
        assert_eq!(sight(Policy::Off, Some(true), false), Sight::Closed);
        assert_eq!(sight(Policy::AskAlways, Some(true), true), Sight::Open);
        assert_eq!(sight(Policy::Run, None, true), Sight::Ask);
    }
}
