//! The client's own parsers, for `scripts/fuzz`. Each panics if what must hold of it does not.
#![allow(clippy::unwrap_used)]

use std::{
    collections::HashSet,
    path::{Component, Path},
    sync::LazyLock,
};

use chaperone_crypto::{
    FileContent, Fingerprint, Identity, SecretKey, TaskContent,
    ace::{Agent, Envelope, Keys, Registration},
    card::Card,
    manifest::AnyMessage,
    ratchet::{Device, Message, SessionRecord},
};
use chaperone_vault::Vault;
use serde_json::{Map, Value, json};

use crate::{
    base::{address, file_name, picture, quantity, text, words},
    contacts::check::{self, Pair, Verdict, list},
    files::local::Layout,
    networks::milo,
    policy::audit,
    setup::{ai_tools::Change, pairai},
    transport::hypha,
};

pub type Parser = fn(&[u8]);

pub const PARSERS: &[(&str, Parser)] = &[
    ("ace", ace),
    ("address", hub_address),
    ("audit", audit_export),
    ("backup", backup),
    ("config", config),
    ("content", content),
    ("file-name", name),
    ("fingerprint", fingerprint),
    ("for-models", for_models),
    ("hypha", hypha::fuzz),
    ("key-file", key_file),
    ("listing", listing),
    ("milo", milo::fuzz),
    ("pairai", pairai::fuzz),
    ("ratchet", ratchet),
    ("text", plain_text),
    ("vault", vault),
];

fn key(digit: &str) -> Fingerprint {
    digit.repeat(64).parse().unwrap()
}

fn ace(input: &[u8]) {
    let (json, key) = (text::decode_json(input).0, SecretKey::from_bytes(&[7; 32]).unwrap());
    let agent = Agent::new(&key, &key).unwrap();
    if let Ok(Registration { keys, .. }) = Registration::parse(&json) {
        assert_eq!(Keys::from_bytes(&keys.to_bytes()), Some(keys));
    }
    assert!(Envelope::parse(&json).and_then(|it| it.open(&agent, agent.keys())).is_err());
}

fn hub_address(input: &[u8]) {
    let typed = String::from_utf8_lossy(input);
    for address in
        [address::of_hub(&typed, false), address::of_provider(&typed, false)].iter().flatten()
    {
        assert!(address.is_loopback() || matches!(address.url().scheme(), "https" | "iroh"));
    }
    // It is stored as text, and read again at each start.
    if let Ok(stored) = address::of_hub(&typed, true).map(|it| it.to_string()) {
        assert_eq!(address::stored(&stored).map(|it| it.to_string()), Ok(stored));
    }
}

fn audit_export(input: &[u8]) {
    if let Ok(log) = audit::read_export(input) {
        assert_eq!(log.head.len(), if log.entries == 0 { 0 } else { 64 });
    }
}

fn backup(input: &[u8]) {
    let outer = tempfile::tempdir().unwrap();
    chaperone_vault::backup::read_archive(input, &outer.path().join("inner")).ok();
    let mut names = outer.path().read_dir().unwrap().map(|entry| entry.unwrap().path());
    assert!(names.all(|path| path.ends_with("inner") && path.is_dir()));
}

fn config(input: &[u8]) {
    use crate::setup::ai_tools::syntax;

    let (text, fields) =
        (String::from_utf8_lossy(input), Map::from_iter([("command".to_owned(), json!("x"))]));
    for syntax in [syntax::Syntax::Json, syntax::Syntax::Toml] {
        syntax.read(&text).ok();
        for change in [Change::Merge(&fields), Change::Replace(&fields), Change::Remove] {
            syntax.edit(&text, "servers", "chaperone", &change).ok();
        }
    }
}

fn content(input: &[u8]) {
    static OWNER: LazyLock<Identity> = LazyLock::new(|| Identity::generate().unwrap());
    serde_json::from_slice::<TaskContent>(input).ok();
    serde_json::from_slice::<FileContent>(input).ok();
    if let Ok(AnyMessage::File { body, .. }) = serde_json::from_slice(input) {
        body.content.map(|parts| parts.key());
    }
    if let Ok(card) = serde_json::from_slice::<Card>(input) {
        assert!(card.chain_from(OWNER.public_key(), OWNER.public_key()).is_none());
    }
}

