//! Three releases: the catalog first, then each file, and last the labels that follow from the files.

use std::sync::Arc;

use foldhash::HashSet;

use super::files::{MERGED_FILE_SIZE, budget, changes};
use super::options::MergeOptions;
use super::output::{MergeDestination, MergedRelease, Supplier};
use super::sources::ThreeReleases;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::hash::Blob;
use crate::base::path::RelPath;
use crate::commands::scan::PartnerRelease;
use crate::model::catalog::{Catalog, Versioning};
use crate::model::compare::compare;
use crate::model::content::{
    Budget, CatalogDiff, MergeCause, MergeConflict, MergeSide, MergedBytes, merge_file,
};
use crate::model::merge::{
    FileFuture, FileTriple, MergeSides, Settling, decide_files, merge_catalog,
};
use crate::model::snapshot::{FileEntry, FileState, Snapshot};
use crate::options::Options;
use crate::scan::relabel;
use crate::storage::source::{Release, unhashed};
use crate::views::{MergeOutcome, Merged, MergedFile};

struct ReleaseMerger<'a> {
    releases: &'a [Release; 3],
    settling: &'a Settling,
    options: &'a Options,
    budget: Budget,
    result: MergedRelease,
    files: Vec<MergedFile>,
    conflicts: Vec<MergeConflict>,
}

pub(super) fn merge(
    three: ThreeReleases,
    settling: &Settling,
    options: &MergeOptions,
) -> Result<Merged> {
    let ThreeReleases {
        sides,
        home,
        has_catalogs,
        may_be_cut,
        idle_catalog,
        _scratch,
    } = three;
    let destination = MergeDestination::choose(home, &sides[1], options)?;
    let releases = Arc::new(sides);
    let sides = MergeSides::new(releases.each_ref().map(|it| &it.snapshot));
    let mut merger = ReleaseMerger {
        releases: &releases,
        settling,
        options: &options.sources,
        budget: budget(),
        result: MergedRelease::new(releases.clone()),
        files: Vec::new(),
        conflicts: Vec::new(),
    };
    let mut warnings = releases[2].findings.clone();
    let (mut catalog, mut listed, mut new_objects) = (None, None, Vec::new());
    if has_catalogs {
        let mut merged = merge_catalog(&sides, settling, &merger.versioning(), &|catalog| {
            merger.link(catalog)
        })?;
        merger.conflicts.append(&mut merged.conflicts);
        warnings.append(&mut merged.warnings);
        let paths = merger
            .read(&merged.bytes)?
            .files
            .into_iter()
            .map(|file| file.path);
        (catalog, listed, new_objects) = (
            Some(merged.bytes),
            Some(paths.collect::<HashSet<_>>()),
            merged.new_objects,
        );
    }
    for (triple, future) in decide_files(
        &sides,
        listed.as_ref(),
        may_be_cut,
        settling,
        &mut merger.conflicts,
    ) {
        options.sources.meter.check()?;
        merger.take(triple, future)?;
    }
    if let Some(bytes) = catalog {
        merger.finish_catalog(bytes, &mut warnings)?;
    }
    if let Some((path, bytes)) = idle_catalog {
        merger.result.set_catalog(path, Blob::of(&bytes), bytes);
    }
    let ReleaseMerger {
        result,
        files,
        conflicts,
        ..
    } = merger;
    let mut report = Merged::new(files, conflicts);
    if !report.takes_anything() {
        warnings.retain(|it| it.code != Code::NEEDS_VERSION);
    }
    (report.new_objects, report.warnings) = (new_objects, options.sources.judge(warnings)?);
    if report.conflicts.is_empty() {
        drop(sides);
        drop(releases);
        report.is_written = destination.write(result, options)?;
    }
    Ok(report)
}

