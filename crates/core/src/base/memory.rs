//! Keeping a long-running program's memory flat.

/// glibc has up to eight pools of memory for each core, and each keeps the most that it ever held.
/// A transfer's work moves from thread to thread, and would fill them all in turn. A program calls
/// this first, while it has one thread.
#[allow(unsafe_code)]
pub fn limit_malloc_arenas() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes two numbers, and changes only a setting of the allocator.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 4);
    }
}
