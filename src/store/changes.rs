//! How a release differs from a partner's last entry, and the history of one object.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::blobs::{Blobs, DocumentCopies, DocumentCopy};
use super::history::{self, Others, Recorder};
use super::log::{EntryRecord, Issue, is_damage};
use super::objects::{ObjectState, StoredObject};
use super::releases::StoredRelease;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, as_warnings};
use crate::base::hash::Digest;
use crate::base::path::normalise;
use crate::model::exchange::entry::{Direction, LogEntry};
use crate::model::exchange::name::Partner;
use crate::model::snapshot::Snapshot;
use crate::options::Options;

/// What the store will note of the objects of a new entry.
pub(crate) struct ObjectChanges {
    /// The pending shipment that it replaces, if the sender gives that up.
    pub given_up: Option<LogEntry>,
    /// The entry that it follows.
    pub(super) previous: Option<EntryRecord>,
    /// That one's catalog, if it could be read.
    pub(super) previous_catalog: Option<Digest>,
    pub(super) history: DocumentCopy,
    pub(super) retired: DocumentCopy,
    /// Those that no delivered shipment has had.
    pub(super) issues: Vec<Issue>,
    /// Where the partner lacks these bytes, and a shipment has had others: the first such.
    conflicts: HashMap<Issue, (Partner, u64)>,
}

impl ObjectChanges {
    /// Compares with the partner's last entry. If `known` is that entry, its release is not read again.
    pub(super) fn new(
        blobs: &Arc<Blobs>,
        options: &Options,
        partner: &Partner,
        direction: Direction,
        new: &Snapshot,
        known: Option<(&LogEntry, &Snapshot)>,
    ) -> Result<Self> {
        let previous = blobs.log.index().last(partner, direction)?;
        let loaded;
        let old = match (&previous, known) {
            (None, _) => None,
            (Some(line), Some((entry, old)))
                if (line.number, line.contents) == (entry.number, entry.contents) =>
            {
                Some(old)
            }
            (Some(line), _) => {
                loaded = StoredRelease {
                    blobs,
                    entry: &line.clone().into_entry(),
                }
                .usable_release(options)?;
                loaded.as_ref().map(|release| &release.snapshot)
            }
        };
        let retired = previous.clone().map(|line| {
            StoredRelease {
                blobs,
                entry: &line.into_entry(),
            }
            .retired()
        });
        let retired = retired.transpose()?.unwrap_or_default();
        let others = old.map_or(Others::Absent, |_| Others::Unchanged);
        let mut recorder = Recorder::new(others, retired);
        compare(old, new, &mut recorder);
        let mut changes = Self {
            given_up: None,
            previous,
            previous_catalog: old.map(|old| old.catalog_blob().hash),
            retired: recorder.retired().into(),
            history: recorder.history.into(),
            issues: Vec::new(),
            conflicts: HashMap::default(),
        };
        if direction == Direction::Sent {
            changes.look_up(blobs, recorder.issues)?;
        }
        Ok(changes)
    }

    /// Finds which of `issues` are new, and which conflict with an earlier shipment.
    fn look_up(&mut self, blobs: &Blobs, mut issues: Vec<Issue>) -> Result<()> {
        // Objects of one name can give one key several contents.
        issues.sort_unstable_by_key(|issue| (issue.key, issue.content));
        issues.dedup();
        let places = issues
            .iter()
            .enumerate()
            .rev()
            .map(|(at, issue)| (issue.key, at));
        let places: HashMap<_, _> = places.collect();
        let mut is_new = vec![true; issues.len()];
        let visit = |earlier: Issue, (partner, number): (&Partner, u64), is_pending: bool| {
            let Some(&first) = places.get(&earlier.key) else {
                return;
            };
            for at in (first..issues.len()).take_while(|at| issues[*at].key == earlier.key) {
                if issues[at] == earlier {
                    is_new[at] &= is_pending;
                } else {
                    self.conflicts
                        .entry(issues[at])
                        .or_insert_with(|| (partner.clone(), number));
                }
            }
        };
        blobs.log.index().issues(visit)?;
        self.issues = issues
            .iter()
            .zip(is_new)
            .filter_map(|(issue, is_new)| is_new.then_some(*issue))
            .collect();
        Ok(())
    }

    /// A warning for each object whose version went to anybody before with other bytes in a file.
    /// Objects that `known` already calls stale are left out.
    pub fn reissued(&self, snapshot: &Snapshot, known: &[Finding]) -> Vec<Finding> {
        let stale = known
            .iter()
            .filter(|warning| warning.code == Code::STALE_REVISION);
        let stale: HashSet<_> = stale
            .map(|warning| (warning.line, warning.column))
            .collect();
        let contents: HashSet<_> = self
            .conflicts
            .keys()
            .map(|issue| issue.content.to_be_bytes())
            .collect();
        let mut warnings = Vec::new();
        for object in snapshot
            .catalog
            .objects()
            .take_while(|_| !contents.is_empty())
        {
            let files = snapshot
                .files_of(object)
                .filter_map(|file| Some((file.path.as_str(), file.blob()?.hash)));
            let files =
                BTreeMap::from_iter(files.filter(|(_, hash)| contents.contains(&hash.0[..8])));
            warnings.extend(files.into_iter().filter_map(|(path, hash)| {
                let version = object.version()?.to_string();
                let issue = history::issue(object.class(), object.name(), &version, path, hash);
                let (to, number) = self.conflicts.get(&issue)?;
                let cause = format!(
                    "version {version} of {object} went to {to} in shipment {number} with other bytes in {path}"
                );
                Some(object.element().warning(Code::REISSUED_VERSION, cause))
            }));
        }
        warnings.retain(|warning| !stale.contains(&(warning.line, warning.column)));
        warnings
    }
}

