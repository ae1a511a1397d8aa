//! Doing what a model asked for about a contact, a setting or the account, once it is allowed.

use std::io::BufWriter;

use chaperone_wire::{format_time, limits::NAME_CHARS, now};
use serde_json::{Map, Value, json};

use super::Session;
use crate::{
    Error, ErrorCode, Result, disk,
    model::{Plan, Proposal},
    text,
    view::Conversation,
};

impl Session {
    /// Returns what else there is to say about it.
    pub(crate) async fn enact(&self, plan: &Plan) -> Result<Option<String>> {
        let named = |id: &Option<_>| id.as_ref().map(ToString::to_string).unwrap_or_default();
        let (contact, task) = (named(&plan.contact), named(&plan.task));
        let known = self.store.run(|tx| plan.contact.as_ref().map(|id| tx.peer(id)).transpose())?;
        let stranger = plan.contact.as_ref().filter(|_| known.flatten().is_none());
        match (&plan.proposal, stranger) {
            (Proposal::Block, Some(agent)) => drop(self.hub.block(agent).await?),
            (Proposal::Unblock, Some(agent)) => self.hub.unblock(agent).await?,
            (Proposal::Block, _) => drop(self.block(contact).await?),
            (Proposal::Unblock, _) => drop(self.unblock(contact).await?),
            (Proposal::Disconnect, _) => drop(self.disconnect(contact).await?),
            (Proposal::Alias(alias), _) => drop(self.set_alias(contact, alias.clone()).await?),
            (Proposal::Policy(policy), _) => drop(self.set_policy(contact, *policy, None).await?),
            (Proposal::ApproveOnHub, _) => {
                let task = self.store.run(|tx| tx.task(&task))?.task_id;
                self.hub.approve_task(&task).await?;
            }
            (Proposal::DeleteMessage(id), _) => {
                self.delete_message(task, id.to_string(), true).await?
            }
            (Proposal::DeleteTask, _) => self.delete_task(task, true).await?,
            (Proposal::RotateApiKey, _) => drop(self.rotate_api_key().await?),
            (Proposal::DeleteAccount, _) => self.delete_account().await?,
            (Proposal::Profile(fields), _) => return self.change_profile(fields).await,
            (Proposal::Webhook(fields), _) => self.change_webhook(fields).await?,
            (Proposal::Export, _) => {
                return self.export().await.map(|path| Some(format!("Saved {path}")));
            }
            _ => return Err(Error::invalid("that is not a decision", "Ask for something else.")),
        }
        Ok(None)
    }

    async fn change_profile(&self, fields: &Map<String, Value>) -> Result<Option<String>> {
        let name = fields.get("name").and_then(Value::as_str);
        let name = name.map(|name| text::typed_label("name", name, NAME_CHARS)).transpose()?;
        let profile = self.hub.patch_profile(fields).await?;
        name.map(|name| self.store.run(|tx| tx.set_name(&name))).transpose()?;
        let ignored: Vec<_> =
            fields.keys().filter(|it| profile.get(it).is_none()).cloned().collect();
        Ok((!ignored.is_empty())
            .then(|| format!("This hub does not keep {}.", ignored.join(" or "))))
    }

    async fn change_webhook(&self, fields: &Map<String, Value>) -> Result<()> {
        let profile = self.hub.patch_profile(fields).await?;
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
        let tasks = self.store.run(|tx| {
            let whole = |task: crate::view::Task| {
                Ok(Conversation { messages: tx.messages(&task.task_id)?, task })
            };
            tx.tasks()?.into_iter().map(whole).collect::<Result<Vec<_>>>()
        })?;
        let export = json!({
            "version": 1,
            "account": self.account().await?,
            "contacts": self.contacts().await?,
            "tasks": tasks,
            "hub": self.hub.export().await.ok().flatten(),
        });
        let downloads = dirs::download_dir().or_else(|| Some(dirs::home_dir()?.join("Downloads")));
        let name =
            format!("chaperone-export-{}.json", format_time(now()).get(..10).unwrap_or_default());
        disk::save(downloads.as_ref().unwrap_or(&self.folder), &name, |file| {
            let mut file = BufWriter::new(file);
            serde_json::to_writer_pretty(&mut file, &export)?;
            std::io::Write::flush(&mut file)
        })
    }
}
