//! Archives as people really bring them.

use std::io::Write;

use crate::common::{BINARY, Files, Run, Scratch, catalog, module};
use crate::sync::field_cases::pdx;

const STORE: u16 = 0;
const DEFLATE64: u16 = 9;
const PASSWORD: u16 = 1;
const DATA_DESCRIPTOR: u16 = 8;

/// A ZIP with exactly these names, flags and method, dated 1980, as no well-behaved writer makes it.
fn raw_zip(members: &[(&[u8], &[u8])], flags: u16, method: u16) -> Vec<u8> {
    let (mut body, mut directory) = (Vec::new(), Vec::new());
    for &(name, content) in members {
        // A Deflate stream without a match of the greatest length is valid Deflate64.
        let mut encoder =
            flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::default());
        encoder.write_all(content).unwrap();
        let stored = if method == STORE {
            content.to_vec()
        } else {
            encoder.finish().unwrap()
        };
        let sums = [
            crc32fast::hash(content),
            stored.len() as u32,
            content.len() as u32,
        ]
        .map(u32::to_le_bytes)
        .concat();
        let common = |sums: &[u8]| {
            [
                &[21, flags, method, 0, 0].map(u16::to_le_bytes).concat(),
                sums,
                &(name.len() as u32).to_le_bytes(),
            ]
            .concat()
        };
        directory.extend(
            [
                b"PK\x01\x02\x15\0",
                &common(&sums)[..],
                &[0; 10],
                &(body.len() as u32).to_le_bytes(),
                name,
            ]
            .concat(),
        );
        let is_late = flags & DATA_DESCRIPTOR != 0;
        body.extend(
            [
                b"PK\x03\x04",
                &common(if is_late { &[0; 12] } else { &sums })[..],
                name,
                &stored,
            ]
            .concat(),
        );
        body.extend(if is_late {
            [b"PK\x07\x08", &sums[..]].concat()
        } else {
            Vec::new()
        });
    }
    let count = (members.len() as u16).to_le_bytes();
    let place = [directory.len() as u32, body.len() as u32]
        .map(u32::to_le_bytes)
        .concat();
    [
        &body[..],
        &directory,
        b"PK\x05\x06\0\0\0\0",
        &count,
        &count,
        &place,
        &[0, 0],
    ]
    .concat()
}

#[test]
fn a_messy_archive_reads_as_the_clean_one() {
    let (s, clean) = (
        Scratch::new(),
        pdx("data", "", &[("sub/a.odx-d", "content")]),
    );
    s.zip("clean.pdx", &clean);
    let members: [(&[u8], &[u8]); 6] = [
        (b"kit/", b""),
        (b"kit\\sub\\", b""),
        (b"kit\\sub\\a.odx-d", b"content"),
        (b"kit/INDEX.XML", &clean["index.xml"]),
        (b"kit/Thumbs.db", b"x"),
        (b"__MACOSX/kit/._INDEX.XML", b"x"),
    ];
    s.write("messy.pdx", raw_zip(&members, DATA_DESCRIPTOR, DEFLATE64));
    s.ok(&["diff", "clean.pdx", "messy.pdx", "--exit-code"]);
    s.ok(&["pack", "messy.pdx", "-o", "c.zip"]);
    assert_eq!(s.names("c.zip"), ["INDEX.XML", "sub/a.odx-d"]);
    assert_eq!(s.content("c.zip")["sub/a.odx-d"], b"content");
}

#[test]
fn names_in_a_code_page_are_matched_to_the_catalog() {
    let cases: [(&str, &[u8]); 4] = [
        ("Tür.c", b"T\x81r.c"),
        ("Tür.c", b"T\xfcr.c"),
        ("Tür.c", "Tür.c".as_bytes()),
        ("表.c", b"\x95\x5c.c"),
    ];
    for (listed, stored) in cases {
        let (s, clean) = (Scratch::new(), pdx("data", "", &[(listed, "content")]));
        s.write(
            "old.pdx",
            raw_zip(
                &[(b"index.xml", &clean["index.xml"]), (stored, b"content")],
                0,
                STORE,
            ),
        );
        s.ok(&["pack", "old.pdx", "-r", "old.pdx", "-o", "c.zip"]);
        s.ok(&["apply", "c.zip", "old.pdx", "-o", "new.pdx"]);
        assert_eq!(s.everything("new.pdx"), clean);
    }
    let (s, clean) = (Scratch::new(), pdx("data", "", &[("αβ.c", "content")]));
    s.write(
        "greek.pdx",
        raw_zip(
            &[
                (b"index.xml", &clean["index.xml"]),
                (b"\xe1\xe2.c", b"content"),
            ],
            0,
            STORE,
        ),
    );
    s.run(&["pack", "greek.pdx", "-o", "c.zip"])
        .exits(2)
        .says(&["--zip-encoding"]);
    s.ok(&[
        "pack",
        "greek.pdx",
        "-o",
        "c.zip",
        "--zip-encoding",
        "windows-1253",
    ]);
    assert_eq!(s.names("c.zip"), ["index.xml", "αβ.c"]);
}

