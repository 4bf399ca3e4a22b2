//! Reads a whole store, and says which releases each damaged file affects.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use foldhash::HashMap;
use rayon::prelude::*;

use super::blobs::{Blobs, DocumentCopies, Location, locations};
use super::log::{EntryRecord, EventLog, Id, Kind, is_damage};
use super::open::{Access, StoreState, find};
use super::place::Place;
use super::spool::spool_name;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::base::progress::{Meter, Phase};
use crate::base::text::{counted, listed};
use crate::model::manifest::Manifest;
use crate::model::snapshot::Volume;
use crate::options::Options;

/// How much of a store was read.
#[derive(Debug, Default)]
pub(crate) struct Verified {
    /// Those that are not pruned.
    pub releases: usize,
    pub stored: Volume,
}

/// Damaged packs become suspect, so that the next shipment stores their files again.
/// There is no [`Verified`] if the log cannot be read.
pub(crate) fn verify(options: &Options) -> Result<(Vec<Finding>, Option<Verified>)> {
    let place = Place::of(options, false)?;
    let (mut findings, name) = (Vec::new(), PathBuf::from(place.locate("")));
    let blobs = match find(&place, options, Access::Existing)? {
        StoreState::Format1(blobs) => *blobs,
        _ => {
            findings = EventLog::faults(&place)?;
            if findings.iter().any(Finding::is_error) {
                return Ok((findings, None));
            }
            // The index is what the log says, and is not taken on trust.
            Blobs::new(EventLog::open(place, None)?, None)
        }
    };
    let mut verdicts = HashMap::default();
    loop {
        let losses = blobs.log.index().losses()?;
        let mut survey = StoreSurvey::new(&blobs, &mut verdicts, &options.meter, name.clone());
        let verified = survey.run()?;
        blobs.log.refresh()?;
        // What a prune has dropped meanwhile only looks lost.
        if survey.damage.is_empty() || blobs.log.index().losses()? == losses {
            // A reader may lack the right to write.
            let _ = blobs.mark_suspect(
                &survey
                    .damage
                    .values()
                    .filter_map(|damage| damage.pack)
                    .collect(),
            );
            findings.extend(survey.damage.into_iter().map(Damage::finding));
            return Ok((findings, Some(verified)));
        }
    }
}

type CopyKey = (Option<Id>, Digest, u64);

/// What is wrong with one file of the store, and what that affects.
#[derive(Default)]
struct Damage {
    pack: Option<Id>,
    cause: String,
    /// The releases that cannot be read whole, in the log's order.
    releases: Vec<String>,
    paths: BTreeSet<String>,
    histories: Vec<String>,
}

impl Damage {
    fn finding((file, damage): (PathBuf, Self)) -> Finding {
        let Self {
            cause,
            releases,
            paths,
            histories,
            ..
        } = damage;
        let warning = |effect| {
            Finding::warning(
                Code::STORE_DAMAGED,
                file.display(),
                format!("{cause}; {effect}"),
            )
        };
        if releases.is_empty() && histories.is_empty() {
            return warning("no release needs what is lost".to_owned());
        }
        if releases.is_empty() {
            return warning(format!(
                "the history of objects has a gap at {}",
                listed(histories)
            ));
        }
        // Every release is named, as each may have to be imported again.
        let message = format!(
            "{cause}; this affects {} ({}). Restore it from a backup, or send or import a release that has these files",
            releases.join(", "),
            listed(paths)
        );
        Finding::error(Code::STORE_DAMAGED, file.display(), message)
    }
}

struct StoreSurvey<'a> {
    blobs: &'a Blobs,
    /// Whether each copy that was read is sound.
    verdicts: &'a mut HashMap<CopyKey, bool>,
    meter: &'a Meter,
    store: PathBuf,
    damage: BTreeMap<PathBuf, Damage>,
    /// For each file of a release: nothing if a copy is sound, and else a damaged one.
    files: HashMap<Digest, Option<Location>>,
    documents: DocumentCopies,
}

impl<'a> StoreSurvey<'a> {
    fn new(
        blobs: &'a Blobs,
        verdicts: &'a mut HashMap<CopyKey, bool>,
        meter: &'a Meter,
        store: PathBuf,
    ) -> Self {
        let (damage, files, documents) = Default::default();
        Self {
            blobs,
            verdicts,
            meter,
            store,
            damage,
            files,
            documents,
        }
    }

