//! Packs what a partner lacks, and puts it into a box under the next number.
//!
//! # The interruption guarantee
//!
//! A shipment is first written into the store, then recorded as pending, then copied into the box,
//! and then recorded as sent. A run that finds one pending copies those same bytes again, because
//! the transport may have carried the first copy off. So a number is never skipped, and never
//! stands for two different shipments.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use jiff::{SignedDuration, Timestamp};

use super::basis::{Basis, Situation};
use super::boxes::{Backend, BoxAccess, BoxAddress, Created};
use super::code;
use super::envelope::{ENVELOPE_NAME, Envelope};
use super::name::{Partner, ShipmentName};
use super::receipt::Receipt;
use super::store::{Contents, Direction, Entry, Store};
use crate::archive::Bytes;
use crate::durable::PendingFile;
use crate::error::{Error, IoContext, Result};
use crate::finding::Finding;
use crate::hash::{Blob, Hashing};
use crate::ops::{self, Diff, PackOptions, allow};
use crate::source::Release;
use crate::trust::{Protection, check_owners};

pub(crate) struct SendOptions {
    pub pack: PackOptions,
    pub partner: Partner,
    pub outbox: BoxAddress,
    pub receipts: Option<BoxAddress>,
    pub access: BoxAccess,
    pub purpose: Option<String>,
    /// How long a shipment may be on its way before a receipt that lacks it means that it is lost.
    pub transit: SignedDuration,
    pub full: bool,
}

#[derive(Default)]
pub(crate) struct Sent {
    /// The number of a shipment that an interrupted run had left pending.
    pub resumed: Option<u64>,
    /// `None` if the partner lacks nothing.
    pub shipment: Option<(Entry, Diff)>,
    pub warnings: Vec<Finding>,
}

pub(crate) fn send(source: &Path, options: &SendOptions) -> Result<Sent> {
    match attempt(source, options) {
        // The damaged blob has been set aside, and a second attempt does without it.
        Err(Error::Invalid { findings }) if findings[0].code == code::STORE_DAMAGED => {
            let mut sent = attempt(source, options)?;
            sent.warnings.extend(allow(findings, false)?);
            Ok(sent)
        }
        other => other,
    }
}

fn attempt(source: &Path, options: &SendOptions) -> Result<Sent> {
    let SendOptions { pack, partner, .. } = options;
    let protection = Protection::load(pack.sign.as_deref(), &pack.encrypt_to)?;
    let receipts = options
        .receipts
        .clone()
        .unwrap_or_else(|| options.outbox.receipts())
        .absolute()?;
    let outbox = options.outbox.open(options.access)?;
    let mut store = Store::open(pack.sources.store.as_deref(), pack.dry_run)?;
    let _lock = (!pack.dry_run)
        .then(|| store.lock(partner, Direction::Sent))
        .transpose()?;

    let new = ops::open(source, &pack.sources)?;
    let contents = Contents::of(&new)?;
    // Before all else, so that a refusal does not depend on whether anything changed.
    Error::on_errors(check_owners(&new.snapshot.catalog, &pack.allow_owners))?;

    let mut sent = Sent::default();
    let mut full = options.full;
    if !pack.dry_run
        && let Some(entry) = store
            .last(partner, Direction::Sent)?
            .filter(|entry| entry.pending)
    {
        match resume(&mut store, &entry, &*outbox, &protection)? {
            true => sent.resumed = Some(entry.number),
            false => full = true,
        }
    }
    let fetched = Receipt::fetch(
        &*receipts.open(options.access)?,
        partner,
        &mut sent.warnings,
    );
    let in_box = numbers_in(&*outbox, partner)?;
    let receipt = store.hear(partner, Some(&receipts), fetched)?;
    sent.warnings
        .extend(receipt.as_ref().and_then(Receipt::warning));

    let earlier = store.entries(partner, Direction::Sent)?;
    let situation = Situation {
        sent: &earlier,
        receipt: receipt.as_ref(),
        in_box: &in_box,
        changed: earlier
            .last()
            .is_none_or(|last| last.contents != Some(contents.hash)),
        transit: options.transit,
        full,
    };
    let Some(mut basis) = situation.basis() else {
        // A file that stays home may be the very change that the user expects to be sent.
        sent.warnings
            .extend(allow(new.findings, pack.sources.strict)?);
        return Ok(sent);
    };
    let diff = compare(&store, &mut basis, new, options, &mut sent.warnings)?;
    let mut warnings = diff.check_packable(pack)?;
    if !basis.damaged.is_empty() {
        // A repair is a standard container by design, which is nothing to warn of.
        warnings.retain(|warning| warning.code != crate::finding::code::NO_OLD_BYTES);
    }
    let reissued = store.reissued(&diff.new.snapshot, &warnings, partner)?;
    warnings.extend(allow(reissued, pack.sources.strict)?);
    sent.warnings.extend(warnings);

    let name = ShipmentName::new(partner, basis.number, protection.encrypts());
    let mut entry = Entry {
        reason: Some(basis.reason),
        base: basis.base.map(|base| base.number),
        repairs: basis.damaged,
        answers: receipt.as_ref().map(|receipt| receipt.written),
        file: Some(name.file.clone()),
        pending: true,
        ..Entry::new(
            partner,
            Direction::Sent,
            basis.number,
            &contents,
            &diff,
            options.purpose.clone(),
        )
    };
    if !pack.dry_run {
        let envelope = Envelope {
            partner: partner.clone(),
            number: entry.number,
            base: basis.base.map(|base| base.release),
            release: entry.release,
            sent: Timestamp::from_second(entry.time.as_second()).unwrap_or(entry.time),
            purpose: entry.purpose.clone(),
        };
        store.keep(&diff.new, &contents)?;
        entry.size_bytes = Some(spool(
            &store.spool(partner),
            &diff,
            &envelope,
            &protection,
            pack,
        )?);
        store.record(&entry, &diff.new.snapshot)?;
        dispatch(&mut store, &entry, &*outbox)?;
    }
    sent.shipment = Some((entry, diff));
    Ok(sent)
}

