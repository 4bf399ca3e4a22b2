//! Random releases and random edits, in all three dialects.

use std::collections::BTreeMap;

use catsync::{ApplyOptions, Options, PackOptions, Status};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::common::{Files, Scratch};

/// Few names and paths, so that they repeat, swap, and turn from file into folder.
const NAMES: [&str; 7] = ["a", "b", "c", "d", "e", "f", "R & D"];
const PATHS: [&str; 10] = [
    "x",
    "y",
    "z",
    "x/in",
    "y/in",
    "x/in/deep",
    "lib/p.c",
    "lib/q.c",
    "Tür.c",
    "a b",
];

#[derive(Debug, Clone, Default)]
struct Object {
    id: usize,
    name: usize,
    revision: u8,
    members: Vec<usize>,
    paths: Vec<&'static str>,
}

#[derive(Debug, Clone, Default)]
struct Release {
    objects: Vec<Object>,
    contents: BTreeMap<&'static str, u8>,
    next_id: usize,
}

#[derive(Debug, Clone, Copy)]
enum Edit {
    Add,
    Remove,
    Rename,
    SwapNames,
    Revise,
    Link,
    Unlink,
    AddFile,
    DropFile,
    Rewrite,
    Relocate,
    SwapFiles,
}

#[derive(Debug, Clone, Copy)]
enum Dialect {
    Msr,
    Asam,
    Odx,
}

impl Release {
    fn edit(mut self, &(edit, one, other): &(Edit, usize, usize)) -> Self {
        if self.objects.is_empty() || matches!(edit, Edit::Add) {
            self.objects.push(Object {
                id: self.next_id,
                name: one % NAMES.len(),
                ..Object::default()
            });
            self.next_id += 1;
            return self
                .clone()
                .edit(&(Edit::AddFile, self.objects.len() - 1, other));
        }
        let (at, peer) = (
            one % self.objects.len(),
            self.objects[other % self.objects.len()].clone(),
        );
        let (path, own_path) = (
            PATHS[other % PATHS.len()],
            self.objects[at].paths.first().copied(),
        );
        let nests =
            |a: &str, b: &str| a.starts_with(&format!("{b}/")) || b.starts_with(&format!("{a}/"));
        let mut rename = |from: &str, to: &'static str, back: &'static str| {
            for path in self.objects.iter_mut().flat_map(|object| &mut object.paths) {
                *path = if *path == from {
                    to
                } else if *path == to {
                    back
                } else {
                    path
                };
            }
            let (moved, displaced) = (self.contents.remove(from), self.contents.remove(to));
            self.contents.extend(
                moved
                    .map(|content| (to, content))
                    .into_iter()
                    .chain(displaced.map(|content| (back, content))),
            );
        };
        match (edit, own_path) {
            (Edit::SwapFiles, Some(own)) => peer
                .paths
                .first()
                .into_iter()
                .for_each(|&theirs| rename(own, theirs, own)),
            (Edit::Relocate, Some(own)) => {
                let before = (own, path);
                rename(own, path, own);
                if self
                    .contents
                    .keys()
                    .any(|a| self.contents.keys().any(|b| nests(a, b)))
                {
                    self.objects
                        .iter_mut()
                        .for_each(|object| object.paths.retain(|&path| path != before.1));
                }
            }
            (Edit::Remove, _) => {
                let id = self.objects.remove(at).id;
                self.objects
                    .iter_mut()
                    .for_each(|object| object.members.retain(|&member| member != id));
            }
            (Edit::Rename, _) => self.objects[at].name = other % NAMES.len(),
            (Edit::SwapNames, _) => {
                let count = self.objects.len();
                self.objects[other % count].name =
                    std::mem::replace(&mut self.objects[at].name, peer.name);
            }
            (Edit::Revise, _) => self.objects[at].revision = other as u8 % 3,
            (Edit::Link, _) => self.objects[at].members.push(peer.id),
            (Edit::Unlink, _) => drop(self.objects[at].members.pop()),
            (Edit::AddFile, _) if !self.contents.keys().any(|other| nests(other, path)) => {
                self.objects[at].paths.push(path);
                self.contents.entry(path).or_insert(other as u8 % 7);
            }
            (Edit::DropFile, _) => drop(self.objects[at].paths.pop()),
            (Edit::Rewrite, Some(own)) => drop(self.contents.insert(own, other as u8 % 7)),
            _ => {}
        }
        self.contents.retain(|path, _| {
            self.objects
                .iter()
                .any(|object| object.paths.contains(path))
        });
        self
    }

