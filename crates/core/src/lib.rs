//! Trust, history and sync: the one API that every front end calls.
//!
//! A front end opens a [`Profile`] and makes calls on it. It gets back plain [`view`]s, never a
//! key, and never content that has not been verified.
//!
//! ```
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! use chaperone_core::{HubChoice, Profile, Role};
//!
//! let folder = tempfile::tempdir()?;
//! let profile = Profile::open(folder.path(), Role::Daemon).await?;
//! let hub = HubChoice::Host { port: Some(0), shared: false };
//! profile.set_up("Ada".into(), hub, Some("plum orbit wagon".to_owned().into())).await?;
//!
//! let demo = profile.add_demo_contact().await?;
//! let task = profile.create_task(demo.name, "Say hello".into(), String::new(), true).await?;
//! assert_eq!(task.delivery, chaperone_core::view::Delivery::Sent);
//! profile.close().await;
//! # Ok(()) }
//! ```

// The layers, from the top. Each imports only those after it, which `scripts/layers` checks.
mod api;

mod profile;

mod setup;

mod devices;

mod supervision;

mod networks;

mod identity;

mod tasks;

mod files;

mod contacts;

mod transport;

mod delivery;

mod store;

mod policy;

pub mod view;

mod base;

#[cfg(any(test, fuzzing))]
pub mod fuzz;

pub use chaperone_hub::interrupted;

pub use self::{
    api::Profile,
    base::{
        error::{Error, ErrorCode, Result},
        log::start_logging,
        places::{default_folder, named_folder},
        text::{decode_text, is_hidden},
    },
    profile::{Role, profiles},
    view::choices::{HubChoice, Protection, Secret},
};

// The rest is for the workspace's own programs and tests, and may change in any release.

#[doc(hidden)]
pub use self::base::memory::limit_malloc_arenas;
#[doc(hidden)]
pub use self::{
    api::confirmation::{Confirmation, Relay, Server},
    base::{clock::Clock, quantity},
    identity::passphrase::passphrase_warning,
    networks::milo,
    policy::TINY_BYTES,
};

#[doc(hidden)]
pub mod ai_tools {
    pub use crate::{
        api::stock_setup as stock,
        setup::ai_tools::{Connection, connect, list, provider_id},
    };
}

#[doc(hidden)]
pub mod doctor {
    pub use crate::{
        api::doctor::{Report, examine},
        view::doctor::{Finding, Health},
    };
}

#[doc(hidden)]
pub mod model {
    pub use chaperone_hub_client::{innermost, is_loopback, retry_after};

    pub use crate::{
        api::model_client::ModelClient,
        supervision::{
            bridge::{
                job::{BridgeJob, Turn},
                prompts::{Prompt, Said},
            },
            call::{Answer, Call, Caller, Tool},
            walls::confinement::Confinement,
        },
    };
}
