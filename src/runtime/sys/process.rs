//! CPUs and resource limits.

use std::io;
use std::os::fd::{AsFd, AsRawFd};

use super::{EventFd, check, new_fd};

const MAX_CPUS: usize = libc::CPU_SETSIZE as usize;

fn no_cpus() -> libc::cpu_set_t {
    // SAFETY: the set is an array of integers.
    unsafe { std::mem::zeroed() }
}

/// The CPUs that the calling thread may run on.
pub fn allowed_cpus() -> io::Result<Vec<usize>> {
    let mut set = no_cpus();
    // SAFETY: the size is that of `set`.
    check(unsafe { libc::sched_getaffinity(0, size_of_val(&set), &mut set) })?;
    // SAFETY: each CPU is within the set's range.
    Ok((0..MAX_CPUS).filter(|&cpu| unsafe { libc::CPU_ISSET(cpu, &set) }).collect())
}

/// Keeps the calling thread on one CPU, and makes its short sleeps exact.
pub fn pin_thread(cpu: usize) -> io::Result<()> {
    if cpu >= MAX_CPUS {
        return Err(io::Error::from_raw_os_error(libc::EINVAL));
    }
    let mut set = no_cpus();
    // SAFETY: the CPU is within the set's range, the size is that of `set`, and `prctl` gets no pointer.
    unsafe {
        libc::prctl(libc::PR_SET_TIMERSLACK, 1 as libc::c_ulong);
        libc::CPU_SET(cpu, &mut set);
        check(libc::sched_setaffinity(0, size_of_val(&set), &set)).map(drop)
    }
}

/// Raises the soft limit on open files to the hard one, and returns the limit now in force.
pub fn raise_open_files_limit() -> io::Result<u64> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` outlives the call.
    check(unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) })?;
    let raised = libc::rlimit { rlim_cur: limit.rlim_max, ..limit };
    // SAFETY: `raised` outlives the call.
    let granted = unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &raised) } == 0;
    Ok(if granted { raised.rlim_cur } else { limit.rlim_cur })
}

/// Grows the process's table of descriptors to `count` now. Each time that it doubles under several
/// threads the kernel waits for milliseconds, which a worker that binds a media port cannot spare.
pub fn reserve_descriptors(count: u64) -> io::Result<()> {
    let (any, highest) = (EventFd::new()?, i32::try_from(count.saturating_sub(1)).unwrap_or(i32::MAX));
    // SAFETY: takes no pointer, and creates the descriptor.
    unsafe { new_fd(libc::fcntl(any.as_fd().as_raw_fd(), libc::F_DUPFD_CLOEXEC, highest)) }.map(drop)
}
