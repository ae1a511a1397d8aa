//! Credentials that are known by their own form, whatever stands around them.

use std::ops::Range;

use super::{after, before, until, words};
use crate::{
    finding::{Checked, Finding},
    pattern::Pattern,
};

static BINARY_KEY: Pattern = Pattern::any_of(&[
    // RSA in PKCS#8 and PKCS#1.
    r"\x30\x82(?s:..)\x02\x01\x00(?:\x30\x0d\x06\x09\x2a\x86\x48|\x02\x82(?s:..)\x00)",
    // Ed25519 and X25519 in PKCS#8; NIST's curves in PKCS#8 and SEC 1.
    r"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65[\x6e\x70]\x04\x22",
    r"\x02\x01\x00\x30[\x10\x13]\x06\x07\x2a\x86\x48\xce\x3d\x02\x01",
    r"\x30[\x74\x77]\x02\x01\x01\x04\x20",
    r"openssh-key-v1\x00\x00\x00\x00",
]);

static PRIVATE_KEY: Pattern = Pattern::any_of(&[
    r"BEGIN[A-Z0-9 ]{0,30} PRIVATE KEY|BEGIN OpenVPN Static key",
    r"PuTTY-User-Key-File-\d|AGE-SECRET-KEY-1\w{50}",
    // The private part of a JSON Web Key, and of .NET's XML form.
    r#""d"\s*:\s*"[\w-]{43}[\w-]*"|<InverseQ>[\w+/]{40}"#,
    r"client-key-data: *[\w+/]{40}",
    r"\b(?:[xyz]prv[1-9A-HJ-NP-Za-km-z]{107}|nsec1[a-z0-9]{58})\b",
]);

static TOKEN: Pattern = Pattern::any_of(&[
    // Clouds and hosting.
    r"\b(?:AKIA|ASIA)[A-Z0-9]{16}\b|\bABSK[A-Za-z0-9+/]{60}|\bLTAI[A-Za-z0-9]{16,20}\b",
    r"\b(?:AIza[\w-]{30}|ya29\.[\w-]{20}|GOCSPX-[\w-]{20}|1//0[\w-]{40})",
    r"\b(?:AccountKey|SharedAccessKey)=[\w+/]{40}|[?&;]sig=[\w%+/]{40}|\w\dQ~[\w~.-]{31}",
    r"\b(?:do[opr]_v1|sbp|sb_secret|nfp|rnd|fo1|fm2)_[A-Za-z0-9]{20}|\bdop_v1_[A-Za-z0-9]{16}",
    r"\b(?:hv[sbr]\.[\w-]{24}|dp\.(?:pt|st|sa|ct)\.[\w.-]{40}|ops_eyJ\w{40}|pul-[0-9a-f]{40})",
    r"\.atlasv1\.[\w-]{40}|\b(?:tskey-[a-z]+-[\w-]{20}|pscale_(?:pw|tkn|oauth)_[\w.-]{30}|dapi[0-9a-f]{32})",
    // Code and packages.
    r"\b(?:gh[pousr]_[A-Za-z0-9]{30}|github_pat_\w{30}|gl(?:pat|dt|rt|ptt|cbt|oas)-[\w-]{20})",
    r"\b(?:pypi-Ag[EQ][\w-]{30}|rubygems_[0-9a-f]{48}|dckr_pat_[\w-]{24}|oy2[a-z0-9]{43}\b)",
    r"\b(?:AT(?:ATT|CTT)3[\w-]{40}|ATBB\w{28}|AKCp\w{60}|sq[apu]_[0-9a-f]{40}|CCIPAT_\w{40})",
    // Models.
    r"\bsk-(?:(?:ant|or|proj|svcacct|admin|lf)-[\w-]{16}|[A-Za-z0-9]{20})",
    r"\b(?:xai-\w{40}|pplx-\w{40}|r8_[A-Za-z0-9]{37}|nvapi-[\w-]{40}|lsv2_(?:pt|sk)_\w{32}|pcsk_\w{40}|tvly-[\w-]{28})",
    // Payments, shops, hubs, and others with a prefix and an underscore.
    r"\b(?:[sr]k_(?:live|test)|whsec|pak|pai|npm|hf|gsk|shp(?:at|ca|pa|ss))_[A-Za-z0-9]{16}",
    r"\b(?:sq0(?:atp|csp)-[\w-]{22}|access_token\$production\$\w{16}|EAA[A-Z][A-Za-z0-9]{3,12}B[AO]?Z[A-Za-z0-9]{80})",
    // Chat and mail.
    r"\b(?:xox[abeprs]-[\w-]{10}|xapp-\d-[\w-]{20})|hooks\.slack\.com/(?:services|workflows|triggers)/\w+/\w+/\w{16}",
    r"discord(?:app)?\.com/api/webhooks/\d+/[\w-]{40}|\b[MNO][\w-]{23,25}\.[\w-]{6}\.[\w-]{27}|\.office\.com/webhook(?:b2)?/[\w@-]{40}",
    r"\bSG\.[\w-]{20,24}\.[\w-]{30}|(?:\b|bot)\d{8,10}:AA[\w-]{33}",
    r"\b(?:key-[0-9a-f]{32}\b|[0-9a-f]{32}-us\d\d?\b|xkeysib-[0-9a-f]{64}|SK[0-9a-f]{32}\b)",
    // Monitoring and work tools.
    r"\b(?:glsa_\w{32}|glc_eyJ\w{30}|sntry[su]_\w{40}|NRAK-[A-Z0-9]{27}|dt0c01\.\w{24}\.\w{40})",
    r"\b(?:lin_api_\w{40}|ntn_\d\w{40}|figd_[\w-]{38}|PMAK-[0-9a-f]{24}-|pat\w{14}\.[0-9a-f]{64}|pat-(?:na|eu)\d-[0-9a-f-]{36})",
    r"\b(?:CLOJARS_[0-9a-f]{60}|HRKU-[\w-]{36}|llx-\w{48}|tgp_v1_[\w-]{43}|PMAT-[A-Z0-9]{26}|cio[A-Za-z0-9]{32}\b)",
    // Microsoft marks its keys in the middle.
    r"[A-Za-z0-9]{52}JQQJ99[A-Za-z0-9]{18}",
    // A JSON Web Token.
    r"\beyJ[\w-]{8,}\.eyJ[\w-]{8,}\.[\w-]{8}",
]);

