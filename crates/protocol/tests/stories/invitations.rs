//! An invitation's link, and what its maker says to those who show it.

#![expect(clippy::string_slice, reason = "a link is all ASCII")]

use chaperone_crypto::{Fingerprint, JoinOutcome};
use chaperone_protocol::{Invitation, Joiner, Link, LinkError};
use chaperone_wire::{Id, InvitationState};

const END: i64 = 1_900_000_000_000;
const DAY: i64 = 24 * 60 * 60 * 1000;

fn key(digit: char) -> Fingerprint {
    digit.to_string().repeat(64).parse().unwrap()
}

fn id(text: &str) -> Id {
    text.parse().unwrap()
}

fn link() -> Link {
    let (hub, code) = ("https://hub.example.org".to_owned(), Some("JADE-RAVEN-4821".to_owned()));
    Link::new("Zoë".to_owned(), key('a'), hub, id("zoe"), code, END).unwrap()
}

fn found(text: &str) -> Result<String, LinkError> {
    Link::find_in(text).map(|link| link.to_string())
}

#[test]
fn a_link_gives_back_all_that_went_into_it() {
    let read = Link::find_in(&link().to_string()).unwrap();
    assert_eq!((&*read.name, &*read.hub), ("Zoë", "https://hub.example.org"));
    assert_eq!((read.fingerprint, read.agent_id, read.expires_at), (key('a'), id("zoe"), END));
    assert_eq!(read.code.unwrap(), "JADE-RAVEN-4821");
    assert_ne!(link().token(), link().token());
}

#[test]
fn a_link_survives_mail_and_chat() {
    let link = link().to_string();
    let wrapped = |width: usize, joint: &str| {
        let lines: Vec<_> = link.as_bytes().chunks(width).map(String::from_utf8_lossy).collect();
        lines.join(joint)
    };
    for text in [
        format!("Hi, here is my Chaperone: invite link.\n\n{link}\n\nRegards\nZoë"),
        format!("“{link}”."),
        format!("<{link}|Join me>"),
        format!("[{}…]({link})", &link[..40]),
        format!("{link}/"),
        link.to_uppercase(),
        format!("> {}\r\n> Regards", wrapped(72, "\r\n> ")),
        wrapped(76, "=\r\n"),
        wrapped(7, "\u{200b}\u{ad}"),
        wrapped(60, "<br />\n&gt;&nbsp;"),
        format!("<p>{}</p>", wrapped(30, "<wbr>").replace('/', "&#x2F;")),
        format!("<{}>", wrapped(50, "&#8203;")),
        format!("For our Q&A: {}; see you there", wrapped(60, "<br>")),
        format!(
            "https://safe.example/?url={}&data=5",
            link.replace(':', "%3A").replace('/', "%2F")
        ),
        link.replace(':', "%253A").replace('/', "%252F"),
    ] {
        assert_eq!(found(&text).as_ref(), Ok(&link), "{text}");
    }
}

#[test]
fn a_link_with_a_damaged_start_is_called_changed_and_not_absent() {
    assert_eq!(found(&link().to_string().replace("invite", "invte")), Err(LinkError::Changed));
}

#[test]
fn no_changed_or_shortened_link_is_read() {
    let link = link().to_string();
    let start = "chaperone://invite/".len();
    for at in start..link.len() {
        assert_eq!(found(&link[..at]), Err(LinkError::CutShort));
        let other = if &link[at..=at] == "a" { "b" } else { "a" };
        let changed = found(&format!("{}{other}{}", &link[..at], &link[at + 1..]));
        assert!(matches!(changed, Err(LinkError::Changed | LinkError::CutShort)), "{at}");
    }
    for text in ["", "JADE-RAVEN-4821", "https://hub.example.org", "Chaperone: invite a friend"] {
        assert_eq!(found(text), Err(LinkError::Absent));
    }
}

#[test]
fn every_part_of_a_link_is_bound_to_its_token_and_its_proof() {
    let link = link();
    let changes: [fn(&mut Link); 6] = [
        |it| it.name.push('!'),
        |it| it.hub.push('x'),
        |it| it.fingerprint = key('b'),
        |it| it.agent_id = id("other"),
        |it| it.code = None,
        |it| it.expires_at += 1000,
    ];
    for change in changes {
        let mut changed = link.clone();
        change(&mut changed);
        assert_ne!(changed.token(), link.token());
        let proof = changed.proof(key('b'), &id("bob"));
        assert!(!link.proof(key('b'), &id("bob")).matches(proof.expose_secret()));
    }
}

#[test]
fn only_an_open_invitation_verifies_and_only_the_key_that_proved_it() {
    use InvitationState::*;
    let link = link();
    let proof = link.proof(key('b'), &id("bob"));
    let judge = |state, used_by: Option<char>, agent: &str, shown: char, now| {
        let invitation = Invitation { link: link.clone(), state, used_by: used_by.map(key) };
        let joiner = Joiner { agent_id: &id(agent), keys: &[key(shown)] };
        invitation.judge(&joiner, proof.expose_secret(), now)
    };
    assert_eq!(judge(Open, None, "bob", 'b', END + 30 * DAY), JoinOutcome::Accepted);
    assert_eq!(judge(Open, None, "bob", 'b', END + 30 * DAY + 1), JoinOutcome::Expired);
    assert_eq!(judge(Open, None, "bob", 'c', 0), JoinOutcome::WrongProof);
    assert_eq!(judge(Open, None, "eve", 'b', 0), JoinOutcome::WrongProof);
    assert_eq!(judge(Expired, None, "bob", 'b', 0), JoinOutcome::Expired);
    assert_eq!(judge(Cancelled, None, "bob", 'b', 0), JoinOutcome::Cancelled);
    assert_eq!(judge(Used, Some('c'), "bob", 'b', 0), JoinOutcome::Used);
    assert_eq!(judge(Used, Some('b'), "bob", 'b', 0), JoinOutcome::Accepted);
}

#[test]
fn a_link_that_is_cut_short_says_so_with_or_without_markup() {
    let link = link().to_string();
    let short = link.get(..link.len() - 20).unwrap();
    assert_ne!(found(short), Err(LinkError::Absent));
    for text in
        [format!("<a href=\"{short}\">Join</a>"), short.replacen("erone", "<b></b>erone", 1)]
    {
        assert_eq!(found(&text), found(short), "{text}");
    }
}
