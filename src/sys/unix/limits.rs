//! The limits on this process's memory.

use std::path::Path;

/// The tightest of them, if any is known.
pub(crate) fn available_memory() -> Option<u64> {
    let read = |path: &Path| std::fs::read_to_string(path).ok();
    let limits = [
        stated_physical(),
        physical(),
        process_limit(),
        cgroup_limit(&read),
    ];
    limits.into_iter().flatten().min()
}

#[allow(unsafe_code)]
fn physical() -> Option<u64> {
    let ask = |name| {
        // SAFETY: the call takes a plain number, and changes nothing.
        u64::try_from(unsafe { libc::sysconf(name) })
            .ok()
            .filter(|&it| it > 0)
    };
    ask(libc::_SC_PHYS_PAGES)?.checked_mul(ask(libc::_SC_PAGESIZE)?)
}

/// Some containers state less here than the machine has.
fn stated_physical() -> Option<u64> {
    let info = std::fs::read_to_string("/proc/meminfo").ok()?;
    let total = info.lines().find_map(|it| it.strip_prefix("MemTotal:"))?;
    let kib: u64 = total.split_whitespace().next()?.parse().ok()?;
    kib.checked_mul(1024)
}

#[cfg(target_os = "linux")]
fn process_limit() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};
    let limits = [Resource::As, Resource::Data].map(|it| getrlimit(it).current);
    limits.into_iter().flatten().min()
}

#[cfg(not(target_os = "linux"))]
fn process_limit() -> Option<u64> {
    None
}

/// The tightest limit on this process's cgroup and those above it, in version 1 or 2.
fn cgroup_limit(read: &dyn Fn(&Path) -> Option<String>) -> Option<u64> {
    let groups = read(Path::new("/proc/self/cgroup"))?;
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let levels = Path::new(group.trim_start_matches('/')).ancestors();
        let texts = levels.filter_map(|level| read(&Path::new(root).join(level).join(file)));
        texts.filter_map(|it| it.trim().parse::<u64>().ok()).min()
    };
    groups.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_memory_is_known_without_proc() {
        assert!(physical().unwrap() >= stated_physical().unwrap_or(64 << 20) / 2);
    }

    #[test]
    fn the_tightest_cgroup_above_counts() {
        let read = |path: &Path| {
            let text = match path.to_str()? {
                "/proc/self/cgroup" => "3:cpu:/other\n0::/a/b\n",
                "/sys/fs/cgroup/a/b/memory.max" => "max\n",
                "/sys/fs/cgroup/a/memory.max" => "1000\n",
                "/sys/fs/cgroup/memory.max" => "2000\n",
                _ => return None,
            };
            Some(text.to_owned())
        };
        assert_eq!(cgroup_limit(&read), Some(1000));
    }
}
