//! Reading addresses as people type or paste them. Plain http passes only for this computer, or
//! with the person's consent.

use chaperone_direct::{KeyAddress, Relay, SCHEME};
use chaperone_hub_client::Address;
use chaperone_wire::{API_PREFIX, INVITATION_PREFIX};
use url::Url;

use super::{
    error::{Error, ErrorCode, Result},
    link, text,
};

const MAX_BYTES: usize = 2048;

/// How to speak of one kind of address.
struct Words {
    whose: &'static str,
    example: &'static str,
    /// Why plain http is refused.
    risk: &'static str,
}

const HUB: Words = Words {
    whose: "a hub's",
    example: "https://hub.example.org or http://127.0.0.1:7420",
    risk: "this hub uses plain http, so others on the network could see who you talk to and take \
           over your hub account, though not read your messages",
};

const RELAY: Words = Words {
    whose: "a relay's",
    example: "https://relay.example.org",
    risk: "this relay uses plain http, so others on the network could see whose computer you reach, \
           though not what you send",
};

const PROVIDER: Words = Words {
    whose: "an AI provider's",
    example: "https://openrouter.ai/api/v1 or http://localhost:11434/v1",
    risk: "this address uses plain http, so others on the network could read your conversations \
           and the provider's key",
};

const PAGE: Words = Words {
    whose: "a page's",
    example: "https://chaperone.example.org",
    risk: "this page uses plain http, so others on the network could act as your device",
};

const ENDPOINT: Words = Words {
    whose: "an ACE endpoint's",
    example: "https://agent.example.org/ace",
    risk: "this endpoint uses plain http, so others on the network could see who writes to whom, \
           though not what",
};

const HYPHA: Words = Words {
    whose: "a Hypha server's",
    example: "https://hypha.example.org or http://127.0.0.1:9527",
    risk: "this server uses plain http, so others on the network could see who you call and take \
           your token, though not read your messages",
};

/// Reads a hub's address, which may end in an invitation.
pub(crate) fn of_hub(typed: &str, allow_http: bool) -> Result<Address> {
    link::refuse_in(typed)?;
    let by_key = by_key(typed, allow_http)?;
    let mut url = by_key.map_or_else(|| base_url(typed, allow_http, &HUB, API_PREFIX), Ok)?;
    let path = url.path().to_owned();
    let is_token = |text: &str| text.len() == 32 && text.bytes().all(|it| it.is_ascii_hexdigit());
    let Some((base, token)) = path.rsplit_once(INVITATION_PREFIX).filter(|(_, it)| is_token(it))
    else {
        return Ok(Address::new(url));
    };
    url.set_path(base);
    Ok(Address::new(url).invited_by(token))
}

/// Gives nothing if the address is not a key. The path is kept, because it may be an invitation.
fn by_key(typed: &str, allow_http: bool) -> Result<Option<Url>> {
    let typed = text::pasted(typed);
    let url = Url::parse(extract(&typed)).ok().filter(|url| url.scheme() == SCHEME);
    let Some(url) = url else { return Ok(None) };
    let invalid = |cause: &dyn std::fmt::Display| {
        Error::invalid(format!("that is not a hub's address: {cause}"), "Copy all of it again.")
    };
    if url.as_str().len() > MAX_BYTES {
        return Err(invalid(&"it is too long"));
    }
    let address = KeyAddress::from_url(&url).map_err(|error| invalid(&error))?;
    if let Relay::At(relay) = &address.relay {
        checked(relay.as_str(), allow_http, &RELAY)?;
    }
    let path = url.path().trim_end_matches('/');
    let path = if path.starts_with(INVITATION_PREFIX) { path } else { "" };
    Url::parse(&address.with_path(path)).map(Some).map_err(|error| invalid(&error))
}

/// Whether what was given as a relay says that nobody is to connect at all.
pub(crate) fn is_off(typed: &str) -> bool {
    extract(&text::pasted(typed)).eq_ignore_ascii_case("off")
}

/// Reads `public`, `none`, or the address of a hub that is a relay. It then gives that hub too.
pub(crate) fn of_relay(typed: &str, allow_http: bool) -> Result<(Relay, Option<Address>)> {
    if let Ok(relay @ (Relay::None | Relay::Public)) = extract(&text::pasted(typed)).parse() {
        return Ok((relay, None));
    }
    let hub = of_hub(typed, allow_http)?;
    if hub.by_key().is_some() {
        let next = "Give public, none, or an address that starts with https://.";
        return Err(Error::invalid("a hub that is reached by its key cannot be a relay", next));
    }
    Ok((Relay::At(hub.url().clone()), Some(hub)))
}

