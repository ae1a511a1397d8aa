//! The profile itself.

use chaperone_core::view::{
    Account, Connection, Findings, Hosting, Hub, Level, Notifications, ProfileEntry, Settings,
};

use super::{grouped, list_or, minute};

pub(crate) fn account(account: &Account) -> String {
    let vault = match account.level {
        Level::Keychain => "system keychain",
        Level::Passphrase => "passphrase",
        Level::KeyFile => "key file (whoever can read that can read the history)",
        _ => "file (not encrypted: whoever can read the profile folder can read all of it)",
    };
    let backup = account.backed_up_at.as_deref().map_or_else(
        || {
            "NONE. If this computer is lost, so are your key and history: run `chaperone backup`"
                .into()
        },
        minute,
    );
    let daily = account.daily_backup.as_ref().map(|daily| match &daily.problem {
        Some(problem) => format!("\n             The daily ones have STOPPED. {problem}"),
        None => format!(", and daily into {}", daily.folder),
    });
    let backup = backup + &daily.unwrap_or_default();
    let hosting = match &account.hosting {
        None => String::new(),
        Some(hosting) if hosting.shared => {
            format!(
                " (hosted here, and shared as {})",
                list_or(hosting.addresses.clone(), ", ", "no address yet")
            )
        }
        Some(hosting) if hosting.relay.is_some() => {
            " (hosted here, for those you invite)".to_owned()
        }
        Some(_) => " (hosted here, for this computer only)".to_owned(),
    };
    format!(
        "Name         {}\nId           {}\nFingerprint  {}\nHub          {}{hosting}\nVault        {vault}\nBackup       {backup}",
        account.name,
        account.agent_id,
        grouped(&account.fingerprint),
        account.hub,
    )
}

pub(crate) fn connection(connection: &Connection) -> String {
    format!("Connection   {}", state_of(connection))
}

fn state_of(connection: &Connection) -> String {
    match &connection.problem {
        _ if connection.live => "online".to_owned(),
        Some(problem) => format!("offline. {problem}"),
        None if connection.tried => "online, asking the hub every few seconds".to_owned(),
        None => "made by each command. `chaperone daemon` stays online".to_owned(),
    }
}

pub(crate) fn relay(hosting: &Hosting) -> String {
    let changing = "A link names the relay that it was made with. After a change, those on other \
                    networks need a new link.";
    match hosting.relay.as_deref() {
        None => "Nobody can connect to this computer by a link. Your next invitation turns that on, and so\n\
             does `chaperone relay` with `none`, `public` or the address of a hub that runs with --relay."
            .to_owned(),
        Some("none") => "You have no relay, so your links work only for those who can reach this computer directly:\n\
             on your network, or from anywhere if it has a public address. `chaperone relay off` stops that too.\n\
             `chaperone relay public` uses the relays of number 0, the makers of iroh. `chaperone relay URL`\n\
             uses a hub that runs with --relay. A relay learns both network addresses, and when and how\n\
             much you send. It cannot read anything."
            .to_owned(),
        Some("public") => format!("You use the public relays of number 0, the makers of iroh.\n{changing}"),
        Some(url) => format!("You use the relay at {url}.\n{changing}"),
    }
}

pub(crate) fn hubs(hubs: &[Hub]) -> String {
    let rows = hubs.iter().map(|hub| {
        let mark = if hub.default { '*' } else { ' ' };
        let hosted = match hub {
            Hub { hosted: true, .. } => " (hosted here)",
            Hub { hosted_by_contact: true, .. } => " (on a contact's computer)",
            _ => "",
        };
        format!(
            "{mark} {}{hosted}\n  Your id      {}\n  Contacts     {}\n  {}\n",
            hub.url,
            hub.agent_id,
            hub.contacts,
            connection(&hub.connection)
        )
    });
    format!(
        "{}\n* is the default, for invitations, codes and the directory.",
        rows.collect::<String>()
    )
}

pub(crate) fn settings(name: &str, settings: &Settings) -> String {
    let lock = match settings.lock_after {
        0 => "never".to_owned(),
        seconds if seconds % 3600 == 0 => format!("{} h unused", seconds / 3600),
        seconds if seconds % 60 == 0 => format!("{} min unused", seconds / 60),
        seconds => format!("{seconds} s unused"),
    };
    let notifications = match settings.notifications {
        Notifications::Plain => "plain: only that something came",
        Notifications::Name => "name: who wrote",
        Notifications::Text => "text: who wrote, and what",
        _ => "off",
    };
    let fetch = match settings.fetch_up_to {
        0 => "only when you ask".to_owned(),
        bytes => {
            format!("automatically up to {}, from verified contacts", bytesize::ByteSize(bytes))
        }
    };
    let rows = [
        ("Name", name),
        ("Lock after", &lock),
        ("Notifications", notifications),
        ("Download", &fetch),
        ("Download folder", settings.download_folder.as_deref().unwrap_or("none")),
        ("Read receipts", if settings.read_receipts { "on" } else { "off" }),
    ];
    rows.map(|(setting, value)| format!("{setting:17}{value}")).join("\n")
}

pub(crate) fn profiles(profiles: &[ProfileEntry]) -> String {
    let rows = profiles.iter().map(|profile| {
        format!(
            "{} {:16}  {}\n",
            if profile.current { '*' } else { ' ' },
            profile.name,
            profile.folder
        )
    });
    format!("{}\nTo use or add another: chaperone --profile NAME …", rows.collect::<String>())
}

pub(crate) fn findings(findings: &Findings) -> String {
    let found = findings.identities.iter().map(|found| {
        format!("{}  {} on {}\n   named in {}", found.number, found.agent, found.hub, found.source)
    });
    list_or(found.chain(findings.problems.clone()).collect(), "\n", "No PairAI identity was found.")
}
