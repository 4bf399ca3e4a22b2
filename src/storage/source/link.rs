//! Matches each FILE of a catalog with a stored name. No I/O.

use std::cell::OnceCell;

use foldhash::HashMap;

use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::{Finding, Remedy};
use crate::base::path::{PathError, RelPath, fold};
use crate::model::catalog::Catalog;

/// What is at a path that is not among the stored names.
pub(super) enum Probe {
    Nothing,
    /// A file behind a link that stays inside the root.
    File,
    Refused(Refusal),
}

pub(super) enum Refusal {
    LeavesRoot,
    NotAFile,
}

/// A path of the release, before it is hashed.
pub(super) struct WantedPath {
    pub path: RelPath,
    /// Its place among the stored names.
    pub stored: Option<usize>,
    pub exists: bool,
    pub listed: bool,
}

pub(super) struct Linked {
    /// Every stored name but the catalog's, and every listed path that is none of them; sorted.
    pub files: Vec<WantedPath>,
    /// For each of [`Catalog::file_refs`], its place in `files`.
    pub links: Vec<Option<u32>>,
}

impl Linked {
    /// Drops the files for which `keep` is false, which must not be listed.
    pub fn retain(&mut self, mut keep: impl FnMut(&WantedPath) -> bool) {
        let (mut places, mut next) = (Vec::with_capacity(self.files.len()), 0);
        self.files.retain(|file| {
            let kept = keep(file);
            places.push(next);
            next += u32::from(kept);
            kept
        });
        self.links
            .iter_mut()
            .flatten()
            .for_each(|link| *link = places[*link as usize]);
    }
}

/// Whether a FILE is a URI, which is compared as text and never fetched.
pub(crate) fn is_uri(text: &str) -> bool {
    let Some((scheme, rest)) = text.split_once(':') else {
        return false;
    };
    let is_scheme = scheme.len() > 1
        && scheme
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b"+-.".contains(&b));
    is_scheme
        && (rest.starts_with('/')
            || ["urn", "mailto", "doi", "data"]
                .iter()
                .any(|s| scheme.eq_ignore_ascii_case(s)))
}

/// `stored` must be sorted. A FILE that is refused gives a finding and no link.
pub(super) fn link(
    catalog: &Catalog,
    catalog_path: &RelPath,
    stored: &[&RelPath],
    probe: impl Fn(&RelPath) -> Result<Probe>,
    findings: &mut Vec<Finding>,
) -> Result<Linked> {
    let wanted = |(index, path): (usize, &&RelPath)| WantedPath {
        path: (*path).clone(),
        stored: Some(index),
        exists: true,
        listed: false,
    };
    let mut files: Vec<_> = stored.iter().enumerate().map(wanted).collect();
    let mut exact = Finder {
        stored,
        next: 0,
        searches: 0,
        map: OnceCell::new(),
    };
    let (folded, mut absent) = (OnceCell::new(), HashMap::default());
    let (document, folder) = (catalog.document(), catalog_path.folder());
    let mut links = Vec::with_capacity(catalog.file_refs().len());
    for file in catalog.file_refs() {
        let text = document.str(file.text);
        let mut refuse = |code, cause: String| {
            findings.push(document.element(file.element).error(code, cause));
            None
        };
        let link = match folder.is_empty().then(|| exact.find(text)).flatten() {
            Some(index) => Some(index),
            None if is_uri(text) => None,
            None => match RelPath::resolve(folder, text) {
                Err(PathError::LeavesRoot) => {
                    let finding = document.element(file.element).error(
                        Code::UNSAFE_PATH,
                        format!("{text} leaves the root of the release"),
                    );
                    findings.push(finding.with_remedy(Remedy::Root));
                    None
                }
                Err(PathError::Empty) if text.is_empty() => {
                    refuse(Code::UNSAFE_PATH, "this FILE is empty".into())
                }
                Err(cause) => refuse(Code::UNSAFE_PATH, format!("{text} is refused: {cause}")),
                Ok(path) => match exact
                    .find(path.as_str())
                    .or_else(|| absent.get(&path).copied())
                {
                    Some(index) => Some(index),
                    None => match folded
                        .get_or_init(|| by_folded_name(stored))
                        .get(&*fold(path.as_str()))
                    {
                        Some(&(index, None)) => Some(index),
                        Some(&(one, Some(other))) => {
                            let (one, other) = (stored[one as usize], stored[other as usize]);
                            refuse(
                                Code::AMBIGUOUS_FILE,
                                format!(
                                    "{text} could be {one} or {other}; spell it as it is stored"
                                ),
                            )
                        }
                        None => match probe(&path)? {
                            Probe::Refused(Refusal::LeavesRoot) => refuse(
                                Code::UNSAFE_PATH,
                                format!("{text} is refused: a link leads out of the root"),
                            ),
                            Probe::Refused(Refusal::NotAFile) => {
                                refuse(Code::UNSAFE_PATH, format!("{text} is not a plain file"))
                            }
                            found => {
                                absent.insert(path.clone(), files.len() as u32);
                                files.push(WantedPath {
                                    path,
                                    stored: None,
                                    exists: matches!(found, Probe::File),
                                    listed: true,
                                });
                                Some(files.len() as u32 - 1)
                            }
                        },
                    },
                },
            },
        };
        // A catalog may list itself, and travels anyway.
        let link = link.filter(|&index| files[index as usize].path != *catalog_path);
        link.inspect(|&index| files[index as usize].listed = true);
        links.push(link);
    }
    let mut linked = if absent.is_empty() {
        Linked { files, links }
    } else {
        sorted(files, links)
    };
    linked.retain(|file| file.path != *catalog_path);
    Ok(linked)
}

/// Finds stored names. Catalogs tend to list them in order, and then no hash map is needed.
struct Finder<'a> {
    stored: &'a [&'a RelPath],
    next: usize,
    searches: usize,
    map: OnceCell<HashMap<&'a str, usize>>,
}

impl Finder<'_> {
    fn find(&mut self, name: &str) -> Option<u32> {
        let stored = self.stored;
        let at = if stored
            .get(self.next)
            .is_some_and(|next| next.as_str() == name)
        {
            self.next
        } else if self.searches <= stored.len() / 16 {
            self.searches += 1;
            stored
                .binary_search_by(|path| path.as_str().cmp(name))
                .ok()?
        } else {
            let build = || stored.iter().map(|path| path.as_str()).zip(0..).collect();
            *self.map.get_or_init(build).get(name)?
        };
        self.next = at + 1;
        Some(at as u32)
    }
}

/// The first two stored names for each folded one.
fn by_folded_name(stored: &[&RelPath]) -> HashMap<String, (u32, Option<u32>)> {
    let mut map = HashMap::<_, (u32, Option<u32>)>::default();
    for (index, path) in (0..).zip(stored) {
        map.entry(fold(path.as_str()).into_owned())
            .and_modify(|both| both.1 = both.1.or(Some(index)))
            .or_insert((index, None));
    }
    map
}

fn sorted(files: Vec<WantedPath>, mut links: Vec<Option<u32>>) -> Linked {
    let mut numbered: Vec<_> = files.into_iter().enumerate().collect();
    numbered.sort_by(|a, b| a.1.path.cmp(&b.1.path));
    let mut places = vec![0; numbered.len()];
    (0..)
        .zip(&numbered)
        .for_each(|(place, (before, _))| places[*before] = place);
    links
        .iter_mut()
        .flatten()
        .for_each(|link| *link = places[*link as usize]);
    Linked {
        files: numbered.into_iter().map(|(_, file)| file).collect(),
        links,
    }
}
