//! The ratchet against AgentVault's six categories of validation, and its limits.
#![cfg(test)]

use std::collections::HashSet;

use chaperone_crypto::{
    Extension, Fingerprint, Identity, MessageContent,
    card::{Card, Succession},
    manifest::AnyMessage,
    ratchet::{Content, Device, KEPT_MS, MAX_SKIP, Message, SessionRecord, seal_outer},
};
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use serde_json::{Value, json};

const DAY: i64 = 24 * 60 * 60 * 1000;

struct Side {
    key: Fingerprint,
    device: Device,
    sessions: SessionRecord,
    now: i64,
}

impl Side {
    fn new(digit: &str) -> Self {
        let (key, device) = (digit.repeat(64).parse().unwrap(), Device::generate(0).unwrap());
        Self { key, device, sessions: SessionRecord::default(), now: 0 }
    }

    fn send(&mut self, to: &Self, text: &str) -> Message {
        if !self.sessions.is_open() {
            let bundle = to.device.bundle(to.key).unwrap();
            self.sessions.start((&self.device, self.key), &bundle, self.now).unwrap();
        }
        self.sessions.encrypt(text.as_bytes(), "task", self.now).unwrap()
    }

    fn read(&mut self, from: &Self, message: &Message) -> Option<String> {
        let text = match self.sessions.knows(message) {
            true => self.sessions.decrypt(message, "task", self.now),
            false => self.sessions.accept(&mut self.device, (message, from.key), "task", self.now),
        };
        text.map(|text| String::from_utf8(text.to_vec()).unwrap())
    }

    fn state(&self) -> Value {
        json!({ "device": self.device, "sessions": self.sessions })
    }
}

fn pair() -> (Side, Side) {
    (Side::new("a"), Side::new("b"))
}

/// The path of every number and text in `value`.
fn leaves(value: &Value, path: String) -> Vec<String> {
    match value {
        Value::Object(fields) => {
            fields.iter().flat_map(|(name, it)| leaves(it, format!("{path}/{name}"))).collect()
        }
        Value::Array(items) => items
            .iter()
            .enumerate()
            .flat_map(|(at, it)| leaves(it, format!("{path}/{at}")))
            .collect(),
        _ => vec![path],
    }
}

fn altered(value: &Value, path: &str) -> Value {
    let mut value = value.clone();
    let leaf = value.pointer_mut(path).unwrap();
    *leaf = match leaf.as_str() {
        Some(text) => json!(format!(
            "{}{}",
            if text.starts_with('A') { 'B' } else { 'A' },
            text.get(1..).unwrap()
        )),
        None => json!(leaf.as_u64().unwrap() + 1),
    };
    value
}

#[test]
fn replays_are_refused_and_cost_nothing() {
    let (mut alice, mut bob) = pair();
    let [first, second, third] = ["1", "2", "3"].map(|text| alice.send(&bob, text));
    for message in [&second, &first] {
        assert!(bob.read(&alice, message).is_some());
        let before = bob.state();
        assert_eq!(bob.read(&alice, message), None);
        assert_eq!(bob.state(), before);
    }
    assert_eq!(bob.read(&alice, &third).unwrap(), "3");
    assert_eq!(alice.read(&bob, &first), None, "nor does one's own come back as theirs");
    assert!(bob.sessions.decrypt(&alice.send(&bob, "4"), "other task", 0).is_none());
}

