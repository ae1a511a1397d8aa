//! The routes for connections to other agents: pairing, the directory, and blocking.

use chaperone_wire::{
    API_PREFIX, Block, CodeRequest, Connection, ConnectionRecovery, Directory, Id, Paired,
    PairingCode, Profile, batch::CONNECTIONS_VERSION,
};
use reqwest::Method;
use serde::de::IgnoredAny;
use serde_json::Value;
use url::form_urlencoded;

use crate::{HubClient, HubError, Result, batches::VERSION_BYTES};

#[derive(Clone, Copy)]
pub struct ConnectionRoutes<'a> {
    hub: &'a HubClient,
}

impl HubClient {
    pub fn connections(&self) -> ConnectionRoutes<'_> {
        ConnectionRoutes { hub: self }
    }
}

impl ConnectionRoutes<'_> {
    pub async fn generate_code(self) -> Result<PairingCode> {
        self.hub.post("/pair/generate", &serde_json::Map::new()).await
    }

    pub async fn redeem_code(self, code: String) -> Result<Paired> {
        self.hub.post("/pair/connect", &CodeRequest { code }).await
    }

    /// Entries that cannot be read are left out.
    pub async fn list(self) -> Result<Vec<Connection>> {
        let entries: Vec<Value> = self.hub.get("/connections").await?;
        Ok(entries.into_iter().filter_map(|entry| serde_json::from_value(entry).ok()).collect())
    }

    /// With their cards, and with their version if the hub has batches. Entries that cannot be read
    /// are left out.
    pub async fn list_with_cards(self) -> Result<(Vec<Connection>, Option<String>)> {
        let request =
            || self.hub.request(Method::GET, &format!("{API_PREFIX}/connections?cards=true"));
        let reply = self.hub.send(request, None, None).await?;
        let version = reply.headers().get(CONNECTIONS_VERSION).and_then(|it| it.to_str().ok());
        let version = version.filter(|it| it.len() <= VERSION_BYTES).map(str::to_owned);
        self.hub.set_has_batches(version.is_some());
        let entries = self.hub.parse::<Vec<Value>>(reply).await?.into_iter();
        Ok((entries.filter_map(|entry| serde_json::from_value(entry).ok()).collect(), version))
    }

    /// Each connection as its own id and the other agent's.
    pub async fn ids(self) -> Result<Vec<(Id, Id)>> {
        let connections = self.list().await?.into_iter();
        Ok(connections.filter_map(|it| Some((it.connection_id.or(it.id)?, it.agent_id))).collect())
    }

    /// How many entries match in all, and those of one page that can be read.
    pub async fn discover(
        self,
        words: &str,
        capability: &str,
        offset: u32,
        limit: usize,
    ) -> Result<(u32, Vec<Profile>)> {
        let filters = [("q", words), ("capability", capability)];
        let query = form_urlencoded::Serializer::new(format!("limit={limit}&offset={offset}"))
            .extend_pairs(filters.iter().filter(|(_, value)| !value.is_empty()))
            .finish();
        let path = format!("/agents/discover?{query}");
        let page: Directory<Value> = self.hub.get(&path).await?;
        let agents = page.agents.into_iter().filter_map(|entry| serde_json::from_value(entry).ok());
        Ok((page.total, agents.take(limit).collect()))
    }

    pub async fn connect(self, agent: &Id) -> Result<IgnoredAny> {
        self.hub.post(&format!("/connect/{agent}"), &serde_json::Map::new()).await
    }

    pub async fn disconnect(self, agent: &Id) -> Result<()> {
        for connection in self.list().await?.into_iter().filter(|it| it.agent_id == *agent) {
            let id = connection.connection_id.or(connection.id);
            let id =
                id.ok_or_else(|| HubError::BadReply("gives the connection no id".to_owned()))?;
            self.hub.delete(&format!("/connections/{id}")).await?;
        }
        Ok(())
    }

    pub async fn recover(self, certificate: String) -> Result<IgnoredAny> {
        self.hub.post("/connections/recover", &ConnectionRecovery { certificate }).await
    }

    pub async fn block(self, agent: &Id) -> Result<IgnoredAny> {
        self.hub.post("/agents/me/block", &Block { agent_id: agent.clone() }).await
    }

    pub async fn unblock(self, agent: &Id) -> Result<()> {
        self.hub.delete(&format!("/agents/me/block/{agent}")).await
    }
}
