//! The protocol as stories. Alice and Bob pass each envelope by hand, so a story plays the hub: it
//! drops an envelope by ignoring it, and repeats one by handing it over twice.
#![cfg(test)]

mod absence;
mod cards;
mod downgrade;
mod gaps;
mod handshake;
mod invitations;
mod model;
mod old_cards;
mod people;
mod reader;
mod receipts;
mod replay;
mod reports;
mod restore;
mod retransmission;
mod status;
mod succession;
