//! The one way for a test to do less on a machine that lacks something. See docs/testing.md.

use std::env;
use std::io::{self, Write};
use std::sync::OnceLock;

use super::Sandbox;

/// Something that a machine or a user may lack.
///
/// Each is tried in a directory of its own, so a mistake in a test's script fails that test instead
/// of passing for a poor machine.
pub struct Need {
    /// Its word in `BSAR_TEST_WITHOUT`.
    name: &'static str,
    /// A script that succeeds if the need is met.
    probe: &'static str,
    /// Why it is not met, once that has been tried.
    lack: OnceLock<Option<String>>,
}

pub static STRACE: Need = Need::new("strace", "strace -o log -e inject=fsync:error=EIO true");
pub static BSDTAR: Need = Need::new("bsdtar", "bsdtar --version");
pub static AGE: Need = Need::new("age", "age --version; command -v ssh-keygen");
pub static PACKERS: Need = Need::new(
    "packers",
    "for it in zip 7z bzip2 xz zstd; do command -v $it; done",
);
pub static GIT: Need = Need::new("git", "git --version");
#[cfg(feature = "http")]
pub static NGINX: Need = Need::new("nginx", "PATH=$PATH:/usr/sbin nginx -v; openssl version");
#[cfg(all(feature = "mount", target_os = "linux"))]
pub static FUSE: Need = Need::new("fuse", ": <> /dev/fuse; fusermount3 -V");
pub static SCRIPT: Need = Need::new("script", "script -qefc true /dev/null");
pub static ACLS: Need = Need::new("acls", "setfacl -m u:4321:r f; getfacl f");
pub static XATTRS: Need = Need::new("xattrs", "setfattr -n user.a -v b f");
pub static USER_NAMESPACES: Need = Need::new("user-namespaces", "unshare -Ur true");
pub static MOUNTS: Need = Need::new("mounts", "mkdir d; unshare -rm mount -t tmpfs none d");
/// Root of a user namespace does not count, as it lacks most owners.
pub static ROOT: Need = Need::new("root", "chown 3000000000:4321 f");
pub static DEVICES: Need = Need::new("devices", "mknod c c 1 3; mknod b b 259 70000");
pub static TRUSTED_XATTRS: Need = Need::new("trusted-xattrs", "setfattr -n trusted.a -v b f");
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
pub static AVX2: Need = Need::new(
    "avx2",
    "for flag in avx2 bmi1 bmi2 abm popcnt; do grep -qw $flag /proc/cpuinfo; done",
);

impl Need {
    const fn new(name: &'static str, probe: &'static str) -> Self {
        Self {
            name,
            probe,
            lack: OnceLock::new(),
        }
    }

    /// Whether the test may go on with what takes this. If not, that is said on the terminal, or
    /// under CI the test fails.
    #[must_use]
    #[track_caller]
    pub fn is_met(&self) -> bool {
        let Some(why) = self.lack.get_or_init(|| self.find_lack()) else {
            return true;
        };
        let name = self.name;
        assert!(
            !is_ci() || self.is_waived(),
            "CI needs {name}, unless BSAR_TEST_WITHOUT names it: {why}"
        );
        let thread = std::thread::current();
        let test = thread.name().unwrap_or("a test");
        let notice = format!("NOT CHECKED without {name}: {test} ({why})\n");
        // The harness would swallow `eprintln!` in a test that passes.
        io::stderr().write_all(notice.as_bytes()).unwrap();
        false
    }

    fn find_lack(&self) -> Option<String> {
        let run = Sandbox::new().shell(&format!("set -e; : > f; {}", self.probe));
        let said = run.stderr.lines().next();
        (run.status != 0).then(|| said.map_or(format!("`{}` fails", self.probe), str::to_owned))
    }

    fn is_waived(&self) -> bool {
        let waived = env::var("BSAR_TEST_WITHOUT").unwrap_or_default();
        waived.split(',').any(|name| name == self.name)
    }
}

fn is_ci() -> bool {
    env::var("CI").is_ok_and(|value| !["", "0", "false"].contains(&value.as_str()))
}

/// Without it, the unit tests that hold the vector code to the portable code compare the portable
/// code with itself.
#[test]
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
fn the_vector_code_is_what_the_tests_run() {
    assert!(!AVX2.is_met() || is_x86_feature_detected!("avx2"));
}

#[test]
fn an_unmet_need_is_said_aloud_and_fails_under_ci() {
    const TEST: &str = "cli::durability::man_pages_and_their_new_directories_are_synced";
    let sandbox = Sandbox::new();
    sandbox.sh("printf '#!/bin/sh\\nexit 1' > strace; chmod +x strace");
    let tests = env::current_exe().unwrap();
    let run = |variables: &str| {
        sandbox.shell(&format!(
            "unset CI BSAR_TEST_WITHOUT; PATH=$PWD:$PATH {variables} '{}' --exact {TEST}",
            tests.display()
        ))
    };
    for variables in ["", "CI=false", "CI=1 BSAR_TEST_WITHOUT=root,strace"] {
        (run(variables).ok()).says(&format!("NOT CHECKED without strace: {TEST}"));
    }
    for variables in ["CI=1", "CI=true BSAR_TEST_WITHOUT=root"] {
        assert!(run(variables).exits(101).text().contains("CI needs strace"));
    }
}
