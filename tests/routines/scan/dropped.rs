//! Objects whose files are away during a scan.

use std::fs;

use crate::common::{Run, Scratch, everything, testdata};
use crate::routines::{edit, sgml_kit};

const RECORD: &str = "k/.catsync/dropped.json";

/// A catalog that a person wrote, with its files.
fn kit() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_all(
        "k",
        &everything(testdata("frozen/dropped-1/whole").as_ref()),
    );
    scratch
}

fn take(scratch: &Scratch, paths: &[&str]) -> Run {
    paths
        .iter()
        .for_each(|path| fs::remove_file(scratch.path(&format!("k/{path}"))).unwrap());
    scratch.ok(&["scan", "k"])
}

fn bring(scratch: &Scratch, paths: &[&str]) -> Run {
    paths
        .iter()
        .for_each(|path| scratch.write(&format!("k/{path}"), path));
    scratch.ok(&["scan", "k"])
}

#[test]
fn objects_come_back_byte_for_byte() {
    for paths in [
        &["pump.c"][..],
        &["valve.h"],
        &["valve.c", "valve.h"],
        &["pump.c", "valve.c"],
    ] {
        let scratch = kit();
        let before = scratch.read("k/catalog.xml");
        take(&scratch, paths).says(&["[dropped-object]", paths[0]]);
        assert!(!scratch.read("k/catalog.xml").contains(paths[0]));
        assert_eq!(scratch.ok(&["scan", "k"]).stderr, "");
        assert_eq!(bring(&scratch, paths).stderr, "");
        assert_eq!(scratch.read("k/catalog.xml"), before);
        assert!(!scratch.path("k/.catsync").exists());
    }
}

#[test]
fn the_first_format_of_the_record_is_read() {
    let scratch = kit();
    let whole = scratch.read("k/catalog.xml");
    for (from, to) in [("catalog.xml", "k/catalog.xml"), ("dropped.json", RECORD)] {
        scratch.write(
            to,
            fs::read(testdata(&format!("frozen/dropped-1/{from}"))).unwrap(),
        );
    }
    assert!(
        scratch
            .ok(&["scan", "k"])
            .stdout
            .contains("dropped: 2 files")
    );
    assert_eq!(scratch.read("k/catalog.xml"), whole);
}

#[test]
fn files_may_go_and_come_in_any_order() {
    let (scratch, mut random) = (kit(), fastrand::Rng::with_seed(3));
    scratch.write_all("whole", &scratch.content("k"));
    let files = ["pump.c", "valve.c", "valve.h", "main.c"];
    let put_back = |name: &str| {
        fs::copy(
            scratch.path(&format!("whole/{name}")),
            scratch.path(&format!("k/{name}")),
        )
        .unwrap()
    };
    for _ in 0..40 {
        let name = files[random.usize(..files.len())];
        if fs::remove_file(scratch.path(&format!("k/{name}"))).is_err() {
            put_back(name);
        }
        scratch.ok(&["scan", "k"]);
        assert!(
            !scratch.read("k/catalog.xml").contains("blake3-"),
            "{name} lost its object"
        );
    }
    for name in files {
        put_back(name);
    }
    scratch.ok(&["scan", "k"]);
    let lines = |folder| {
        let mut lines: Vec<_> = scratch
            .read(&format!("{folder}/catalog.xml"))
            .lines()
            .map(str::to_owned)
            .collect();
        lines.sort();
        lines
    };
    assert_eq!(lines("k"), lines("whole"));
    scratch.ok(&["check", "k", "--strict"]);
}

#[test]
fn what_was_added_to_a_scanned_object_or_folder_survives() {
    let scratch = Scratch::new();
    let files = ["a/b/key.c", "a/b/plain.c", "c/plain.h"];
    bring(&scratch, &[&files[..], &["main.c"]].concat());
    let owner = |name| format!("<METADATA><OWNER>{name}</OWNER></METADATA>");
    edit(
        &scratch,
        "k/catalog.xml",
        "<FILE>a/b/key.c",
        &(owner("Locks") + "<FILE>a/b/key.c"),
    );
    let group = "<AREF CLASS=\"folder\">a/b";
    edit(&scratch, "k/catalog.xml", group, &(owner("Doors") + group));
    scratch.write_all("before", &scratch.content("k"));
    assert_eq!(take(&scratch, &files[2..]).stderr, "");
    take(&scratch, &files[..2]).says(&["the group of a/", "\"key.c\""]);
    // A namesake must not take the name in the meantime.
    bring(&scratch, &["d/key.c"]).says(&["d/key.c (a/b/key.c)", "[dropped-object]"]);
    bring(&scratch, &files);
    take(&scratch, &["d/key.c"]);
    assert_eq!(scratch.changes("before", "k", &["--strict"]), "");
    scratch
        .line("pack k -o out.zip --allow-owner Other")
        .exits(2)
        .says(&["Locks", "Doors"]);
}

