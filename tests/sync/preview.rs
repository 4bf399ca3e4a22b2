//! What `diff` prints.

use crate::common::{Scratch, group, module, testdata};

#[test]
fn json_has_the_promised_fields() {
    let s = Scratch::new();
    s.release(
        "old",
        &[
            group("fuel", &["pump"]),
            module("pump", "1").with_files(&[("p.c", "a")]),
        ],
    );
    s.release(
        "new",
        &[
            group("fuel", &["pump"]),
            module("pump", "2").with_files(&[("p.c", "bb")]),
        ],
    );
    let report = s.ok(&["diff", "old", "new", "--format", "json"]).json();
    let pump = serde_json::json!({
        "name": "pump", "class": "part", "status": "CHANGED", "reasons": ["version", "content"],
        "old_version": "1", "new_version": "2", "old_parents": ["fuel"], "new_parents": ["fuel"],
        "files": [{ "path": "p.c", "size": 2, "blake3": blake3::hash(b"bb").to_hex().as_str(), "ship": true, "change": "edited" }],
    });
    assert_eq!(report["objects"][1], pump);
    assert_eq!(
        report["ship"],
        serde_json::json!({ "files": 1, "bytes": 2 })
    );
    assert_eq!(
        (&report["format"], &report["summary"]["CHANGED"]),
        (&1.into(), &2.into())
    );
}

#[test]
fn a_rename_is_pointed_out() {
    let s = Scratch::new();
    s.release("old", &[module("before", "1").with_files(&[("a", "text")])]);
    s.release("new", &[module("after", "1").with_files(&[("b", "text")])]);
    let printed = s.ok(&["diff", "old", "new"]).stdout;
    assert!(
        printed.contains("likely renamed from before")
            && printed.contains("likely renamed to after"),
        "{printed}"
    );
}

#[test]
fn a_patch_shows_text_and_summarises_the_rest() {
    let s = Scratch::new();
    s.release(
        "old",
        &[module("m", "1").with_files(&[("t.c", "one\r\ntwo"), ("b.bin", "\0a")])],
    );
    s.release(
        "new",
        &[module("m", "2").with_files(&[("t.c", "one\r\n2\n"), ("b.bin", "\0bc")])],
    );
    let printed = s.ok(&["diff", "old", "new", "--patch"]).stdout;
    let expected = "Files a/b.bin and b/b.bin differ (binary; 2 B → 3 B)\n--- a/t.c\n+++ b/t.c\n@@ -1,2 +1,2 @@\n one\r\n-two\n\\ No newline at end of file\n+2\n";
    assert!(printed.ends_with(expected), "{printed}");
}

#[test]
fn users_text_steers_neither_terminal_nor_spreadsheet() {
    let s = Scratch::new();
    s.release("old", &[]);
    s.release(
        "new",
        &[module("=cmd(\"a,b\")\u{9b}2J", "1").with_files(&[("@f", "\x1b[2J\n")])],
    );
    let printed = s.ok(&["diff", "old", "new", "--patch"]).stdout;
    assert!(
        printed.contains("\\u{9b}2J") && printed.contains("+\\u{1b}[2J"),
        "{printed}"
    );
    let csv = s.ok(&["diff", "old", "new", "--format", "csv"]).stdout;
    let row = csv::Reader::from_reader(csv.as_bytes())
        .records()
        .next()
        .unwrap()
        .unwrap();
    assert_eq!(
        [&row[0], &row[2], &row[8]],
        ["'=cmd(\"a,b\")\\u{9b}2J", "NEW", "'@f"]
    );
}

#[test]
fn quiet_and_exit_code_serve_scripts() {
    let (s, v1, v2) = (Scratch::new(), testdata("v1"), testdata("v2"));
    let run = s
        .run(&["diff", &v1, &v2, "--quiet", "--exit-code"])
        .exits(1);
    assert_eq!(run.stdout + &run.stderr, "");
    s.ok(&["diff", &v1, &v1, "--exit-code"]);
}

#[test]
fn the_limit_says_what_it_hides() {
    let printed = Scratch::new()
        .ok(&["diff", &testdata("v2"), &testdata("v3"), "--limit", "2"])
        .stdout;
    assert!(
        printed.contains("… and 6 more objects that differ"),
        "{printed}"
    );
}

#[test]
fn catalog_out_and_estimate_are_what_pack_writes() {
    let (s, old, new) = (Scratch::new(), testdata("v2"), testdata("v3"));
    let report = s
        .ok(&[
            "diff",
            &old,
            &new,
            "--catalog-out",
            "merged.xml",
            "--estimate",
            "--format",
            "json",
        ])
        .json();
    for (kind, flags) in [
        ("full", &[][..]),
        ("compact", &["-r", &old, "--compact"]),
        ("standard", &["-r", &old]),
    ] {
        s.ok(&[&["pack", &new, "-o", "c.zip"], flags].concat());
        assert_eq!(
            report["estimate"][format!("{kind}_bytes")],
            s.path("c.zip").metadata().unwrap().len()
        );
    }
    let merged = s.read("merged.xml");
    assert_eq!(s.content("c.zip")["catalog.xml"], merged.as_bytes());
    assert!(
        merged.contains("<AREF-MOVED CLASS=\"module\">sensor_check</AREF-MOVED>"),
        "{merged}"
    );
    assert!(
        merged.contains("NAME=\"bench_trace\" REV=\"0.1\" STATE=\"draft\" UPD=\"UNUSED\">")
            && !merged.contains("bench_trace.c")
    );
}
