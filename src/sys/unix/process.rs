//! What a process has from its parent, and whether another is running.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::AsFd;

use rustix::fs::{self, AtFlags, Mode};
use rustix::io::Errno;
use rustix::process::{Pid, Resource, getrlimit, test_kill_process};
use rustix::time::{ClockId, clock_gettime};

use super::{Handle, Links, Stat};

pub(crate) fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

pub(crate) fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

/// The seconds of processor time that all its threads have had.
pub(crate) fn processor_time() -> f64 {
    let time = clock_gettime(ClockId::ProcessCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// How many files this process may have open.
pub(crate) fn max_open_files() -> u64 {
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

/// The permission bits that a new file in `dir` is denied, if that has no default ACL. The call of
/// that name tells them only by setting them, which would disturb every other thread.
pub(crate) fn umask(dir: Handle<'_>) -> Option<u32> {
    stated_umask().or_else(|| match dir {
        Handle::Open(dir) => tried_umask(dir),
        Handle::Named(parent, name) => tried_umask(&parent.enter(name, Links::Keep).ok()?),
    })
}

fn stated_umask() -> Option<u32> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let digits = status.lines().find_map(|it| it.strip_prefix("Umask:"))?;
    u32::from_str_radix(digits.trim(), 8).ok()
}

fn tried_umask(dir: &impl AsFd) -> Option<u32> {
    let name = format!(".bsar-{:016x}.tmp", RandomState::new().hash_one(0));
    fs::mkdirat(dir, &name, Mode::from_raw_mode(0o777)).ok()?;
    let made = fs::statat(dir, &name, AtFlags::SYMLINK_NOFOLLOW);
    let _ = fs::unlinkat(dir, &name, AtFlags::REMOVEDIR);
    Some(0o777 & !Stat::from(made.ok()?).mode)
}

pub(crate) fn is_running(process: u32) -> bool {
    let pid = i32::try_from(process).ok().and_then(Pid::from_raw);
    pid.is_some_and(|pid| test_kill_process(pid) != Err(Errno::SRCH))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    #[test]
    fn both_ways_find_the_same_umask() {
        let folder = tempfile::tempdir().unwrap();
        let tried = super::tried_umask(&std::fs::File::open(folder.path()).unwrap());
        assert_eq!(tried.unwrap(), super::stated_umask().unwrap());
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}
