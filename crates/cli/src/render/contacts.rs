//! Other agents and their keys.

use std::collections::HashSet;

use chaperone_core::view::{
    Account, AllowedKey, Barrier, Contact, Directory, KeyCheck, Listing, NetworkName, Trust,
    TrustChange,
};

use super::{grouped, groups, list_or, minute};

/// The light border that a QR code needs, in squares.
const MARGIN: usize = 4;

pub(crate) fn code(code: &str, account: &Account) -> String {
    let hosted = account
        .hosting
        .as_ref()
        .map(|_| "\nYour hub is up only while the app or `chaperone daemon` runs.");
    format!(
        "{code}\n\nWithin ten minutes, someone on the same hub enters it in their app, or runs:\n  \
         chaperone pair {code}{}",
        hosted.unwrap_or_default(),
    )
}

pub(crate) fn paired(contact: &Contact) -> String {
    let (id, paired) =
        (&contact.agent_id, format!("Paired with {}, {}.", contact.label(), trust(contact)));
    if contact.trust == Some(Trust::Verified) {
        return paired;
    }
    format!(
        "{paired}\n\nAsk for their fingerprint or your safety number in person or on a call \
         (`chaperone check` shows both), then run:\n  chaperone verify {id} FINGERPRINT"
    )
}

pub(crate) fn contacts(contacts: &[Contact]) -> String {
    let is_one_hub =
        contacts.iter().filter_map(|it| it.hub.as_ref()).collect::<HashSet<_>>().len() < 2;
    let entries = contacts.iter().map(|contact| {
        let mut entry = format!("{}  {}  ({})", contact.agent_id, contact.label(), trust(contact));
        entry.extend(own_name(contact).map(|name| format!("\n  their own name is {name}")));
        let network = match contact.network {
            NetworkName::Ace => Some("ACE"),
            NetworkName::Hypha => Some("Hypha"),
            _ => None,
        };
        entry.extend(contact.hub.as_ref().filter(|_| !is_one_hub).map(|hub| format!("\n  on {hub}")));
 let address = contact.address.as_deref().unwrap_or("no address");
        entry.extend(network.map(|network| format!("\n  on {network}, at {address}")));
        for (label, fingerprint) in
            [("key", &contact.fingerprint), ("new", &contact.new_fingerprint)]
        {
            entry.extend(
                fingerprint.as_deref().map(|digits| format!("\n  {label} {}", grouped(digits))),
            );
        }
        entry.extend(contact.new_fingerprint.as_ref().map(|_| {
            if contact.must_check {
                let why = "They have revoked their key, because it may have been stolen.";
                return format!("\n  {why} Nothing is sent or opened\n  until you get the new fingerprint from them, and give it to `chaperone verify`.");
            }
            format!(
                "\n  Another key is shown for them than before, so someone may be posing as them. \
                 Nothing is sent,\n  and what arrives is kept unopened ({} so far). Ask them, then \
                 `chaperone verify`.\n  `chaperone accept` goes on without a check.",
                contact.held
            )
        }));
        if contact.link_tried_again {
            entry += "\n  Someone else tried the link that they joined by. Check who they are with `chaperone check`.";
        }
        entry
    });
    list_or(entries.collect(), "\n", "No contacts yet. `chaperone invite` makes a link.")
}

/// The name that they came with, if the person calls them something else.
pub(super) fn own_name(contact: &Contact) -> Option<&str> {
    (contact.label() != contact.name).then_some(contact.name.as_str())
}

/// As in "Bob (verified)". A name with brackets is quoted, so that it does not pass for the trust.
pub(crate) fn named(contact: &Contact) -> String {
    match contact.label() {
        label if label.contains(['(', ')']) => format!("“{label}” ({})", trust(contact)),
        label => format!("{label} ({})", trust(contact)),
    }
}

