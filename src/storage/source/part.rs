//! A release as one partner gets it.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use super::content::Content;
use super::release::{Release, ReleaseShape};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::formats::archive::SharedReader;
use crate::model::catalog::cut::{Cut, CutReason, LeftOut};
use crate::model::check::selector_faults;
use crate::model::manifest::FileRecord;
use crate::model::snapshot::FileEntry;
use crate::options::Options;

/// What is left of a release after the cut that the options ask for.
pub(crate) struct Part {
    /// A release in its own right. Nothing in it speaks of what is left out.
    pub release: Arc<Release>,
    pub left_out: Vec<LeftOut>,
    /// Those of the cut itself.
    pub warnings: Vec<Finding>,
    /// Those of the cut's names that match nothing.
    pub unmatched: Vec<String>,
}

impl Part {
    /// Only what is left.
    pub fn release_of(whole: Release, options: &Options) -> Result<Release> {
        let part = Self::of(Arc::new(whole), options)?;
        Ok(Arc::into_inner(part.release).expect("nothing else holds the part"))
    }

    pub fn of(whole: Arc<Release>, options: &Options) -> Result<Self> {
        if options.cut.is_whole() || whole.shape == ReleaseShape::Nothing {
            return Ok(Self {
                release: whole,
                left_out: Vec::new(),
                warnings: Vec::new(),
                unmatched: Vec::new(),
            });
        }
        // The places of errors would point into another text, and an unresolved AREF would pass.
        Error::on_errors(whole.findings.clone())?;
        let Cut {
            owners,
            variants,
            views,
            ..
        } = &options.cut;
        if !(owners.is_empty() && variants.is_empty() && views.is_empty()) {
            whole.require_own_catalog()?;
        }
        let snapshot = &whole.snapshot;
        let unlisted = || {
            snapshot
                .files
                .iter()
                .enumerate()
                .filter(|(_, file)| !file.listed)
        };
        let mut selection = snapshot.select(&options.cut)?;
        Error::on_errors(selector_faults(&snapshot.catalog, &options.cut))?;
        let mut warnings = std::mem::take(&mut selection.warnings);
        let files_of = |is_kept: bool| -> BTreeSet<_> {
            let objects = snapshot
                .catalog
                .objects()
                .filter(|object| selection.keeps(object.index()) == is_kept);
            objects
                .flat_map(|object| snapshot.file_indexes(object))
                .collect()
        };
        let (kept_unlisted, unlisted): (Vec<_>, Vec<_>) =
            unlisted().partition(|(_, file)| selection.keeps_unlisted(&file.path));
        let mut kept = files_of(true);
        kept.extend(kept_unlisted.into_iter().map(|(at, _)| at));
        if kept.is_empty() && !files_of(false).is_empty() {
            let cause = "this cut leaves out every file";
            warnings.push(Finding::warning(
                Code::UNKNOWN_CUT,
                whole.origin.display(),
                cause,
            ));
        }
        warnings.extend(kept.intersection(&files_of(false)).map(|&at| {
            let cause = format!(
                "{} travels, although an object that is left out lists it too",
                snapshot.files[at].path
            );
            Finding::warning(Code::SHARED_FILE, whole.origin.display(), cause)
        }));
        // A forgotten file may be the very change that the user expects to be sent.
        warnings.extend(
            whole
                .findings
                .iter()
                .filter(|finding| {
                    matches!(
                        finding.code,
                        Code::BY_PATH | Code::DROPPED_OBJECT | Code::UNLISTED_FILE
                    )
                })
                .map(|finding| Finding {
                    remedy: None,
                    ..finding.clone()
                }),
        );
        let unlisted = unlisted.into_iter().map(|(_, file)| LeftOut {
            name: file.path.to_string(),
            class: None,
            reason: CutReason::Unlisted,
        });
        let records: Vec<_> = kept
            .iter()
            .filter_map(|&at| FileRecord::of(&snapshot.files[at]))
            .collect();
        let mut release = Release::recorded(
            whole.origin.clone(),
            snapshot.catalog_path.clone(),
            selection.catalog_bytes(),
            &records,
            Vec::new(),
            Box::new(WholeContent(whole.clone())),
            &options.versioning(),
        )?;
        release.shape = whole.shape;
        Ok(Self {
            release: Arc::new(release.whole()?),
            left_out: selection.left_out().chain(unlisted).collect(),
            warnings,
            unmatched: selection.unmatched,
        })
    }
}

/// The bytes of the whole release.
struct WholeContent(Arc<Release>);

impl Content for WholeContent {
    fn has(&self, file: &FileEntry) -> bool {
        self.0.content.has(file)
    }

    fn open(&self, file: &FileEntry) -> Result<SharedReader<'_>> {
        self.0.content.open(file)
    }

    fn deflated(&self, file: &FileEntry) -> Result<Option<SharedReader<'_>>> {
        self.0.content.deflated(file)
    }

    fn plain_path(&self, file: &FileEntry) -> Option<PathBuf> {
        self.0.content.plain_path(file)
    }

    fn locate(&self, file: &FileEntry) -> PathBuf {
        self.0.content.locate(file)
    }
}
