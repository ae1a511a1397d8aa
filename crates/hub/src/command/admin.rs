//! What whoever runs a hub does beside serving. All but `restore` work while the hub runs.

use std::{
    io::{self, Write},
    path::PathBuf,
    time::Duration,
};

use bytesize::ByteSize;
use chaperone_direct::{KeyAddress, SCHEME};
use chaperone_wire::{INVITATION_PREFIX, Id};
use clap::{CommandFactory, Subcommand, value_parser};
use url::Url;

use super::{StorageFlags, backup};
use crate::{
    StartError,
    error::Error,
    push::Push,
    routes,
    sql::OpenMode,
    store::{Ticket, agents, deletion, tickets},
    tasks::Tasks,
};

#[derive(Subcommand)]
pub(super) enum Command {
    /// Print an invitation: an address with which one agent can register, and then use the hub.
    Invite {
        /// The hub's address as others reach it, such as https://hub.example.org.
        #[arg(value_parser = address)]
        url: Url,
        /// How long it can be used to register.
        #[arg(long, default_value_t = 7, value_parser = value_parser!(u16).range(1..=365))]
        days: u16,
    },
    /// List the agents: id, when it registered, what it stores, and name.
    Agents,
    /// Delete an agent, with its connections, tasks, messages and files.
    Remove {
        /// Its id, as `agents` shows it.
        #[arg(allow_hyphen_values = true)]
        agent: Id,
    },
    /// Copy the database and the files into a new folder.
    Backup { folder: PathBuf },
    /// Fill an empty hub from a backup, or from another hub's data folder.
    Restore { folder: PathBuf },
    /// Print the OpenAPI document.
    Openapi,
    /// Write the man pages into a folder, for packaging.
    #[command(hide = true)]
    Manual { folder: PathBuf },
}

impl Command {
    pub(super) async fn run(self, storage: &StorageFlags, tasks: &Tasks) -> Result<(), StartError> {
        let open = || storage.open(OpenMode::Existing, Push::default(), tasks);
        let lines = match self {
            Self::Invite { url, days } => {
                let lifetime = Duration::from_secs(u64::from(days) * 24 * 60 * 60);
                let issue =
                    move |tx: &crate::sql::Tx| tickets::issue(tx, Ticket::Invitation, lifetime);
                let token = open().await?.database.write(issue).await?;
                let path = format!("{INVITATION_PREFIX}{token}");
                vec![match KeyAddress::from_url(&url) {
                    Ok(address) if url.scheme() == SCHEME => address.with_path(&path),
                    _ => format!("{}{path}", url.as_str().trim_end_matches('/')),
                }]
            }
            Self::Agents => {
                let accounts = open().await?.database.read(agents::accounts).await?;
                let line = |it: chaperone_wire::Account| {
                    // Its owner chose the name, so it is quoted and escaped.
                    let (size, name) = (ByteSize(it.stored_bytes as u64), it.profile.name);
                    format!("{}\t{}\t{size}\t{name:?}", it.profile.id, it.created_at)
                };
                accounts.into_iter().map(line).collect()
            }
            Self::Remove { agent } => {
                match open().await?.delete(move |tx| deletion::delete_agent(tx, &agent)).await {
                    Err(Error::NotFound(_)) => {
                        let next = "`chaperone-hub agents` lists the ids.";
                        return Err(StartError::Setting("no agent has that id".to_owned(), next));
                    }
                    deleted => {
                        let deleted = deleted?;
                        let (messages, files) = (deleted.messages, deleted.blobs.len());
                        vec![format!("Removed the agent. Messages: {messages}. Files: {files}.")]
                    }
                }
            }
            Self::Backup { folder } => {
                backup::back_up(&open().await?, &folder, tasks).await?;
                vec![format!("Backed up to {}", folder.display())]
            }
            Self::Restore { folder } => {
                backup::restore(&folder, storage, tasks).await?;
                vec![format!("Restored from {}", folder.display())]
            }
            Self::Manual { folder } => {
                return Ok(clap_mangen::generate_to(super::Options::command(), folder)?);
            }
            Self::Openapi => vec![format!("{:#}", routes::document())],
        };
        // A reader such as `head` may stop early.
        lines.iter().try_for_each(|line| writeln!(io::stdout(), "{line}")).ok();
        Ok(())
    }
}

fn address(text: &str) -> Result<Url, &'static str> {
    let text = text.trim();
    let full = if text.contains("://") { text.to_owned() } else { format!("https://{text}") };
    let is_usable = |url: &Url| match url.scheme() {
        "http" | "https" => url.query().is_none() && url.fragment().is_none(),
        scheme => scheme == SCHEME && KeyAddress::from_url(url).is_ok(),
    };
    let url = Url::parse(&full).ok().filter(is_usable);
    url.ok_or("it looks like https://hub.example.org, or the iroh:// address that the hub prints")
}
