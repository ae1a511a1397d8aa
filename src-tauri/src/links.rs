//! Links in messages. The question is the system's own dialog, so the page cannot skip or word it.

use chaperone_core::{Error, ErrorCode, Result};
use tauri::{Url, Window};

use crate::{
    confirm::{Question, ask, shown},
    launching::launch,
};

const MAX_BYTES: usize = 4096;

#[tauri::command]
pub(crate) async fn open_link(window: Window, link: String) -> Result<()> {
    let url = openable(&link)?;
    if ask(&window, Question { title: "Open this link?", text: question(&url), verb: "Open" }).await
    {
        launch(url.as_str(), "link", "Copy it into your browser.")?;
    }
    Ok(())
}

/// Other schemes start other programs, and a user name is there to be mistaken for the site.
fn openable(link: &str) -> Result<Url> {
    let url = Url::parse(link).ok().filter(|url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().is_none()
            && url.as_str().len() <= MAX_BYTES
    });
    url.ok_or_else(|| {
        let cause = "only web addresses of up to 4,096 bytes, with no user name, are opened";
        Error::new(ErrorCode::Invalid, cause, "If you trust this one, copy it from the message.")
    })
}

fn question(url: &Url) -> String {
    let (site, shown) = (url.host_str().unwrap_or_default(), shown(url));
    format!("It leads to {site}, which will learn your network address.\n\n{shown}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_web_is_opened_and_its_real_name_is_shown() {
        let long = format!("https://example.org/{}", "a".repeat(MAX_BYTES));
        for link in
            ["file:///etc/passwd", "javascript:x", "--help", "https://a.example@b.example", &long]
        {
            assert!(openable(link).is_err(), "{link}");
        }
        let asked = question(&openable("HTTPS://ex\u{430}mple.org/\u{202e}a b").unwrap());
        assert!(
            asked.is_ascii() && asked.starts_with("It leads to xn--exmple-4nf.org,"),
            "{asked}"
        );
    }
}
