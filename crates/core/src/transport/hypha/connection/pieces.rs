//! Frames that are too large to go whole. They are cut after encryption, and their pieces travel in
//! plain calls that anyone may make, so what is kept of them is bounded.

use std::{
    collections::{BTreeMap, HashMap},
    time::{Duration, Instant},
};

use chaperone_crypto::hypha::Value;
use chaperone_wire::Id;

use super::HyphaConnection;
use crate::base::Result;

const PIECE_BYTES: usize = 256 * 1024;
const WHOLE_BYTES: usize = PIECE_BYTES + 1024;
const FRAME_BYTES: usize = 4 * 1024 * 1024;
const FRAMES: usize = 16;
const FRAMES_PER_SENDER: usize = 4;
const PIECES: u64 = 1024;
const KEPT_TIME: Duration = Duration::from_secs(60);
pub(crate) const VERBS: [&str; 5] = ["create", "append", "set", "process", "remove"];

/// By sender and key.
#[derive(Default)]
pub(crate) struct Pieces(HashMap<(String, String), Partial>);

struct Partial {
    pieces: BTreeMap<u64, Vec<u8>>,
    touched: Instant,
}

pub(super) fn is_needed(frame: &[u8]) -> bool {
    frame.len() > WHOLE_BYTES
}

pub(super) async fn send(connection: &HyphaConnection, to: &str, frame: &[u8]) -> Result<()> {
    let key = Value::from(Id::random().as_str());
    let ask = async |verb: &str, rest: Vec<Value>| {
        let args = [vec![key.clone()], rest, vec![false.into()]].concat();
        connection.ask(Some(to), &format!("services.built-in.message_cache.{verb}"), args).await
    };
    ask("create", Vec::new()).await?;
    for (index, piece) in frame.chunks(PIECE_BYTES).enumerate() {
        ask("set", vec![index.into(), piece.into()]).await?;
    }
    ask("process", Vec::new()).await.map(drop)
}

impl Pieces {
    /// Does one of [`VERBS`]. Gives a frame once it is whole.
    pub(crate) fn apply(
        &mut self,
        from: &str,
        verb: &str,
        args: &[Value],
    ) -> Result<Option<Vec<u8>>, &'static str> {
        self.0.retain(|_, partial| partial.touched.elapsed() < KEPT_TIME);
        let (key, args) = args.split_first().ok_or("The key is missing.")?;
        let key =
            key.as_str().filter(|it| it.len() <= 256).ok_or("The key is not a short text.")?;
        let name = (from.to_owned(), key.to_owned());
        let earlier = self.0.remove(&name);
        let mut pieces = match verb {
            "create" => {
                let theirs = self.0.keys().filter(|(sender, _)| sender == from).count();
                let has_room = self.0.len() < FRAMES && theirs < FRAMES_PER_SENDER;
                has_room.then(BTreeMap::new).ok_or("Too many frames are unfinished.")?
            }
            "remove" => return Ok(None),
            _ => earlier.ok_or("No frame has this key.")?.pieces,
        };
        match (verb, args) {
            ("create", _) => None,
            ("append", [Value::Binary(piece), ..]) => {
                pieces.insert(pieces.len() as u64, piece.clone())
            }
            ("set", [Value::Integer(index), Value::Binary(piece), ..]) => {
                pieces.insert(index.as_u64().unwrap_or(PIECES), piece.clone())
            }
            ("process", _) if pieces.keys().copied().eq(0..pieces.len() as u64) => {
                return Ok(Some(pieces.into_values().flatten().collect()));
            }
            _ => return Err("A piece is missing or malformed."),
        };
        let size: usize = pieces.values().map(Vec::len).sum();
        if size > FRAME_BYTES || pieces.keys().next_back().is_some_and(|last| *last >= PIECES) {
            return Err("A frame can have at most 4 MiB, in 1,024 pieces.");
        }
        self.0.insert(name, Partial { pieces, touched: Instant::now() });
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_are_joined_in_order_for_their_sender_alone_and_within_limits() {
        let mut cache = Pieces::default();
        let mut apply =
            |from, verb, rest: &[Value]| cache.apply(from, verb, &[&["key".into()], rest].concat());
        let piece = |index: u32, bytes: &[u8]| [index.into(), bytes.into()];
        apply("ada", "create", &[]).unwrap();
        apply("ada", "set", &piece(1, b"b")).unwrap();
        assert!(apply("eve", "set", &piece(0, b"x")).is_err());
        apply("ada", "set", &piece(0, b"a")).unwrap();
        assert_eq!(apply("ada", "process", &[]), Ok(Some(b"ab".into())));
        assert!(apply("ada", "process", &[]).is_err());

        for (index, size) in [(1, 1), (1024, 1), (0, FRAME_BYTES + 1)] {
            apply("ada", "create", &[]).unwrap();
            assert!(
                apply("ada", "set", &piece(index, &vec![0; size]))
                    .and(apply("ada", "process", &[]))
                    .is_err()
            );
        }
        let begun =
            (0..9).filter(|key| cache.apply("eve", "create", &[key.to_string().into()]).is_ok());
        assert_eq!(begun.count(), FRAMES_PER_SENDER);
    }
}