    fn files(&self, dialect: Dialect, id: impl Fn(usize) -> String) -> Files {
        let mut blocks = String::new();
        for Object {
            id: own,
            name,
            revision,
            members,
            paths,
        } in &self.objects
        {
            let (own, name) = (id(*own), NAMES[*name].replace('&', "&amp;"));
            let files = String::from_iter(paths.iter().map(|path| format!("<FILE>{path}</FILE>")));
            let arefs = |attribute| {
                String::from_iter(
                    members
                        .iter()
                        .map(|&member| format!("<AREF {attribute}='{}'/>", id(member))),
                )
            };
            let label = if *revision == 0 {
                String::new()
            } else {
                revision.to_string()
            };
            blocks += &match dialect {
                Dialect::Msr => format!(
                    "\n <ABLOCK ID='{own}' NAME='{name}' REV='{label}'>{}{files}</ABLOCK>",
                    arefs("IDREF")
                ),
                Dialect::Asam | Dialect::Odx => format!(
                    "\n <ABLOCK ID='{own}' UPD='UNCHANGED'><SHORT-NAME>{name}</SHORT-NAME><ADMIN-DATA><DOC-REVISIONS><DOC-REVISION>\
                     <REVISION-LABEL>{label}</REVISION-LABEL></DOC-REVISION></DOC-REVISIONS></ADMIN-DATA><AREFS>{}</AREFS><FILES>{files}</FILES></ABLOCK>",
                    arefs("ID-REF")
                ),
            };
        }
        let catalog = match dialect {
            Dialect::Msr => format!("<CATALOG NAME='kit'>{blocks}\n</CATALOG>"),
            Dialect::Asam => format!("<CATALOG><ABLOCKS>{blocks}</ABLOCKS></CATALOG>"),
            Dialect::Odx => {
                format!("<CATALOG F-DTD-VERSION='ODX-2.2.0'><ABLOCKS>{blocks}</ABLOCKS></CATALOG>")
            }
        };
        let contents = self
            .contents
            .iter()
            .map(|(path, &content)| (path.to_string(), vec![content; content.into()]));
        contents
            .chain([("index.xml".into(), catalog.into())])
            .collect()
    }
}

fn edits(most: usize) -> impl Strategy<Value = Vec<(Edit, usize, usize)>> {
    use Edit::*;
    let kinds = vec![
        Add, Add, Add, Link, Link, Remove, Rename, SwapNames, Revise, Unlink, AddFile, DropFile,
        Rewrite, Relocate, Relocate, SwapFiles,
    ];
    prop::collection::vec(
        (prop::sample::select(kinds), 0..840usize, 0..840usize),
        0..most,
    )
}

fn releases() -> impl Strategy<Value = (Release, Release, Dialect)> {
    let dialect = prop::sample::select(vec![
        Dialect::Msr,
        Dialect::Msr,
        Dialect::Asam,
        Dialect::Odx,
    ]);
    (edits(40), edits(12), dialect).prop_map(|(first, second, dialect)| {
        let old = first.iter().fold(Release::default(), Release::edit);
        (old.clone(), second.iter().fold(old, Release::edit), dialect)
    })
}

fn statuses(old: &Files, new: &Files) -> Vec<(String, Vec<String>, Status)> {
    let s = Scratch::new();
    s.write_all("old", old);
    s.write_all("new", new);
    let diff = catsync::diff(s.path("old"), s.path("new"), &Options::default()).unwrap();
    let mut all: Vec<_> = diff
        .objects()
        .map(|object| {
            (
                object.name().into(),
                object.paths().map(Into::into).collect(),
                object.status(),
            )
        })
        .collect();
    all.sort();
    all
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_old_release_and_the_delta_give_the_new_one((old, new, dialect) in releases(), compact: bool, from_container: bool) {
        let (s, old, new) = (Scratch::new(), old.files(dialect, |id| format!("i{id}")), new.files(dialect, |id| format!("i{id}")));
        s.write_all("old", &old);
        s.write_all("new", &new);
        let (mut options, apply) = (PackOptions::default(), ApplyOptions::default());
        if from_container {
            catsync::pack(s.path("old"), None, s.path("full.zip"), &options).unwrap();
            catsync::apply(s.path("full.zip"), s.path("site"), &apply).unwrap();
        } else {
            s.write_all("site", &old);
        }
        (options.compact, options.level) = (compact, Some(1));
        let reference = s.path(if from_container { "full.zip" } else { "old" });
        let packed = catsync::pack(s.path("new"), Some(&reference), s.path("delta.zip"), &options).unwrap();
        if !compact {
            let mut previewed: Vec<_> = packed.diff.shipped_paths().chain(["index.xml"]).collect();
            previewed.sort_unstable();
            prop_assert_eq!(s.names("delta.zip"), previewed);
            // The marked catalog is itself sound, and is the same release.
            s.write_all("marked", &new);
            s.write_all("marked", &s.content("delta.zip"));
            prop_assert!(catsync::diff(s.path("marked"), s.path("new"), &Options::default()).unwrap().is_empty());
        }
        catsync::apply(s.path("delta.zip"), s.path("site"), &apply).unwrap();
        prop_assert_eq!(s.content("site"), new);
        prop_assert!(catsync::apply(s.path("delta.zip"), s.path("site"), &apply).unwrap().already_applied);
    }

    #[test]
    fn shuffling_and_renumbering_change_no_status((mut old, mut new, dialect) in releases(), seed: u64) {
        // An ID is the last resort for namesakes, so with those the two sides share no ID.
        let repeats = |release: &Release| (0..NAMES.len()).any(|name| release.objects.iter().filter(|object| object.name == name).count() > 1);
        let prefix = if repeats(&old) || repeats(&new) { "n" } else { "i" };
        let before = statuses(&old.files(dialect, |id| format!("i{id}")), &new.files(dialect, |id| format!("{prefix}{id}")));
        let mut random = fastrand::Rng::with_seed(seed);
        let mut numbers = Vec::from_iter(0..new.next_id);
        random.shuffle(&mut numbers);
        random.shuffle(&mut old.objects);
        random.shuffle(&mut new.objects);
        let after = statuses(&old.files(dialect, |id| format!("i{id}")), &new.files(dialect, |id| format!("{prefix}{}", numbers[id])));
        prop_assert_eq!(before, after);
    }
}
