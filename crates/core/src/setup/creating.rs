//! Making a new identity, and registering it with a hub.

use std::{fs, path::Path, sync::Arc};

use chaperone_hub_client::HubClient;
use chaperone_vault::{Keys, Vault};
use chaperone_wire::Id;
use zeroize::Zeroizing;

use super::{Environment, OpenedProfile, open_store};
use crate::{
    base::{Error, Result, address, blocking, disk, text},
    identity::{KeyStorage, vault},
    store::{self, NewHub, Switch, account, hubs},
    transport::hub::{Host, HostSettings, hub_client, not_hosting},
    view::choices::HubChoice,
};

/// What a hub knows a new profile by.
pub(super) struct Enrolment {
    pub(super) hub: HubClient,
    pub(super) host: Option<Arc<Host>>,
    pub(super) agent_id: Id,
    pub(super) name: String,
    pub(super) api_key: Zeroizing<String>,
}

pub(crate) async fn create(
    environment: &Environment,
    name: &str,
    hub: HubChoice,
    storage: &KeyStorage,
) -> Result<OpenedProfile> {
    vault::ensure_new(&environment.folder)?;
    let name = text::typed_name(name)?;
    let (hub, host) = connect(&environment.folder, hub, environment.stays_online).await?;
    let keys = blocking(Keys::generate)?;
    let vault = blocking(|| storage.vault(&keys))?;
    match hub.account().register(&name, keys.identity.public_key().pem()).await {
        Ok(new) => establish(
            environment,
            keys,
            vault,
            Enrolment { hub, host, agent_id: new.id, name, api_key: new.api_key.into() },
        ),
        Err(error) => {
            blocking(|| vault.discard());
            Err(error.into())
        }
    }
}

/// If any step fails, the folder and the keychain are left so that trying again works.
pub(super) fn establish(
    environment: &Environment,
    keys: Keys,
    vault: Vault,
    enrolment: Enrolment,
) -> Result<OpenedProfile> {
    let Enrolment { hub, host, agent_id, name, api_key } = enrolment;
    let first_hub = NewHub {
        agent_id: agent_id.clone(),
        url: hub.address().to_stored(),
        api_key,
        host_port: host.as_ref().map(|host| host.port),
        host_shared: host.as_ref().is_some_and(|host| host.is_shared()),
    };
    let history = environment.folder.join(store::FILE_NAME);
    let make = || {
        let file = disk::private_file().write(true).create_new(true).open(&history);
        drop(file.map_err(|error| Error::storage("create the history", error))?);
        let store = open_store(environment, &keys)?;
        store.write(|tx| {
            account::insert(tx, &agent_id, &name)?;
            hubs::insert(tx, &first_hub)?;
            account::set_switch(tx, Switch::DropIn, vault.key_file().is_some())
        })?;
        vault.save(&environment.folder)?;
        Ok(store)
    };
    match make() {
        Ok(store) => Ok(OpenedProfile {
            agent_id,
            keys,
            level: vault::level(&vault),
            store,
            host,
            is_new: true,
        }),
        Err(error) => {
            fs::remove_file(history).ok();
            blocking(|| vault.discard());
            Err(error)
        }
    }
}

pub(super) async fn connect(
    folder: &Path,
    choice: HubChoice,
    stays_online: bool,
) -> Result<(HubClient, Option<Arc<Host>>)> {
    let (address, host) = match choice {
        HubChoice::Join { url, allow_http } => (address::of_hub(&url, allow_http)?, None),
        HubChoice::Host { port, shared } => {
            let host =
                Host::first(folder, port, HostSettings { shared, relay: None }, stays_online)
                    .await
                    .map_err(not_hosting)?;
            (address::of_hub(&host.url(), false)?, Some(Arc::new(host)))
        }
    };
    Ok((hub_client(address, host.as_ref())?, host))
}