/// The states of the objects that are called `wanted`, or have a file at that path, oldest first.
/// A history that is damaged is a warning.
pub(super) fn object_history(
    blobs: &Blobs,
    wanted: &str,
    partner: &Partner,
    direction: Direction,
    warnings: &mut Vec<Finding>,
) -> Result<Vec<ObjectState>> {
    let lines = blobs.log.index().entries(partner, direction)?;
    let documents = DocumentCopies::load(blobs, &[])?;
    let what = |line: &EntryRecord| format!("the history of {}", line.name());
    let read = blobs.log.place.each(&lines, |line| {
        let read = match blobs.document_among(&documents, line.history, &what(line)) {
            // A prune may have moved it.
            Err(error) if is_damage(&error) => blobs.document(line.history, &what(line)),
            other => other,
        };
        match read {
            Err(Error::Invalid { findings }) => Ok(Err(findings)),
            other => other.map(Ok),
        }
    })?;
    let path = normalise("", wanted).unwrap_or_else(|_| wanted.to_owned());
    let (mut histories, mut names) = (Vec::new(), BTreeSet::from([wanted.to_owned()]));
    for (line, history) in lines.iter().zip(read) {
        let history = history.unwrap_or_else(|findings| {
            warnings.extend(as_warnings(findings));
            Vec::new()
        });
        let found = history::names_with_file(&history, &path);
        names.extend(found.map_err(|_| blobs.absent(what(line)))?);
        histories.push(history);
    }
    let mut states = Vec::new();
    for name in names {
        let mut changes = Vec::new();
        for (line, history) in lines.iter().zip(&histories) {
            changes.push(history::named(history, &name).map_err(|_| blobs.absent(what(line)))?);
        }
        states.extend(states_of(&lines, changes));
    }
    states.retain(|it| it.object.name == wanted || it.files().iter().any(|file| file.path == path));
    states.sort_by_key(|state| state.first);
    Ok(states)
}

/// `changes` has, for each entry, the objects of one name, or `None` if they stayed as they were.
fn states_of(lines: &[EntryRecord], changes: Vec<Option<Vec<StoredObject>>>) -> Vec<ObjectState> {
    let mut states = Vec::<ObjectState>::new();
    let mut open = HashMap::<StoredObject, usize>::default();
    for (at, (line, objects)) in lines.iter().zip(changes).enumerate() {
        let Some(objects) = objects else { continue };
        let mut ended = std::mem::take(&mut open);
        for object in objects {
            open.entry(object.clone()).or_insert_with(|| {
                ended.remove(&object).unwrap_or_else(|| {
                    states.push(ObjectState {
                        partner: line.partner.clone(),
                        direction: line.direction,
                        first: line.number,
                        last: None,
                        time: line.time.0,
                        object,
                    });
                    states.len() - 1
                })
            });
        }
        for state in ended.into_values() {
            states[state].last = Some(lines[at - 1].number);
        }
    }
    states
}

/// Only the objects whose names changed are described.
fn compare(old: Option<&Snapshot>, new: &Snapshot, recorder: &mut Recorder) {
    let seed = RandomState::default();
    let mut sums = HashMap::<&str, u64>::with_capacity_and_hasher(new.catalog.len(), seed.clone());
    for (snapshot, sign) in old.map(|old| (old, u64::MAX)).into_iter().chain([(new, 1)]) {
        let catalog = &snapshot.catalog;
        let fingerprint = |at| StoredObject::fingerprint(catalog.object(at), snapshot, &seed);
        let fingerprints: Vec<_> = (0..catalog.len())
            .into_par_iter()
            .map(fingerprint)
            .collect();
        for (object, fingerprint) in catalog.objects().zip(fingerprints) {
            let sum = sums.entry(object.name()).or_default();
            *sum = sum.wrapping_add(fingerprint.wrapping_mul(sign));
        }
    }
    let changed: HashSet<_> = sums
        .into_iter()
        .filter_map(|(name, sum)| (sum != 0).then_some(name))
        .collect();
    let mut objects = Vec::new();
    for (side, snapshot) in [old, Some(new)].into_iter().enumerate() {
        for snapshot in snapshot.iter() {
            let all = snapshot
                .catalog
                .objects()
                .filter(|object| changed.contains(object.name()));
            objects.extend(all.map(|object| (object.name(), side, object.index(), *snapshot)));
        }
    }
    objects.sort_unstable_by_key(|&(name, side, index, _)| (name, side, index));
    for namesakes in objects.chunk_by(|a, b| a.0 == b.0) {
        let mut sides = [Vec::new(), Vec::new()];
        for &(_, side, index, snapshot) in namesakes {
            sides[side].push(StoredObject::of(snapshot.catalog.object(index), snapshot));
        }
        recorder.change(namesakes[0].0, &sides[0], &sides[1]);
    }
}
