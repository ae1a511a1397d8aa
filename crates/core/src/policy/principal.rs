use crate::{
    base::{Error, ErrorCode},
    view::Author,
};

/// Who is making a call. Whoever takes the call says so, and there is no default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Principal {
    /// The window, or a command while there is no window.
    Person,
    /// Another program on this computer, while the person has the window.
    Command,
    /// A model. Its [`Caller`](crate::supervision::Caller) says which contacts are in its reach.
    Model,
    /// The person, on the linked device with this number. It may do less than the window.
    Device(i64),
}

impl Principal {
    pub(crate) fn author(self) -> Author {
        match self {
            Self::Person | Self::Device(_) => Author::Person,
            Self::Command => Author::Command,
            Self::Model => Author::Model,
        }
    }
}

pub(crate) fn in_window() -> Error {
    let cause = "the app is running, so this is decided in its window";
    Error::new(ErrorCode::InWindow, cause, "Do it there, or quit the app first.")
}

pub(crate) fn on_computer() -> Error {
    Error::new(ErrorCode::InWindow, "this is decided on your computer", "Open Chaperone there.")
}