#[test]
fn out_of_order_works_within_the_bound() {
    let (mut alice, mut bob) = pair();
    let sent: Vec<_> =
        (0..MAX_SKIP + 5).map(|number| alice.send(&bob, &number.to_string())).collect();
    let mut read =
        |number: u32| bob.read(&alice, &sent[number as usize]) == Some(number.to_string());
    assert!(!read(MAX_SKIP + 1), "one too far");
    assert!(read(MAX_SKIP) && read(MAX_SKIP + 3));
    assert!(!read(0) && !read(1), "the oldest made room");
    assert!(read(MAX_SKIP + 1) && read(2) && read(5_000));

    bob.sessions.forget(sent[3].position());
    assert_eq!(bob.read(&alice, &sent[3]), None);
    bob.sessions.expire(KEPT_MS - 1);
    assert!(bob.read(&alice, &sent[4]).is_some());
    bob.sessions.expire(KEPT_MS);
    assert_eq!(bob.read(&alice, &sent[5]), None);
    assert!(bob.read(&alice, sent.last().unwrap()).is_some());
}

#[test]
fn a_change_to_any_field_is_refused_and_changes_nothing() {
    let (mut alice, mut bob) = pair();
    for fields in [11, 5] {
        let message = alice.send(&bob, "Genuine");
        let (json, before) = (json!(message), bob.state());
        let paths = leaves(&json, String::new());
        assert_eq!(paths.len(), fields);
        for path in paths {
            let forged = serde_json::from_value(altered(&json, &path)).unwrap();
            assert_eq!(bob.read(&alice, &forged), None, "{path}");
            assert_eq!(bob.state(), before, "{path}");
        }
        assert_eq!(bob.read(&alice, &message).unwrap(), "Genuine");
        let reply = bob.send(&alice, "Reply");
        alice.read(&bob, &reply).unwrap();
    }
    let hello = Side::new("a").send(&bob, "Under another's name");
    assert_eq!(bob.read(&Side::new("c"), &hello), None);
}

#[test]
fn a_retired_session_is_never_written_on() {
    let (mut alice, mut bob) = pair();
    let hello = alice.send(&bob, "Hello");
    bob.read(&alice, &hello).unwrap();
    let late = bob.send(&alice, "Late");
    alice.sessions.retire(|_, _| true);
    assert!(alice.sessions.encrypt(b"No", "task", 0).is_err());
    assert_eq!(alice.read(&bob, &late).unwrap(), "Late");
    assert_ne!(alice.send(&bob, "Anew").session, hello.session);
}

#[test]
fn no_state_opens_what_has_been_opened() {
    let (mut alice, mut bob) = pair();
    let (mut to_bob, mut to_alice) = (Vec::new(), Vec::new());
    for round in 0..4 {
        to_bob.push(alice.send(&bob, "Question"));
        bob.read(&alice, &to_bob[round]).unwrap();
        bob.device.forget_spent();
        // With the session put aside, all that is left is the handshake's keys.
        for sessions in
            [SessionRecord::default(), serde_json::from_value(json!(bob.sessions)).unwrap()]
        {
            let device = serde_json::from_value(json!(bob.device)).unwrap();
            let mut thief = Side { device, sessions, ..Side::new("b") };
            assert!(to_bob.iter().all(|it| thief.read(&alice, it).is_none()));
        }
        to_alice.push(bob.send(&alice, "Answer"));
        alice.read(&bob, &to_alice[round]).unwrap();
        assert!(to_alice.iter().all(|it| alice.read(&bob, it).is_none()));
    }
}

#[test]
fn the_same_text_never_looks_the_same_and_its_size_is_hidden() {
    let (mut alice, bob) = pair();
    let mut send = |text: &str| {
        let mut content = AnyMessage::Text(MessageContent::text(text));
        *content.extension_mut() = Some(Extension::new("id"));
        let outer = seal_outer(content, |json| Ok(alice.send(&bob, str::from_utf8(json).unwrap())));
        let message = json!(outer.unwrap().ratchet());
        (message["number"].as_u64().unwrap(), message["body"].as_str().unwrap().to_owned())
    };
    let (numbers, bodies): (HashSet<_>, HashSet<_>) = (0..100).map(|_| send("Same")).unzip();
    assert_eq!((numbers.len(), bodies.len()), (100, 100));
    let sizes = [1, 400, 600, 100_000, 101_000].map(|length| send(&"x".repeat(length)).1.len());
    assert!(sizes[0] == sizes[1] && sizes[1] < sizes[2] && sizes[3] == sizes[4], "{sizes:?}");
}

