//! Who is at the other end of the local socket, and who holds the profile's lock.

use std::{
    fs::{File, TryLockError},
    path::Path,
};

use interprocess::local_socket::tokio::Stream;

/// The file in a profile that its owner keeps locked.
pub(super) const LOCK_FILE: &str = "lock";

/// Tokio is asked, because `interprocess` gives nothing for a peer whose process id is hidden.
#[cfg(unix)]
fn credentials(Stream::UdSocket(stream): &Stream) -> Option<tokio::net::unix::UCred> {
    stream.inner().peer_cred().ok()
}

#[cfg(unix)]
pub(super) fn is_this_user(stream: &Stream) -> bool {
    credentials(stream).is_some_and(|peer| peer.uid() == rustix::process::geteuid().as_raw())
}

/// A pipe does not name its peer's user. Its access list is what keeps others from writing to it.
#[cfg(not(unix))]
pub(super) fn is_this_user(_: &Stream) -> bool {
    true
}

/// The probe is a shared lock, so that two probes do not take each other for an owner.
pub(super) fn has_owner(profile: &Path) -> bool {
    File::open(profile.join(LOCK_FILE))
        .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// Whether the system says that another process than the peer holds the lock. It names no holder
/// to a sandbox with process ids of its own, from which commands must still work.
#[cfg(target_os = "linux")]
pub(super) fn is_impostor(stream: &Stream, profile: &Path) -> bool {
    use std::{fs, os::unix::fs::MetadataExt};

    let Ok(lock) = fs::metadata(profile.join(LOCK_FILE)) else { return true };
    let counts_as_we_do = fs::read_link("/proc/self")
        .is_ok_and(|own| own.as_os_str() == std::process::id().to_string().as_str());
    let table = fs::read_to_string("/proc/locks").ok().filter(|_| counts_as_we_do);
    let holders = holders(&table.unwrap_or_default(), lock.ino());
    let peer = credentials(stream).and_then(|peer| peer.pid());
    !holders.is_empty() && !peer.is_some_and(|peer| holders.contains(&peer))
}

/// Other systems do not say who holds a lock.
#[cfg(not(target_os = "linux"))]
pub(super) fn is_impostor(_: &Stream, _: &Path) -> bool {
    false
}

/// Reads `/proc/locks`. The device is not compared, because on Btrfs and overlays it is not the one
/// that `stat` gives.
#[cfg(target_os = "linux")]
fn holders(table: &str, inode: u64) -> Vec<i32> {
    let ending = format!(":{inode}");
    let holder = |line: &str| match line.split_whitespace().collect::<Vec<_>>().as_slice() {
        [_, "FLOCK", _, "WRITE", pid, file, ..] if file.ends_with(&ending) => pid.parse().ok(),
        _ => None,
    };
    table.lines().filter_map(holder).collect()
}
