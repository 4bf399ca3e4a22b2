//! What changed inside a file: each format, the properties of all readers, the limits, and the views.

mod a2l;
mod archives;
mod arxml;
mod calibration;
mod cantools;
mod catalogs;
mod dbc;
mod dcm;
mod ecu_formats;
mod fuzz;
mod gate;
mod ids;
mod images;
mod limits;
mod markup;
mod markup_properties;
mod odx;
mod odx_oracle;
mod plain;
mod views;

use std::io::{Cursor, Write};

use catsync::{ContentChange, ContentDetail, ContentDiff, Diff, PreviewOptions};
use zip::write::SimpleFileOptions;

use crate::common::{Object, Scratch, module};

/// The releases `old` and `new`, with the file `fN` for each pair.
fn releases<B: AsRef<[u8]>>(pairs: &[[B; 2]]) -> Scratch {
    let scratch = Scratch::new();
    for (side, folder) in ["old", "new"].into_iter().enumerate() {
        let object = |(at, pair): (usize, &[B; 2])| Object {
            files: vec![(format!("f{at}"), pair[side].as_ref().to_vec())],
            ..module(&format!("o{at}"), "1")
        };
        scratch.release(
            folder,
            &Vec::from_iter(pairs.iter().enumerate().map(object)),
        );
    }
    scratch
}

fn diff_of(scratch: &Scratch) -> Diff {
    catsync::diff(
        scratch.path("old"),
        scratch.path("new"),
        &Default::default(),
    )
    .unwrap()
}

fn in_detail(content: ContentDetail) -> PreviewOptions {
    let mut options = PreviewOptions::default();
    options.content = content;
    options
}

/// Compares many pairs in one run. None for a pair whose bytes are equal.
fn compare_all<B: AsRef<[u8]>>(pairs: &[[B; 2]]) -> Vec<Option<ContentDiff>> {
    let scratch = releases(pairs);
    let diff = diff_of(&scratch);
    let preview = diff.preview(&in_detail(ContentDetail::Full)).unwrap();
    let files = diff.objects().flat_map(|object| object.files());
    files.map(|file| preview.content(file).cloned()).collect()
}

fn compare(old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) -> ContentDiff {
    compare_all(&[[old.as_ref(), new.as_ref()]])
        .remove(0)
        .unwrap()
}

/// `change kind path field old>new`, with `-` for what is absent.
fn spelled(change: &ContentChange) -> String {
    let [field, old, new] =
        [&change.field, &change.old, &change.new].map(|it| it.as_deref().unwrap_or("-"));
    format!(
        "{} {} {} {field} {old}>{new}",
        change.change,
        change.kind,
        change.path.join("/")
    )
}

/// The changes that are not cosmetic.
#[track_caller]
fn meant(content: &ContentDiff) -> Vec<String> {
    assert_eq!(content.reason, None);
    let meant = content
        .changes
        .iter()
        .filter(|it| it.impact != catsync::Impact::Cosmetic);
    meant.map(spelled).collect()
}

/// The gravest impact, and all whom the changes affect.
fn gravest(content: &ContentDiff) -> (catsync::Impact, String) {
    let affected = content.changes.iter().flat_map(|it| it.affects.clone());
    let names = Vec::from_iter(std::collections::BTreeSet::from_iter(affected));
    (content.impact().unwrap(), names.join(" "))
}

/// Each edit replaces a text, and has its gravest impact and all whom it affects.
#[track_caller]
fn assert_impacts(old: &str, edits: &[(&str, &str, catsync::Impact, &str)]) {
    let pairs = Vec::from_iter(
        edits
            .iter()
            .map(|it| [old.to_owned(), old.replace(it.0, it.1)]),
    );
    for (content, &(from, to, impact, affected)) in compare_all(&pairs).iter().zip(edits) {
        let content = content.as_ref().expect(from);
        let changes = meant(content);
        assert_eq!(
            gravest(content),
            (impact, affected.to_owned()),
            "{from} → {to}: {changes:#?}"
        );
    }
}

/// Insists that a reader took both files.
#[track_caller]
fn changes(old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) -> Vec<String> {
    let content = compare(old, new);
    assert_eq!(content.reason, None);
    content.changes.iter().map(spelled).collect()
}

fn zip_with(options: SimpleFileOptions, members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        writer.start_file(*name, options).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    zip_with(SimpleFileOptions::default(), members)
}

fn example(side: &str, name: &str) -> String {
    std::fs::read_to_string(crate::common::testdata(&format!("ecu/{side}/{name}"))).unwrap()
}

/// The text with any line end, in any encoding that holds it.
fn saved_anyhow(text: &str, random: &mut fastrand::Rng) -> Vec<u8> {
    let text = text.replace('\n', ["\n", "\r\n", "\r"][random.usize(..3)]);
    let marked = || format!("\u{feff}{text}");
    match random.u8(..5) {
        0 => marked().into_bytes(),
        1 => marked().encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 => marked().encode_utf16().flat_map(u16::to_be_bytes).collect(),
        3 => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        _ => text.into_bytes(),
    }
}

/// Insists that each pair differs in its bytes at most.
#[track_caller]
fn assert_formatting_only(pairs: &[[Vec<u8>; 2]], format: catsync::ContentFormat) {
    let contents = compare_all(pairs);
    assert!(contents.iter().flatten().count() > pairs.len() / 2);
    for (content, pair) in contents.iter().zip(pairs) {
        let is_right = |it: &ContentDiff| it.is_formatting_only() && it.format == Some(format);
        assert!(
            content.as_ref().is_none_or(is_right),
            "{content:?}\n{:#?}",
            pair.each_ref().map(|it| String::from_utf8_lossy(it))
        );
    }
}
