//! Records as files, and the bundles that save a new machine one request for each record.
//!
//! A bundle only repeats records. It may be missing or damaged, and anybody may write or delete one.
//!
//! In a backup that was copied while runs were active, a bundle can have records that the log lacks.
//! Those count, and are put back into the log, so that no number is used twice.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::ops::RangeInclusive;

use super::event::{Id, LogRecord, RECORD_FORMAT};
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Severity};
use crate::base::limits::MANIFEST_SIZE;
use crate::base::versioned;
use crate::storage::boxes::{Created, is_refusal};
use crate::store::place::Place;

pub(crate) const RECORDS: &str = "log";
pub(crate) const BUNDLES: &str = "bundles";
const SUFFIX: &str = ".json.zst";
/// How many records a small and a large bundle span.
const SMALL_SPAN: u64 = 16;
const LARGE_SPAN: u64 = 256;
/// A longer record is worth a request of its own, and is not stored twice.
const MOST_BUNDLED_BYTES: usize = 256 << 10;
/// What a user writes in place of a record that cannot be restored.
const LOST: &str = "lost";

/// A thousand to a folder, so that looking for new ones costs the same in an old store.
pub(crate) fn record_name(number: u64) -> String {
    format!("{RECORDS}/{:06}/{number:09}{SUFFIX}", number / 1000)
}

fn bundle_name(span: &RangeInclusive<u64>) -> String {
    format!("{BUNDLES}/{:09}-{:09}{SUFFIX}", span.start(), span.end())
}

/// The highest number among the records behind `after`, or that itself.
fn last_number(place: &Place, after: u64) -> Result<u64> {
    let names = place.list_below(RECORDS, &record_name(after))?;
    let numbers = names.iter().filter_map(|name| {
        let number = name
            .strip_suffix(SUFFIX)?
            .rsplit('/')
            .next()?
            .parse()
            .ok()?;
        (*name == record_name(number)).then_some(number)
    });
    Ok(numbers.fold(after, u64::max))
}

fn bundles(place: &Place) -> Result<Vec<RangeInclusive<u64>>> {
    let names = place.list_below(BUNDLES, "")?;
    let spans = names.iter().filter_map(|name| {
        let (first, last) = name
            .strip_suffix(SUFFIX)?
            .rsplit('/')
            .next()?
            .split_once('-')?;
        let span = first.parse().ok()?..=last.parse().ok()?;
        (*name == bundle_name(&span) && span_ending_at(*span.end())? == span).then_some(span)
    });
    Ok(spans.collect())
}

fn span_ending_at(number: u64) -> Option<RangeInclusive<u64>> {
    let fits = |span: &u64| number > 0 && number.is_multiple_of(*span);
    let span = [LARGE_SPAN, SMALL_SPAN].into_iter().find(fits)?;
    Some(number - span + 1..=number)
}

/// The JSON of a record, which is parsed only as it is applied.
struct RecordText {
    number: u64,
    json: Vec<u8>,
    path: String,
}

impl RecordText {
    fn parse(&self) -> Result<LogRecord> {
        let damaged = || unusable(&self.path, "damaged");
        let record: LogRecord =
            versioned::read(&self.json, self.path.as_ref(), RECORD_FORMAT, |_| damaged())?;
        (record.number == self.number)
            .then_some(record)
            .ok_or_else(damaged)
    }
}

fn unusable(path: &str, state: &str) -> Error {
    let cause = format!(
        "this record of the store's log is {state}; restore it from a backup, or go on without \
         what it said by putting a file with the one word `{LOST}` in its place"
    );
    Finding::error(Code::STORE_DAMAGED, path, cause).into()
}

fn compress(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut compressor = zstd::bulk::Compressor::new(1)?;
    compressor.include_checksum(true)?;
    compressor.compress(bytes)
}

fn decompress(bytes: &[u8]) -> Option<Vec<u8>> {
    let (decoder, mut out) = (zstd::Decoder::with_buffer(bytes).ok()?, Vec::new());
    decoder
        .take(MANIFEST_SIZE.most)
        .read_to_end(&mut out)
        .ok()?;
    Some(out)
}

