//! How much memory there is to work with.

use std::path::Path;
use std::sync::OnceLock;

/// What to assume where the system does not say.
const ASSUMED: u64 = 4 << 30;

/// The default for each thread. The largest blocks are then coded by several threads together,
/// rather than one each at a multiple of the memory.
const PER_THREAD: usize = 400 << 20;

/// The cap on blocks in flight: the one `chosen`, or else [`share`] and at most 400 MiB a thread.
pub(crate) fn memory_cap(chosen: Option<u64>) -> usize {
    match chosen {
        Some(_) => share(chosen),
        None => share(None).min(PER_THREAD.saturating_mul(rayon::current_num_threads())),
    }
}

/// The memory `chosen`, or half of what the machine or its cgroup has.
pub(crate) fn share(chosen: Option<u64>) -> usize {
    static AVAILABLE: OnceLock<u64> = OnceLock::new();
    let cap = chosen.unwrap_or_else(|| AVAILABLE.get_or_init(available) / 2);
    usize::try_from(cap).unwrap_or(usize::MAX)
}

fn available() -> u64 {
    let read = |path: &Path| std::fs::read_to_string(path).ok();
    let limits = [physical(), process_limit(), cgroup_limit(&read)];
    limits.into_iter().flatten().min().unwrap_or(ASSUMED)
}

fn physical() -> Option<u64> {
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

#[cfg(all(test, unix))]
mod tests {
    use super::*;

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