pub(super) fn trust(contact: &Contact) -> String {
    let trust = match contact.trust {
        None | Some(Trust::Pinned) if contact.joining => {
            return "not verified until they answer".to_owned();
        }
        Some(Trust::Verified) => "verified",
        Some(Trust::Changed) => "KEY CHANGED: verify again",
        Some(Trust::Revoked) => "key revoked",
        Some(_) => "unverified",
        None if contact.barrier == Some(Barrier::ReadOnly) => "imported",
        None => "no usable key",
    };
    let barrier = match contact.barrier {
        Some(Barrier::Blocked) => ", blocked",
        Some(Barrier::NotListed) => ", not on your allowlist",
        Some(Barrier::Disconnected) => ", disconnected",
        _ => "",
    };
    format!("{trust}{barrier}")
}

pub(crate) fn key_check(check: &KeyCheck) -> String {
    let rows = |items: &[String], size| -> String {
        items.chunks(size).map(|row| format!("\n  {}", row.join(" "))).collect()
    };
    format!(
        "{}\nYour safety number, the same on their side:{}\n\nThe same in words:{}\n\n\
         Their fingerprint  {}\nYour fingerprint   {}\n\n\
         With {}, they get their fingerprint from:\n  {}\n\n\
         Get any one of these from them, by some other way than the hub, and give it to \
         `chaperone verify`.",
        qr(&check.qr),
        rows(&groups(&check.safety_number, 5), 4),
        rows(&check.words, 5),
        grouped(&check.fingerprint),
        grouped(&check.own_fingerprint),
        check.client,
        check.command,
    )
}

/// Two rows of squares to a line, with the light ones drawn, as suits a dark terminal.
pub(super) fn qr(rows: &[String]) -> String {
    let is_light = |x: usize, y: usize| {
        let row = y.checked_sub(MARGIN).and_then(|y| rows.get(y));
        row.zip(x.checked_sub(MARGIN)).and_then(|(row, x)| row.as_bytes().get(x)) != Some(&b'1')
    };
    let side = rows.len() + 2 * MARGIN;
    let line = |y| {
        let squares = (0..side).map(move |x| match (is_light(x, y), is_light(x, y + 1)) {
            (true, true) => '█',
            (true, false) => '▀',
            (false, true) => '▄',
            (false, false) => ' ',
        });
        squares.chain(['\n'])
    };
    (0..side).step_by(2).flat_map(line).collect()
}

pub(crate) fn history(history: &[TrustChange]) -> String {
    let rows = history.iter().map(|change| {
        let key = change.fingerprint.as_deref().map(|key| format!("\n  {}", grouped(key)));
        format!("{}  {}{}", minute(&change.at), change.text, key.unwrap_or_default())
    });
    list_or(rows.collect(), "\n", "Nothing has happened yet.")
}

pub(crate) fn allowlist(keys: &[AllowedKey], only: bool) -> String {
    let rows = keys
        .iter()
        .map(|key| format!("{}  {}", key.fingerprint, key.name.as_deref().unwrap_or("")));
    let others = if only { "refused" } else { "taken, as unverified" };
    format!(
        "{}\n\nOther keys are {others}.",
        list_or(rows.collect(), "\n", "The allowlist is empty.")
    )
}

pub(crate) fn directory(page: &Directory, offset: u32) -> String {
    let mut entries: Vec<_> = page.agents.iter().map(listing).collect();
    let shown = offset as usize + entries.len();
    if shown < page.total as usize {
        entries.push(format!("There are {} in all. For more, add --offset {shown}.", page.total));
    }
    list_or(entries, "\n", "Nobody was found.")
}

pub(crate) fn listing(agent: &Listing) -> String {
    let listed = if agent.listed { "" } else { "not listed, " };
    let open = if agent.open { "anyone may connect" } else { "pairs by code" };
    let mut text = format!("{}  {}  ({listed}{open})", agent.agent_id, agent.name);
    for part in [&agent.description, &agent.capabilities.join(", ")] {
        text += &super::quoted(part);
    }
    text
}
