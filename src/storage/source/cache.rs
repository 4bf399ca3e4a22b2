//! Remembers the hashes of files that have not been touched, in one file for each root.
//!
//! A hash is reused only if device, inode, size, mtime and ctime all match. No program can set a
//! ctime back, so an edit that restores the mtime is still seen. An edit within the clock tick of
//! the hashing would not be, so a file that young is never remembered. The cache is only an
//! accelerator: whatever is wrong with it, it is ignored and written anew.
//!
//! There is none on Windows. A program there can set every time of a file, that of its last change too.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::base::hash::Digest;
use crate::base::inputs::is_inside;
use crate::base::{location, moves};

const MAGIC: &[u8] = b"catsync hashes 1";
const RECORD_BYTES: usize = 5 * 8 + 32;
/// The coarsest clock of a common file system, that of FAT.
const SETTLING_TIME: Duration = Duration::from_secs(2);
const KEPT_UNUSED_FOR: Duration = Duration::from_secs(60 * 24 * 3600);

/// What the file system says of a file, times in nanoseconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Stamp {
    /// Device and inode.
    pub identity: [u64; 2],
    pub size_bytes: u64,
    pub mtime: u64,
    pub ctime: u64,
}

/// How this run came by a file's hash.
#[derive(Debug, Clone, Copy)]
pub(super) enum Seen {
    Known(Stamp),
    /// With the stamp that it had before it was read.
    Read(Stamp),
}

pub(super) struct HashCache {
    path: PathBuf,
    /// Sorted by identity. The files of a folder tend to be neighbours there, so this beats a hash map.
    known: Vec<(Stamp, Digest)>,
    /// Files changed at or after this time are too young to remember.
    settled_before: u64,
}

