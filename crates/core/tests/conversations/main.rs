//! Whole profiles and a real hub, in one process. Each story names a few people, has the hub or
//! the network misbehave, perhaps moves the clock, and checks what the people then see.
//!
//! A profile here has no background workers unless a story starts it as a daemon, so nothing
//! happens between two lines of a story.
#![cfg(test)]

mod absence;
mod amendments;
mod attention;
mod backups;
mod batches;
mod daemon;
mod delivery;
mod events;
mod harness;
mod hub_as_contact;
mod hub_rollback;
mod invitations;
mod lying_hub;
mod moving;
mod order;
mod power_cuts;
mod receipts;
mod restore;
mod rotation;
mod secrecy;
mod several_hubs;
mod theft;
mod time_limits;
mod trust;
mod walls;
