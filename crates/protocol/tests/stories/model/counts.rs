//! How often each step was really taken, and each promise really at stake. A promise that no story
//! reaches would hold whatever the protocol did.

use std::{cell::RefCell, collections::BTreeMap};

use super::{promises::PROMISES, steps::STEP_NAMES};

thread_local! {
    static COUNTS: RefCell<BTreeMap<&'static str, u64>> =
        RefCell::new(STEP_NAMES.iter().chain(PROMISES).map(|name| (*name, 0)).collect());
}

pub(super) fn add(name: &str) {
    COUNTS.with_borrow_mut(|counts| {
        *counts.get_mut(name).unwrap_or_else(|| panic!("{name:?} is not in its list")) += 1;
    });
}

fn of(name: &str) -> u64 {
    COUNTS.with_borrow(|counts| counts[name])
}

pub(super) fn steps() -> u64 {
    STEP_NAMES.iter().copied().map(of).sum()
}

pub(super) fn never_exercised() -> Vec<&'static str> {
    STEP_NAMES.iter().chain(PROMISES).copied().filter(|name| of(name) == 0).collect()
}

pub(super) fn print() {
    STEP_NAMES.iter().chain(PROMISES).for_each(|name| println!("{:>10}  {name}", of(name)));
}
