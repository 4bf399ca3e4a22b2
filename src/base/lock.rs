//! Locks on files, by which runs keep out of each other's way.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;

use super::progress::Meter;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Sharing {
    Alone,
    /// With other holders that share, and with none that is alone.
    Shared,
}

/// Held until it is dropped, or the process ends.
#[derive(Debug)]
pub(crate) struct Lock(File);

impl Lock {
    /// The empty file to take a lock on. It is made if there is none.
    pub fn file_at(path: &Path) -> io::Result<File> {
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(false);
        options.open(path)
    }

    /// Waits until no other holder is in the way, or the run is cancelled.
    pub fn wait(file: File, sharing: Sharing, meter: &Meter) -> io::Result<Self> {
        let attempt = || match try_lock(&file, sharing) {
            Ok(false) => Ok(None),
            outcome => Ok(Some(outcome)),
        };
        meter.wait_for(attempt).map_err(io::Error::other)??;
        Ok(Self(file))
    }

    /// `None` if another holder is in the way.
    pub fn try_take(file: File, sharing: Sharing) -> io::Result<Option<Self>> {
        Ok(try_lock(&file, sharing)?.then(|| Self(file)))
    }

    pub fn file(&self) -> &File {
        &self.0
    }
}

fn try_lock(file: &File, sharing: Sharing) -> io::Result<bool> {
    let attempt = match sharing {
        Sharing::Alone => file.try_lock(),
        Sharing::Shared => file.try_lock_shared(),
    };
    match attempt {
        Err(TryLockError::Error(cause)) if cause.kind() != io::ErrorKind::WouldBlock => Err(cause),
        other => Ok(other.is_ok()),
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing would not do while a process that another thread is starting shares the file.
        let _ = self.0.unlock();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_ends_although_its_file_is_still_open_elsewhere() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("lock");
        let take = |sharing| Lock::try_take(Lock::file_at(&path).unwrap(), sharing).unwrap();
        let first = take(Sharing::Shared).unwrap();
        assert!(take(Sharing::Shared).is_some() && take(Sharing::Alone).is_none());
        let _inherited = first.file().try_clone().unwrap();
        drop(first);
        assert!(take(Sharing::Alone).is_some());
    }
}
