use std::{env, io};

use tracing::Level;
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

/// Logs to standard error, at the level in `CHAPERONE_LOG` or else warnings only.
///
/// Only Chaperone's own lines pass. At their finer levels, libraries print headers and frames.
pub fn start_logging() {
    let level = env::var("CHAPERONE_LOG").ok().and_then(|level| level.parse().ok());
    let ours = Targets::new().with_target("chaperone", level.unwrap_or(Level::WARN));
    let lines = fmt::layer().with_writer(io::stderr).with_target(false);
    tracing_subscriber::registry().with(lines).with(ours).try_init().ok();
}