fn name(input: &[u8]) {
    let clean = file_name::clean(&String::from_utf8_lossy(input));
    assert_eq!(file_name::clean(&clean), clean);
    for name in [file_name::numbered(&clean, u32::MAX), clean] {
        assert!(name.len() <= 255 && !name.starts_with('.') && !name.contains(['\\', ':', '\0']));
        assert!(matches!(
            *Path::new(&name).components().collect::<Vec<_>>(),
            [Component::Normal(_)]
        ));
    }
}

fn fingerprint(input: &[u8]) {
    let typed = String::from_utf8_lossy(input);
    check::fingerprint(&typed).ok();
    list::decode(input).and_then(|list| list::parse(&list)).ok();
    let theirs =
        "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08".parse().unwrap();
    if matches!(Pair { own: key("a"), theirs }.compare(&typed), Ok(Verdict::Match)) {
        assert!(typed.chars().count() >= 60, "a part has matched");
    }
}

fn for_models(input: &[u8]) {
    chaperone_credentials::find(input, &[b"one of our own secrets"]);
    let fenced = crate::supervision::fence::Origin::HUB.fence(&String::from_utf8_lossy(input));
    assert_eq!(fenced.matches("</untrusted-").count(), 1);
}

fn key_file(input: &[u8]) {
    Identity::from_key_file(input, Some("password")).ok();
}

fn listing(input: &[u8]) {
    let Ok(layout) = Layout::from_listing(input) else { return };
    let mut seen = HashSet::new();
    for (path, _) in layout.paths() {
        assert!(path.components().all(|it| matches!(it, Component::Normal(_))));
        assert!(seen.insert(path.to_string_lossy().to_lowercase()), "two would be one file");
    }
}

/// The input's fields replace those of a genuine message, so that it gets past the first checks.
fn ratchet(input: &[u8]) {
    static START: LazyLock<[Value; 3]> = LazyLock::new(|| {
        let (hers, his, mut sessions) =
            (Device::generate(0).unwrap(), Device::generate(0).unwrap(), SessionRecord::default());
        sessions.start((&hers, key("a")), &his.bundle(key("b")).unwrap(), 0).unwrap();
        let [first, second] =
            [(); 2].map(|()| json!(sessions.encrypt(b"Text", "task", 0).unwrap()));
        [json!(his), first, second]
    });
    let Ok(Value::Object(fields)) = serde_json::from_slice(input) else { return };
    let [device, messages @ ..] = &*START;
    let (mut device, mut sessions) =
        (serde_json::from_value(device.clone()).unwrap(), SessionRecord::default());
    let mut read = |sessions: &mut SessionRecord, json: Value| {
        let message: Message = serde_json::from_value(json).ok()?;
        sessions
            .decrypt(&message, "task", 0)
            .or_else(|| sessions.accept(&mut device, (&message, key("a")), "task", 0))
    };
    for genuine in messages {
        let (mut forged, before) = (genuine.clone(), json!(sessions));
        forged.as_object_mut().unwrap().extend(fields.clone());
        let text = read(&mut sessions, forged).or_else(|| {
            assert_eq!(json!(sessions), before);
            read(&mut sessions, genuine.clone())
        });
        assert_eq!(text.unwrap().as_slice(), b"Text");
    }
}

fn plain_text(input: &[u8]) {
    let typed = text::decode_text(input).unwrap_or_else(|| text::decode_loosely(input));
    text::pairing_code(&typed).ok();
    quantity::seconds(&typed).ok();
    quantity::bytes(&typed).ok();
    picture::pasted(&typed).ok();
    let label = text::label(&typed, 64);
    assert!(label.chars().count() <= 64 && !label.contains(char::is_control));
    words::terms(&typed);
    words::excerpt(&typed, &words::query(typed.lines().last().unwrap_or_default()));
}

/// Only the plain level is opened: the others ask the keychain, or are slow on purpose.
fn vault(input: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(chaperone_vault::FILE_NAME), input).unwrap();
    if let Some(vault) = Vault::load(folder.path()).ok().flatten().filter(Vault::is_unencrypted) {
        vault.unlock(None).ok();
    }
}

#[test]
fn every_seed_passes() {
    for (name, parser) in PARSERS {
        let folder = format!("{}/../../fuzz/seeds/{name}", env!("CARGO_MANIFEST_DIR"));
        for seed in std::fs::read_dir(folder).unwrap() {
            parser(&std::fs::read(seed.unwrap().path()).unwrap());
        }
    }
}
