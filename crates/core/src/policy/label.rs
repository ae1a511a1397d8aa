//! Whose content something may hold. Walls between contacts go by this, and never by the words.

use std::collections::BTreeSet;

use chaperone_wire::Id;
use serde::{Deserialize, Serialize};

/// A set of contacts. It is stored as a JSON array of their ids.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Label(BTreeSet<Id>);

impl Label {
    pub(crate) fn of(contact: &Id) -> Self {
        Self(BTreeSet::from([contact.clone()]))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn contacts(&self) -> impl Iterator<Item = &Id> {
        self.0.iter()
    }

    pub(crate) fn with(mut self, other: &Self) -> Self {
        self.0.extend(other.0.iter().cloned());
        self
    }

    pub(crate) fn without(&self, other: &Self) -> Self {
        Self(&self.0 - &other.0)
    }
}

impl FromIterator<Id> for Label {
    fn from_iter<T: IntoIterator<Item = Id>>(contacts: T) -> Self {
        Self(contacts.into_iter().collect())
    }
}
