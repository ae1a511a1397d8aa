//! What is noticed in text, and what is left alone. No secret here has ever been in use.

use std::time::{Duration, Instant};

use base64::{Engine, engine::general_purpose::STANDARD};
use chaperone_credentials::{by_name, find};

/// In the format that the `measure` example reads. These are what the rules were written for, so
/// they measure nothing.
const SAMPLES: &str = include_str!("samples.tsv");
const PRIVATE_KEY: Option<&str> = Some("a private key");

fn samples(label: &str) -> impl Iterator<Item = String> {
    let lines =
        SAMPLES.lines().filter_map(move |line| line.strip_prefix(label)?.strip_prefix('\t'));
    lines.map(|line| {
        line.split(r"\\").map(|it| it.replace(r"\n", "\n")).collect::<Vec<_>>().join(r"\")
    })
}

fn is_held(text: &str) -> bool {
    find(text.as_bytes(), &[]).is_some()
}

#[test]
fn secrets_are_noticed_alone_and_among_other_lines() {
    let is_noticed = |text: &String| {
        let among = format!("Hello.\n{text}\nThanks.\n");
        is_held(text) && is_held(&among) && is_held(&among.replace('\n', "\r\n"))
    };
    let missed: Vec<_> = samples("secret").filter(|text| !is_noticed(text)).collect();
    assert!(missed.is_empty(), "{missed:#?}");
}

#[test]
fn talk_and_code_about_credentials_are_not_held() {
    let held: Vec<_> = samples("clean").filter(|text| is_held(text)).collect();
    assert!(held.is_empty(), "{held:#?}");
}

#[test]
fn credentials_are_noticed_however_they_are_saved() {
    let noise = "Zq7".repeat(14);
    let starts = ["ghp_", "sk-or-v1-", "sk_live_", "xoxb-", "AIza", "hvs.", "Bearer ", "api_key: "];
    let mut texts = starts.map(|start| format!("Use {start}{noise} for it")).to_vec();
    texts.push(format!("AKIA{}", "Z7".repeat(8)));
    texts.push("It is like this: DB_PASSWORD=plumorbit".into());
    for text in texts {
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect();
        let split = text.chars().flat_map(|c| [c, '\u{200b}']).collect::<String>();
        let coloured = format!("\x1b[1m{text}\x1b[0m");
        for form in [little, big, split.into(), coloured.into(), STANDARD.encode(&text).into()] {
            assert!(find(&form, &[]).is_some(), "{text}");
        }
    }
}

#[test]
fn a_token_that_is_blanked_out_is_not_held() {
    assert!(!is_held(&format!("ghp_{}", "x".repeat(36))));
}

#[test]
fn a_private_key_is_noticed_with_or_without_its_armour() {
    let rsa = [b"\x30\x82\x09\x42\x02\x01\x00\x30\x0d\x06\x09\x2a\x86\x48".as_slice(), &[0x99; 40]];
    let ed25519 =
        [b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22".as_slice(), &[7; 34]];
    for key in [rsa.concat(), ed25519.concat()] {
        assert_eq!(find(&key, &[]), PRIVATE_KEY);
        assert_eq!(find(STANDARD.encode(&key).as_bytes(), &[]), PRIVATE_KEY);
    }
    let armour = |kind| format!("-----BEGIN {kind} KEY-----");
    assert_eq!(find(armour("OPENSSH PRIVATE").as_bytes(), &[]), PRIVATE_KEY);
    assert_eq!(find(armour("PUBLIC").as_bytes(), &[]), None);
}

#[test]
fn the_profiles_own_secrets_count_in_any_shape() {
    let own: &[&[u8]] = &[b"", b"plum-orbit"];
    for text in ["it is plum-orbit".into(), STANDARD.encode("and here it is: plum-orbit")] {
        assert_eq!(find(text.as_bytes(), own), Some("one of this profile's own keys"));
    }
    assert_eq!(find(b"it is plum", own), None);
}

#[test]
fn files_of_credentials_are_known_by_name() {
    for name in [".env", "prod.ENV", ".env.local", "id_rsa", "app/.env", r"app\id_rsa"] {
        assert!(by_name(name).is_some(), "{name}");
    }
    for name in ["id_rsa.pub", ".env.example", "credentials/", "credentials.rs", ""] {
        assert_eq!(by_name(name), None, "{name}");
    }
}

#[test]
fn random_bytes_are_not_held() {
    let mut state = 0x9e37_79b9_7f4a_7c15_u64;
    let xorshift = || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        state.to_le_bytes()
    };
    let noise = std::iter::repeat_with(xorshift).take(1 << 20).collect::<Vec<_>>().into_flattened();
    let lines: Vec<_> = noise.chunks(57).map(|line| STANDARD.encode(line)).collect();
    assert_eq!(find(&noise, &[]), None);
    assert_eq!(find(lines.join("\n").as_bytes(), &[]), None);
}

/// Work that grew with the square of the length would take hours here.
#[test]
fn text_that_sets_off_a_rule_again_and_again_takes_linear_time() {
    let pieces = [
        "password",
        "password: ",
        "password,",
        "a|token\n",
        "curl ",
        "curl \\\n",
        "://a:",
        "Bearer ",
        "echo a",
        "ustar\x0000",
        "A",
    ];
    for piece in pieces {
        let text = piece.repeat((1 << 20) / piece.len());
        let started = Instant::now();
        assert_eq!(find(text.as_bytes(), &[]), None, "{piece}");
        assert!(started.elapsed() < Duration::from_secs(20), "{piece}");
    }
}
