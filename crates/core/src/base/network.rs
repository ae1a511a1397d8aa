//! Noticing that the computer has woken from sleep, or is on another network.

use std::{
    collections::BTreeSet,
    net::IpAddr,
    time::{Duration, SystemTime},
};

const LOOK_EVERY: Duration = Duration::from_secs(2);
/// A busy computer can be late by less than this.
const LONG_GAP: Duration = Duration::from_secs(10);

pub(crate) async fn until_woken_or_moved() {
    let before = addresses();
    loop {
        // This clock goes on during sleep, and timers do not.
        let began = SystemTime::now();
        tokio::time::sleep(LOOK_EVERY).await;
        if began.elapsed().is_ok_and(|gap| gap > LONG_GAP) || addresses() != before {
            return;
        }
    }
}

fn addresses() -> BTreeSet<IpAddr> {
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    interfaces.iter().filter(|it| !it.is_link_local()).map(if_addrs::Interface::ip).collect()
}
