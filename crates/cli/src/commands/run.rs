//! The arguments of `chaperone run`. The sandbox itself is only on Linux.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
};

use chaperone_core::Result;

#[derive(clap::Args)]
pub(crate) struct Run {
    /// The one contact whom the AI tool can reach.
    #[arg(long, allow_hyphen_values = true)]
    pub(crate) contact: String,
    /// The AI tool whose settings it gets, as for `connect` [default: by the command's name]
    #[arg(long)]
    pub(crate) provider: Option<String>,
    /// Also let it read this file or folder. Repeat it for more.
    #[arg(long, value_name = "PATH")]
    pub(crate) read: Vec<PathBuf>,
    /// The AI tool and its arguments, after `--`.
    #[arg(required = true, trailing_var_arg = true)]
    pub(crate) command: Vec<OsString>,
}

impl Run {
    /// Returns the command's exit status.
    #[cfg(target_os = "linux")]
    pub(crate) async fn run(self, profile: &Path) -> Result<i32> {
        use crate::sandbox::{self, Request};

        let Self { contact, provider, read, command } = self;
        sandbox::run(Request { contact, provider, read, command }, profile).await
    }

    #[cfg(not(target_os = "linux"))]
    pub(crate) async fn run(self, _: &Path) -> Result<i32> {
        Err(chaperone_core::Error::new(
            chaperone_core::ErrorCode::Refused,
            "nothing was started, because the sandbox needs Linux",
            "`chaperone connect PROVIDER --contact CONTACT` confines its Chaperone tools, but not its shell.",
        ))
    }
}