#[test]
fn a_broken_archive_is_refused_with_its_cause() {
    let index: (&[u8], &[u8]) = (b"index.xml", b"<CATALOG/>");
    let good = raw_zip(&[index], 0, STORE);
    let nesting = raw_zip(&[(b"inner.pdx", &good), index], 0, STORE);
    let cases = [
        (
            raw_zip(&[index, (b"a/b", b"1"), (b"a\\b", b"2")], 0, STORE),
            "two members are named a/b",
        ),
        (raw_zip(&[], 0, STORE), "empty"),
        (raw_zip(&[index], PASSWORD, STORE), "password"),
        (raw_zip(&[index], 0, 98), "compression method"),
        (
            raw_zip(&[index, (b"../evil", b"")], 0, STORE),
            "leaves the root",
        ),
        (good[..good.len() - 30].to_vec(), "truncated"),
        (nesting[..39 + good.len()].to_vec(), "truncated"),
        (b"<html>Not found</html>".to_vec(), "not a ZIP"),
    ];
    let s = Scratch::new();
    for (bytes, cause) in cases {
        s.write("bad.pdx", bytes);
        s.run(&["pack", "bad.pdx", "-o", "c.zip"])
            .exits(2)
            .says(&["bad.pdx", cause]);
    }
}

#[test]
fn members_that_the_catalog_omits_are_in_the_rebuilt_package() {
    let s = Scratch::new();
    let package = |extra: &[(&str, &str)]| -> Files {
        pdx("data", "", &[("a.odx-d", "a")])
            .into_iter()
            .chain(extra.iter().map(|&(path, text)| (path.into(), text.into())))
            .collect()
    };
    s.zip(
        "old.pdx",
        &package(&[("pdx.xml", "same"), ("Job.class", "1"), ("Gone.class", "1")]),
    );
    s.zip(
        "new.pdx",
        &package(&[("pdx.xml", "same"), ("Job.class", "2")]),
    );
    assert_eq!(s.sync("old.pdx", "new.pdx"), ["Job.class", "index.xml"]);
    s.ok(&["apply", "delta.zip", "old.pdx", "-o", "rebuilt.pdx"]);
    assert_eq!(s.everything("rebuilt.pdx"), s.content("new.pdx"));
}

#[test]
fn seventy_thousand_empty_files_need_zip64() {
    let s = Scratch::new();
    let mut writer = zip::ZipWriter::new(std::io::BufWriter::new(
        std::fs::File::create(s.path("many.zip")).unwrap(),
    ));
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    (0..70_000).for_each(|number| writer.start_file(format!("f{number}"), stored).unwrap());
    writer.start_file("index.xml", stored).unwrap();
    writer.write_all(b"<CATALOG/>").unwrap();
    writer.finish().unwrap().flush().unwrap();
    s.ok(&["pack", "many.zip", "-o", "c.zip"]);
    assert_eq!(s.names("c.zip").len(), 70_001);
}

#[test]
#[ignore = "needs unzip and a shell with ulimit, and writes 4.1 GiB"]
fn a_file_past_four_gibibytes_goes_through_in_little_memory() {
    const SIZE: u64 = (4 << 30) + (100 << 20);
    let s = Scratch::new();
    s.write(
        "new/catalog.xml",
        catalog(&[module("image", "1").with_files(&[("image.bin", "")])]),
    );
    std::fs::File::create(s.path("new/image.bin"))
        .unwrap()
        .set_len(SIZE)
        .unwrap();
    let script = r#"set -e; ulimit -v 600000; "$0" -j2 pack new -o c.zip; "$0" -j2 apply c.zip site; unzip -t c.zip"#;
    Run::of(&mut s.program("sh", &["-c", script, BINARY])).exits(0);
    assert_eq!(s.path("site/image.bin").metadata().unwrap().len(), SIZE);
}