/// Who is contacted to reach `address`, in words that fit into a sentence.
pub(crate) fn contacted(address: &Address) -> String {
    let Some(KeyAddress { relay, is_in_app, .. }) = address.by_key() else {
        return address.url().authority().to_owned();
    };
    let computer = if is_in_app { "their computer" } else { "the computer that has their mailbox" };
    match relay {
        Relay::None => format!("{computer}, directly"),
        Relay::Public => format!("{computer}, and the public relays of number 0 (iroh.link)"),
        Relay::At(url) => format!("{computer}, and the relay at {}", url.authority()),
    }
}

/// An ACE endpoint keeps its path and its query as they are.
pub(crate) fn of_endpoint(typed: &str, allow_http: bool) -> Result<Address> {
    checked(typed, allow_http, &ENDPOINT).map(Address::new)
}

/// The page for a linked device. Browsers give their cryptography only to https and to loopback.
pub(crate) fn of_device_page(typed: &str) -> Result<Url> {
    checked(typed, false, &PAGE).map_err(|error| match error.code {
        ErrorCode::InsecureHub => Error::invalid(error.cause, "Use an https address."),
        _ => error,
    })
}

/// Hypha's clients also take the address of the socket.
pub(crate) fn of_hypha(typed: &str, allow_http: bool) -> Result<Address> {
    let typed = typed.replacen("wss://", "https://", 1).replacen("ws://", "http://", 1);
    base_url(&typed, allow_http, &HYPHA, "/ws").map(Address::new)
}

/// A model provider's bare host gets the path that its API is known to have, or else the usual one.
pub(crate) fn of_provider(typed: &str, allow_http: bool) -> Result<Address> {
    let mut url = base_url(typed, allow_http, &PROVIDER, "/chat/completions")?;
    if url.path() == "/" {
        url.set_path(if url.domain() == Some("openrouter.ai") { "/api/v1" } else { "/v1" });
    }
    Ok(Address::new(url))
}

/// Reads back an address that was stored. Cleaning it a second time could change it.
pub(crate) fn stored(address: &str) -> Result<Address> {
    Url::parse(address)
        .map(Address::new)
        .map_err(|error| Error::storage("read the hub's address", error))
}

/// The address with no query, and with `ending` taken off its path.
fn base_url(typed: &str, allow_http: bool, words: &Words, ending: &str) -> Result<Url> {
    let mut url = checked(typed, allow_http, words)?;
    let path = url.path().trim_end_matches('/');
    let path = path.strip_suffix(ending).unwrap_or(path).to_owned();
    url.set_path(&path);
    url.set_query(None);
    Ok(url)
}

fn checked(typed: &str, allow_http: bool, words: &Words) -> Result<Url> {
    let invalid = |cause: &str| {
        Error::invalid(
            format!("that is not {} address: {cause}", words.whose),
            format!("It looks like {}.", words.example),
        )
    };
    let typed = text::pasted(typed);
    let typed = extract(&typed);
    if typed.len() > MAX_BYTES {
        return Err(invalid("it is too long"));
    }
    let has_scheme = typed.contains("://");
    let full = if has_scheme { typed.to_owned() } else { format!("http://{typed}") };
    let mut url = Url::parse(&full).map_err(|error| invalid(&error.to_string()))?;
    if !has_scheme && !chaperone_hub_client::is_loopback(&url) {
        url =
            Url::parse(&format!("https://{typed}")).map_err(|error| invalid(&error.to_string()))?;
    }
    if !url.username().is_empty() || url.password().is_some() {
        return Err(invalid("it has a user name in it"));
    }
    match url.scheme() {
        "https" => {}
        "http" if allow_http || chaperone_hub_client::is_loopback(&url) => {}
        "http" => {
            let next = "Use an https address, or allow plain http if you trust the network.";
            return Err(Error::new(ErrorCode::InsecureHub, words.risk, next));
        }
        _ => return Err(invalid("it does not start with https:// or http://")),
    }
    url.set_fragment(None);
    Ok(url)
}

