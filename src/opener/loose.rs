//! Opens what is only looked at: any file, folder or ZIP, with a catalog or without.
//!
//! | One side | The other | They are compared |
//! |---|---|---|
//! | a catalog | a catalog, or nothing | by their catalogs |
//! | a file | a file, or nothing | with each other, whatever their names |
//! | anything else | | by path |

use std::path::{Path, PathBuf};

use super::Source;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::path::RelPath;
use crate::options::Options;
use crate::scan::{LooseFiles, empty_release, listable_path, release_of_file, renamed_by_path};
use crate::storage::source::{Part, Release, ReleaseShape, Tree};

/// A source of which it is known whether it has a catalog.
pub(crate) enum AnySource {
    /// It has a catalog, or a scan gives it one.
    Catalogued(Source),
    Files(Source, Box<LooseFiles>),
    File(PathBuf),
    /// The null device.
    Nothing(PathBuf),
}

impl AnySource {
    pub fn open(name: &Path, options: &Options) -> Result<Self> {
        if is_null_device(name) {
            return Ok(Self::Nothing(name.to_owned()));
        }
        let source = Source::open(name, options)?;
        let is_file = matches!(&source, Source::Disk(path) if path.is_file());
        // Whoever names a catalog does not mean to do without it.
        if (options.scan && !is_file) || options.catalog.is_some() || source.has_catalog(options)? {
            return Ok(Self::Catalogued(source));
        }
        let files = match &source {
            Source::Archive(archive) => LooseFiles::in_archive(archive, options)?,
            _ if is_file => return Ok(Self::File(name.to_owned())),
            _ => LooseFiles::in_folder(name, name)?,
        };
        Ok(Self::Files(source, Box::new(files)))
    }

    /// The whole release, with no other to compare it with.
    pub fn release(self, options: &Options) -> Result<Release> {
        match self {
            Self::Catalogued(source) => source.release(options),
            // This fails, and says that there is no catalog.
            Self::Files(source, files) if files.paths().is_empty() => source.release(options),
            Self::Files(_, files) => files.read(options),
            Self::File(file) => {
                release_of_file(&file, own_name(&file), ReleaseShape::OneFile, options)
            }
            Self::Nothing(name) => empty_release(&name),
        }
    }

    /// The reference as the receiver holds it, and the whole new release.
    pub fn pair([old, new]: [&Path; 2], options: &Options) -> Result<[Release; 2]> {
        use AnySource::{Catalogued, File, Nothing};
        let [old, new] = both([old, new], |_, name| Self::open(name, options))?;
        let [old, new] = match [old, new] {
            sides @ [Catalogued(_) | Nothing(_), Catalogued(_) | Nothing(_)] => {
                return both(sides, |is_old, side| match side {
                    Catalogued(source) if is_old => source.reference(options),
                    side => side.release(options),
                });
            }
            [File(old), File(new)] => {
                files_as_they_are(own_name(&new).as_str(), [Some(&old), Some(&new)], options)?
            }
            sides @ [File(_) | Nothing(_), File(_) | Nothing(_)] => {
                both(sides, |_, side| side.release(options))?
            }
            sides => by_path(sides, options)?,
        };
        Ok([Part::release_of(old, options)?, new])
    }
}

/// Two files under one `path`, even if they are catalogs or archives. One may be absent.
pub(crate) fn files_as_they_are(
    path: &str,
    files: [Option<&Path>; 2],
    options: &Options,
) -> Result<[Release; 2]> {
    both(files, |_, file| match file {
        Some(file) => release_of_file(file, listable_path(path), ReleaseShape::OneFile, options),
        None => empty_release(Path::new(path)),
    })
}

/// Under either name on every system, so that a script runs anywhere. A real file comes first.
fn is_null_device(name: &Path) -> bool {
    name == Path::new("/dev/null")
        || (name.as_os_str().eq_ignore_ascii_case("NUL") && (cfg!(windows) || !name.exists()))
}

fn may_be_markup(file: &Path) -> bool {
    let extension = file.extension().unwrap_or_default().to_ascii_lowercase();
    ["", "xml", "sgm", "sgml"]
        .iter()
        .any(|known| extension == *known)
}

fn own_name(file: &Path) -> RelPath {
    listable_path(&file.file_name().unwrap_or_default().to_string_lossy())
}

/// Works on the old and the new side at once. `work` is told which is the old one.
fn both<S: Send, T: Send>(
    [old, new]: [S; 2],
    work: impl Fn(bool, S) -> Result<T> + Sync,
) -> Result<[T; 2]> {
    let (old, new) = rayon::join(|| work(true, old), || work(false, new));
    Ok([old?, new?])
}

/// One side of a comparison by path, once its paths are known.
enum PathSide {
    Files(Box<LooseFiles>),
    Read(Box<Release>),
    File(PathBuf),
}

