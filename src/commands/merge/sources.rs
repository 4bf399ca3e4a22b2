//! Opens the three sides of a merge. Theirs may be a delta, which is first made whole from the base.

use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::options::MergeOptions;
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::Digest;
use crate::base::path::RelPath;
use crate::base::presence;
use crate::base::text::listed;
use crate::formats::archive::Archive;
use crate::model::exchange::entry::Direction;
use crate::model::manifest::JOURNAL_NAME;
use crate::opener::Source;
use crate::opener::loose::{AnySource, three_by_path};
use crate::options::{Options, Unlisted};
use crate::receiver::{Incoming, Obstacles, Rules, Target, rebuild};
use crate::storage::source::{Release, Tree};

pub(super) enum MergeSources {
    /// `None` stands for the null device.
    Files([Option<PathBuf>; 3]),
    Releases(Box<ThreeReleases>),
}

pub(super) struct ThreeReleases {
    /// The base, ours and theirs.
    pub sides: [Release; 3],
    pub home: Home,
    /// Whether all three have a catalog of their own. Otherwise files pair by path, and no catalog is touched.
    pub has_catalogs: bool,
    /// Whether we may have files that the partner must not know of.
    pub may_be_cut: bool,
    /// Our catalog, if another side has none. It stays as it is.
    pub idle_catalog: Option<(RelPath, Vec<u8>)>,
    /// Holds theirs, if it was made whole. It is dropped last.
    pub _scratch: Option<TempDir>,
}

/// Where ours can be changed in place.
pub(super) enum Home {
    Folder(PathBuf),
    Archive(PathBuf),
    /// A container or a stored release.
    Nowhere,
}

fn usage(name: &Path, cause: &str) -> Error {
    Finding::error(Code::USAGE, name.display(), cause).into()
}

impl MergeSources {
    pub fn open(names @ [base, ours, theirs]: [&Path; 3], options: &MergeOptions) -> Result<Self> {
        let sources = &options.sources;
        if !options.dry_run {
            // An earlier merge may have been interrupted.
            for folder in [ours, ours.parent().unwrap_or(ours)]
                .into_iter()
                .chain(options.output.as_deref())
            {
                if folder.is_dir() && presence::exists(&folder.join(JOURNAL_NAME))? {
                    drop(Target::lock(folder)?);
                }
            }
        }
        let (mut scratch, mut their_name) = (None, theirs.to_owned());
        if let Source::Archive(archive) = Source::open_signed(theirs, &options.trust, sources)?
            && is_delta(&archive, sources)?
        {
            let folder =
                scratch.insert(tempfile::tempdir().cannot("write to", std::env::temp_dir())?);
            their_name = folder.path().join("theirs.zip");
            make_whole(archive, base, &their_name, sources)?;
        }
        let sides = [
            AnySource::open(base, sources)?,
            AnySource::open(ours, sources)?,
            AnySource::open(&their_name, sources)?,
        ];
        let path = |side: &AnySource| match side {
            AnySource::File(path) => Some(Some(path.clone())),
            AnySource::Nothing(_) => Some(None),
            _ => None,
        };
        match sides.each_ref().map(path) {
            [Some(base), Some(Some(ours)), Some(Some(theirs))] => {
                return Ok(Self::Files([base, Some(ours), Some(theirs)]));
            }
            [None | Some(None), None, None] => {}
            paths => {
                let odd = paths.iter().position(Option::is_some).unwrap_or_default();
                let odd = paths
                    .iter()
                    .rposition(|it| *it == Some(None))
                    .filter(|&it| it > 0)
                    .unwrap_or(odd);
                return Err(usage(
                    names[odd],
                    "a merge takes three files, or three releases, and only the base may be empty",
                ));
            }
        }
        let mut releases = ThreeReleases::read(sides, sources)?;
        releases.sides[2].origin = theirs.to_owned();
        releases.guard(sources)?;
        Ok(Self::Releases(Box::new(ThreeReleases {
            _scratch: scratch,
            ..releases
        })))
    }
}

/// Whether a ZIP lacks files that its release has.
fn is_delta(archive: &Archive, options: &Options) -> Result<bool> {
    match Source::Archive(archive.clone()).package(options) {
        Ok(package) if package.manifest.is_some() => {
            Ok(package.manifest.is_some_and(|it| it.reference.is_some()))
        }
        // Another tool's delta has no manifest.
        Ok(package) => {
            Ok(Release::read(package, options).is_ok_and(|it| it.missing().next().is_some()))
        }
        // Any other error shows when the ZIP is opened as a source.
        Err(error) => Ok(error.has_code(Code::COMPACT_SOURCE)),
    }
}

fn make_whole(delta: Archive, base: &Path, output: &Path, options: &Options) -> Result<()> {
    let container = delta.path().to_owned();
    let incoming = Incoming::open(delta, options)?;
    let wanted = incoming.base_release();
    let rules = Rules {
        obstacles: Obstacles::Refuse,
        max_removed: None,
    };
    match rebuild(incoming, base, Some(output), rules, options) {
        Err(Error::WrongBase { .. }) => Err(Error::OtherBase {
            container,
            base: base.to_owned(),
            fitting: fitting(base, wanted, options),
        }),
        other => other.map(drop),
    }
}

