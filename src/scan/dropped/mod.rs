//! What a scan took out of a catalog and could not make again, kept until its file returns.
//!
//! The record is written before the catalog loses anything, and shortened only after the catalog has it back.
//! So an interrupted scan can leave an entry too many, which the next one forgets, but never one too few.

mod due;
mod finder;
mod keep;
mod restore;

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use crate::base::code::Code;
use crate::base::durable::{self, folder_of, sync_folder};
use crate::base::error::{IoContext, Result};
use crate::base::finding::Finding;
use crate::base::limits::MANIFEST_SIZE;
use crate::base::path::{OWN_DIR, RelPath};
use crate::base::text::listed;
use crate::base::{moves, versioned};
use crate::model::catalog::{Dialect, Object};

pub(super) use keep::keep;
pub(super) use restore::Restored;

const NAME: &str = "dropped.json";
const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct DroppedRecord<E> {
    entries: Vec<E>,
}

/// One ABLOCK, or one FILE of an ABLOCK that stayed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Dropped {
    /// The catalog's name in the folder.
    catalog: RelPath,
    dialect: StoredDialect,
    object: Identity,
    /// Whether a pattern can keep it out.
    is_scanned: bool,
    /// Its document number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    number: Option<String>,
    awaits: Awaited,
    element: Piece,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    memberships: Vec<Membership>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum StoredDialect {
    Msr,
    Odx,
    Asam,
}

impl From<Dialect> for StoredDialect {
    fn from(dialect: Dialect) -> Self {
        match dialect {
            Dialect::Msr => Self::Msr,
            Dialect::Odx => Self::Odx,
            Dialect::Asam => Self::Asam,
        }
    }
}

/// What brings an entry back.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Awaited {
    /// The entry is an object with these files.
    AnyOf(Vec<RelPath>),
    /// The entry is the FILE for this one.
    File(RelPath),
    /// The entry is the group of this folder, without its members.
    Folder(String),
}

impl Awaited {
    fn paths(&self) -> &[RelPath] {
        match self {
            Self::AnyOf(paths) => paths,
            Self::File(path) => std::slice::from_ref(path),
            Self::Folder(_) => &[],
        }
    }
}

/// Enough to find an object again. The ID and the files tell namesakes apart.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Identity {
    class: String,
    name: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    id: String,
    /// The text of some of its FILEs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    files: Vec<String>,
}

impl Identity {
    /// More would make the entries of an object with many files grow with the square of their number.
    const MOST_FILES: usize = 8;

    fn of(object: Object<'_>) -> Self {
        Self {
            class: object.class().to_owned(),
            name: object.name().to_owned(),
            id: object.id().to_owned(),
            files: object
                .file_texts()
                .take(Self::MOST_FILES)
                .map(str::to_owned)
                .collect(),
        }
    }
}

/// An element as it was written.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Piece {
    markup: String,
    /// How many elements of its name stood before it in its parent.
    position: usize,
}

/// An AREF to the object.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Membership {
    /// `None` for the catalog itself.
    group: Option<Identity>,
    element: Piece,
}

/// The record in one folder.
pub(super) struct DroppedObjects {
    path: PathBuf,
    /// What the catalog lacks.
    waiting: Vec<Dropped>,
    /// What is on disk, and need not stay there once the catalog is written.
    settled: Vec<Dropped>,
    has_grown: bool,
}

impl DroppedObjects {
    pub fn load(root: &Path) -> Result<Self> {
        let path = root.join(OWN_DIR).join(NAME);
        let invalid = |cause: &dyn std::fmt::Display| {
            let cause = format!(
                "this record of dropped objects is damaged ({cause}); restore it, or delete it to give them up"
            );
            Finding::error(Code::DROPPED_OBJECT, path.display(), cause).into()
        };
        let waiting = match MANIFEST_SIZE.read_file(&path) {
            Err(error)
                if matches!(
                    error.io_kind(),
                    Some(ErrorKind::NotFound | ErrorKind::NotADirectory)
                ) =>
            {
                Vec::new()
            }
            bytes => versioned::read::<DroppedRecord<_>>(&bytes?, &path, FORMAT, invalid)?.entries,
        };
        Ok(Self {
            path,
            waiting,
            settled: Vec::new(),
            has_grown: false,
        })
    }

    /// The names that a new object must leave free.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let objects = self
            .waiting
            .iter()
            .filter(|entry| matches!(entry.awaits, Awaited::AnyOf(_)));
        objects.map(|entry| entry.object.name.as_str())
    }

    /// Takes in what a scan drops from `catalog`, and gives the warning.
    pub fn add(&mut self, new: Vec<Dropped>, catalog: &Path) -> Option<Finding> {
        if new.is_empty() {
            return None;
        }
        let describe = |Dropped { object, awaits, .. }: &Dropped| match awaits {
            Awaited::AnyOf(paths) => format!("\"{}\" ({})", object.name, listed(paths)),
            Awaited::File(path) => format!("{path} of \"{}\"", object.name),
            Awaited::Folder(folder) => format!("the group of {folder}/"),
        };
        let cause = format!(
            "removed, as their files are gone or excluded: {}; they hold more than a scan makes, so {OWN_DIR}/{NAME} keeps them until the files return",
            listed(new.iter().map(describe))
        );
        let keys: HashSet<_> = new
            .iter()
            .map(|entry| (&entry.catalog, &entry.object, &entry.awaits))
            .collect();
        self.waiting
            .retain(|entry| !keys.contains(&(&entry.catalog, &entry.object, &entry.awaits)));
        self.waiting.extend(new);
        self.has_grown = true;
        Some(Finding::warning(
            Code::DROPPED_OBJECT,
            catalog.display(),
            cause,
        ))
    }

    /// Saves the record before and after `write_catalog`, as far as it has changed.
    pub fn save_around<T>(&self, write_catalog: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.has_grown {
            self.save(self.settled.iter().chain(&self.waiting).collect())?;
        }
        let written = write_catalog()?;
        if !self.settled.is_empty() {
            self.save(self.waiting.iter().collect())?;
        }
        Ok(written)
    }

    fn save(&self, entries: Vec<&Dropped>) -> Result<()> {
        let folder = folder_of(&self.path);
        if entries.is_empty() {
            moves::remove_file(&self.path).cannot("remove", &self.path)?;
            // This fails, as it should, if the folder holds anything else.
            let _ = fs::remove_dir(folder);
            return Ok(());
        }
        fs::create_dir_all(folder).cannot("create", folder)?;
        durable::write(
            &self.path,
            &versioned::write(FORMAT, &DroppedRecord { entries }),
        )?;
        sync_folder(folder_of(folder))
    }
}