fn by_path(sides: [AnySource; 2], options: &Options) -> Result<[Release; 2]> {
    let with_catalog = sides
        .iter()
        .position(|side| matches!(side, AnySource::Catalogued(_)));
    if let Some(at) = with_catalog
        && let AnySource::Files(source, files) = &sides[1 - at]
        && files.paths().is_empty()
    {
        // It may be a missing mount. This fails, and says that there is no catalog.
        source.release(options)?;
    }
    let mut sides = both(sides, |_, side| PathSide::of(side, options))?;
    let unwraps = best_unwrapping(&sides);
    sides = both(sides, |is_old, side| match side {
        PathSide::Files(files) if unwraps[usize::from(!is_old)] => {
            Ok(PathSide::Files(Box::new(files.unwrapped(options)?)))
        }
        side => Ok(side),
    })?;
    let namesakes = [0, 1].map(|at| match &sides[at] {
        PathSide::File(file) => sides[1 - at].namesake(&own_name(file)),
        _ => None,
    });
    let mut releases = both(sides, |is_old, side| match side {
        PathSide::Files(files) => files.read(options),
        PathSide::Read(release) => Ok(*release),
        PathSide::File(file) => {
            let path = namesakes[usize::from(!is_old)].clone();
            if path.is_none() && with_catalog.is_some() && may_be_markup(&file) {
                // A catalog that has lost its start looks like any file. This fails, and says what is wrong with it.
                Source::Disk(file.clone()).release(options)?;
            }
            release_of_file(
                &file,
                path.unwrap_or_else(|| own_name(&file)),
                ReleaseShape::ByPath,
                options,
            )
        }
    })?;
    if let Some(at) = with_catalog {
        let cause = format!(
            "it has no catalog, so its files and those of {} are compared by path, without the catalog there",
            releases[at].origin.display()
        );
        let warning = Finding::warning(Code::BY_PATH, releases[1 - at].origin.display(), cause);
        releases[1].findings.push(warning);
    }
    Ok(releases)
}

/// The base, ours and theirs of a merge, each with its objects named by their paths. Ours is taken as it lies.
pub(crate) fn three_by_path(
    [base, ours, theirs]: [AnySource; 3],
    options: &Options,
) -> Result<[Release; 3]> {
    let read = |side| match side {
        PathSide::Files(files) => files.read(options),
        PathSide::Read(release) => Ok(*release),
        PathSide::File(file) => {
            release_of_file(&file, own_name(&file), ReleaseShape::ByPath, options)
        }
    };
    let beside = |ours, other| -> Result<_> {
        let sides = [ours, PathSide::of(other, options)?];
        let unwraps = best_unwrapping(&sides);
        Ok(match sides {
            [ours, PathSide::Files(files)] if unwraps == [false, true] => {
                (ours, files.unwrapped(options)?.read(options)?)
            }
            [ours, other] => (ours, read(other)?),
        })
    };
    let (ours, base) = beside(PathSide::of(ours, options)?, base)?;
    let (ours, theirs) = beside(ours, theirs)?;
    Ok([base, read(ours)?, theirs])
}

impl PathSide {
    fn of(side: AnySource, options: &Options) -> Result<Self> {
        let source = match side {
            AnySource::Files(_, files) => return Ok(Self::Files(files)),
            AnySource::File(file) => return Ok(Self::File(file)),
            AnySource::Nothing(name) => return Ok(Self::Read(Box::new(empty_release(&name)?))),
            AnySource::Catalogued(source) => source,
        };
        // Like the other side, a folder counts with all its files, listed or not.
        if matches!(&source, Source::Disk(path) if path.is_dir()) && !options.scan {
            let package = source.package(options)?;
            Error::on_errors(package.catalog(options)?.1)?;
            if let Tree::Folder(folder) = package.tree {
                let files = LooseFiles::in_folder(&package.origin, &folder.root)?;
                return Ok(Self::Files(Box::new(files.without(&package.catalog_path))));
            }
        }
        Ok(Self::Read(Box::new(renamed_by_path(
            source.release(options)?,
        )?)))
    }

    /// Sorted.
    fn paths(&self) -> Vec<&RelPath> {
        match self {
            Self::Files(files) => files.paths().iter().collect(),
            Self::Read(release) => release
                .snapshot
                .files
                .iter()
                .map(|file| &file.path)
                .collect(),
            Self::File(_) => Vec::new(),
        }
    }

    /// The path of the file that has this name: at the top, or else the only one.
    fn namesake(&self, name: &RelPath) -> Option<RelPath> {
        let mut paths = self.paths();
        paths.retain(|path| path.file_name() == name.as_str());
        match paths[..] {
            [only] => Some(only.clone()),
            _ => paths.contains(&name).then(|| name.clone()),
        }
    }
}

/// For each side, whether to look through its wrapping folder: only if more files then pair.
fn best_unwrapping(sides: &[PathSide; 2]) -> [bool; 2] {
    let prefix_lengths = sides.each_ref().map(|side| match side {
        PathSide::Files(files) => files.wrapper().map_or(0, |wrapper| wrapper.len() + 1),
        _ => 0,
    });
    if prefix_lengths == [0, 0] {
        return [false, false];
    }
    let paths = sides.each_ref().map(PathSide::paths);
    let pair_count = |unwraps: &[bool; 2]| {
        let [old, new] = [0, 1].map(|at| {
            let start = if unwraps[at] { prefix_lengths[at] } else { 0 };
            paths[at].iter().map(move |path| &path.as_str()[start..])
        });
        let mut new = new.peekable();
        let is_paired = |path: &&str| {
            while new.next_if(|other| other < path).is_some() {}
            new.peek() == Some(path)
        };
        old.filter(is_paired).count()
    };
    // The last of equals wins.
    let choices = [[true, true], [true, false], [false, true], [false, false]];
    choices
        .into_iter()
        .max_by_key(pair_count)
        .unwrap_or_default()
}
