//! What can happen, and how often it does.

use std::fmt;

use proptest::{prelude::*, sample::select, strategy::Union};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Alice,
    Bob,
}

impl Side {
    pub(super) const BOTH: [Self; 2] = [Self::Alice, Self::Bob];

    pub(super) fn other(self) -> Self {
        if self == Self::Alice { Self::Bob } else { Self::Alice }
    }

    pub(super) fn name(self) -> &'static str {
        if self == Self::Alice { "alice" } else { "bob" }
    }
}

/// What one side does, or has done to it. A number picks among the tasks, envelopes or cards that
/// there are by then. A step that is not possible is passed over, so any list of them is a story.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    StartTask,
    Write(usize),
    SignCompleted(usize),
    /// Sends the requests that are due, and what the other has asked for.
    Heal,
    CatchUp,
    BackUp,
    /// From the last backup, or else from one made just now.
    Restore,
    ReplaceKey,
    RevokeKey,
    /// Compares fingerprints with the other in person, and pins what they really have.
    CheckKey,

    Deliver(usize),
    Drop(usize),
    /// Anything that the hub has ever carried, to either side.
    Repeat(usize),
    /// Delivers an envelope in another task than its own.
    Move(usize, usize),
    /// Passes off this side's own envelope as the other's.
    Reflect(usize),
    /// As a contact, the hub gets this side to write to it under a task's id, and passes that on.
    Rewrap {
        task: usize,
        bait: Bait,
        is_ratcheted: bool,
    },
    InventFile(usize),
    ClaimCompleted(usize),
    /// Shows the other's key and card as they are now. Until then, the hub hides them.
    ShowCard,
    ShowOldCard(usize),

    /// A thief copies this side's keys. There is one theft in a story.
    Steal,
    ThiefWrites(usize),
    /// The thief has its key name one of its own as the next, and the hub shows that.
    ThiefChangesKey {
        is_revocation: bool,
    },

    WaitHours(i64),
    WaitDays(i64),
}

pub(super) const STEP_NAMES: &[&str] = &[
    "StartTask",
    "Write",
    "SignCompleted",
    "Heal",
    "CatchUp",
    "BackUp",
    "Restore",
    "ReplaceKey",
    "RevokeKey",
    "CheckKey",
    "Deliver",
    "Drop",
    "Repeat",
    "Move",
    "Reflect",
    "Rewrap",
    "InventFile",
    "ClaimCompleted",
    "ShowCard",
    "ShowOldCard",
    "Steal",
    "ThiefWrites",
    "ThiefChangesKey",
    "WaitHours",
    "WaitDays",
];

impl Step {
    pub(super) fn name(self) -> String {
        format!("{self:?}").chars().take_while(char::is_ascii_alphabetic).collect()
    }
}

/// What the hub gets someone to write to it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Bait {
    Task,
    Message,
    State,
    Request,
}

#[derive(Clone, Debug)]
pub(super) struct Case {
    /// Whether the hub shows both cards before anything is written.
    pub(super) has_cards: bool,
    pub(super) steps: Vec<(Side, Step)>,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "The hub {} the cards at first.",
            if self.has_cards { "shows" } else { "hides" }
        )?;
        self.steps.iter().try_for_each(|(side, step)| writeln!(f, "  {side:?}: {step:?}"))
    }
}

/// With every step equally likely in every story, hardly any would get deep into one subject. So
/// each step has a weight for each theme: a lossy hub, changes of key, absences, and everything.
const THEMES: usize = 4;

fn step(theme: usize) -> impl Strategy<Value = Step> {
    use Step::*;
    let just = |step| Just(step).boxed();
    let one_of = |step: fn(usize) -> Step| (0..12_usize).prop_map(step).boxed();
    let bait = select(&[Bait::Task, Bait::Message, Bait::State, Bait::Request][..]);
    let rewrap = (0..12_usize, bait, any::<bool>()).prop_map(|(task, bait, is_ratcheted)| Rewrap {
        task,
        bait,
        is_ratcheted,
    });
    let thiefs_key =
        prop::bool::weighted(0.2).prop_map(|is_revocation| ThiefChangesKey { is_revocation });
    let weighted: [([u32; THEMES], _); _] = [
        ([6, 3, 4, 4], just(StartTask)),
        ([18, 6, 10, 12], one_of(Write)),
        ([1, 0, 0, 1], one_of(SignCompleted)),
        ([6, 2, 4, 5], just(Heal)),
        ([2, 1, 2, 2], just(CatchUp)),
        ([0, 0, 1, 2], just(BackUp)),
        ([1, 0, 1, 2], just(Restore)),
        ([1, 2, 0, 1], just(ReplaceKey)),
        ([0, 4, 0, 1], just(RevokeKey)),
        ([0, 1, 0, 1], just(CheckKey)),
        ([16, 6, 7, 12], one_of(Deliver)),
        ([4, 1, 3, 3], one_of(Drop)),
        ([3, 2, 2, 3], (0..60_usize).prop_map(Repeat).boxed()),
        ([1, 0, 0, 1], (0..60_usize, 0..12_usize).prop_map(|(it, task)| Move(it, task)).boxed()),
        ([1, 0, 0, 1], one_of(Reflect)),
        ([2, 1, 0, 2], rewrap.boxed()),
        ([3, 0, 0, 2], one_of(InventFile)),
        ([1, 0, 0, 1], one_of(ClaimCompleted)),
        ([1, 5, 2, 2], just(ShowCard)),
        ([0, 2, 2, 1], one_of(ShowOldCard)),
        ([1, 6, 4, 2], just(Steal)),
        ([0, 3, 0, 1], one_of(ThiefWrites)),
        ([0, 6, 0, 1], thiefs_key.boxed()),
        ([2, 1, 1, 1], (1..30_i64).prop_map(WaitHours).boxed()),
        ([0, 1, 5, 1], (1..40_i64).prop_map(WaitDays).boxed()),
    ];
    let in_theme = weighted.into_iter().map(|(weights, step)| (weights[theme], step));
    Union::new_weighted(in_theme.filter(|(weight, _)| *weight > 0).collect())
}

pub(super) fn case() -> impl Strategy<Value = Case> {
    let steps = |theme| prop::collection::vec((select(&Side::BOTH[..]), step(theme)), 0..70);
    (any::<bool>(), (0..THEMES).no_shrink().prop_flat_map(steps))
        .prop_map(|(has_cards, steps)| Case { has_cards, steps })
}
