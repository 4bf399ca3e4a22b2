//! What an entry says of objects: its history, whom it retires, and what it issues.
//!
//! A history has a line for each name whose objects differ from those of the entry before, with all
//! that have the name now. So its size follows the change, and reading it needs no catalog.

use std::collections::{BTreeMap, HashSet};

use serde::de::IgnoredAny;

use super::log::Issue;
use super::objects::StoredObject;
use crate::base::hash::{Digest, FieldHasher};
use crate::model::snapshot::Retired;

/// What the first line of a history says of the names that it lacks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Others {
    Unchanged,
    /// There is no entry before, or it could not be read.
    Absent,
}

impl Others {
    fn heading(self) -> &'static [u8] {
        match self {
            Self::Unchanged => b"{\"others\":\"unchanged\"}\n",
            Self::Absent => b"{\"others\":\"absent\"}\n",
        }
    }
}

/// The objects that have `name` after the entry with this history. `None` if they stayed as they were.
pub(super) fn named(history: &[u8], name: &str) -> serde_json::Result<Option<Vec<StoredObject>>> {
    let start = format!("\n[{},", serde_json::to_string(name)?);
    let Some(at) = memchr::memmem::find(history, start.as_bytes()) else {
        return Ok(history.starts_with(Others::Absent.heading()).then(Vec::new));
    };
    let line = history[at + 1..].split(|byte| *byte == b'\n').next();
    let (_, objects): (String, _) = serde_json::from_slice(line.unwrap_or_default())?;
    Ok(Some(objects))
}

/// The names under which this history has an object with a file at `path`.
pub(super) fn names_with_file(history: &[u8], path: &str) -> serde_json::Result<Vec<String>> {
    let field = format!("\"path\":{}", serde_json::to_string(path)?);
    let name_at = |at: usize| {
        let start = memchr::memrchr(b'\n', &history[..at]).map_or(0, |end| end + 1);
        let line = history[start..].split(|byte| *byte == b'\n').next();
        let (name, IgnoredAny) = serde_json::from_slice(line.unwrap_or_default())?;
        Ok(name)
    };
    memchr::memmem::find_iter(history, field.as_bytes())
        .map(name_at)
        .collect()
}

pub(super) fn parse_retired(bytes: &[u8]) -> serde_json::Result<Vec<Retired>> {
    serde_json::Deserializer::from_slice(bytes)
        .into_iter()
        .collect()
}

pub(super) fn issue(class: &str, name: &str, version: &str, path: &str, content: Digest) -> Issue {
    let short = |hash: Digest| u64::from_be_bytes(std::array::from_fn(|at| hash.0[at]));
    let key = FieldHasher::default()
        .field(class)
        .field(name)
        .field(version)
        .field(path)
        .finish();
    Issue {
        key: short(key),
        content: short(content),
    }
}

fn issues(objects: &[StoredObject]) -> impl Iterator<Item = Issue> {
    objects.iter().flat_map(|object| {
        object.files.iter().filter_map(|file| {
            let version = object.version.as_ref()?;
            Some(issue(
                &object.class,
                &object.name,
                version,
                &file.path,
                file.blake3,
            ))
        })
    })
}

/// Writes the history of an entry, one changed name at a time.
pub(super) struct Recorder {
    pub history: Vec<u8>,
    /// Those that the entry before did not have.
    pub issues: Vec<Issue>,
    /// By name: the objects that have left, and have not come back.
    retired: BTreeMap<String, Vec<Retired>>,
}

impl Recorder {
    pub fn new(others: Others, retired: Vec<Retired>) -> Self {
        let mut by_name = BTreeMap::<_, Vec<_>>::new();
        for object in retired {
            by_name.entry(object.name.clone()).or_default().push(object);
        }
        Self {
            history: others.heading().into(),
            issues: Vec::new(),
            retired: by_name,
        }
    }

    /// Goes on to the following entry.
    pub fn advance(&mut self) {
        self.history = Others::Unchanged.heading().into();
        self.issues.clear();
    }

