//! The hub's own parsers, for `scripts/fuzz`. Each panics if what must hold of it does not.

use chaperone_wire::{
    Connection, FileUpload, NewMessage, NewTask, ProfileChange, Task, parse_time,
};

use crate::{
    code, origin,
    sql::{packed, postgres},
    webhooks::Allowlist,
};

pub type Parser = fn(&[u8]);

pub const PARSERS: &[(&str, Parser)] =
    &[("hub-text", text), ("hub-columns", columns), ("wire", wire)];

fn text(input: &[u8]) {
    origin::address(input);
    let text = String::from_utf8_lossy(input);
    let code = code::normalize(&text);
    assert_eq!(code::normalize(&code), code);
    postgres::address::read(&text).ok();
    for allowlist in ["public", &text].into_iter().filter_map(|it| it.parse::<Allowlist>().ok()) {
        allowlist.check(&text).ok();
    }
}

fn columns(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    assert_eq!(packed::unpack(&packed::pack(&text)).as_deref(), Some(&*text));
    packed::unpack(input);
    if let Some(keys) = packed::unpack_keys(input) {
        assert_eq!(packed::unpack_keys(&packed::pack_keys(&keys)), Some(keys));
    }
}

fn wire(input: &[u8]) {
    parse_time(&String::from_utf8_lossy(input));
    serde_json::from_slice::<Task>(input).ok();
    serde_json::from_slice::<NewTask>(input).ok();
    serde_json::from_slice::<NewMessage>(input).ok();
    serde_json::from_slice::<FileUpload>(input).ok();
    serde_json::from_slice::<Connection>(input).ok();
    serde_json::from_slice::<ProfileChange>(input).ok();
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
