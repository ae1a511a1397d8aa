//! The system calls that would lead out of a sandbox that shares the network and the terminal.

use std::{
    collections::BTreeMap,
    error::Error,
    fs::File,
    io::{Seek, Write},
};

use rustix::io::{FdFlags, fcntl_setfd};
use seccompiler::{
    BackendError, BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition,
    SeccompFilter, SeccompRule,
};

/// On x86-64 each call has a second number, for programs of the x32 kind.
const X32_BIT: i64 = 0x4000_0000;
const X32_IOCTL: i64 = X32_BIT + 514;

/// The bits of a socket's type, without its flags.
const SOCKET_TYPE: u64 = 0xf;

/// The compiled filter, in a file that the next program to be started inherits.
pub(super) fn as_file() -> Result<File, Box<dyn Error>> {
    let mut file = tempfile::tempfile()?;
    for instruction in compile()? {
        file.write_all(&instruction.code.to_ne_bytes())?;
        file.write_all(&[instruction.jt, instruction.jf])?;
        file.write_all(&instruction.k.to_ne_bytes())?;
    }
    file.rewind()?;
    fcntl_setfd(&file, FdFlags::empty())?;
    Ok(file)
}

fn compile() -> Result<BpfProgram, BackendError> {
    let argument = |index, operator, value| {
        SeccompRule::new(vec![SeccompCondition::new(
            index,
            SeccompCmpArgLen::Dword,
            operator,
            value,
        )?])
    };
    let is_of_type = |kind: i32| argument(1, SeccompCmpOp::MaskedEq(SOCKET_TYPE), kind as u64);
    // These type into the terminal, and so into the shell that gets it back.
    let typing = vec![
        argument(1, SeccompCmpOp::Eq, libc::TIOCSTI)?,
        argument(1, SeccompCmpOp::Eq, libc::TIOCLINUX)?,
    ];
    let mut refused = BTreeMap::from([
        // An abstract socket belongs to the network and has no file to hide. X11 listens on one.
        (libc::SYS_socket, vec![argument(0, SeccompCmpOp::Eq, libc::AF_UNIX as u64)?]),
        // One of a pair of datagram sockets can be pointed at any address. A raw one is the same.
        (libc::SYS_socketpair, vec![is_of_type(libc::SOCK_DGRAM)?, is_of_type(libc::SOCK_RAW)?]),
        // It makes sockets with no call that could be filtered.
        (libc::SYS_io_uring_setup, Vec::new()),
        // The kernel's own keyrings.
        (libc::SYS_add_key, Vec::new()),
        (libc::SYS_keyctl, Vec::new()),
        (libc::SYS_request_key, Vec::new()),
        (libc::SYS_ioctl, typing.clone()),
    ]);
    if cfg!(target_arch = "x86_64") {
        refused.extend(refused.clone().into_iter().map(|(call, rules)| (call + X32_BIT, rules)));
        refused.insert(X32_IOCTL, typing);
    }
    // The filter ends a program of any other architecture, whose calls have other numbers.
    let (refusal, architecture) =
        (SeccompAction::Errno(libc::EPERM as u32), std::env::consts::ARCH);
    SeccompFilter::new(refused, SeccompAction::Allow, refusal, architecture.try_into()?)?.try_into()
}
