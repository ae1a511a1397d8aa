use chaperone_hub_client::HubError;
use chaperone_protocol::SendError;

use crate::{
    base::{Error, ErrorCode, LogSafe, Result},
    policy::Barred,
    view::Barrier,
};

pub(crate) type DeliveryResult<T> = Result<T, DeliveryError>;

/// Why something could not be sent, fetched or moved. Workers decide by this what to do next, and
/// it becomes words only when it is shown.
#[derive(Clone, Debug)]
pub(crate) enum DeliveryError {
    Hub(HubError),
    Barred(Barred),
    /// The contact uses the ratchet, and the hub has not handed over their prekeys.
    NoPrekeys,
    /// The hub has lost the contact's account, and they have not put it back yet.
    Awaited,
    /// This item will never go as it is.
    Refused(Error),
    /// It may well work next time.
    Postponed(Error),
    /// This device failed: its history, its disk or its keys.
    Local(Error),
}

impl DeliveryError {
    /// The person has deleted what was to be sent.
    pub(crate) fn deleted() -> Self {
        Self::Refused(Error::not_found("you have deleted it", "Write it anew."))
    }

    /// Whether trying the same item again is of no use.
    pub(crate) fn is_final(&self) -> bool {
        matches!(
            self,
            Self::Refused(_)
                | Self::Hub(HubError::Refused { .. } | HubError::SizeLimitInFront)
                | Self::Barred(Barred { barrier: Barrier::NoKey, .. })
        )
    }

    /// Whether only the person or the contact can end this, so that trying sooner is of no use.
    pub(crate) fn awaits_person(&self) -> bool {
        matches!(self, Self::Barred(_) | Self::NoPrekeys | Self::Awaited) && !self.is_final()
    }

    /// Whether other requests are likely to fail too.
    pub(crate) fn is_outage(&self) -> bool {
        self.is_unreachable()
            || matches!(self, Self::Hub(HubError::RateLimited(_)) | Self::Local(_))
    }

    pub(crate) fn is_unreachable(&self) -> bool {
        matches!(self, Self::Hub(error) if error.is_unreachable())
    }

    /// Whether the hub says that it has no such task or connection.
    pub(crate) fn is_unknown_to_hub(&self) -> bool {
        matches!(self, Self::Hub(HubError::Refused { status: 403 | 404, .. }))
    }

    /// Whether the connection with the contact has been ended.
    pub(crate) fn has_parted(&self) -> bool {
        matches!(
            self,
            Self::Barred(Barred { barrier: Barrier::Disconnected | Barrier::Blocked, .. })
        )
    }

    pub(crate) fn is_key_change(&self) -> bool {
        matches!(self, Self::Barred(Barred { barrier: Barrier::KeyChanged, .. }))
    }

    pub(crate) fn worded(&self) -> Error {
        self.clone().into()
    }
}

impl From<DeliveryError> for Error {
    fn from(error: DeliveryError) -> Self {
        match error {
            DeliveryError::Hub(error) => error.into(),
            DeliveryError::Barred(barred) => barred.into(),
            DeliveryError::NoPrekeys => Self::new(
                ErrorCode::Barred,
                "the hub has not handed over this contact's keys for forward secrecy",
                "Ask them to write to you. It then goes by itself.",
            ),
            DeliveryError::Awaited => Self::new(
                ErrorCode::Barred,
                "the hub has gone back to a backup from before this contact's account",
                "It goes by itself once they have been online.",
            ),
            DeliveryError::Refused(error)
            | DeliveryError::Postponed(error)
            | DeliveryError::Local(error) => error,
        }
    }
}

impl LogSafe for DeliveryError {
    fn describe(&self) -> String {
        match self {
            Self::Hub(error) => error.describe(),
            Self::Barred(barred) => format!("contact is barred ({:?})", barred.barrier),
            Self::NoPrekeys => "no prekeys".to_owned(),
            Self::Awaited => "contact is awaited".to_owned(),
            Self::Refused(error) | Self::Postponed(error) | Self::Local(error) => error.describe(),
        }
    }
}

impl From<HubError> for DeliveryError {
    fn from(error: HubError) -> Self {
        Self::Hub(error)
    }
}

impl From<Barred> for DeliveryError {
    fn from(barred: Barred) -> Self {
        Self::Barred(barred)
    }
}

impl From<Error> for DeliveryError {
    /// For what comes from the history, the disk and the rules, which all speak in [`Error`]s.
    fn from(error: Error) -> Self {
        match error.code {
            ErrorCode::Storage => Self::Local(error),
            ErrorCode::Invalid | ErrorCode::Refused => Self::Refused(error),
            _ => Self::Postponed(error),
        }
    }
}

impl From<chaperone_crypto::Failure> for DeliveryError {
    fn from(failure: chaperone_crypto::Failure) -> Self {
        Self::Local(failure.into())
    }
}

impl From<SendError> for DeliveryError {
    fn from(error: SendError) -> Self {
        match error {
            SendError::NoPrekeys => Self::NoPrekeys,
            SendError::Crypto(failure) => failure.into(),
        }
    }
}