fn read_single(place: &Place, number: u64) -> Result<Option<RecordText>> {
    let name = record_name(number);
    let (Some(bytes), path) = (place.get(&name, None)?, place.locate(&name)) else {
        return Ok(None);
    };
    // A shell on Windows writes the word as UTF-16.
    let json = if bytes.len() < 32 && encoding_rs::UTF_8.decode(&bytes).0.trim() == LOST {
        lost_record(number)
    } else {
        decompress(&bytes).ok_or_else(|| unusable(&path, "damaged"))?
    };
    Ok(Some(RecordText { number, json, path }))
}

fn lost_record(number: u64) -> Vec<u8> {
    let id = Id::default();
    to_json(&LogRecord {
        id,
        ..LogRecord::new(number, Vec::new())
    })
}

fn require_single(place: &Place, number: u64) -> Result<RecordText> {
    read_single(place, number)?
        .ok_or_else(|| unusable(&place.locate(&record_name(number)), "missing"))
}

struct LogBundle {
    texts: Vec<RecordText>,
    /// How many of them, at its end, the log lacks.
    ahead: usize,
}

/// One record to a line; an empty line stands for one that was left out. `None` if the bundle is gone,
/// is damaged, or differs from the log.
fn read_bundle(place: &Place, span: &RangeInclusive<u64>) -> Result<Option<LogBundle>> {
    let name = bundle_name(span);
    let Some(bytes) = place.get(&name, None)?.as_deref().and_then(decompress) else {
        return Ok(None);
    };
    let lines = span.clone().zip(bytes.split(|byte| *byte == b'\n'));
    let texts = lines
        .filter(|(_, json)| !json.is_empty())
        .map(|(number, json)| RecordText {
            number,
            json: json.into(),
            path: place.locate(&name),
        });
    let (texts, mut ahead) = (Vec::from_iter(texts), 0);
    // If the last record that both have is the same, so are those before it.
    for text in texts.iter().rev() {
        match read_single(place, text.number) {
            Ok(None) => ahead += 1,
            Ok(Some(own)) if own.json != text.json && own.json != lost_record(own.number) => {
                return Ok(None);
            }
            Err(error) if !error.has_code(Code::STORE_DAMAGED) && !is_refusal(&error) => {
                return Err(error);
            }
            _ => break,
        }
    }
    Ok(Some(LogBundle { texts, ahead }))
}

/// What the bundles have of the records behind `after`, and the highest number that they span.
fn read_bundled(place: &Place, after: u64) -> Result<(BTreeMap<u64, RecordText>, u64)> {
    let mut spans = bundles(place)?;
    spans.retain(|span| *span.end() > after);
    spans.sort_by_key(|span| *span.end());
    let found = place.each(&spans, |span| match read_bundle(place, span) {
        // It is not needed if the log reaches as far.
        Err(error)
            if is_refusal(&error) && place.describe(&record_name(*span.end()))?.is_some() =>
        {
            Ok(None)
        }
        other => other,
    })?;
    let (mut texts, mut last) = (BTreeMap::new(), after);
    for (span, bundle) in spans.iter().zip(found) {
        let Some(bundle) = bundle else { continue };
        if !place.is_dry_run {
            // A reader may lack the right to write. The bundle serves until a writer comes.
            let _ = bundle.texts[bundle.texts.len() - bundle.ahead..]
                .iter()
                .try_for_each(|text| {
                    create(place, &record_name(text.number), &text.json).map(drop)
                });
        }
        last = *span.end();
        texts.extend(bundle.texts.into_iter().map(|text| (text.number, text)));
    }
    Ok((texts.split_off(&(after + 1)), last))
}

fn create(place: &Place, name: &str, text: &[u8]) -> Result<Created> {
    place.create_once(name, &compress(text).cannot("write", place.locate(name))?)
}

/// Adds those of `numbers` that `texts` lacks. It stops soon behind a gap, however long that is.
fn complete(
    place: &Place,
    texts: &mut BTreeMap<u64, RecordText>,
    mut numbers: RangeInclusive<u64>,
) -> Result<()> {
    loop {
        let lacking = numbers
            .by_ref()
            .filter(|number| !texts.contains_key(number));
        let lacking = Vec::from_iter(lacking.take(64));
        if lacking.is_empty() {
            return Ok(());
        }
        let found = place.each(&lacking, |number| require_single(place, *number))?;
        texts.extend(lacking.into_iter().zip(found));
    }
}

/// When the records up to some number were read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Since {
    /// The store may have been put back from a backup since then.
    EarlierRun,
    LastLook,
}

