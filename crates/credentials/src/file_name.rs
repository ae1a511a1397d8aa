//! Files that exist to hold credentials, whatever is in them.

use crate::finding::{Checked, Finding};

const NAMES: &[&str] = &[
    ".dockercfg",
    ".htpasswd",
    ".my.cnf",
    ".mylogin.cnf",
    ".s3cfg",
    ".vault-token",
    "_netrc",
    "credentials",
    "credentials.json",
    "credentials.toml",
    "id_dsa",
    "id_ecdsa",
    "id_ecdsa_sk",
    "id_ed25519",
    "id_ed25519_sk",
    "id_rsa",
    "key4.db",
    "login data",
    "logins.json",
    "master.key",
    "pgpass.conf",
    "secring.gpg",
    "wallet.dat",
];
const EXTENSIONS: &[&str] = &[
    "env",
    "git-credentials",
    "jks",
    "kdbx",
    "keychain-db",
    "keystore",
    "keytab",
    "netrc",
    "p12",
    "pfx",
    "pgpass",
    "ppk",
    "pypirc",
];
const SAMPLE_EXTENSIONS: &[&str] = &["dist", "example", "sample", "template"];

pub(crate) fn check(path: &str) -> Checked {
    // A folder's entry ends in a slash, so it has no name here: `credentials/` is often code.
    let name = path.rsplit(['/', '\\']).next().unwrap_or(path).to_lowercase();
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    let is_known = name.starts_with(".env.")
        || NAMES.contains(&name.as_str())
        || EXTENSIONS.contains(&extension);
    Finding::CredentialFile.when(is_known && !SAMPLE_EXTENSIONS.contains(&extension))
}
