//! Records a partner's release in the store.

use std::path::Path;

use super::name::Partner;
use super::store::{Contents, Direction, Entry, Store};
use crate::error::Result;
use crate::finding::Finding;
use crate::ops::{self, Diff};
use crate::options::Options;

pub(crate) struct Imported {
    pub entry: Entry,
    /// False if the import before was this same release, and nothing was recorded.
    pub is_new: bool,
    pub warnings: Vec<Finding>,
}

pub(crate) fn import(
    source: &Path,
    partner: &Partner,
    purpose: Option<String>,
    options: &Options,
) -> Result<Imported> {
    let new = ops::open(source, options)?;
    let contents = Contents::of(&new)?;
    let mut store = Store::open(options.store.as_deref(), false)?;
    let _lock = store.lock(partner, Direction::Imported)?;
    // First, as it also puts back whatever the store has lost of an earlier import.
    store.keep(&new, &contents)?;
    let last = store.last(partner, Direction::Imported)?;
    if let Some(entry) = last
        .clone()
        .filter(|last| last.contents == Some(contents.hash))
    {
        return Ok(Imported {
            entry,
            is_new: false,
            warnings: new.findings,
        });
    }
    let mut history = ops::history(options)?;
    let mut old = None;
    if let Some(last) = &last {
        history.extend(store.retired(last)?);
        // The comparison only informs, so an earlier import that cannot be read is no obstacle.
        old = store.release(last, options).ok();
    }
    let diff = Diff::of(old, new, &history, options)?;
    let number = last.map_or(1, |last| last.number + 1);
    let entry = Entry::new(
        partner,
        Direction::Imported,
        number,
        &contents,
        &diff,
        purpose,
    );
    store.record(&entry, &diff.new.snapshot)?;
    Ok(Imported {
        entry,
        warnings: diff.warnings().to_vec(),
        is_new: true,
    })
}
