use chaperone_db::Queries;
use chaperone_wire::{Id, Paired, PairingCode, format_time, now};

use super::Tx;
use crate::{
    code,
    error::{Error, Result},
};

const CODE_LIFETIME_MS: i64 = 10 * 60 * 1000;

/// An agent's older codes are dropped, so that it cannot make guessing easier for others.
const CODES_PER_AGENT: i64 = 20;

const WRONG_CODE: &str = "The code is wrong or was already used";

impl Tx<'_> {
    pub(crate) fn add_code(&self, agent: &Id) -> Result<PairingCode> {
        self.sql.change(
            "DELETE FROM pairing_codes WHERE code IN (
                 SELECT code FROM pairing_codes WHERE agent_id = ?
                 ORDER BY expires_at DESC LIMIT -1 OFFSET ?)",
            (agent, CODES_PER_AGENT - 1),
        )?;
        let expires_at = now() + CODE_LIFETIME_MS;
        loop {
            let code = code::random();
            let insert = "INSERT OR IGNORE INTO pairing_codes VALUES (?, ?, ?)";
            if self.sql.change(insert, (&code, agent, expires_at))? == 1 {
                return Ok(PairingCode { code, expires_at: Some(format_time(expires_at)) });
            }
        }
    }

    /// Connects `agent` to whoever made `code`, and uses the code up.
    pub(crate) fn redeem_code(&self, agent: &Id, code: &str) -> Result<Paired> {
        let (peer, expires_at): (Id, i64) = self
            .sql
            .one(
                "DELETE FROM pairing_codes WHERE code = ? RETURNING agent_id, expires_at",
                [code],
                |row| row.try_into(),
            )?
            .ok_or(Error::NotFound(WRONG_CODE))?;
        if expires_at <= now() {
            return Err(Error::NotFound("The code has expired"));
        }
        if peer == *agent {
            return Err(Error::invalid("That is your own code"));
        }
        self.connect(agent, &peer, Error::NotFound(WRONG_CODE))
    }
}