#[test]
fn the_same_bytes_bring_a_scanned_object_back_into_another_folder() {
    let scratch = Scratch::new();
    bring(&scratch, &["a/key.c", "main.c"]);
    edit(
        &scratch,
        "k/catalog.xml",
        "<FILE>a/",
        "<METADATA><OWNER>Locks</OWNER></METADATA><FILE>a/",
    );
    take(&scratch, &["a/key.c"]);
    scratch.write("k/b/key.c", "a/key.c");
    assert_eq!(scratch.ok(&["scan", "k"]).stderr, "");
    let text = scratch.read("k/catalog.xml");
    assert!(
        text.contains("</METADATA><FILE>b/key.c") && text.matches(">key.c</AREF>").count() == 1,
        "{text}"
    );
    scratch.ok(&["check", "k", "--strict"]);
}

#[test]
fn sgml_and_odx_objects_come_back() {
    let scratch = Scratch::new();
    sgml_kit(&scratch, "old");
    sgml_kit(&scratch, "k");
    take(&scratch, &["src/window.c"]).says(&["[dropped-object]"]);
    scratch.write("k/src/window.c", scratch.read("old/src/window.c"));
    scratch.ok(&["scan", "k"]);
    assert_eq!(scratch.changes("old", "k", &[]), "");

    let scratch = Scratch::new();
    let block = |files: &str| {
        format!("<ABLOCK><SHORT-NAME>data</SHORT-NAME><FILES>{files}</FILES></ABLOCK>")
    };
    let blocks = [
        "<FILE>a</FILE>",
        "<FILE>b</FILE><FILE>c</FILE>",
        "<FILE>d</FILE>",
    ]
    .map(block)
    .concat();
    let index = format!(
        "<CATALOG F-DTD-VERSION='ODX-2.2.0'><SHORT-NAME>ecu</SHORT-NAME><ABLOCKS>{blocks}</ABLOCKS></CATALOG>"
    );
    scratch.write("k/index.xml", &index);
    bring(&scratch, &["a", "b", "c", "d"]);
    take(&scratch, &["a", "c"]);
    bring(&scratch, &["a", "c"]);
    assert_eq!(scratch.read("k/index.xml"), index);
}

#[test]
fn an_interrupted_scan_loses_and_doubles_nothing() {
    let scratch = kit();
    let whole = scratch.read("k/catalog.xml");
    take(&scratch, &["pump.c"]);
    let record = scratch.read(RECORD);
    // Stopped before the catalog was written.
    scratch.write("k/catalog.xml", &whole);
    take(&scratch, &[]);
    assert_eq!(scratch.read(RECORD), record);
    // Stopped before the record was shortened.
    bring(&scratch, &["pump.c"]);
    scratch.write(RECORD, record);
    scratch.ok(&["scan", "k"]);
    assert_eq!(scratch.read("k/catalog.xml"), whole);
    assert!(!scratch.path(RECORD).exists());
}

#[test]
fn a_refused_scan_changes_nothing() {
    let scratch = kit();
    fs::remove_file(scratch.path("k/pump.c")).unwrap();
    let before = scratch.everything("k");
    scratch.line("scan k --deny dropped-object").exits(2);
    assert_eq!(scratch.everything("k"), before);

    take(&scratch, &[]);
    edit(
        &scratch,
        "k/catalog.xml",
        "</CATALOG>",
        "<ABLOCK NAME='other' ID='P1' REV='1'/></CATALOG>",
    );
    scratch.write("k/pump.c", "back");
    for (record, cause) in [
        (scratch.read(RECORD), "taken their names or IDs"),
        ("{\"format\":2,".into(), "upgrade catsync"),
        ("{".into(), "damaged"),
    ] {
        scratch.write(RECORD, record);
        let before = scratch.everything("k");
        scratch
            .line("scan k")
            .exits(2)
            .says(&["dropped.json", cause]);
        assert_eq!(scratch.everything("k"), before);
    }
}
