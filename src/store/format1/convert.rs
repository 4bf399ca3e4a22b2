//! A database of format 1 as the one record that a new log begins with.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use rusqlite::Connection;

use super::rows::{self, State};
use crate::base::error::{IoContext, Result};
use crate::base::hash::Digest;
use crate::base::presence::if_present;
use crate::base::progress::Meter;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::manifest::Manifest;
use crate::store::blobs::{Blobs, MOST_DELTAS, PackWriter, Staged, loose_path};
use crate::store::history::{Others, Recorder};
use crate::store::log::{Coding, EntryRecord, Event, Id, Issue, Kind};
use crate::store::spool::{SPOOLS, open_loose, spool_name};
use crate::store::sqlite::{database_error, when_unlocked};

pub(super) struct StoreConversion<'a> {
    pub db: &'a Connection,
    pub database_path: PathBuf,
    pub folder: &'a Path,
    pub blobs_folder: PathBuf,
    /// Otherwise blobs and spools stay where they are.
    pub copies_files: bool,
    pub meter: &'a Meter,
}

/// What has been made so far.
struct Made<'a> {
    events: Vec<Event>,
    files: PackWriter<'a>,
    documents: PackWriter<'a>,
    blobs: HashSet<(Kind, Digest)>,
    issues: HashSet<Issue>,
}