impl ReleaseMerger<'_> {
    /// Several companies give versions once their CRIs have met, and that is no fault of the merge.
    fn versioning(&self) -> Versioning {
        Versioning {
            lenient: true,
            ..self.options.versioning()
        }
    }

    fn link(&self, catalog: Catalog) -> Result<Snapshot> {
        let mut paths: Vec<_> = self.releases[1..]
            .iter()
            .flat_map(|it| &it.snapshot.files)
            .map(|file| &file.path)
            .collect();
        paths.sort_unstable();
        paths.dedup();
        unhashed(
            catalog,
            self.releases[1].snapshot.catalog_path.clone(),
            &paths,
        )
    }

    fn read(&self, catalog: &[u8]) -> Result<Snapshot> {
        let name = self.releases[1].snapshot.catalog.document().source().file();
        self.link(Catalog::parse(name, catalog.to_vec(), &self.versioning())?.0)
    }

    fn bytes(&self, side: usize, file: &FileEntry) -> Result<Vec<u8>> {
        let release = &self.releases[side];
        if !release.content.has(file) {
            let cause = format!(
                "both sides changed {}, and this source has only its hash; name the whole release, such as the stored shipment",
                file.path
            );
            return Err(Finding::error(Code::MISSING_FILE, release.origin.display(), cause).into());
        }
        release.content.read(file)
    }

    fn take(&mut self, triple: FileTriple<'_>, future: Option<FileFuture<'_>>) -> Result<()> {
        let Some(future) = future else {
            if let Some(ours) = triple.ours {
                self.files
                    .push(MergedFile::new(ours.path.as_str(), MergeOutcome::Removed));
            }
            return Ok(());
        };
        let mut shown = MergedFile::new(future.path.as_str(), MergeOutcome::Ours);
        let bytes = match (future.bytes, triple) {
            (
                None,
                FileTriple {
                    base: Some(base),
                    ours: Some(ours),
                    theirs: Some(theirs),
                },
            ) => self.merge_bytes([base, ours, theirs], &mut shown)?,
            (side, _) => MergedBytes::Whole(side.unwrap_or(MergeSide::Ours)),
        };
        shown.outcome = if triple.ours.is_some() {
            MergeOutcome::of(&bytes)
        } else {
            MergeOutcome::Added
        };
        let (blob, supplier) = match bytes {
            MergedBytes::Mixed(bytes) => (Some(Blob::of(&bytes)), Supplier::Memory(bytes)),
            MergedBytes::Whole(side) => {
                let file = [triple.ours, triple.theirs][side as usize]
                    .expect("the side that has the bytes has the file");
                (file.blob(), Supplier::Side(side, file.clone()))
            }
        };
        let state = blob.map_or(FileState::Missing, FileState::Known);
        if let Some(ours) = triple.ours {
            shown.old_path = (ours.path != *future.path).then(|| ours.path.to_string());
            shown.executable = (ours.executable != future.executable).then_some(future.executable);
            if ours.state == state {
                shown.outcome = MergeOutcome::Ours;
            }
        }
        if let (MergeOutcome::Theirs, Some(ours), Some(theirs)) =
            (shown.outcome, triple.ours, triple.theirs)
        {
            let read = |at: usize| self.releases[at + 1].content.read([ours, theirs][at]);
            if self.releases[1].content.has(ours) {
                shown.from_theirs = Some(changes(
                    [ours, theirs].map(FileEntry::size_bytes),
                    &mut self.budget,
                    read,
                )?);
            }
        }
        let is_ours_alone = triple.base.is_some()
            && triple.has_changed(triple.ours)
            && triple.theirs.is_none_or(|it| it.state != state);
        if shown.takes_anything() || is_ours_alone {
            self.files.push(shown);
        }
        self.result.add(
            FileEntry {
                path: future.path.clone(),
                state,
                executable: future.executable,
                listed: true,
            },
            supplier,
        );
        Ok(())
    }

    fn merge_bytes(
        &mut self,
        files @ [base, ours, theirs]: [&FileEntry; 3],
        shown: &mut MergedFile,
    ) -> Result<MergedBytes> {
        let winner = self.settling.winner(&ours.path);
        if files
            .iter()
            .any(|file| MERGED_FILE_SIZE.is_exceeded_by(file.size_bytes() as usize))
        {
            let message = format!("both sides changed it, and {}", MERGED_FILE_SIZE.message());
            self.note(
                &ours.path,
                vec![MergeConflict::new(MergeCause::CannotMerge, message)],
            );
            return Ok(MergedBytes::Whole(winner));
        }
        let merged = merge_file(
            [
                self.bytes(0, base)?,
                self.bytes(1, ours)?,
                self.bytes(2, theirs)?,
            ],
            winner,
            None,
        );
        self.note(&ours.path, merged.conflicts);
        if let Some([from_theirs, kept_ours]) = merged.changes {
            (shown.from_theirs, shown.kept_ours) = (Some(from_theirs), Some(kept_ours));
        }
        Ok(merged.bytes)
    }

    fn note(&mut self, path: &RelPath, conflicts: Vec<MergeConflict>) {
        self.conflicts.extend(
            conflicts
                .into_iter()
                .map(|it| self.settling.judge(path, it)),
        );
    }

    fn finish_catalog(&mut self, mut bytes: Vec<u8>, warnings: &mut Vec<Finding>) -> Result<()> {
        let [_, ours, theirs] = self.releases;
        let path = &ours.snapshot.catalog_path;
        let mut merged = self.read(&bytes)?;
        for file in &mut merged.files {
            match self.result.file(&file.path) {
                Some(found) => file.state = found.state,
                // An open conflict has kept it out, or a file was settled otherwise than its object.
                None if self.conflicts.iter().any(|it| it.settled.is_none()) => {}
                None => {
                    let message = format!(
                        "in the result, {} is listed and is not there; settle the catalog and that file alike",
                        file.path
                    );
                    self.conflicts.push(MergeConflict {
                        file: path.to_string(),
                        ..MergeConflict::new(MergeCause::Fault, message)
                    });
                }
            }
        }
        if bytes != ours.snapshot.catalog_bytes()
            || self.files.iter().any(MergedFile::takes_anything)
        {
            bytes = relabel(&merged);
        }
        let shown = ours.snapshot.catalog.document().source().file();
        PartnerRelease::new(&theirs.origin, &theirs.snapshot, self.options).adopt_into(
            &mut bytes,
            shown.as_ref(),
            path,
            warnings,
        )?;
        if bytes != ours.snapshot.catalog_bytes() {
            let merged = self.read(&bytes)?;
            let diff = CatalogDiff::new(
                [&ours.snapshot.catalog, &merged.catalog],
                &compare(Some(&ours.snapshot), &merged, &[]),
                &mut self.budget,
            );
            self.files.push(MergedFile {
                from_theirs: Some(diff.content),
                ..MergedFile::new(path.as_str(), MergeOutcome::Merged)
            });
        }
        self.result
            .set_catalog(path.clone(), ours.snapshot.catalog_blob(), bytes);
        Ok(())
    }
}