/// Each ends where the token begins.
static HEADER: Pattern = Pattern::any_of(&[
    r#"(?i)\bauthorization["'\]\\]*\s*[:=,]>?\s*["'`\\]*(?:bearer|basic|token|apikey|key|bot|ssws|oauth)[ \t]+"#,
    r"\bBearer ",
    r#"(?i)\bcookie["']?: *["']?(?:[\w.-]+=[^;\s]*; *){0,8}?[\w.-]*(?:sess|sid|auth|token)[\w.-]*="#,
]);

static PASSWORD: Pattern = Pattern::any_of(&[
    r"otpauth://",
    r"\bmachine\s+\S+\s+login\s+\S+\s+password\s+\S",
    // Chaperone's own key file.
    r#""level":\s*"file",\s*"keys""#,
    // Hashes from `shadow` and `htpasswd` files, which can be cracked at leisure.
    r"\w:\$(?:[156y]|apr1|2[aby])\$[\w./$=]{30}",
]);

static INVITATION: Pattern = Pattern::any_of(&[r"(?i)chaperone://invite/[a-z2-7]{24}"]);

pub(crate) fn check_binary_key(bytes: &[u8]) -> Checked {
    Finding::PrivateKey.when(BINARY_KEY.matches(bytes)?)
}

pub(super) fn check(text: &str) -> Checked {
    Finding::PrivateKey.when(PRIVATE_KEY.matches(text)?)?;
    for token in TOKEN.regex()?.find_iter(text.as_bytes()) {
        let is_by_chance = is_in_base64(text, token.range());
        Finding::Token
            .when(!is_by_chance && !is_blanked_out(after(text, token.start(), token.len())))?;
    }
    for header in HEADER.regex()?.find_iter(text.as_bytes()) {
        let is_end = |c: char| !c.is_ascii_alphanumeric() && !"_+/.~=-%:".contains(c);
        let token = until(after(text, header.end(), 64), is_end);
        let is_token = token.len() >= 12 && !is_blanked_out(token);
        // `my_access_token` stands for one.
        let is_name = !words::is_mixed(token)
            && !words::is_random(token)
            && (token.len() < 16 || words::split(token).count() > 1);
        Finding::Token.when(is_token && !is_name)?;
    }
    Finding::Invitation.when(INVITATION.matches(text)?)?;
    Finding::Password.when(PASSWORD.matches(text)?)
}

/// Megabytes of base64 spell a short prefix now and then.
fn is_in_base64(text: &str, token: Range<usize>) -> bool {
    const MARGIN_BYTES: usize = 64;
    let is_base64 = |part: &str| {
        part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/\r\n".contains(&byte))
    };
    let margins = [before(text, token.start, MARGIN_BYTES), after(text, token.end, MARGIN_BYTES)];
    is_base64(after(text, token.start, token.len()))
        && margins.iter().all(|margin| {
            margin.len() == MARGIN_BYTES && is_base64(margin) && words::is_random(margin)
        })
}

/// Whether documentation shows only the form of a token.
fn is_blanked_out(token: &str) -> bool {
    let marks = ["xxxxxxxx", "XXXXXXXX", "your-", "your_", "YOUR_", "YOUR-", "REDACTED"];
    marks.iter().any(|mark| token.contains(mark))
}