/// The address alone, out of a sentence, quotes, a variable or a chat app's link. Of a link's
/// text and target, the text counts: it is what the person saw.
fn extract(pasted: &str) -> &str {
    let ends_it = |c: char| "\"'`<>()“”‘’«»*|= ".contains(c);
    // After the scheme, `=` belongs to a query.
    let parts = pasted.split(|c| c != '=' && ends_it(c));
    let address = parts.into_iter().find_map(|part| {
        let (before, _) = part.split_once("://")?;
        part.get(before.rfind('=').map_or(0, |at| at + 1)..)
    });
    let address = address.unwrap_or(pasted);
    let address = address.trim_matches(|c| ends_it(c) || ".,;!".contains(c));
    let link_text = address.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
    link_text.filter(|it| it.contains("://")).unwrap_or(address)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_providers_address_is_guarded_and_completed() {
        let read = |typed| of_provider(typed, false).map(|it| it.to_string()).map_err(|it| it.code);
        for typed in ["OpenRouter.ai", " https://openrouter.ai/api/v1/chat/completions/\n"] {
            assert_eq!(read(typed).unwrap(), "https://openrouter.ai/api/v1");
        }
        assert_eq!(read("localhost:11434").unwrap(), "http://localhost:11434/v1");
        assert_eq!(read("http://192.0.2.1:11434/v1"), Err(ErrorCode::InsecureHub));
        assert_eq!(read("file:///etc/passwd"), Err(ErrorCode::Invalid));
    }

    #[test]
    fn an_address_survives_typing_and_pasting() {
        for (typed, clean) in [
            (" HTTPS://Hub.Example.org/ \r\n", "https://hub.example.org"),
            ("<https://hub.example.org/api/v1/>.", "https://hub.example.org"),
            ("\u{feff}“hub.example.org:8443/team?x#y”", "https://hub.example.org:8443/team"),
            ("Join me at https://hub.example.org!", "https://hub.example.org"),
            ("<https://hub.example.org|hub.example.org>", "https://hub.example.org"),
            ("[https://hub.example.org](https://other.example)", "https://hub.example.org"),
            ("PAIRAI_HUB_URL=https://hub.example.org", "https://hub.example.org"),
            ("^[[200~ｈｔｔｐｓ://hub.example.org^[[201~", "https://hub.example.org"),
            ("localhost:7420", "http://localhost:7420"),
            ("127.0.0.1:7420/", "http://127.0.0.1:7420"),
            ("[::1]:7420", "http://[::1]:7420"),
        ] {
            assert_eq!(of_hub(typed, false).unwrap().to_string(), clean);
        }
    }

    #[test]
    fn an_invitation_is_kept_apart_from_the_address() {
        let invitation = format!("https://hub.example.org/team/invite/{}", "0a".repeat(16));
        let address = of_hub(&format!("Join at <{invitation}/>."), false).unwrap();
        assert_eq!(address.to_string(), "https://hub.example.org/team");
        assert_eq!(address.with_invitation(), invitation);
    }

    #[test]
    fn a_key_survives_typing_and_pasting() {
        let key = chaperone_direct::Key::of_secret(&[7; 32]).to_string();
        let rest = "?relay=https://relay.example&at=192.0.2.1:7421";
        let clean = format!("iroh://{key}{rest}");
        for typed in [
            format!("Use <{clean}>.\r\n"),
            format!("IROH://{}/{rest}", key.to_uppercase()),
            format!("HUB='{clean}&later=1#top'"),
        ] {
            let address = of_hub(&typed, false).unwrap();
            assert_eq!(address.to_stored(), clean);
            assert_eq!(address.to_string(), format!("iroh://{key}"));
        }
        let invitation = format!("iroh://{key}/invite/{}{rest}", "0a".repeat(16));
        assert_eq!(of_hub(&invitation, false).unwrap().with_invitation(), invitation);
        let plain = of_hub(&clean.replace("https", "http"), false);
        assert_eq!(plain.unwrap_err().code, ErrorCode::InsecureHub);
        assert_eq!(of_hub("iroh://abc", true).unwrap_err().code, ErrorCode::Invalid);
        assert!(of_provider(&clean, true).is_err() && of_relay(&clean, true).is_err());
        assert_eq!(of_relay(" “Public”\n", false).unwrap(), (Relay::Public, None));
    }

    #[test]
    fn plain_http_leaves_this_computer_only_by_consent() {
        for url in [
            "http://hub.example.org",
            "http://192.0.2.7:7420",
            "http://localhost.example.org",
            "http://127.0.0.1.example.org",
            "http://0.0.0.0",
            "http://[2001:db8::1]",
            "http://example.org\\@127.0.0.1",
        ] {
            assert_eq!(of_hub(url, false).unwrap_err().code, ErrorCode::InsecureHub, "{url}");
            assert!(of_hub(url, true).is_ok());
        }
    }

    #[test]
    fn other_things_are_not_addresses() {
        for url in ["", "two words", "ftp://example.org", "http://127.0.0.1@example.org"] {
            assert_eq!(of_hub(url, true).unwrap_err().code, ErrorCode::Invalid, "{url}");
        }
    }
}
