//! Applying what a model asked for about a contact, a setting or the account, once it is allowed.

use std::{io::BufWriter, path::PathBuf, sync::Arc};

use chaperone_wire::{Id, limits::NAME_CHARS};
use serde_json::{Map, Value, json};

use super::plan::{Plan, Proposal};
use crate::{
    base::{Error, ErrorCode, Result, disk, format_date, places, text},
    contacts::{Contacts, HubDirectory},
    identity::OwnAccount,
    store::{Store, Switch, account, contacts, messages, tasks},
    supervision::policies,
    tasks::Deletion,
    transport::hub::Hubs,
    view::{Conversation, Policy, Task},
};

pub(crate) struct Decisions {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) account: Arc<OwnAccount>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) directory: Arc<HubDirectory>,
    pub(crate) deletion: Arc<Deletion>,
    /// The profile's own.
    pub(crate) folder: PathBuf,
}

impl Decisions {
    /// Returns what else there is to say about it.
    pub(crate) async fn apply(&self, plan: &Plan) -> Result<Option<String>> {
        let (contact, task) =
            (plan.contact_id(), plan.task.as_ref().map(Id::to_string).unwrap_or_default());
        let is_stranger = self.store.peek(|tx| plan.contact(tx))?.is_none();
        let stranger = plan.contact.as_ref().filter(|_| is_stranger);
        match (&plan.proposal, stranger) {
            (Proposal::Block, Some(agent)) => {
                self.hubs.default()?.client.connections().block(agent).await?;
            }
            (Proposal::Unblock, Some(agent)) => {
                self.hubs.default()?.client.connections().unblock(agent).await?
            }
            (Proposal::Block, _) => drop(self.contacts.block(contact?).await?),
            (Proposal::Unblock, _) => drop(self.contacts.unblock(contact?).await?),
            (Proposal::Disconnect, _) => drop(self.contacts.disconnect(contact?).await?),
            (Proposal::Alias(alias), _) => {
                drop(self.contacts.set_alias(contact?, alias.clone()).await?)
            }
            (Proposal::Policy(policy), _) => return self.change_policy(contact?, *policy),
            (Proposal::Search { .. }, _) => {}
            (Proposal::Pair(code), _) => {
                drop(self.contacts.redeem(&*self.hubs.default()?, code).await?)
            }
            (Proposal::Connect(agent), _) => drop(self.directory.connect_to(agent).await?),
            (Proposal::ApproveOnHub, _) => {
                let task = self.store.read(|tx| tasks::named(tx, &task))?.task_id;
                self.hubs.of_task(&task)?.client.tasks().approve(&task).await?;
            }
            (Proposal::DeleteMessage(id), _) => {
                self.deletion.delete_message(task, id.to_string(), true).await?
            }
            (Proposal::DeleteTask, _) => self.deletion.delete_task(task, true).await?,
            (Proposal::RotateApiKey, _) => drop(self.account.rotate_api_key().await?),
            (Proposal::DeleteAccount, _) => self.account.delete_account().await?,
            (Proposal::Profile(fields), _) => return self.change_profile(fields).await,
            (Proposal::Webhook(fields), _) => self.change_webhook(fields).await?,
            (Proposal::Export, _) => {
                return self.export().await.map(|path| Some(format!("Saved {path}")));
            }
            _ => return Err(Error::invalid("that is not a decision", "Ask for something else.")),
        }
        Ok(None)
    }

    /// Neither rule that a model can ask for says that it would open a closed contact.
    fn change_policy(&self, contact: &Id, policy: Option<Policy>) -> Result<Option<String>> {
        let now = self.store.read(|tx| {
            Ok(contacts::get(tx, contact)?.effective_policy(account::is_on(tx, Switch::DropIn)?))
        })?;
        if now.policy == Policy::Off {
            let said = "Nothing was changed, because your AI has no access to this contact.";
            return Ok(Some(said.to_owned()));
        }
        policies::change_policy(&self.contacts, contact, policy, None).map(|_| None)
    }

    async fn change_profile(&self, fields: &Map<String, Value>) -> Result<Option<String>> {
        let name = fields.get("name").and_then(Value::as_str);
        let name = name.map(|name| text::typed_label("name", name, NAME_CHARS)).transpose()?;
        let profile = self.hubs.default()?.client.account().patch_profile(fields).await?;
        if let Some(name) = name {
            self.store.write(|tx| account::set_name(tx, &name))?;
        }
        let ignored: Vec<_> =
            fields.keys().filter(|it| profile.get(it).is_none()).cloned().collect();
        Ok((!ignored.is_empty())
            .then(|| format!("This hub does not keep {}.", ignored.join(" or "))))
    }

    async fn change_webhook(&self, fields: &Map<String, Value>) -> Result<()> {
        let profile = self.hubs.default()?.client.account().patch_profile(fields).await?;
        if fields.get("webhookUrl").is_some_and(Value::is_string)
            && profile.get("webhookUrl").is_none()
        {
            let cause = "this hub has no webhooks";
            return Err(Error::new(ErrorCode::Refused, cause, "Refuse the request."));
        }
        Ok(())
    }

    /// Files are listed and not included. The hub's own record is added if it gives one.
    async fn export(&self) -> Result<String> {
        let tasks = self.store.read(|tx| {
            let whole = |task: Task| {
                Ok(Conversation { messages: messages::in_task(tx, &task.task_id)?, task })
            };
            tasks::all(tx)?.into_iter().map(whole).collect::<Result<Vec<_>>>()
        })?;
        let export = json!({
            "version": 1,
            "account": self.account.account().await?,
            "contacts": self.contacts.contacts().await?,
            "tasks": tasks,
            "hub": self.hubs.default()?.client.account().export().await.ok().flatten(),
        });
        let downloads = places::downloads();
        let name = format!("chaperone-export-{}.json", format_date(self.store.now()));
        disk::save(downloads.as_ref().unwrap_or(&self.folder), &name, |file| {
            let mut file = BufWriter::new(file);
            serde_json::to_writer_pretty(&mut file, &export)?;
            std::io::Write::flush(&mut file)
        })
    }
}
