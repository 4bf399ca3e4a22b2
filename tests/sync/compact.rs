//! Compact containers hold only what the receiver lacks, and keep apply's guarantees.

use crate::common::{Object, Scratch, module};
use crate::sync::apply::prepared;
use crate::sync::pack::noise;

fn file(name: &str, bytes: Vec<u8>) -> Object {
    Object {
        files: vec![(name.into(), bytes)],
        ..module(name, "1")
    }
}

/// Checks the round trip, and gives the container's size.
fn size_of_delta(old: &[Object], new: &[Object], flags: &[&str]) -> u64 {
    let s = Scratch::new();
    s.release("old", old);
    s.release("new", new);
    s.zip("old.zip", &s.content("old"));
    s.ok(&[
        &["pack", "new", "-r", "old.zip", "-o", "c.zip", "--compact"],
        flags,
    ]
    .concat());
    s.ok(&["apply", "c.zip", "old"]);
    assert!(s.content("old") == s.content("new"));
    s.path("c.zip").metadata().unwrap().len()
}

#[test]
fn the_fixed_overhead_does_not_grow_with_unchanged_files() {
    let objects: Vec<_> = (0..500).map(|n| module(&format!("m{n}"), "1")).collect();
    assert!(size_of_delta(&objects, &objects, &[]) < 700);
}

#[test]
fn renames_copies_and_edits_cost_little_and_twins_are_sent_once() {
    let [a, b, c] = [1, 2, 3].map(|seed| noise(seed, 100_000));
    let edited = [&b[..500], b"inserted", &b[500..]].concat();
    let old = [file("a", a.clone()), file("b", b)];
    assert!(
        size_of_delta(
            &old,
            &[file("x", a.clone()), file("y", a), file("b", edited)],
            &[]
        ) < 700
    );
    let twins = size_of_delta(
        &[],
        &[file("one", c.clone()), file("two", c)],
        &["--level", "0"],
    );
    assert!(twins < 101_000, "{twins}");
}

#[test]
fn a_file_of_several_frames_is_patched() {
    let block = noise(4, 1 << 20);
    let old: Vec<_> = (0..35)
        .flat_map(|turn| [&block[turn * 1000..], &block[..turn * 1000]])
        .collect::<Vec<_>>()
        .concat();
    let new = [
        &old[..100],
        &noise(5, 3000),
        &old[100..20 << 20],
        &old[21 << 20..],
    ]
    .concat();
    let size = size_of_delta(
        &[file("image", old)],
        &[file("image", new)],
        &["--level", "1"],
    );
    assert!(size < 20_000, "{size}");
}

#[test]
fn a_reference_with_only_hashes_says_so() {
    let s = prepared(&[]);
    s.ok(&["pack", "old", "-r", "old", "-o", "hashes.zip"]);
    s.ok(&[
        "pack",
        "new",
        "-r",
        "hashes.zip",
        "-o",
        "c.zip",
        "--compact",
    ])
    .says(&["solid compression"]);
    s.ok(&["apply", "c.zip", "site"]);
    assert_eq!(s.content("site"), s.content("new"));
}

#[test]
fn it_is_no_reference() {
    let s = prepared(&["--compact"]);
    s.run(&["diff", "delta.zip", "new"])
        .exits(2)
        .says(&["delta.zip", "compact container"]);
}

#[test]
fn an_edited_file_is_named_with_or_without_a_record() {
    for has_record in [false, true] {
        for path in ["src/edit.c", "src/same.c", "src/gone.c", "catalog.xml"] {
            let s = prepared(&["--compact"]);
            if has_record {
                s.ok(&["pack", "old", "-o", "full.zip"]);
                s.ok(&["apply", "full.zip", "site"]);
            }
            s.write(
                &format!("site/{path}"),
                s.read(&format!("site/{path}")) + " ",
            );
            let before = s.everything("site");
            s.run(&["apply", "delta.zip", "site"])
                .exits(3)
                .says(&[&format!("\n  {path} ")]);
            assert_eq!(s.everything("site"), before);
        }
    }
}

#[test]
fn any_copy_of_the_result_counts_as_applied() {
    let s = prepared(&["--compact"]);
    s.ok(&["apply", "delta.zip", "site"]);
    s.write_all("copy", &s.content("new"));
    for site in ["site", "copy"] {
        assert!(
            s.ok(&["apply", "delta.zip", site])
                .stdout
                .contains("already holds")
        );
    }
}
