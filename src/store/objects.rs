//! An object as the store describes it.

use std::hash::{BuildHasher, Hash, Hasher};
use std::time::SystemTime;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::base::hash::Digest;
use crate::base::versioned;
use crate::formats::xml::Element;
use crate::model::catalog::{Object, company_of};
use crate::model::exchange::entry::{Direction, system_time};
use crate::model::exchange::name::Partner;
use crate::model::snapshot::Snapshot;

/// An object as one or more releases have it.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct StoredObject {
    pub name: String,
    pub class: String,
    pub version: Option<String>,
    pub owner: Option<String>,
    pub files: Vec<StoredFile>,
    pub revisions: Vec<ObjectRevision>,
}

/// A file of an object.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StoredFile {
    /// Its path in the release.
    pub path: String,
    pub(crate) blake3: Digest,
}

impl StoredFile {
    /// The BLAKE3 hash of its bytes, in hexadecimal digits.
    pub fn blake3(&self) -> String {
        self.blake3.to_string()
    }
}

/// What one company says of one revision of an object.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ObjectRevision {
    /// The company, if the revision names one.
    pub company: Option<String>,
    /// Its REV.
    pub revision: Option<String>,
    /// Its VAR.
    pub variant: Option<String>,
    /// Its LABEL or REVISION-LABEL.
    pub label: Option<String>,
    /// Its DATE, as the catalog spells it.
    pub date: Option<String>,
    /// Its STATE.
    pub state: Option<String>,
    /// The company's own key to the object, which it expects to get back unchanged.
    pub private: Option<String>,
}

/// An object over a run of a partner's shipments or imports in which it stayed the same.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct ObjectState {
    /// Who it went to, or came from.
    pub partner: Partner,
    /// Which way it went.
    pub direction: Direction,
    /// The number of the first entry that had it.
    pub first: u64,
    /// The number of the last one; none while the latest entry has it.
    pub last: Option<u64>,
    #[serde(with = "versioned::time")]
    pub(crate) time: Timestamp,
    #[serde(flatten)]
    pub(crate) object: StoredObject,
}

impl ObjectState {
    /// When the first entry that had it was made.
    pub fn time(&self) -> SystemTime {
        system_time(self.time)
    }

    /// Its CLASS or CATEGORY, which may be empty.
    pub fn class(&self) -> &str {
        &self.object.class
    }

    /// Its version.
    pub fn version(&self) -> Option<&str> {
        self.object.version.as_deref()
    }

    /// Its OWNER.
    pub fn owner(&self) -> Option<&str> {
        self.object.owner.as_deref()
    }

    /// Its files.
    pub fn files(&self) -> &[StoredFile] {
        &self.object.files
    }

    /// Its revisions, in the catalog's order.
    pub fn revisions(&self) -> &[ObjectRevision] {
        &self.object.revisions
    }
}

impl StoredObject {
    pub(super) fn of(object: Object<'_>, snapshot: &Snapshot) -> Self {
        let files = snapshot.files_of(object);
        let files = files.filter_map(|file| {
            Some(StoredFile {
                path: file.path.to_string(),
                blake3: file.blob()?.hash,
            })
        });
        Self {
            name: object.name().to_owned(),
            class: object.class().to_owned(),
            version: object.version().map(|version| version.to_string()),
            owner: object.owners().next(),
            files: files.collect(),
            revisions: revisions(object.element()),
        }
    }

    /// Differs between two objects if their descriptions do, and is much quicker to make.
    pub(super) fn fingerprint(
        object: Object<'_>,
        snapshot: &Snapshot,
        seed: &impl BuildHasher,
    ) -> u64 {
        let mut hasher = seed.build_hasher();
        (object.class(), object.version(), object.owners().next()).hash(&mut hasher);
        revisions(object.element()).hash(&mut hasher);
        for file in snapshot.files_of(object) {
            (file.path.as_str(), file.blob()).hash(&mut hasher);
        }
        hasher.finish()
    }
}

/// Every revision in document order, in whichever dialect.
fn revisions(block: Element<'_>) -> Vec<ObjectRevision> {
    let field = |element: Element<'_>, name: &str| {
        let text = element
            .value(name)
            .or_else(|| Some(element.child(name)?.text().trim()));
        text.filter(|text| !text.is_empty()).map(str::to_owned)
    };
    let word = |revision: Element<'_>, by: Element<'_>, company| ObjectRevision {
        company,
        revision: field(by, "REV"),
        variant: field(by, "VAR"),
        label: field(by, "LABEL").or_else(|| field(by, "REVISION-LABEL")),
        date: field(revision, "DATE"),
        state: field(by, "STATE"),
        private: by
            .attribute("PRIVATE")
            .map(|private| private.value().to_owned()),
    };
    let children = |path: &[&str]| block.find(path).into_iter().flat_map(Element::children);
    let mut all = Vec::new();
    for revision in children(&["METADATA", "REVISIONS"]) {
        all.extend(
            revision
                .children_named("CRI")
                .map(|cri| word(revision, cri, field(cri, "COMPANY"))),
        );
    }
    for revision in children(&["ADMIN-DATA", "DOC-REVISIONS"]) {
        all.push(word(revision, revision, None));
        let infos = revision
            .children_named("COMPANY-REVISION-INFOS")
            .flat_map(Element::children);
        all.extend(infos.map(|info| word(revision, info, Some(company_of(info).to_owned()))));
    }
    all
}
