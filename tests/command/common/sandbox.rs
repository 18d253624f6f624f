//! A temporary directory, and the command run inside it.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

const BSAR: &str = env!("CARGO_BIN_EXE_bsar");

/// A directory that is removed on drop. Paths given to its methods are relative to it.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Holds `d/` with `a.txt` (20,000 bytes), `empty`, `sub/b.txt` (10,000) and `sub/link`.
    pub fn with_tree() -> Self {
        let sandbox = Self::new();
        sandbox.write("d/a.txt", super::prose(20_000, 1));
        sandbox.write("d/empty", "");
        sandbox.write("d/sub/b.txt", super::prose(10_000, 2));
        std::os::unix::fs::symlink("../a.txt", sandbox.path("d/sub/link")).unwrap();
        sandbox
    }

    /// Holds that tree, and `a.bsar` made from it in several blocks.
    pub fn with_archive() -> Self {
        let sandbox = Self::with_tree();
        sandbox.sh("bsar pack a.bsar d --block-size 4K");
        sandbox
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root().join(name)
    }

    /// Writes a file, and the directories above it.
    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Whether the name is taken, even by a dangling symlink.
    pub fn exists(&self, name: impl AsRef<Path>) -> bool {
        self.path(name).symlink_metadata().is_ok()
    }

    /// The sorted names in a directory, hidden ones included.
    pub fn names(&self, dir: impl AsRef<Path>) -> Vec<String> {
        let entries = fs::read_dir(self.path(dir)).unwrap();
        let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
        let mut names: Vec<_> = entries.map(Result::unwrap).map(name).collect();
        names.sort();
        names
    }

    /// Changes a file's bytes in place.
    pub fn edit(&self, name: impl AsRef<Path>, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(&name);
        change(&mut bytes);
        self.write(name, bytes);
    }

    /// `bsar` with these arguments, ready to be adjusted and run.
    pub fn command(&self, args: &[impl AsRef<OsStr>]) -> Command {
        self.program(BSAR, args)
    }

    pub fn run(&self, args: &[impl AsRef<OsStr>]) -> Run {
        self.command(args).output().unwrap().into()
    }

    /// Starts `bsar` with all three standard streams on pipes, and ready to die of a signal.
    pub fn spawn(&self, args: &[impl AsRef<OsStr>]) -> Child {
        let mut command = self.command(args);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        // A test run in the background or under `nohup` inherits these as ignored.
        #[allow(unsafe_code)]
        // SAFETY: `signal` is async-signal-safe, and the closure calls nothing else.
        unsafe {
            command.pre_exec(|| {
                for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
                    libc::signal(signal, libc::SIG_DFL);
                }
                Ok(())
            });
        }
        command.spawn().unwrap()
    }

    /// Runs `bsar` with `input` on a pipe.
    pub fn pipe(&self, args: &[impl AsRef<OsStr>], input: &[u8]) -> Run {
        let mut child = self.spawn(args);
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            // The command may stop reading early.
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap().into()
        })
    }

    /// Runs a bash script, with `bsar` on its path and `pipefail` set.
    pub fn shell(&self, script: &str) -> Run {
        let bin = Path::new(BSAR).parent().unwrap().display();
        let path = format!("{bin}:{}", std::env::var("PATH").unwrap());
        let mut bash = self.program("bash", &["-o", "pipefail", "-c", script]);
        bash.env("PATH", path).output().unwrap().into()
    }

    /// Like [`shell`](Self::shell), for a script that must succeed.
    #[track_caller]
    pub fn sh(&self, script: &str) -> Run {
        let run = self.shell(script);
        assert_eq!(run.status, 0, "{script}\n{}", run.stderr);
        run
    }

    fn program(&self, program: &str, args: &[impl AsRef<OsStr>]) -> Command {
        let mut command = Command::new(program);
        command
            .args(args)
            .current_dir(self.root())
            .stdin(Stdio::null());
        command.env_remove("SOURCE_DATE_EPOCH").env("TZ", "UTC");
        command.env_remove("BSAR_PASSPHRASE");
        command
    }
}

/// How a command ended, and what it printed.
pub struct Run {
    /// The exit status, or 128 plus the signal.
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let signal = std::os::unix::process::ExitStatusExt::signal(&output.status);
        Self {
            status: output
                .status
                .code()
                .or(signal.map(|signal| 128 + signal))
                .unwrap(),
            stdout: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

impl Run {
    /// Asserts status 0.
    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "standard error: {}", self.stderr);
        self
    }

    /// Asserts that standard error holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stderr.contains(text),
            "{text:?} is not in: {}",
            self.stderr
        );
        self
    }

    /// Standard output as text.
    #[track_caller]
    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }

    #[track_caller]
    pub fn lines(&self) -> Vec<&str> {
        self.text().lines().collect()
    }

    /// Standard output as one JSON value a line.
    #[track_caller]
    pub fn json(&self) -> Vec<serde_json::Value> {
        let values = self.text().lines().map(serde_json::from_str);
        values.collect::<Result<_, _>>().unwrap()
    }
}
