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
    /// Makes the checks that are due, and sends requests, reports and whatever is to go again.
    Heal,
    /// The person has all that is marked as not delivered sent again.
    SendAgain,
    CatchUp,
    BackUp,
    /// From the last backup, or else from one made just now.
    Restore,
    ReplaceKey,
    RevokeKey,
    /// Compares fingerprints with the other in person, and pins what they really have.
    CheckKey,

    Deliver(usize),
    /// The hub behaves for a moment: this side reads all and heals, and then the other, twice over.
    Behave,
    /// The hub goes on telling its sender that it has it.
    Drop(usize),
    /// The hub goes back to a backup that lacks this many envelopes.
    RollBack(usize),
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
    /// For something that was written to the victim, and all before it.
    ThiefAsks(usize),
    /// The thief has its key name one of its own as the next, and the hub shows that.
    ThiefChangesKey {
        is_revocation: bool,
    },

    WaitHours(i64),
    WaitDays(i64),
    /// This side reads nothing for that many days, while the other goes on.
    Away(i64),
    /// From now on, this side's clock is that many minutes ahead.
    SetClock(i64),
}

pub(super) const STEP_NAMES: &[&str] = &[
    "StartTask",
    "Write",
    "SignCompleted",
    "Heal",
    "SendAgain",
    "CatchUp",
    "BackUp",
    "Restore",
    "ReplaceKey",
    "RevokeKey",
    "CheckKey",
    "Deliver",
    "Behave",
    "Drop",
    "RollBack",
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
    "ThiefAsks",
    "ThiefChangesKey",
    "WaitHours",
    "WaitDays",
    "Away",
    "SetClock",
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
    Receipt,
}

#[derive(Clone, Debug)]
pub(super) struct Case {
    /// Whether the hub shows both cards before anything is written, and tells each side the date of
    /// their last.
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
/// each step has a weight for each theme: a lossy hub, changes of key, absences, restores with
/// wrong clocks, and everything.
const THEMES: usize = 5;

/// In minutes: right, and off by ten minutes, three days and over a year.
const SKEWS: &[i64] = &[0, -10, 10, -3 * 1440, 3 * 1440, -400 * 1440, 400 * 1440];

fn step(theme: usize) -> impl Strategy<Value = Step> {
    use Step::*;
    let just = |step| Just(step).boxed();
    let one_of = |step: fn(usize) -> Step| (0..12_usize).prop_map(step).boxed();
    let bait = select(&[Bait::Task, Bait::Message, Bait::State, Bait::Request, Bait::Receipt][..]);
    let rewrap = (0..12_usize, bait, any::<bool>()).prop_map(|(task, bait, is_ratcheted)| Rewrap {
        task,
        bait,
        is_ratcheted,
    });
    let thiefs_key =
        prop::bool::weighted(0.2).prop_map(|is_revocation| ThiefChangesKey { is_revocation });
    let weighted: [([u32; THEMES], _); _] = [
        ([6, 3, 4, 4, 4], just(StartTask)),
        ([18, 6, 10, 10, 12], one_of(Write)),
        ([1, 0, 0, 0, 1], one_of(SignCompleted)),
        ([8, 2, 5, 8, 6], just(Heal)),
        ([0, 3, 4, 4, 3], just(SendAgain)),
        ([2, 1, 2, 2, 2], just(CatchUp)),
        ([0, 0, 1, 3, 2], just(BackUp)),
        ([1, 0, 1, 3, 2], just(Restore)),
        ([1, 2, 0, 0, 1], just(ReplaceKey)),
        ([0, 4, 0, 0, 1], just(RevokeKey)),
        ([0, 2, 0, 0, 1], just(CheckKey)),
        ([16, 6, 7, 14, 12], one_of(Deliver)),
        ([2, 2, 3, 4, 2], just(Behave)),
        ([4, 1, 3, 2, 3], one_of(Drop)),
        ([2, 0, 1, 2, 1], (1..6_usize).prop_map(RollBack).boxed()),
        ([3, 2, 2, 3, 3], (0..60_usize).prop_map(Repeat).boxed()),
        ([1, 0, 0, 0, 1], (0..60_usize, 0..12_usize).prop_map(|(it, task)| Move(it, task)).boxed()),
        ([1, 0, 0, 0, 1], one_of(Reflect)),
        ([2, 1, 0, 0, 2], rewrap.boxed()),
        ([3, 0, 0, 0, 2], one_of(InventFile)),
        ([2, 0, 0, 0, 1], one_of(ClaimCompleted)),
        ([1, 5, 2, 3, 2], just(ShowCard)),
        ([0, 2, 2, 2, 1], one_of(ShowOldCard)),
        ([1, 6, 4, 0, 2], just(Steal)),
        ([0, 3, 0, 0, 1], one_of(ThiefWrites)),
        ([1, 2, 4, 0, 2], one_of(ThiefAsks)),
        ([0, 6, 0, 0, 1], thiefs_key.boxed()),
        ([2, 1, 1, 3, 1], (1..30_i64).prop_map(WaitHours).boxed()),
        ([0, 1, 5, 1, 1], (1..40_i64).prop_map(WaitDays).boxed()),
        ([1, 0, 3, 1, 1], (15..90_i64).prop_map(Away).boxed()),
        ([0, 0, 0, 4, 1], select(SKEWS).prop_map(SetClock).boxed()),
    ];
    let in_theme = weighted.into_iter().map(|(weights, step)| (weights[theme], step));
    Union::new_weighted(in_theme.filter(|(weight, _)| *weight > 0).collect())
}

/// Beginnings that are known to be hard, and that chance alone seldom finds. Each says whether the
/// hub has cards.
fn opening() -> impl Strategy<Value = (bool, Vec<(Side, Step)>)> {
    use {Side::*, Step::*};
    let first_task_dropped =
        vec![(Alice, StartTask), (Bob, Drop(0)), (Alice, StartTask), (Bob, Deliver(0))];
    let restored_with_a_slow_clock =
        vec![(Bob, BackUp), (Alice, ShowCard), (Bob, SetClock(-3 * 1440)), (Bob, Restore)];
    let at_once = [StartTask, Deliver(0), ShowCard, Write(0), Deliver(0), Steal];
    let at_once = at_once.into_iter().flat_map(|step| Side::BOTH.map(|side| (side, step)));
    let at_once_from_old_cards = [(Alice, WaitDays(8))].into_iter().chain(at_once).collect();
    prop_oneof![
        16 => any::<bool>().prop_map(|has_cards| (has_cards, Vec::new())),
        1 => Just((false, first_task_dropped)),
        1 => Just((false, restored_with_a_slow_clock)),
        2 => Just((true, at_once_from_old_cards)),
    ]
}

pub(super) fn case() -> impl Strategy<Value = Case> {
    let steps = |theme| prop::collection::vec((select(&Side::BOTH[..]), step(theme)), 0..70);
    (opening(), (0..THEMES).no_shrink().prop_flat_map(steps)).prop_map(
        |((has_cards, opening), steps)| Case { has_cards, steps: [opening, steps].concat() },
    )
}
