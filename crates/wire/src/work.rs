//! The proof of work that registration asks for.

use sha2::{Digest, Sha256};

use crate::Challenge;

impl Challenge {
    /// Whether SHA-256 of the challenge and `solution` starts with enough zero bits.
    pub fn accepts(&self, solution: &str) -> bool {
        let digest = Sha256::new().chain_update(&self.challenge).chain_update(solution).finalize();
        let head = digest.first_chunk().copied().map(u128::from_be_bytes);
        head.is_some_and(|head| head.leading_zeros() >= self.difficulty)
    }

    /// Finds the first solution. Each bit of difficulty doubles the time, so bound it first.
    pub fn solve(&self) -> Option<String> {
        (0..=u32::MAX).map(|count| format!("{count:08x}")).find(|solution| self.accepts(solution))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_same_solutions_as_the_stock_client() {
        for (difficulty, solution) in [(8, "00000029"), (16, "0000ee30")] {
            let challenge = Challenge { challenge: "example".into(), difficulty };
            assert_eq!(challenge.solve().unwrap(), solution);
            assert!(!challenge.accepts("00000028"));
        }
    }
}
