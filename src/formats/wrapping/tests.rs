use std::io::{Cursor, Write};

use fastrand::Rng;
use zip::CompressionMethod::{self, Deflated, Stored};

use super::*;
use crate::formats::wire::{WireReader, WireWriter};

const RECORDS: &[u8] = b":080010007365637265747321CE\r\n:00000001FF\r\n";

fn zip(members: &[(&str, CompressionMethod, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for &(name, method, bytes) in members {
        writer
            .start_file(
                name,
                zip::write::SimpleFileOptions::default().compression_method(method),
            )
            .unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn text(word: &str) -> Vec<u8> {
    word.repeat(20).into_bytes()
}

fn has(bytes: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(bytes, part).is_some()
}

/// The form, and what the view shows.
fn opened(old: &[u8], new: &[u8], room_bytes: usize) -> Option<(Vec<u8>, Vec<u8>)> {
    let OpenedForm { form, view } = open(Some(old.to_vec()), new.to_vec(), room_bytes, &|_| true)?;
    let mut closed = Vec::new();
    close(&form, new.len(), &mut closed).unwrap();
    assert!(closed == new);
    let mut wire = WireWriter::default();
    view.write(&mut wire);
    Some((
        form,
        View::read(&mut WireReader(&wire.0))
            .unwrap()
            .show(old)
            .unwrap(),
    ))
}

fn nested(word: &str) -> Vec<u8> {
    let records = [RECORDS, word.as_bytes()].concat();
    let inner = zip(&[
        ("edited", Deflated, &text(word)),
        ("flash.hex", Stored, &records),
    ]);
    zip(&[
        ("same", Deflated, &text("same ")),
        (&format!("{word}.zip"), Deflated, &inner),
        ("empty", Deflated, b""),
    ])
}

#[test]
fn what_changed_is_opened_at_every_depth_and_the_rest_is_not() {
    let (form, shown) = opened(&nested("old"), &nested("new"), 1 << 20).unwrap();
    assert!(has(&form, &text("new")) && has(&shown, &text("old")));
    for bytes in [form, shown] {
        assert!(has(&bytes, b"secrets!") && !has(&bytes, &text("same ")));
    }
}

#[test]
fn past_a_limit_bytes_stay_as_they_are() {
    let flat = zip(&[
        ("large", Deflated, &text("large")),
        ("small", Deflated, &text("s")),
    ]);
    let (form, _) = opened(b"", &flat, 99).unwrap();
    assert!(has(&form, &text("s")) && !has(&form, &text("large")));
    assert_eq!(opened(b"", &flat, 19), None);

    let mut deep = text("core");
    for depth in 1..=MOST_DEPTH + 1 {
        deep = zip(&[("inner", Deflated, &deep)]);
        assert_eq!(
            has(&opened(b"", &deep, 1 << 20).unwrap().0, &text("core")),
            depth <= MOST_DEPTH
        );
    }
    let too_deep = [
        &[ZIP as u8, 1, 0, 0].repeat(MOST_DEPTH + 1)[..],
        &[PLAIN as u8],
    ]
    .concat();
    assert!(
        View::read(&mut WireReader(&too_deep)).is_none()
            && View::read(&mut WireReader(&too_deep[4..])).is_some()
    );
}

#[test]
fn a_damaged_zip_is_opened_exactly_or_not_at_all() {
    let (old, good, mut random) = (nested("old"), nested("new"), Rng::with_seed(1));
    let mut count = 0;
    for _ in 0..300 {
        let mut new = good.clone();
        new[random.usize(..good.len())] ^= 1 << random.u8(..8);
        count += usize::from(
            opened(&old, &new, 1 << 20)
                .and(opened(&new, &old, 1 << 20))
                .is_some(),
        );
    }
    assert!((50..300).contains(&count), "{count}");
}

#[test]
fn a_damaged_form_gives_none_or_the_promised_size() {
    let (file, mut random) = (nested("new"), Rng::with_seed(1));
    let (good, _) = opened(b"", &file, 1 << 20).unwrap();
    for _ in 0..1500 {
        let (mut form, mut out) = (good.clone(), Vec::new());
        form[random.usize(..good.len()) >> random.u8(..3)] = random.u8(..) >> random.u8(..8);
        let is_closed = close(&form, file.len(), &mut out).is_some();
        assert!(out.len() == file.len() || (!is_closed && out.len() < file.len()));
    }
}
