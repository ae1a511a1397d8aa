//! The protocol as stories. Alice and Bob pass each envelope by hand, so a story plays the hub: it
//! drops an envelope by ignoring it, and repeats one by handing it over twice.
#![cfg(test)]

mod any_order;
mod cards;
mod downgrade;
mod gaps;
mod handshake;
mod people;
mod replay;
mod restore;
mod retransmission;
mod status;
mod succession;