fn numbers_in(outbox: &dyn Backend, partner: &Partner) -> Result<Vec<u64>> {
    let names = match outbox.shipments() {
        Err(Error::Io { source, .. }) if source.kind() == ErrorKind::NotFound => Vec::new(),
        other => other?,
    };
    Ok(names
        .iter()
        .filter(|name| name.partner == *partner)
        .map(|name| name.number)
        .collect())
}

/// Compares with the base. If the store has lost that, the shipment becomes a full one.
fn compare(
    store: &Store,
    basis: &mut Basis<'_>,
    new: Release,
    options: &SendOptions,
    warnings: &mut Vec<Finding>,
) -> Result<Diff> {
    let sources = &options.pack.sources;
    let mut history = ops::history(sources)?;
    let mut old = None;
    if let Some(base) = basis.base {
        match store.release(base, sources) {
            Ok(mut release) => {
                basis
                    .damaged
                    .iter()
                    .for_each(|path| release.snapshot.mark_damaged(path));
                history.extend(store.retired(base)?);
                old = Some(release);
            }
            Err(Error::Invalid { findings })
                if [code::STORE_DAMAGED, code::NOT_STORED].contains(&findings[0].code) =>
            {
                warnings.extend(allow(findings, false)?);
                basis.base = None;
            }
            Err(error) => return Err(error),
        }
    }
    Diff::of(old, new, &history, sources)
}

/// Writes the shipment to `path`, and returns its size.
fn spool(
    path: &Path,
    diff: &Diff,
    envelope: &Envelope,
    protection: &Protection,
    pack: &PackOptions,
) -> Result<u64> {
    let mut pending = PendingFile::create(path)?;
    let size_bytes = protection.write(pending.file(), path, |writer| {
        diff.write_members(writer, pack)?;
        let member = Bytes {
            name: ENVELOPE_NAME,
            bytes: &envelope.to_json(),
        };
        writer.add(&[member], None, &Default::default())
    })?;
    pending.commit()?;
    Ok(size_bytes)
}

/// Finishes a pending shipment. False if it had to be given up, and its number stays used.
fn resume(
    store: &mut Store,
    entry: &Entry,
    outbox: &dyn Backend,
    protection: &Protection,
) -> Result<bool> {
    let is_encrypted = entry
        .file
        .as_ref()
        .is_some_and(|file| file.ends_with(".age"));
    // Plain text never follows once the user has asked for encryption.
    if !store.spool(&entry.partner).is_file() || protection.encrypts() && !is_encrypted {
        store.confirm(entry)?;
        return Ok(false);
    }
    dispatch(store, entry, outbox).map(|()| true)
}

/// Copies the pending shipment into the box. After a failure it stays pending, as it may be there.
fn dispatch(store: &mut Store, entry: &Entry, outbox: &dyn Backend) -> Result<()> {
    let (path, name) = (
        store.spool(&entry.partner),
        entry.file.as_deref().unwrap_or_default(),
    );
    let open = || File::open(&path).cannot("read", &path);
    if outbox.create(name, &mut open()?)? == Created::Taken {
        let mut found = Hashing::new(io::sink());
        outbox.read(name, u64::MAX, &mut found)?;
        if found.blob() != Blob::read(open()?).cannot("read", &path)? {
            store.withdraw(entry)?;
            let cause =
                "another sender has taken this number, and its file was left alone; run again";
            return Err(Finding::error(code::NUMBER_TAKEN, outbox.locate(name), cause).into());
        }
    }
    store.confirm(entry)?;
    fs::remove_file(&path).cannot("delete", &path)
}
