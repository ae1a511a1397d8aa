//! Pairing codes, and the count of wrong ones, which all nodes share.

use std::{net::IpAddr, time::Duration};

use chaperone_wire::{ApprovalRule, Id, Paired, PairingCode, format_time, now};

use super::{connections, locks};
use crate::{
    code,
    error::{Error, Result},
    sql::{Row, Tx},
};

const CODE_LIFETIME_MS: i64 = 10 * 60 * 1000;

/// An agent's older codes are dropped, so that it cannot make guessing easier for others.
const CODES_PER_AGENT: i64 = 20;

/// Wrong codes in one code's lifetime.
const GUESSES_PER_AGENT: i64 = 10;
const GUESSES_PER_ADDRESS: i64 = 100;

const WRONG_CODE: &str = "The code is wrong or was already used";

pub(crate) fn add_code(tx: &Tx, agent: &Id) -> Result<PairingCode> {
    locks::lock_pair(tx, agent, agent)?;
    tx.change(
        "DELETE FROM pairing_codes WHERE agent_id = ?1 AND code NOT IN (
             SELECT code FROM pairing_codes WHERE agent_id = ?1
             ORDER BY expires_at DESC LIMIT ?2)",
        &[agent, &(CODES_PER_AGENT - 1)],
    )?;
    let expires_at = now() + CODE_LIFETIME_MS;
    loop {
        let code = code::random();
        let insert = "INSERT INTO pairing_codes VALUES (?1, ?2, ?3) ON CONFLICT DO NOTHING";
        if tx.change(insert, &[&code, agent, &expires_at])? == 1 {
            return Ok(PairingCode { code, expires_at: Some(format_time(expires_at)) });
        }
    }
}

/// Connects `agent` to whoever made `code`, and uses the code up.
pub(crate) fn redeem_code(tx: &Tx, agent: &Id, code: &str) -> Result<Paired> {
    let find = "SELECT agent_id, expires_at FROM pairing_codes WHERE code = ?1";
    let (peer, expires_at): (Id, i64) =
        tx.one(find, &[&code], Row::pair)?.ok_or(Error::NotFound(WRONG_CODE))?;
    if expires_at <= now() {
        return Err(Error::NotFound("The code has expired"));
    }
    if peer == *agent {
        return Err(Error::invalid("That is your own code"));
    }
    locks::lock_pair(tx, agent, &peer)?;
    if tx.change("DELETE FROM pairing_codes WHERE code = ?1", &[&code])? == 0 {
        return Err(Error::NotFound(WRONG_CODE));
    }
    connections::connect(tx, agent, &peer, ApprovalRule::Auto, Error::NotFound(WRONG_CODE))
}

/// Counts an attempt before it is tried, so that many at once cannot pass the limit.
pub(crate) fn count_guess(tx: &Tx, agent: &Id, address: IpAddr) -> Result<()> {
    let guessers =
        [(address.to_string(), GUESSES_PER_ADDRESS), (agent.to_string(), GUESSES_PER_AGENT)];
    for (guesser, limit) in guessers {
        tx.change(
            "DELETE FROM guesses WHERE guesser = ?1 AND expires_at <= ?2",
            &[&guesser, &now()],
        )?;
        let counted = tx.change(
            "INSERT INTO guesses VALUES (?1, 1, ?2) ON CONFLICT (guesser)
             DO UPDATE SET count = guesses.count + 1 WHERE guesses.count < ?3",
            &[&guesser, &(now() + CODE_LIFETIME_MS), &limit],
        )?;
        if counted == 0 {
            let end =
                tx.number("SELECT expires_at FROM guesses WHERE guesser = ?1", &[&guesser])?;
            let wait = Duration::from_millis((end - now()).max(0) as u64);
            return Err(Error::TooMany("wrong pairing codes", wait));
        }
    }
    Ok(())
}

/// A code that was right was no guess.
pub(crate) fn refund_guess(tx: &Tx, agent: &Id, address: IpAddr) -> Result<()> {
    let sql = "UPDATE guesses SET count = count - 1 WHERE guesser = ?1 AND count > 0";
    tx.change(sql, &[&address.to_string()])?;
    tx.change(sql, &[agent]).map(drop)
}