impl HashCache {
    /// None if the cache would lie inside `root`. Open it before any file is read.
    pub fn open(cache_dir: &Path, root: &Path) -> Option<Self> {
        let root = location::real(root).ok()?;
        if is_inside(cache_dir, &root) {
            return None;
        }
        let name = Digest::of(root.as_os_str().as_encoded_bytes());
        let path = cache_dir.join(format!("{:.32}.hashes", name));
        let settled = SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .ok()?
            .checked_sub(SETTLING_TIME)?;
        let known = fs::read(&path)
            .ok()
            .and_then(|bytes| decode(&bytes))
            .unwrap_or_default();
        Some(Self {
            path,
            known,
            settled_before: settled.as_nanos().try_into().ok()?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.known.is_empty()
    }

    pub fn get(&self, stamp: Stamp) -> Option<Digest> {
        let at = self
            .known
            .binary_search_by_key(&stamp.identity, |(known, _)| known.identity);
        let (known, hash) = self.known[at.ok()?];
        (known == stamp).then_some(hash)
    }

    /// Remembers the files of this run.
    pub fn save(mut self, seen: impl Iterator<Item = (Seen, Digest)> + Clone) {
        let is_settled = |stamp: Stamp| stamp.mtime.max(stamp.ctime) < self.settled_before;
        let is_news = |(seen, _)| matches!(seen, Seen::Read(stamp) if is_settled(stamp));
        if !seen.clone().any(is_news) {
            return;
        }
        let stamped = seen.map(|(Seen::Known(stamp) | Seen::Read(stamp), hash)| (stamp, hash));
        let mut entries: Vec<_> = stamped.filter(|&(stamp, _)| is_settled(stamp)).collect();
        // Other catalogs may share the root, so their files stay unless they have come to outweigh ours.
        if self.known.len() <= 2 * entries.len() + 1000 {
            entries.append(&mut self.known);
        }
        entries.sort_by_key(|(stamp, _)| stamp.identity);
        entries.dedup_by_key(|(stamp, _)| stamp.identity);
        self.known = entries;
        let _ = self.write();
    }

    /// Not synced: the checksum catches a torn file.
    fn write(&self) -> std::io::Result<()> {
        let mut bytes = Vec::with_capacity(self.known.len() * RECORD_BYTES + 64);
        bytes.extend(MAGIC);
        for (stamp, hash) in &self.known {
            for number in [
                stamp.identity[0],
                stamp.identity[1],
                stamp.size_bytes,
                stamp.mtime,
                stamp.ctime,
            ] {
                bytes.extend(number.to_le_bytes());
            }
            bytes.extend(hash.0);
        }
        bytes.extend(Digest::of(&bytes).0);
        let folder = crate::base::durable::folder_of(&self.path);
        fs::create_dir_all(folder)?;
        let mut file = tempfile::Builder::new()
            .suffix(".hashes")
            .tempfile_in(folder)?;
        file.write_all(&bytes)?;
        moves::rename(file.path(), &self.path)?;
        for entry in fs::read_dir(folder)?.flatten() {
            let is_stale = entry
                .metadata()?
                .modified()?
                .elapsed()
                .is_ok_and(|age| age > KEPT_UNUSED_FOR);
            if is_stale
                && entry
                    .path()
                    .extension()
                    .is_some_and(|extension| extension == "hashes")
            {
                moves::remove_file(&entry.path())?;
            }
        }
        Ok(())
    }
}

fn decode(bytes: &[u8]) -> Option<Vec<(Stamp, Digest)>> {
    let (body, checksum) = bytes.split_last_chunk::<32>()?;
    let records = body
        .strip_prefix(MAGIC)
        .filter(|_| Digest::of(body).0 == *checksum)?;
    let entries = records.as_chunks::<RECORD_BYTES>().0.iter().map(|record| {
        let number = |index: usize| u64::from_le_bytes(record.as_chunks().0[index]);
        let stamp = Stamp {
            identity: [number(0), number(1)],
            size_bytes: number(2),
            mtime: number(3),
            ctime: number(4),
        };
        (stamp, Digest(std::array::from_fn(|at| record[40 + at])))
    });
    Some(entries.collect())
}

#[cfg(all(test, unix))] // Windows has no cache.
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

    use super::*;
    use crate::base::progress::{Monitor, Progress};

    use crate::options::Options;
    use crate::storage::source::Folder;

    #[derive(Default)]
    struct Counter(AtomicU64);

    impl Monitor for Counter {
        fn progress(&self, progress: Progress) {
            self.0.store(progress.done_bytes, Relaxed);
        }
    }

    #[test]
    fn only_what_the_cache_cannot_vouch_for_is_read() {
        let scratch = tempfile::tempdir().unwrap();
        let (root, cache_dir) = (scratch.path().join("root"), scratch.path().join("cache"));
        fs::create_dir(&root).unwrap();
        fs::write(root.join("a"), "1").unwrap();
        fs::write(root.join("b"), "22").unwrap();
        let read_bytes = |cache_dir: &Path| {
            let counter = Arc::new(Counter::default());
            let options = Options {
                cache_dir: Some(cache_dir.to_owned()),
                monitor: Some(counter.clone()),
                ..Options::default()
            }
            .for_run();
            let paths = ["a", "b"].map(|name| name.parse().unwrap());
            let folder = Folder { root: root.clone() };
            let hashed = folder.hash(&paths.each_ref(), &options).unwrap();
            for (path, hashed) in paths.iter().zip(hashed) {
                let bytes = fs::read(path.under(&root)).unwrap();
                assert_eq!(hashed.blob.hash, Digest::of(&bytes));
            }
            counter.0.load(Relaxed)
        };
        std::thread::sleep(SETTLING_TIME + Duration::from_millis(100));
        assert_eq!([read_bytes(&cache_dir), read_bytes(&cache_dir)], [3, 0]);

        let inside = root.join("cache");
        assert_eq!([read_bytes(&inside), read_bytes(&inside)], [3, 3]);
        assert!(!inside.exists());

        let file = fs::read_dir(&cache_dir).unwrap().next().unwrap().unwrap();
        let sound = fs::read(file.path()).unwrap();
        let mut flipped = sound.clone();
        flipped[MAGIC.len() + RECORD_BYTES - 1] ^= 1;
        for damaged in [&flipped[..], &sound[..sound.len() / 2], b""] {
            fs::write(file.path(), damaged).unwrap();
            assert_eq!([read_bytes(&cache_dir), read_bytes(&cache_dir)], [3, 0]);
        }

        fs::write(root.join("b"), "33").unwrap();
        assert_eq!(read_bytes(&cache_dir), 2);
    }
}
