//! The history of each object. A state is stored once, however many releases have it.

use std::collections::{HashMap, HashSet};
use std::time::SystemTime;

use jiff::Timestamp;
use rusqlite::{Connection, Row, params};
use serde::{Deserialize, Serialize};

use super::Store;
use super::columns::{from_json, required, to_json};
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::hash::Digest;
use crate::base::versioned;
use crate::formats::xml::Element;
use crate::model::catalog::{Object, company_of};
use crate::model::exchange::entry::{Direction, LogEntry, system_time};
use crate::model::exchange::name::Partner;
use crate::model::snapshot::{Retired, Snapshot};

/// An object as one or more releases have it.
#[derive(Debug, Serialize)]
pub(crate) struct Described {
    pub name: String,
    pub class: String,
    pub version: Option<String>,
    pub owner: Option<String>,
    pub files: Vec<StoredFile>,
    pub revisions: Vec<ObjectRevision>,
}

/// A file of an object.
#[derive(Debug, Clone, Serialize, Deserialize)]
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
#[derive(Debug, Clone, Serialize, Deserialize)]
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
    pub(crate) object: Described,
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

impl Described {
    fn of(object: Object<'_>, snapshot: &Snapshot) -> Self {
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

    fn from_row(row: &Row<'_>) -> rusqlite::Result<Self> {
        Ok(Self {
            name: row.get("name")?,
            class: row.get("class")?,
            version: row.get("version")?,
            owner: row.get("owner")?,
            files: from_json(row, "files")?,
            revisions: from_json(row, "revisions")?,
        })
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

/// Opens the states that `entry` brings, and closes those that it ends. Call it before the entry is added.
pub(super) fn advance(
    db: &Connection,
    partner: i64,
    entry: &LogEntry,
    snapshot: &Snapshot,
) -> rusqlite::Result<()> {
    let direction = entry.direction.as_str();
    let mut open: HashMap<[u8; 32], i64> = db
        .prepare("SELECT fingerprint, id FROM objects WHERE partner = ? AND direction = ? AND last IS NULL")?
        .query_map(params![partner, direction], |row| Ok((row.get(0)?, row.get(1)?)))?
        .collect::<rusqlite::Result<_>>()?;
    let mut insert = db.prepare(
        "INSERT INTO objects (partner, direction, first, fingerprint, name, class, version, owner, files, revisions)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    )?;
    let mut seen = HashSet::new();
    for object in snapshot.catalog.objects() {
        let described = Described::of(object, snapshot);
        let fingerprint = Digest::of(to_json(&described).as_bytes()).0;
        if seen.insert(fingerprint) && open.remove(&fingerprint).is_none() {
            let Described {
                name,
                class,
                version,
                owner,
                files,
                revisions,
            } = described;
            let (first, files, revisions) = (
                entry.number.cast_signed(),
                to_json(&files),
                to_json(&revisions),
            );
            insert.execute(params![
                partner,
                direction,
                first,
                fingerprint,
                name,
                class,
                version,
                owner,
                files,
                revisions
            ])?;
        }
    }
    let previous = last_number(db, partner, direction)?;
    let mut close = db.prepare("UPDATE objects SET last = ? WHERE id = ?")?;
    open.into_values()
        .try_for_each(|id| close.execute(params![previous, id]).map(drop))
}

/// Undoes [`advance`], once the entry is deleted.
pub(super) fn retreat(db: &Connection, partner: i64, entry: &LogEntry) -> rusqlite::Result<()> {
    let direction = entry.direction.as_str();
    let delete = "DELETE FROM objects WHERE partner = ? AND direction = ? AND first = ?";
    db.execute(
        delete,
        params![partner, direction, entry.number.cast_signed()],
    )?;
    let reopen = "UPDATE objects SET last = NULL WHERE partner = ? AND direction = ? AND last = ?";
    db.execute(
        reopen,
        params![partner, direction, last_number(db, partner, direction)?],
    )
    .map(drop)
}

fn last_number(db: &Connection, partner: i64, direction: &str) -> rusqlite::Result<Option<i64>> {
    let query = "SELECT max(number) FROM entries WHERE partner = ? AND direction = ?";
    db.query_row(query, params![partner, direction], |row| row.get(0))
}

impl Store {
    /// The states of the objects called `name`, oldest first.
    pub fn object_history(
        &self,
        name: &str,
        partner: &Partner,
        direction: Direction,
    ) -> Result<Vec<ObjectState>> {
        self.read(|db| {
            db.prepare_cached(
                "SELECT o.*, e.time FROM objects o JOIN partners p ON p.id = o.partner
                 JOIN entries e ON (e.partner, e.direction, e.number) = (o.partner, o.direction, o.first)
                 WHERE o.name = ? AND p.name = ? AND o.direction = ? ORDER BY o.id",
            )?
            .query_map([name, partner.as_str(), direction.as_str()], |row| {
                Ok(ObjectState {
                    partner: partner.clone(),
                    direction,
                    first: row.get::<_, i64>("first")?.cast_unsigned(),
                    last: row.get::<_, Option<i64>>("last")?.map(i64::cast_unsigned),
                    time: required(row, "time")?,
                    object: Described::from_row(row)?,
                })
            })?
            .collect()
        })
    }

    /// What the partner had before `entry`. An object that comes back from there is REUSED.
    pub fn retired(&self, entry: &LogEntry) -> Result<Vec<Retired>> {
        self.read(|db| {
            db.prepare(
                "SELECT o.* FROM objects o JOIN partners p ON p.id = o.partner
                 WHERE p.name = ? AND direction = ? AND last < ?",
            )?
            .query_map(
                params![
                    entry.partner.as_str(),
                    entry.direction.as_str(),
                    entry.number.cast_signed()
                ],
                |row| {
                    let Described {
                        name,
                        class,
                        version,
                        files,
                        owner,
                        ..
                    } = Described::from_row(row)?;
                    let files = files.into_iter().map(|file| file.path).collect();
                    Ok(Retired {
                        name,
                        class,
                        version: version.unwrap_or_default(),
                        files,
                        owner: owner.unwrap_or_default(),
                    })
                },
            )?
            .collect()
        })
    }

    /// A warning for each object whose version went to anybody before with other bytes in a file.
    /// Objects that `known` already calls stale are left out. One pass over the history.
    pub fn reissued(
        &self,
        snapshot: &Snapshot,
        known: &[Finding],
        partner: &Partner,
    ) -> Result<Vec<Finding>> {
        let mut files = HashMap::new();
        for object in snapshot.catalog.objects() {
            let Some(version) = object.version().map(|version| version.to_string()) else {
                continue;
            };
            for file in snapshot.files_of(object) {
                let key = (
                    object.name(),
                    object.class(),
                    version.clone(),
                    file.path.as_str(),
                );
                files.insert(key, (object.index(), file.blob().map(|blob| blob.hash)));
            }
        }
        // By object: the first clash, and whether this partner has had these bytes since.
        let (mut clashes, mut settled) = (std::collections::BTreeMap::new(), HashSet::new());
        self.read(|db| {
            let mut query = db.prepare(
                "SELECT o.*, p.name AS partner_name FROM objects o JOIN partners p ON p.id = o.partner
                 WHERE direction = 'sent' AND version NOT NULL ORDER BY o.id",
            )?;
            let mut rows = query.query([])?;
            while let Some(row) = rows.next()? {
                let (old, to): (_, Partner) = (Described::from_row(row)?, required(row, "partner_name")?);
                let is_held = to == *partner && row.get::<_, Option<i64>>("last")?.is_none();
                for file in &old.files {
                    let key = (&*old.name, &*old.class, old.version.clone().unwrap_or_default(), &*file.path);
                    let Some(&(index, hash)) = files.get(&key) else { continue };
                    if hash != Some(file.blake3) {
                        let first: i64 = row.get("first")?;
                        clashes.entry((index, file.path.clone())).or_insert_with(|| (to.clone(), first));
                    } else if is_held {
                        settled.insert((index, file.path.clone()));
                    }
                }
            }
            Ok(())
        })?;
        let stale = known
            .iter()
            .filter(|warning| warning.code == Code::STALE_REVISION);
        let stale: HashSet<_> = stale
            .map(|warning| (warning.line, warning.column))
            .collect();
        let warn = |((index, path), (to, number)): ((usize, String), (Partner, i64))| {
            let object = snapshot.catalog.object(index);
            let version = object.version()?;
            let cause = format!(
                "version {version} of {object} went to {to} in shipment {number} with other bytes in {path}"
            );
            Some(object.element().warning(Code::REISSUED_VERSION, cause))
        };
        let warnings = clashes
            .into_iter()
            .filter(|(key, _)| !settled.contains(key))
            .filter_map(warn);
        Ok(warnings
            .filter(|warning| !stale.contains(&(warning.line, warning.column)))
            .collect())
    }
}
