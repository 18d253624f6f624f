//! Appends to a file so that it ends up with a whole generation more, or as it was.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};

use crate::format::generation::{COMMIT_LEN, Commit};
use crate::format::header::{self, START_LEN};
use crate::sys;
use crate::{Error, Result};

/// Takes the lock that every writer of an archive holds. Readers take none.
pub(crate) fn lock(file: &File) -> io::Result<()> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => {
            let reason = "another process is writing to it";
            Err(io::Error::new(ErrorKind::ResourceBusy, reason))
        }
        Err(TryLockError::Error(error)) => Err(error),
        Ok(()) => Ok(()),
    }
}

/// Dropped without a commit, it cuts the file back.
pub(crate) struct Transaction {
    file: File,
    pub(crate) original_len: u64,
    /// Its length once an earlier generation has been finished, if one has.
    pub(crate) completed_len: Option<u64>,
    /// Where the new increment starts.
    pub(in crate::write) start: u64,
    /// The end of a plain archive, if the bytes there are to be made a start.
    gap: Option<u64>,
    is_over: bool,
}

impl Transaction {
    pub(super) fn begin(file: File) -> Result<Self> {
        if !file.metadata()?.is_file() {
            return Err(Error::refused("only a regular file can be added to"));
        }
        lock(&file)?;
        let original_len = file.metadata()?.len();
        Ok(Self {
            file,
            original_len,
            completed_len: None,
            start: original_len,
            gap: None,
            is_over: false,
        })
    }

    pub(super) fn reader(&self) -> io::Result<File> {
        (&self.file).rewind()?;
        self.file.try_clone()
    }

    /// Finishes the generation of a writer that was stopped, with the `rest` of its bytes.
    pub(super) fn complete(&mut self, rest: &[u8]) -> io::Result<()> {
        let (increment, record) = rest.split_at(rest.len().saturating_sub(COMMIT_LEN as usize));
        (&self.file).seek(SeekFrom::Start(self.start))?;
        for bytes in [increment, record] {
            (&self.file).write_all(bytes)?;
            sys::sync_all(&self.file)?;
        }
        self.start += rest.len() as u64;
        self.completed_len = Some(self.start);
        Ok(())
    }

    /// Passes over what follows a plain archive that has this `end`. Release 1.0 would take that and
    /// all later generations for stray bytes, unless it starts as an archive does.
    pub(super) fn claim_gap(&mut self, end: u64, is_unfinished: bool) -> Result<()> {
        let mut found = Vec::new();
        (&self.file).seek(SeekFrom::Start(end))?;
        (&self.file)
            .take(START_LEN as u64)
            .read_to_end(&mut found)?;
        if found.is_empty() || found == header::start() {
            return Ok(());
        } else if !is_unfinished && found.iter().any(|&byte| byte != 0) {
            return Err(Error::refused(
                "other bytes follow its end; repair it first",
            ));
        }
        (self.gap, self.start) = (Some(end), self.start.max(end + START_LEN as u64));
        Ok(())
    }

    /// The file, ready for the increment.
    pub(in crate::write) fn writer(&self) -> io::Result<File> {
        (&self.file).seek(SeekFrom::Start(self.start))?;
        self.file.try_clone()
    }

    /// Finishes the increment that has been written, and returns the length of the file. The record
    /// reaches the disk only after all that it vouches for.
    pub(in crate::write) fn commit(&mut self, commit: Commit) -> io::Result<u64> {
        let (mut file, end) = (&self.file, self.start + commit.len);
        if file.metadata()?.len() != end {
            return Err(io::Error::other(
                "another program has changed the file's length",
            ));
        }
        if let Some(gap) = self.gap {
            file.seek(SeekFrom::Start(gap))?;
            file.write_all(&header::start())?;
        }
        sys::sync_data(file)?;
        file.seek(SeekFrom::Start(end))?;
        file.write_all(&commit.to_bytes())?;
        sys::sync_all(file)?;
        let len = file.stream_position()?;
        self.is_over = true;
        Ok(len)
    }

    /// Ends it without a new generation, and returns the length of the file.
    pub(in crate::write) fn give_up(&mut self) -> io::Result<u64> {
        self.original_len = self.completed_len.unwrap_or(self.original_len);
        self.roll_back().map(|()| self.original_len)
    }

    fn roll_back(&mut self) -> io::Result<()> {
        if !std::mem::replace(&mut self.is_over, true)
            && self.file.metadata()?.len() > self.original_len
        {
            self.file.set_len(self.original_len)?;
            sys::sync_all(&self.file)?;
        }
        Ok(())
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        // If even that fails, what is left is an unfinished generation, as after a power cut.
        let _ = self.roll_back();
    }
}
