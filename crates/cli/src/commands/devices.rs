//! Linking a phone or another browser.

use chaperone_core::{Profile, Result};
use clap::Subcommand;

use crate::{
    prompt::unlocking,
    render,
    terminal::{self, Output},
};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Make a link and a QR code, which one browser can use within ten minutes.
    Link {
        /// The https address of the page for devices. By default the last one, or the hub's own.
        #[arg(long, value_name = "URL")]
        page: Option<String>,
        /// The hub that carries its channel.
        #[arg(long, value_name = "URL")]
        hub: Option<String>,
    },
    /// Let in a device that has used its link.
    Approve {
        #[arg(allow_hyphen_values = true)]
        id: String,
        /// As the device's own screen shows it.
        #[arg(required = true)]
        fingerprint: Vec<String>,
    },
    /// Shut a device out, at once and for good.
    Revoke {
        #[arg(allow_hyphen_values = true)]
        id: String,
    },
}

pub(super) async fn run(profile: &Profile, command: Option<Command>) -> Result<Output> {
    let device = match command {
        None => {
            let devices = profile.devices().await?;
            return Ok(Output::new(&devices, render::devices(&devices)));
        }
        Some(Command::Link { page, hub }) => {
            let link =
                unlocking(profile, || profile.link_device(page.clone(), hub.clone())).await?;
            if link.page_is_on_hub {
                terminal::note(
                    "warning: Your hub serves this page, so it could act as the device: read your \
                     conversations, instruct your AI, and approve what it sends. --page names another address.",
                );
            }
            if link.is_local {
                terminal::note(
                    "Only a browser on this computer can use this link, because the hub is here. A phone needs a hub at an https address.",
                );
            }
            if !profile.is_served() {
                terminal::note("The link works only while the app or `chaperone daemon` runs.");
            }
            return Ok(Output::new(&link, render::device_link(&link)));
        }
        Some(Command::Approve { id, fingerprint }) => {
            unlocking(profile, || profile.approve_device(id.clone(), fingerprint.concat())).await?
        }
        Some(Command::Revoke { id }) => {
            unlocking(profile, || profile.revoke_device(id.clone())).await?
        }
    };
    Ok(Output::new(&device, render::devices(std::slice::from_ref(&device))))
}