    pub fn change(&mut self, name: &str, before: &[StoredObject], after: &[StoredObject]) {
        serde_json::to_writer(&mut self.history, &(name, after)).expect("all keys are strings");
        self.history.push(b'\n');
        let held = HashSet::<_>::from_iter(issues(before));
        self.issues
            .extend(issues(after).filter(|issue| !held.contains(issue)));
        if before.is_empty() && !self.retired.contains_key(name) {
            return;
        }

        let [before, after] =
            [before, after].map(|objects| Vec::from_iter(objects.iter().map(as_retired)));
        let present = HashSet::<_>::from_iter(after.iter().map(identity));
        let mut counts = BTreeMap::<_, [usize; 2]>::new();
        for (side, objects) in [&before, &after].into_iter().enumerate() {
            objects
                .iter()
                .for_each(|object| counts.entry(&*object.class).or_default()[side] += 1);
        }
        // The only one of its class and name is the same object, whatever its files.
        let is_absent = |object: &Retired, earlier_count| {
            !present.contains(&identity(object))
                && counts.get(&*object.class) != Some(&[earlier_count, 1])
        };
        let mut retired = self.retired.remove(name).unwrap_or_default();
        retired.retain(|object| is_absent(object, 0));
        retired.extend(before.iter().filter(|object| is_absent(object, 1)).cloned());
        retired.sort_unstable();
        retired.dedup();
        if !retired.is_empty() {
            self.retired.insert(name.to_owned(), retired);
        }
    }

    /// One object to a line.
    pub fn retired(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for object in self.retired.values().flatten() {
            serde_json::to_writer(&mut bytes, object).expect("all keys are strings");
            bytes.push(b'\n');
        }
        bytes
    }
}

/// What tells objects of one name apart: their files, or else their version.
fn identity(object: &Retired) -> (&str, &[String], &str) {
    let version = if object.files.is_empty() {
        &object.version
    } else {
        ""
    };
    (&object.class, &object.files, version)
}

fn as_retired(object: &StoredObject) -> Retired {
    let mut files = Vec::from_iter(object.files.iter().map(|file| file.path.clone()));
    files.sort_unstable();
    Retired {
        name: object.name.clone(),
        class: object.class.clone(),
        version: object.version.clone().unwrap_or_default(),
        files,
        owner: object.owner.clone().unwrap_or_default(),
    }
}

#[cfg(test)]
mod tests {
    use super::super::objects::StoredFile;
    use super::*;

    /// Each word is an object called `a`, written `file:version`.
    fn objects(words: &str) -> Vec<StoredObject> {
        let object = |(path, version): (&str, &str)| StoredObject {
            name: "a".into(),
            class: String::new(),
            version: Some(version.into()),
            owner: None,
            files: vec![StoredFile {
                path: path.into(),
                blake3: Digest::of(b""),
            }],
            revisions: Vec::new(),
        };
        words
            .split(' ')
            .filter_map(|word| word.split_once(':'))
            .map(object)
            .collect()
    }

    #[test]
    fn only_an_object_that_has_left_is_retired() {
        let (mut recorder, mut before) = (Recorder::new(Others::Absent, Vec::new()), Vec::new());
        for (words, retired) in [
            ("x:1", ""),
            ("y:2", ""),
            ("", "y"),
            ("x:3", ""),
            ("x:3 y:1", ""),
            ("x:4", "y"),
            ("x:5", "y"),
            ("x:5 y:2", ""),
        ] {
            let after = objects(words);
            recorder.change("a", &before, &after);
            assert_eq!(
                named(&recorder.history, "a").unwrap().as_ref(),
                Some(&after)
            );
            let found = parse_retired(&recorder.retired()).unwrap();
            assert_eq!(
                String::from_iter(found.into_iter().flat_map(|object| object.files)),
                retired,
                "{words}"
            );
            recorder.advance();
            before = after;
        }
    }
}
