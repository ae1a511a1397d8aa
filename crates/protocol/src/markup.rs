//! Undoing what HTML mail and link scanners do to an invitation's link.

/// `text`, which is in lower case, without percent-encoding, HTML's tags and its entities.
pub(crate) fn strip(text: &str) -> String {
    // Twice, because a forwarded mail can have passed two scanners.
    let text = replace(&replace(text, '%', percent_escape), '%', percent_escape);
    replace(&replace(&text, '<', tag), '&', entity).to_ascii_lowercase()
}

/// An escape that has been read.
struct Escape<'a> {
    stands_for: Option<char>,
    rest: &'a str,
}

/// `read` gets what lies between one `mark` and the next. What it cannot read is left as it is.
fn replace(text: &str, mark: char, read: fn(&str) -> Option<Escape<'_>>) -> String {
    let mut parts = text.split(mark);
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let escape = read(part).unwrap_or(Escape { stands_for: Some(mark), rest: part });
        plain.extend(escape.stands_for);
        plain.push_str(escape.rest);
    }
    plain
}

fn percent_escape(part: &str) -> Option<Escape<'_>> {
    let (digits, rest) = part.split_at_checked(2)?;
    let byte = u8::from_str_radix(digits, 16).ok()?;
    Some(Escape { stands_for: byte.is_ascii().then_some(char::from(byte)), rest })
}

/// One that has the link in it stays, as a target or as a mail's angle brackets do.
fn tag(part: &str) -> Option<Escape<'_>> {
    let (inside, rest) = part.split_once('>')?;
    (!inside.contains("chaperone")).then_some(Escape { stands_for: None, rest })
}

/// Of the named ones, none stands for anything that a link is read by.
fn entity(part: &str) -> Option<Escape<'_>> {
    let (name, rest) = part.split_once(';')?;
    let number = match (name.strip_prefix("#x"), name.strip_prefix('#')) {
        (Some(hex), _) => u32::from_str_radix(hex, 16).ok()?,
        (_, Some(decimal)) => decimal.parse().ok()?,
        _ if name.len() <= 8 && name.bytes().all(|it| it.is_ascii_alphabetic()) => {
            return Some(Escape { stands_for: None, rest });
        }
        _ => return None,
    };
    Some(Escape { stands_for: char::from_u32(number), rest })
}
