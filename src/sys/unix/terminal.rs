//! Asking for a secret on the terminal.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};

use rustix::process::{Signal, getpid, kill_process};
use rustix::termios::{LocalModes, OptionalActions, SpecialCodeIndex, tcgetattr, tcsetattr};

/// Shows `prompt`, and reads a line into `answer` without echo. Returns its length without the line
/// feed, or `None` if there is no terminal: standard input and standard error are both something else.
pub(crate) fn ask_secret(prompt: &str, answer: &mut [u8]) -> io::Result<Option<usize>> {
    let own = || File::options().read(true).write(true).open("/dev/tty");
    let (input, mut output): (File, Box<dyn Write>) =
        match (io::stdin().is_terminal(), io::stderr().is_terminal(), own()) {
            (true, true, _) | (true, _, Err(_)) => (super::stdin()?, Box::new(io::stderr())),
            (true, _, Ok(tty)) | (_, true, Ok(tty)) => (tty.try_clone()?, Box::new(tty)),
            (false, ..) => return Ok(None),
        };
    let before = tcgetattr(&input)?;
    let (mut quiet, interrupt) = (
        before.clone(),
        before.special_codes[SpecialCodeIndex::VINTR],
    );
    // Ctrl-C ends the line instead of the process, which would leave the echo off.
    quiet
        .local_modes
        .remove(LocalModes::ECHO | LocalModes::ISIG);
    quiet.local_modes.insert(LocalModes::ICANON);
    quiet.special_codes[SpecialCodeIndex::VEOL] = interrupt;
    tcsetattr(&input, OptionalActions::Now, &quiet)?;
    let read = output
        .write_all(prompt.as_bytes())
        .and_then(|()| (&input).read(answer));
    tcsetattr(&input, OptionalActions::Now, &before)?;
    output.write_all(b"\n")?;
    match &answer[..read?] {
        [line @ .., b'\n'] => Ok(Some(line.len())),
        [.., last] if *last == interrupt => {
            kill_process(getpid(), Signal::INT)?;
            Err(io::ErrorKind::Interrupted.into())
        }
        line => Ok(Some(line.len())),
    }
}
