//! Which of a catalog's files a record's file name means.

use std::collections::{BTreeSet, HashMap};

use crate::base::path::{fold, normalise};
use crate::model::catalog::Catalog;

/// A file that the catalog lists, and the objects that list it.
pub(super) struct Listed {
    pub path: String,
    folded: String,
    pub objects: Vec<usize>,
}

pub(super) enum Match<'f> {
    One(&'f Listed),
    None,
    Several(BTreeSet<&'f str>),
}

/// The catalog's files by their last name, in the form that ignores letter case.
pub(super) struct Files(HashMap<String, Vec<Listed>>);

/// A path with `/` between its names. What cannot lie below a root, such as a drive, keeps its other names.
pub(super) fn tidy(text: &str) -> String {
    normalise("", text).unwrap_or_else(|_| text.replace('\\', "/"))
}

fn last_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn ends_with_path(path: &str, end: &str) -> bool {
    path.strip_suffix(end)
        .is_some_and(|before| before.ends_with('/'))
}

impl Files {
    pub(super) fn of(catalog: &Catalog) -> Files {
        let objects = catalog.objects();
        Self::new(
            objects.flat_map(|object| object.file_texts().map(move |text| (text, object.index()))),
        )
    }

    /// From each path with an object that lists it.
    pub(super) fn new<'t>(listed: impl Iterator<Item = (&'t str, usize)>) -> Files {
        let mut objects_of = HashMap::<_, Vec<_>>::new();
        for (text, object) in listed {
            objects_of.entry(tidy(text)).or_default().push(object);
        }
        let mut by_name = HashMap::<_, Vec<_>>::new();
        for (path, objects) in objects_of {
            let folded = fold(&path).into_owned();
            by_name
                .entry(last_name(&folded).to_owned())
                .or_default()
                .push(Listed {
                    path,
                    folded,
                    objects,
                });
        }
        Files(by_name)
    }

    /// `beside` is the folder of the file that holds the record, if that lies below the catalog.
    /// The first of these rules that finds anything decides.
    pub(super) fn find(&self, name: &str, beside: Option<&str>) -> Match<'_> {
        let (path, near) = (
            tidy(name),
            beside.and_then(|folder| normalise(folder, name).ok()),
        );
        let (folded, near_folded) = (fold(&path), near.as_deref().map(fold));
        let Some(namesakes) = self.0.get(last_name(&folded)) else {
            return Match::None;
        };
        let is_outside = name.starts_with(['/', '\\'])
            || path.starts_with("../")
            || last_name(&path) != path && path.contains(':');
        let longest_end = namesakes
            .iter()
            .filter(|file| is_outside && ends_with_path(&folded, &file.folded))
            .map(|file| file.folded.len())
            .max();
        let rules: [&dyn Fn(&Listed) -> bool; 6] = [
            &|file| near.as_ref() == Some(&file.path),
            &|file| file.path == path,
            &|file| near_folded.as_deref() == Some(&file.folded),
            &|file| file.folded == folded,
            &|file| ends_with_path(&file.folded, &folded),
            &|file| Some(file.folded.len()) == longest_end && ends_with_path(&folded, &file.folded),
        ];
        for rule in rules {
            match namesakes
                .iter()
                .filter(|file| rule(file))
                .collect::<Vec<_>>()[..]
            {
                [] => {}
                [file] => return Match::One(file),
                ref several => {
                    return Match::Several(several.iter().map(|file| file.path.as_str()).collect());
                }
            }
        }
        Match::None
    }
}