/// The records behind `after`, in their order.
pub(super) fn read_after(
    place: &Place,
    after: u64,
    since: Since,
) -> Result<impl ExactSizeIterator<Item = Result<LogRecord>> + use<>> {
    let mut texts = BTreeMap::new();
    let is_done = after > 0 && {
        let last = last_number(place, after)?;
        last - after <= 2 * SMALL_SPAN
            && (since == Since::LastLook || bundles(place)?.iter().all(|span| *span.end() <= last))
            && match complete(place, &mut texts, after + 1..=last) {
                // A bundle may have it.
                Err(error) if error.has_code(Code::STORE_DAMAGED) => false,
                outcome => outcome.map(|()| true)?,
            }
    };
    if !is_done {
        let bundled;
        (texts, bundled) = read_bundled(place, after)?;
        complete(place, &mut texts, after + 1..=last_number(place, bundled)?)?;
    }
    Ok(texts.into_values().map(|text| text.parse()))
}

/// Whether the log has this very record. One that cannot be read is taken to be it.
pub(super) fn has(place: &Place, number: u64, id: Id) -> Result<bool> {
    let head = format!(r#","number":{number},"id":"{id}""#);
    let is_it = |json: &[u8]| {
        let behind_format = json.iter().position(|byte| *byte == b',');
        behind_format.is_some_and(|at| json[at..].starts_with(head.as_bytes()))
    };
    match read_single(place, number) {
        Ok(text) => Ok(text.is_some_and(|text| is_it(&text.json))),
        Err(error) if error.has_code(Code::STORE_DAMAGED) => Ok(true),
        Err(error) => Err(error),
    }
}

fn to_json(record: &LogRecord) -> Vec<u8> {
    serde_json::to_vec(record).expect("all keys are strings")
}

/// Returns the record that has the number, if that is another one.
pub(super) fn write(place: &Place, record: &LogRecord) -> Result<Option<LogRecord>> {
    let (name, json) = (record_name(record.number), to_json(record));
    if create(place, &name, &json)? == Created::Taken {
        let found = require_single(place, record.number)?;
        if found.json != json {
            return found.parse().map(Some);
        }
    }
    if let Some(span) = span_ending_at(record.number) {
        // Without it, readers only need more requests.
        let _ = write_bundle(place, &span);
    }
    Ok(None)
}

fn write_bundle(place: &Place, span: &RangeInclusive<u64>) -> Result<()> {
    let (mut texts, _) = read_bundled(place, span.start() - 1)?;
    complete(place, &mut texts, span.clone())?;
    let mut lines = Vec::new();
    for (_, text) in texts.range(span.clone()) {
        if text.json.len() <= MOST_BUNDLED_BYTES {
            lines.extend(&text.json);
        }
        lines.push(b'\n');
    }
    create(place, &bundle_name(span), &lines)?;
    let mut inner = bundles(place)?;
    inner.retain(|other| other != span && span.contains(other.end()));
    place
        .each(&inner, |other| place.delete(&bundle_name(other)))
        .map(drop)
}

pub(super) fn faults(place: &Place) -> Result<Vec<Finding>> {
    let (mut findings, mut bundled) = (Vec::new(), std::collections::HashSet::new());
    for span in bundles(place)? {
        let name = bundle_name(&span);
        match read_bundle(place, &span)? {
            Some(bundle) => bundled.extend(bundle.texts.iter().map(|text| text.number)),
            None if place.describe(&name)?.is_none() => {}
            None => {
                let cause = "this copy of some records of the log is damaged, or differs from the log; delete it";
                findings.push(Finding::warning(
                    Code::STORE_DAMAGED,
                    place.locate(&name),
                    cause,
                ));
            }
        }
    }
    let mut numbers = 1..=last_number(place, 0)?;
    // A stray file with a high number must not make a finding of every number below it.
    while findings.len() < 100 && !numbers.is_empty() {
        let some = Vec::from_iter(numbers.by_ref().take(64));
        let found = place.each(&some, |number| {
            match require_single(place, *number).and_then(|text| text.parse()) {
                Err(Error::Invalid { findings }) => Ok(findings),
                outcome => outcome.map(|_| Vec::new()),
            }
        })?;
        for (number, found) in some.iter().zip(found) {
            findings.extend(found.into_iter().map(|finding| match bundled.contains(number) {
                true => Finding {
                    message: "this record of the store's log is damaged or missing, but a bundle has a copy of it".into(),
                    ..finding.with_severity(Severity::Warning)
                },
                false => finding,
            }));
        }
    }
    Ok(findings)
}