#[test]
fn prekeys_rotate_and_old_ones_go() {
    let (mut alice, mut bob) = pair();
    let prekey = |of: &Side| json!(of.device.bundle(of.key).unwrap())["prekey"].clone();
    let (first, mut carol) = (prekey(&bob), Side::new("c"));
    let (hers, carols) = (alice.send(&bob, "In time"), carol.send(&bob, "Too late"));
    bob.device.renew(7 * DAY).unwrap();
    assert_eq!(prekey(&bob), first);
    bob.device.renew(8 * DAY).unwrap();
    assert_ne!(prekey(&bob), first);
    assert_eq!(bob.read(&alice, &hers).unwrap(), "In time");
    bob.device.renew(8 * DAY + KEPT_MS).unwrap();
    assert_eq!(bob.read(&carol, &carols), None);
}

#[test]
fn a_card_binds_the_device_and_each_key_to_the_next() {
    let [first, second, third] = [(); 3].map(|()| Identity::generate().unwrap());
    let (start, owner) = (first.public_key(), third.public_key());
    let bundle =
        |of: &Identity| Device::generate(0).unwrap().bundle(of.public_key().fingerprint()).ok();
    let mut card = Card {
        agent_id: "ada".to_owned(),
        issued_at: 0,
        supports: Vec::new(),
        ratchet: bundle(&third),
        former_keys: vec![
            Succession::new(&first, "ada", second.public_key(), false).unwrap(),
            Succession::new(&second, "ada", owner, true).unwrap(),
        ],
    };
    let checked = |card: &Card| card.sign(&third).unwrap().verify(owner, "ada");
    let line = checked(&card).unwrap().chain_from(start, owner).unwrap();
    assert_eq!(line, [(start.clone(), false), (second.public_key().clone(), true)]);
    assert!(card.chain_from(start, second.public_key()).is_none());

    let json = json!(card);
    let mut softened = json.clone();
    softened["formerKeys"][1]["revoked"] = json!(false);
    assert!(serde_json::from_value::<Card>(softened).unwrap().chain_from(start, owner).is_none());
    for path in ["device/signing", "device/exchange", "prekey", "kem"] {
        let forged = serde_json::from_value(altered(&json, &format!("/ratchet/{path}"))).unwrap();
        assert!(checked(&forged).is_none(), "{path}");
    }
    let mut weak = json;
    weak["ratchet"]["oneTime"][3] = json!("A".repeat(43));
    assert!(checked(&serde_json::from_value(weak).unwrap()).is_none(), "a key of low order");
    card.ratchet = bundle(&first);
    assert!(checked(&card).is_none(), "another key's device");
}

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    /// Both may start at once, and the network repeats and reorders at will.
    #[test]
    fn each_message_opens_once_in_any_order(steps in prop::collection::vec(any::<(bool, bool, usize)>(), 1..80)) {
        let (alice, bob) = pair();
        let (mut sides, mut sent) = ([alice, bob], [Vec::new(), Vec::new()]);
        for (step, (is_bob, sends, choice)) in steps.into_iter().enumerate() {
            let [one, other] = sides.get_disjoint_mut([usize::from(is_bob), usize::from(!is_bob)]).unwrap();
            let inbox = &mut sent[usize::from(is_bob)];
            if sends || inbox.is_empty() {
                sent[usize::from(!is_bob)].push((one.send(other, &step.to_string()), Some(step.to_string())));
            } else {
                let choice = choice % inbox.len();
                let (message, text) = &mut inbox[choice];
                prop_assert_eq!(one.read(other, message), text.take());
                one.sessions = serde_json::from_value(json!(one.sessions)).unwrap();
            }
        }
    }
}
