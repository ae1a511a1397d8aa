//! Proof-of-work challenges: each lasts five minutes and works once.

use std::{
    collections::HashMap,
    sync::Mutex,
    time::{Duration, Instant},
};

use chaperone_wire::{Challenge, Id};

use crate::{
    Limits,
    error::{Error, Result},
    lock,
};

const DIFFICULTY: u32 = 18;
const LIFETIME: Duration = Duration::from_secs(5 * 60);
const MAX_OPEN: usize = 10_000;

pub(crate) struct Challenges {
    difficulty: u32,
    open: Mutex<HashMap<String, Instant>>,
}

impl Challenges {
    pub(crate) fn new(limits: Limits) -> Self {
        let difficulty = if limits == Limits::On { DIFFICULTY } else { 0 };
        Self { difficulty, open: Mutex::default() }
    }

    pub(crate) fn issue(&self) -> Result<Challenge> {
        let mut open = lock(&self.open);
        open.retain(|_, issued| issued.elapsed() < LIFETIME);
        if open.len() >= MAX_OPEN {
            return Err(Error::TooMany("registration attempts", Duration::from_secs(30)));
        }
        let challenge = Id::random().to_string();
        open.insert(challenge.clone(), Instant::now());
        Ok(Challenge { challenge, difficulty: self.difficulty })
    }

    pub(crate) fn redeem(&self, challenge: Option<String>, solution: Option<&str>) -> Result<()> {
        if self.difficulty == 0 {
            return Ok(());
        }
        let (Some(challenge), Some(solution)) = (challenge, solution) else {
            return Err(Error::invalid(
                "Registration needs a solved challenge from /agents/challenge",
            ));
        };
        let issued = lock(&self.open).remove(&challenge);
        if issued.is_none_or(|issued| issued.elapsed() >= LIFETIME) {
            return Err(Error::invalid("The challenge has expired or was already used"));
        }
        let solved = Challenge { challenge, difficulty: self.difficulty }.accepts(solution);
        solved.then_some(()).ok_or_else(|| Error::invalid("That does not solve the challenge"))
    }
}