    fn run(&mut self) -> Result<Verified> {
        let lines = self.blobs.log.index().all_entries()?;
        self.documents = DocumentCopies::load(self.blobs, &[])?;
        let mut verified = Verified::default();
        self.read_packs(&mut verified.stored)?;
        // Many entries share a list.
        let mut losses_by_list = HashMap::<Digest, Vec<(PathBuf, String)>>::default();
        for line in &lines {
            self.meter.check()?;
            for hash in line.retired.into_iter().chain([line.history]) {
                if let Err(file) = self.document(hash, &mut verified.stored)? {
                    let histories = &mut self.damage(file).histories;
                    histories.push(line.name());
                    histories.dedup();
                }
            }
            let Some(list) = line.contents else { continue };
            verified.releases += 1;
            let losses = match losses_by_list.entry(list) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(slot) => slot.insert(self.losses(list, &mut verified.stored)?),
            };
            self.note(line, losses.clone())?;
        }
        Ok(verified)
    }

    fn note(&mut self, line: &EntryRecord, losses: Vec<(PathBuf, String)>) -> Result<()> {
        let name = line.name();
        for (file, path) in losses {
            let damage = self.damage(file);
            damage.paths.insert(path);
            if damage.releases.last() != Some(&name) {
                damage.releases.push(name.clone());
            }
        }
        let place = &self.blobs.log.place;
        if let Some(spool) = line.spool.map(spool_name)
            && place.describe(&spool)?.map(|(size_bytes, _)| size_bytes) != line.size
            // Its sender may have finished meanwhile.
            && self.blobs.log.refresh().is_ok()
            && self.blobs.log.index().entry(&line.partner, line.direction, line.number)?.is_some_and(|now| now.spool == line.spool)
        {
            self.damage(place.locate(&spool).into()).cause =
                format!("this copy of the pending shipment {name} is missing or cut short");
        }
        Ok(())
    }

    fn damage(&mut self, file: PathBuf) -> &mut Damage {
        let cause = match file == self.store {
            true => "no pack has some of what the log refers to",
            false => "this file of the store is damaged",
        };
        self.damage.entry(file).or_insert_with(|| Damage {
            cause: cause.into(),
            ..Damage::default()
        })
    }

    fn read_packs(&mut self, stored: &mut Volume) -> Result<()> {
        let mut packs = Vec::new();
        for kind in [Kind::Files, Kind::Documents] {
            self.blobs
                .log
                .index()
                .packs(kind, |head, table| packs.push((kind, head, table.to_vec())))?;
        }
        self.meter.expect(
            Phase::Reading,
            packs.iter().map(|(.., table)| table.len()).sum(),
        );
        let read = |copy: Location| {
            self.meter.advance(1, copy.stored_bytes())?;
            let known = self.verdicts.get(&copy.key()).copied();
            known.map_or_else(|| self.blobs.is_sound(copy), Ok)
        };
        let verdicts: Result<Vec<Vec<_>>> = packs
            .par_iter()
            .map(|(_, head, table)| locations(*head, table).map(read).collect())
            .collect();
        for ((kind, head, table), verdicts) in packs.iter().zip(verdicts?) {
            let damaged = verdicts.iter().filter(|is_sound| !**is_sound).count();
            for (copy, is_sound) in locations(*head, table).zip(verdicts) {
                (stored.files, stored.bytes) =
                    (stored.files + 1, stored.bytes + copy.stored_bytes());
                self.verdicts.insert(copy.key(), is_sound);
                if *kind == Kind::Files {
                    let known = self.files.entry(copy.hash()).or_insert(Some(copy));
                    *known = known.filter(|_| !is_sound);
                }
                if !is_sound {
                    let damage = self.damage(self.blobs.path(&copy));
                    damage.pack = Some(head.id);
                    damage.cause = format!(
                        "this pack has lost {damaged} of its {}",
                        counted(table.len(), "file")
                    );
                }
            }
        }
        Ok(())
    }

    /// A blob of a store of format 1, if it is sound, and else the file to blame.
    fn loose(&mut self, hash: Digest, stored: &mut Volume) -> Result<Result<Location, PathBuf>> {
        let Some(copy) = self.blobs.locate_loose(hash)? else {
            return Ok(Err(self.store.clone()));
        };
        if !self.verdicts.contains_key(&copy.key()) {
            (stored.files, stored.bytes) = (stored.files + 1, stored.bytes + copy.stored_bytes());
            self.verdicts.insert(copy.key(), self.blobs.is_sound(copy)?);
        }
        Ok(self.verdicts[&copy.key()]
            .then_some(copy)
            .ok_or_else(|| self.blobs.path(&copy)))
    }

    /// A sound chain for a document, and else the file to blame.
    fn document(
        &mut self,
        hash: Digest,
        stored: &mut Volume,
    ) -> Result<Result<Vec<Location>, PathBuf>> {
        let is_sound = |copy: &Location| self.verdicts.get(&copy.key()) != Some(&false);
        if let Some(chain) = self.documents.chain(hash, is_sound) {
            return Ok(Ok(chain));
        }
        let chain = self.documents.best_chain(hash).unwrap_or_default();
        match chain.iter().find(|copy| !is_sound(copy)) {
            Some(copy) => Ok(Err(self.blobs.path(copy))),
            None => Ok(self.loose(hash, stored)?.map(|copy| vec![copy])),
        }
    }

    /// As [`document`](Self::document), and follows the chain.
    fn read(&mut self, hash: Digest, stored: &mut Volume) -> Result<Result<Vec<u8>, PathBuf>> {
        let chain = match self.document(hash, stored)? {
            Ok(chain) => chain,
            Err(file) => return Ok(Err(file)),
        };
        match self.blobs.follow(&chain) {
            Err(error) if is_damage(&error) => Ok(Err(self.blobs.path(&chain[chain.len() - 1]))),
            other => other.map(Ok),
        }
    }

    /// The paths of a release that cannot be read, each with the file to blame.
    fn losses(&mut self, list: Digest, stored: &mut Volume) -> Result<Vec<(PathBuf, String)>> {
        let manifest = match self.read(list, stored)? {
            Ok(bytes) => Manifest::parse(&bytes, &self.store)?,
            Err(file) => return Ok(vec![(file, "its list of files".into())]),
        };
        let mut losses = Vec::new();
        if let Err(file) = self.read(manifest.catalog.blake3, stored)? {
            losses.push((file, manifest.catalog.path.to_string()));
        }
        for record in &manifest.files {
            let blamed = match self.files.get(&record.blake3) {
                Some(damaged) => damaged.map(|copy| self.blobs.path(&copy)),
                None => self.loose(record.blake3, stored)?.err(),
            };
            losses.extend(blamed.map(|file| (file, record.path.to_string())));
        }
        Ok(losses)
    }
}
