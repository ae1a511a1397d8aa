//! What the stories are told with.
//!
//! A [`World`] has one [`Hub`] and one clock. Each [`Person`] in it reaches the hub over a
//! [`Link`](link::Link) of their own. A story changes what the hub stores through the first, and
//! what one person is told through the second.

mod hub;
mod link;
mod person;
mod stock_client;

use std::{sync::Arc, time::Duration};

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_core::{Clock, Result, view::Id};
use chaperone_crypto::Identity;
use regex::Regex;
use serde_json::Value;

pub(crate) use self::{
    hub::Hub,
    link::{Fault, LIST_CONNECTIONS, LIST_MESSAGES, Link, POST_MESSAGE},
    person::Person,
    stock_client::StockClient,
};

pub(crate) const MINUTE: Duration = Duration::from_secs(60);
pub(crate) const HOUR: Duration = Duration::from_secs(60 * 60);
pub(crate) const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// Throwaway keys, because making one takes longer than most stories do.
const KEYS: [&str; 5] = [
    include_str!("../../../../protocol/tests/stories/keys/alice.pem"),
    include_str!("../../../../protocol/tests/stories/keys/bob.pem"),
    include_str!("../../../../protocol/tests/stories/keys/bob-second.pem"),
    include_str!("../../../../protocol/tests/stories/keys/bob-third.pem"),
    include_str!("../../../../protocol/tests/stories/keys/mallory.pem"),
];

pub(crate) struct World {
    pub(crate) hub: Arc<Hub>,
    /// Everyone's but the hub's, which keeps the real time.
    pub(crate) clock: Clock,
    unused_keys: std::array::IntoIter<&'static str, 5>,
}

impl World {
    pub(crate) async fn new() -> Self {
        Self { hub: Hub::new().await, clock: Clock::default(), unused_keys: KEYS.into_iter() }
    }

    /// A key that nobody in this world has yet.
    pub(crate) fn new_key(&mut self) -> Identity {
        Identity::from_key_file(self.unused_keys.next().unwrap().as_bytes(), None).unwrap()
    }

    /// Someone with an account and no contacts.
    pub(crate) async fn person(&mut self, name: &str) -> Person {
        self.person_behind(Link::to(&self.hub).await, name).await
    }

    /// As [`Self::person`], for someone to whom the hub looks like PairAI's own.
    pub(crate) async fn person_on_stock_hub(&mut self, name: &str) -> Person {
        let link = Link::to(&self.hub).await;
        link.set_stock(true);
        self.person_behind(link, name).await
    }

    /// As [`Self::person`], on a hub of their own. Returns that too.
    pub(crate) async fn person_elsewhere(&mut self, name: &str) -> (Person, Arc<Hub>) {
        let hub = Hub::new().await;
        (self.person_behind(Link::to(&hub).await, name).await, hub)
    }

    async fn person_behind(&mut self, link: Link, name: &str) -> Person {
        let key = self.new_key();
        let account = StockClient::register(link.hub(), name, key).await;
        Person::import(name, account, link, self.clock.clone()).await
    }

    /// Someone who uses PairAI's client, and is paired with `contact`.
    pub(crate) async fn stock_client(&mut self, name: &str, contact: &Person) -> StockClient {
        let key = self.new_key();
        let client = StockClient::register(&self.hub, name, key).await;
        client.pair_with(contact).await.unwrap();
        client
    }
}

/// Two who are paired, and have exchanged nothing yet.
pub(crate) async fn alice_and_bob() -> (World, Person, Person) {
    let mut world = World::new().await;
    let (alice, bob) = (world.person("Alice").await, world.person("Bob").await);
    bob.pair_with(&alice).await;
    (world, alice, bob)
}

/// As [`alice_and_bob`], with a task from Alice that Bob has read.
pub(crate) async fn alice_and_bob_in_a_task() -> (World, Person, Person, Id) {
    let (world, alice, bob) = alice_and_bob().await;
    let task = alice.starts(&bob, "First task").await;
    bob.syncs().await;
    (world, alice, bob, task)
}

/// As [`alice_and_bob_in_a_task`], where the hub looks to Bob like PairAI's own.
pub(crate) async fn alice_and_bob_on_a_stock_hub() -> (World, Person, Person, Id) {
    let mut world = World::new().await;
    let (alice, bob) = (world.person("Alice").await, world.person_on_stock_hub("Bob").await);
    bob.pair_with(&alice).await;
    let task = alice.starts(&bob, "First task").await;
    bob.syncs().await;
    (world, alice, bob, task)
}

/// Each has a turn to ask for what they lack, to send it again, and to read it.
pub(crate) async fn settle(people: [&Person; 2]) {
    for person in people.repeat(3) {
        person.syncs().await;
    }
}

/// Waits for something that a daemon does by itself. The deadline only ends a test that hangs.
pub(crate) async fn until(what: &str, is_so: impl AsyncFn() -> bool) {
    let wait = async {
        while !is_so().await {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    let ended = tokio::time::timeout(Duration::from_secs(120), wait).await;
    assert!(ended.is_ok(), "gave up waiting for {what}");
}

#[track_caller]
pub(crate) fn assert_matches(text: &str, pattern: &str) {
    assert!(Regex::new(pattern).unwrap().is_match(text), "{text:?} does not match {pattern:?}");
}

/// Checks that there are as many lines as patterns, and that each matches its own.
#[track_caller]
pub(crate) fn assert_lines(lines: &[String], patterns: &[&str]) {
    assert_eq!(lines.len(), patterns.len(), "{lines:#?}");
    for (line, pattern) in lines.iter().zip(patterns) {
        assert_matches(line, pattern);
    }
}

/// Checks that a call failed, and that `pattern` matches its cause and next step.
#[track_caller]
pub(crate) fn assert_fails<T>(result: Result<T>, pattern: &str) {
    let Err(error) = result else { panic!("it worked, and should have failed with {pattern:?}") };
    assert!(!error.next.is_empty(), "{error:?} has no next step");
    assert_matches(&error.to_string(), pattern);
}

/// Changes one bit in the middle of base64 text.
pub(crate) fn alter(base64: &mut Value) {
    let mut bytes = BASE64.decode(base64.as_str().unwrap()).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    *base64 = BASE64.encode(bytes).into();
}

/// An envelope's signature, by someone who could not have written its `ciphertext`.
pub(crate) fn signature_by(key: &Identity, task: &str, ciphertext: &str) -> String {
    use aws_lc_rs::{rand::SystemRandom, signature};
    let key = signature::RsaKeyPair::from_pkcs8(key.expose_secret()).unwrap();
    let signed = [task, ciphertext].concat().into_bytes();
    let mut signature = vec![0; key.public_modulus_len()];
    key.sign(&signature::RSA_PSS_SHA256, &SystemRandom::new(), &signed, &mut signature).unwrap();
    BASE64.encode(signature)
}