impl StoreConversion<'_> {
    pub fn run(&self, to: &Blobs) -> Result<()> {
        let failed = |cause| database_error(&self.database_path, cause);
        // An older release may be writing, so everything is read at one moment.
        let db = self.db.unchecked_transaction().map_err(failed)?;
        let mut staged = Staged::new(to);
        let mut made = Made {
            events: Vec::new(),
            files: staged.writer(Kind::Files),
            documents: staged.writer(Kind::Documents),
            blobs: HashSet::new(),
            issues: HashSet::new(),
        };
        // Only the first read can meet a lock.
        for (id, partner) in when_unlocked(self.meter, || rows::partners(&db))?.map_err(failed)? {
            made.events
                .extend(rows::known(&db, id, &partner).map_err(failed)?);
            for direction in [Direction::Sent, Direction::Imported] {
                let entries = rows::entries(&db, id, &partner, direction).map_err(failed)?;
                let states = rows::states(&db, id, direction).map_err(failed)?;
                self.series(&entries, &states, to, &mut made)?;
            }
        }
        for writer in [&mut made.files, &mut made.documents] {
            self.meter.check()?;
            writer.finish()?;
        }
        self.meter.check()?;
        let of_entries = std::mem::take(&mut made.events);
        drop(made);
        let mut events = staged.offer();
        events.extend(of_entries);
        let mut events = Some(events);
        to.log.append(|| {
            let cause = || io::Error::other("something else writes to it");
            events
                .take()
                .ok_or_else(cause)
                .cannot("migrate", self.folder)
        })
    }

    /// One partner's shipments, or its imports.
    fn series(
        &self,
        entries: &[LogEntry],
        states: &[State],
        to: &Blobs,
        made: &mut Made<'_>,
    ) -> Result<()> {
        let (mut by_first, mut by_last) =
            (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
        for (at, state) in states.iter().enumerate() {
            by_first.entry(state.first).or_default().push(at);
            state
                .last
                .inspect(|last| by_last.entry(*last).or_default().push(at));
        }
        let mut open = HashMap::<&str, Vec<usize>>::new();
        let mut recorder = Recorder::new(Others::Absent, Vec::new());
        // The latest list of retired objects, and how many deltas lead to it at most.
        let mut base: Option<(Digest, Vec<u8>, usize)> = None;
        let mut previous = 0;
        for entry in entries {
            self.meter.check()?;
            let mut arrivals = BTreeMap::<&str, Vec<usize>>::new();
            for at in by_last.remove(&previous).unwrap_or_default() {
                arrivals.entry(&states[at].object.name).or_default();
            }
            for at in by_first.remove(&entry.number).unwrap_or_default() {
                arrivals
                    .entry(&states[at].object.name)
                    .or_default()
                    .push(at);
            }
            for (name, arrivals) in arrivals {
                let open = open.entry(name).or_default();
                let objects = |open: &[usize]| {
                    Vec::from_iter(open.iter().map(|at| states[*at].object.clone()))
                };
                let before = objects(open);
                open.retain(|at| states[*at].last != Some(previous));
                open.extend(arrivals);
                recorder.change(name, &before, &objects(open));
            }

            let mut line = EntryRecord::new(entry, Digest::of(&recorder.history));
            if made.blobs.insert((Kind::Documents, line.history)) {
                made.documents
                    .add_document(line.history, &recorder.history, None)?;
            }
            if line.contents.is_some() || line.is_full_shipment() {
                let retired = recorder.retired();
                let hash = *line.retired.insert(Digest::of(&retired));
                if made.blobs.insert((Kind::Documents, hash)) {
                    let old = base.take().filter(|(.., deltas)| *deltas < MOST_DELTAS);
                    let delta_base = old.as_ref().map(|(hash, bytes, _)| (*hash, &bytes[..]));
                    made.documents.add_document(hash, &retired, delta_base)?;
                    base = Some((hash, retired, old.map_or(0, |(.., deltas)| deltas + 1)));
                }
                if let Some(list) = line.contents.filter(|_| self.copies_files) {
                    self.copy_release(list, made)?;
                }
            }
            if entry.pending && self.copies_files {
                line.spool = self.copy_spool(entry, to)?;
            }
            let mut issues = std::mem::take(&mut recorder.issues);
            issues
                .retain(|issue| entry.direction == Direction::Sent && !made.issues.contains(issue));
            made.issues.extend(issues.iter().filter(|_| !entry.pending));
            made.events.push(Event::Entry {
                line: Box::new(line),
                issues,
            });
            recorder.advance();
            previous = entry.number;
        }
        Ok(())
    }

    /// The frames are copied as they are. What the old store has lost, the new one lacks too.
    fn copy_release(&self, list: Digest, made: &mut Made<'_>) -> Result<()> {
        if !self.copy(Kind::Documents, list, made)? {
            return Ok(());
        }
        let path = loose_path(&self.blobs_folder, list);
        let bytes = zstd::decode_all(&std::fs::read(&path).cannot("read", &path)?[..]);
        let Some(bytes) = bytes.ok().filter(|bytes| Digest::of(bytes) == list) else {
            return Ok(());
        };
        let manifest = Manifest::parse(&bytes, &path)?;
        self.copy(Kind::Documents, manifest.catalog.blake3, made)?;
        manifest
            .files
            .iter()
            .try_for_each(|file| self.copy(Kind::Files, file.blake3, made).map(drop))
    }

    /// False if it is missing, or was copied before.
    fn copy(&self, kind: Kind, hash: Digest, made: &mut Made<'_>) -> Result<bool> {
        if !made.blobs.insert((kind, hash)) {
            return Ok(false);
        }
        self.meter.check()?;
        let path = loose_path(&self.blobs_folder, hash);
        let Some(file) = if_present(File::open(&path)).cannot("read", &path)? else {
            return Ok(false);
        };
        let writer = match kind {
            Kind::Files => &mut made.files,
            Kind::Documents => &mut made.documents,
        };
        writer
            .add_stored(hash, Coding::Zstd, BufReader::new(file))
            .map(|()| true)
    }

    fn copy_spool(&self, entry: &LogEntry, to: &Blobs) -> Result<Option<Id>> {
        let Some(mut file) = open_loose(&self.blobs_folder, &entry.partner)? else {
            return Ok(None);
        };
        let id = Id::random();
        let mut draft = to.log.place.draft(&spool_name(id))?;
        io::copy(&mut file, draft.file()).cannot("copy", self.folder.join(SPOOLS))?;
        draft.commit().map(|_| Some(id))
    }
}
