//! The rules of trust and supervision, as functions with no storage and no network.

pub(crate) mod amendments;
pub(crate) mod audit;
mod contact;
mod file_limits;
mod label;
mod models;
mod networks;
mod principal;
pub(crate) mod rules;
mod trust;
mod wording;

pub use self::file_limits::TINY_BYTES;
pub(crate) use self::{
    audit::{AuditEvent, PERSON, VERSION},
    contact::{Barred, ContactRecord, HubRoute, Route},
    file_limits::{AT_ONCE, LISTING, MAX_BYTES, MIB, PART_BYTES, SMALL_BYTES},
    label::Label,
    models::{ApprovalReason, Clearance, EffectivePolicy, Visibility},
    networks::{NetworkInfo, ace_key, hypha_key},
    principal::{Principal, in_window, on_computer},
    rules::{check_size, checked_title},
    trust::{Key, KeyStatus, Pin},
};