/// The stored release that has this digest. It only improves a message, so a store that cannot be read has none.
fn fitting(base: &Path, release: Option<Digest>, options: &Options) -> Option<PathBuf> {
    let source = Source::open(base, options).ok()?;
    let stored = source.stored()?;
    let others = stored
        .store
        .partners(None)
        .ok()?
        .into_iter()
        .filter(|it| *it != stored.entry.partner);
    let partners = [stored.entry.partner.clone()].into_iter().chain(others);
    let mut entries = partners.flat_map(|it| {
        stored
            .store
            .entries(&it, Direction::Sent)
            .unwrap_or_default()
            .into_iter()
            .rev()
    });
    entries
        .find(|entry| Some(entry.release) == release)
        .map(|entry| entry.name())
}

impl ThreeReleases {
    fn read(sides: [AnySource; 3], options: &Options) -> Result<Self> {
        let home = match &sides[1] {
            AnySource::Catalogued(source) if source.stored().is_none() => {
                let package = source.package(options)?;
                match &package.tree {
                    Tree::Folder(folder) => Home::Folder(folder.root.clone()),
                    Tree::Zip(_) if package.container().is_some() => Home::Nowhere,
                    Tree::Zip(_) => Home::Archive(package.origin),
                }
            }
            AnySource::Files(Source::Disk(folder), _) => Home::Folder(folder.clone()),
            AnySource::Files(Source::Archive(archive), _) => {
                Home::Archive(archive.path().to_owned())
            }
            _ => Home::Nowhere,
        };
        let may_be_cut = matches!(sides[0], AnySource::Catalogued(_));
        let mut idle_catalog = None;
        if let AnySource::Catalogued(ours) = &sides[1]
            && sides
                .iter()
                .any(|side| !matches!(side, AnySource::Catalogued(_)))
        {
            let package = ours.package(options)?;
            idle_catalog = Some((package.catalog_path.clone(), package.catalog_bytes()?));
        }
        let (has_catalogs, mut sides) = match sides {
            [
                AnySource::Catalogued(base),
                AnySource::Catalogued(ours),
                AnySource::Catalogued(theirs),
            ] => (true, read_catalogued([base, ours, theirs], options)?),
            sides => (false, three_by_path(sides, options)?),
        };
        let [base, ours, theirs] = &mut sides;
        for release in [&*base, ours, theirs] {
            Error::on_errors(release.missing().collect())?;
        }
        base.learn_modes(&ours.snapshot.files);
        theirs.learn_modes(&base.snapshot.files);
        ours.learn_modes(&base.snapshot.files);
        if idle_catalog.is_some() {
            let cause = "a side has no catalog, so the files are merged by path, and our catalog stays as it is";
            theirs.findings.push(Finding::warning(
                Code::BY_PATH,
                ours.origin.display(),
                cause,
            ));
        }
        Ok(Self {
            sides,
            home,
            has_catalogs,
            may_be_cut,
            idle_catalog,
            _scratch: None,
        })
    }

    /// An empty or foreign source would read as the removal of everything.
    fn guard(&self, options: &Options) -> Result<()> {
        let base = &self.sides[0].snapshot.files;
        let mut guards = Vec::new();
        for side in self.sides[1..].iter().filter(|_| !base.is_empty()) {
            let (snapshot, origin) = (&side.snapshot, side.origin.display());
            let guard = if snapshot.files.iter().all(|file| file.size_bytes() == 0) {
                Finding::error(
                    Code::EMPTY_RELEASE,
                    origin,
                    "it has no file with content, so its share may not be mounted",
                )
            } else if base.len() > 1
                && base
                    .iter()
                    .all(|file| snapshot.file(file.path.as_str()).is_none())
            {
                Finding::error(
                    Code::TOO_MUCH_REMOVED,
                    origin,
                    "it has none of the base's files, so it may be another product",
                )
            } else {
                continue;
            };
            guards.push(guard.with_remedy(Remedy::AllowGuard));
        }
        options.judge(guards).map(drop)
    }
}

/// A folder's unlisted files count where another side has them too. Otherwise unzipping a package would remove them.
fn read_catalogued([base, ours, theirs]: [Source; 3], options: &Options) -> Result<[Release; 3]> {
    let read = |source: &Source, known: &[&Release], may_dangle: bool| {
        let is_folder = matches!(source, Source::Disk(_)) && options.unlisted.is_none();
        let unlisted = if is_folder {
            Some(Unlisted::Include)
        } else {
            options.unlisted
        };
        let options = &Options {
            unlisted,
            ..options.clone()
        };
        let mut release = match source.stored() {
            Some(_) => source.release(options)?,
            None => Release::read(source.package(options)?, options)?,
        };
        // Their AREF may name an object that only we have, which is a conflict.
        release
            .findings
            .retain(|it| !may_dangle || it.code != Code::DANGLING_REFERENCE);
        let mut release = release.whole()?;
        let is_known =
            |path: &str| !is_folder || known.iter().any(|it| it.snapshot.file(path).is_some());
        let left = release
            .snapshot
            .drop_unlisted(|file| !is_known(file.path.as_str()));
        Ok::<_, Error>((release, left))
    };
    let base = base.release(options)?;
    let (mut theirs, left) = read(&theirs, &[&base], true)?;
    if !left.is_empty() {
        let cause = format!(
            "their catalog does not list these new files, so they are not merged: {}",
            listed(&left)
        );
        let warning = Finding::warning(Code::UNLISTED_FILE, theirs.origin.display(), cause);
        theirs.findings.push(warning.with_remedy(Remedy::Unlisted));
    }
    let (ours, _) = read(&ours, &[&base, &theirs], false)?;
    Ok([base, ours, theirs])
}
