//! Which scanned objects are the same, and which are only shown side by side.

use catsync::Code;

use super::{dbc, diff, differences, files, scan, text};
use crate::common::Scratch;

fn scanned(old: &[(&str, &str)], new: &[(&str, &str)]) -> Scratch {
    let s = Scratch::new();
    for (side, texts) in [("old", old), ("new", new)] {
        s.write_all(side, &files(texts));
        scan(&s, side);
    }
    s
}

/// The differences, once a receiver has been brought from old to new with a container that passes `check`.
fn shipped(s: &Scratch) -> Vec<String> {
    s.sync("old", "new");
    let checked = catsync::check(s.path("delta.zip"), &Default::default()).unwrap();
    assert_eq!(
        Vec::from_iter(checked.findings.iter().map(|it| it.code)),
        [] as [Code; 0]
    );
    differences(&diff(s, "old", "new"))
}

#[test]
fn the_path_pairs_whatever_name_a_scan_gave() {
    let (one, two) = (
        [("x/net.txt", "1")],
        [("x/net.txt", "2"), ("y/net.txt", "3")],
    );
    assert_eq!(
        shipped(&scanned(&one, &two)),
        ["CHANGED x/net.txt", "NEW y/net.txt"]
    );
    assert_eq!(
        shipped(&scanned(&two, &one)),
        ["CHANGED x/net.txt", "UNUSED y/net.txt"]
    );
}

#[test]
fn the_path_outranks_equal_bytes_and_those_outrank_the_name() {
    let s = scanned(
        &[
            ("a.c", "one"),
            ("b.c", "two"),
            ("x/f.c", "three"),
            ("empty", ""),
        ],
        &[
            ("a.c", "two"),
            ("b.c", "one"),
            ("g.c", "three"),
            ("y/f.c", "four"),
            ("void", ""),
        ],
    );
    let expected = [
        "CHANGED a.c",
        "CHANGED b.c",
        "UNUSED empty",
        "MOVED g.c",
        "NEW void",
        "NEW y/f.c",
    ];
    assert_eq!(shipped(&s), expected);
}

#[test]
fn copies_of_one_file_move_with_their_folder() {
    let s = scanned(
        &[
            ("v1/a/LICENSE", "text"),
            ("v1/b/LICENSE", "text"),
            ("top", "t"),
        ],
        &[
            ("v2/a/LICENSE", "text"),
            ("v2/b/LICENSE", "text"),
            ("top", "t"),
        ],
    );
    assert_eq!(shipped(&s), ["MOVED v2/a/LICENSE", "MOVED v2/b/LICENSE"]);
}

#[test]
fn a_moved_and_edited_file_is_shown_beside_its_old_version() {
    for (old, new) in [
        ("a/bus.dbc", "b/bus.dbc"),
        ("bms_v1.9.dbc", "bms_v1.10.dbc"),
        ("a/BMS_2026-01-31.dbc", "b/bms_2026-02-01.dbc"),
        ("powertrain.dbc", "drive.dbc"),
    ] {
        let s = Scratch::new();
        s.write_all(
            "old",
            &files(&[(old, &dbc(0)), ("same", "s"), ("gone.c", "int a;")]),
        );
        s.write_all(
            "new",
            &files(&[(new, &dbc(8)), ("same", "s"), ("came.c", "int b;")]),
        );
        let diff = diff(&s, "old", "new");
        let shown = text(&diff);
        assert!(
            shown.contains(&format!("{new}  likely renamed from {old}\n")),
            "{shown}"
        );
        assert_eq!(
            (
                shown.matches("start bit").count(),
                shown.matches("likely").count()
            ),
            (1, 2),
            "{shown}"
        );
        assert!(diff.shipped_paths().any(|path| path == new));
        let patch = s.line("diff old new --patch").stdout;
        assert!(
            patch.contains(&format!("--- a/{old}\n+++ b/{new}\n")),
            "{patch}"
        );
        assert_eq!(patch.matches(&format!("--- a/{old}")).count(), 1, "{patch}");
    }
}

#[test]
fn a_row_says_each_name_once() {
    let s = scanned(
        &[
            ("can/n.txt", "1\n"),
            ("can/same", "s"),
            ("gone", "g"),
            ("here", "h"),
        ],
        &[
            ("can/n.txt", "2\n"),
            ("can/same", "s"),
            ("can/came", "c"),
            ("there", "h"),
        ],
    );
    let rows = "\
CHANGED   .
CHANGED   ├─ can
NEW       │  ├─ came
CHANGED   │  ├─ n.txt  edited
          │  │     1 line added; 1 line removed
          │  └─ 1 unchanged
MOVED     ├─ there  from here
UNUSED    └─ gone
";
    let shown = text(&diff(&s, "old", "new"));
    let sorted = |text: &str| {
        let mut words = Vec::from_iter(
            text.split([' ', '\n', '│', '├', '└', '─'])
                .filter(|it| !it.is_empty())
                .map(str::to_owned),
        );
        words.sort();
        words
    };
    assert_eq!(
        sorted(shown.split("\n\n").next().unwrap()),
        sorted(rows),
        "{shown}"
    );
}

#[test]
fn a_new_name_in_the_same_folder_is_one_row() {
    let s = scanned(&[("can/a.txt", "1")], &[("can/b.txt", "1")]);
    let rows = "CHANGED   .\nCHANGED   └─ can\nMOVED        └─ b.txt  from can/a.txt\n\n";
    let shown = text(&diff(&s, "old", "new"));
    assert!(shown.starts_with(rows), "{shown}");
}
