//! No damage to a container changes a target, or passes for a release.

use catsync::{ApplyOptions, Error};

use crate::common::Files;
use crate::sync::apply::prepared;

const MANIFEST: &str = ".catsync/manifest.json";

#[test]
fn a_container_edited_with_a_zip_tool_is_damaged() {
    type Edit = fn(&mut Files);
    let edits: [(&str, Edit); 8] = [
        ("manifest.json is missing", |files| {
            drop(files.remove(MANIFEST))
        }),
        ("src/edit.c does not match", |files| {
            files.get_mut("src/edit.c").unwrap()[0] ^= 1
        }),
        ("src/fresh.c is missing", |files| {
            drop(files.remove("src/fresh.c"))
        }),
        ("extra.c was added", |files| {
            drop(files.insert("extra.c".into(), Vec::new()))
        }),
        ("catalog.xml does not match", |files| {
            files.get_mut("catalog.xml").unwrap().push(b' ')
        }),
        ("restore is missing", |files| {
            drop(files.remove(".catsync/restore"))
        }),
        ("manifest.json", |files| {
            files.get_mut(MANIFEST).unwrap().truncate(90)
        }),
        ("leaves the root", |files| {
            let text = String::from_utf8(files[MANIFEST].clone()).unwrap();
            files.insert(
                MANIFEST.into(),
                text.replace("src/gone.c", "../old/src/gone.c").into(),
            );
        }),
    ];
    let s = prepared(&[]);
    for (message, edit) in edits {
        let mut files = s.everything("delta.zip");
        edit(&mut files);
        s.zip("bad.zip", &files);
        s.run(&["apply", "bad.zip", "site"])
            .exits(4)
            .says(&["bad.zip", message]);
        s.run(&["diff", "bad.zip", "new"]).exits(4);
        assert_eq!(s.everything("site"), s.everything("old"));
    }
    s.zip("rezipped.zip", &s.everything("delta.zip"));
    s.ok(&["apply", "rezipped.zip", "site"]);
}

#[test]
fn a_flipped_bit_or_a_cut_anywhere_is_refused_or_harmless() {
    for flags in [&[][..], &["--compact"]] {
        let s = prepared(flags);
        let good = std::fs::read(s.path("delta.zip")).unwrap();
        let flipped = (0..good.len())
            .map(|at| [&good[..at], &[good[at] ^ 1 << (at % 8)], &good[at + 1..]].concat());
        let cut = (0..good.len()).step_by(7).map(|at| good[..at].to_vec());
        let mut options = ApplyOptions::default();
        options.output = Some(s.path("out.zip"));
        let mut refused = 0;
        for (case, bytes) in flipped.chain(cut).enumerate() {
            s.write("bad.zip", bytes);
            match catsync::apply(s.path("bad.zip"), s.path("site"), &options) {
                Ok(_) => assert_eq!(
                    s.everything("out.zip"),
                    s.content("new"),
                    "case {case} of {flags:?}"
                ),
                Err(Error::Damaged { .. } | Error::Archive { .. } | Error::Invalid { .. }) => {
                    refused += 1
                }
                Err(other) => panic!("case {case} of {flags:?}: {other}"),
            }
        }
        assert!(refused > good.len() / 2);
    }
}

#[test]
fn a_directory_that_counts_too_few_members_is_damaged() {
    let s = prepared(&[]);
    let mut bytes = std::fs::read(s.path("delta.zip")).unwrap();
    // Both counts in the end record, so that the manifest and the restore record drop out.
    let end = bytes.len() - 22;
    [8, 10].into_iter().for_each(|at| bytes[end + at] -= 2);
    s.write("bad.zip", bytes);
    s.run(&["apply", "bad.zip", "site"])
        .exits(4)
        .says(&["directory is broken"]);
}

#[test]
fn a_later_format_is_refused_as_that() {
    let s = prepared(&[]);
    let mut files = s.everything("delta.zip");
    files.insert(
        MANIFEST.into(),
        br#"{"format": 2, "files": "elsewhere"}"#.into(),
    );
    s.zip("standard.zip", &files);
    s.zip(
        "compact.zip",
        &[(".catsync/compact".to_owned(), vec![3, 0])].into(),
    );
    for (container, format) in [("standard.zip", "format 2"), ("compact.zip", "format 3")] {
        s.run(&["apply", container, "site"])
            .exits(2)
            .says(&[format, "upgrade"]);
    }
    for record in ["manifest", "journal"] {
        s.write(&format!("site/.catsync/{record}.json"), r#"{"format": 2}"#);
        s.run(&["apply", "delta.zip", "site"])
            .exits(2)
            .says(&[record, "format 2"]);
    }
    assert_eq!(s.content("site"), s.content("old"));
}

#[test]
fn a_damaged_record_in_a_target_is_reported_and_replaced() {
    let s = prepared(&[]);
    s.ok(&["apply", "delta.zip", "site"]);
    s.write(&format!("site/{MANIFEST}"), "{");
    assert!(
        s.run(&["check", "site"])
            .exits(1)
            .stdout
            .contains("manifest.json")
    );
    s.ok(&["apply", "delta.zip", "site"]);
    s.ok(&["check", "site"]);
}
