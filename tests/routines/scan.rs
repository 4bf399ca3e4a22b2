mod adopt;
mod dropped;

use std::fs;

use crate::common::{Scratch, group, module};
use crate::routines::edit;

fn folder(scratch: &Scratch, name: &str, paths: &[&str]) {
    paths.iter().for_each(|path| {
        scratch.write(&format!("{name}/{path}"), path.rsplit('/').next().unwrap())
    });
}

/// The paths that a folder's catalog lists, as a full container has them.
fn shipped(scratch: &Scratch, name: &str) -> Vec<String> {
    scratch.ok(&["pack", name, "-o", "all.zip"]);
    scratch.names("all.zip")
}

#[test]
fn independent_scans_give_a_minimal_delta() {
    let scratch = Scratch::new();
    folder(
        &scratch,
        "old",
        &["a/deep/x.c", "a/y.c", "b/edited.c", "gone/z.c", "c/same.c"],
    );
    folder(
        &scratch,
        "new",
        &["a/deep/x.c", "b/y.c", "b/new.c", "c/same.c"],
    );
    scratch.write("new/b/edited.c", "other");
    scratch.ok(&["scan", "old"]);
    scratch.ok(&["scan", "new"]);
    assert_eq!(
        scratch.changes("old", "new", &["--strict"]),
        ".=CHANGED a=CHANGED b=CHANGED edited.c=CHANGED gone=UNUSED new.c=NEW y.c=MOVED z.c=UNUSED"
    );
    assert_eq!(
        scratch.sync("old", "new"),
        ["b/edited.c", "b/new.c", "catalog.xml"]
    );
}

#[test]
fn a_rescan_keeps_what_people_wrote() {
    let scratch = Scratch::new();
    folder(&scratch, "k", &["a/x.c", "a/y.c", "b/z.c"]);
    scratch.ok(&["scan", "k"]);
    let private = "<METADATA><REVISIONS><REVISION><CRI PRIVATE='17'/></REVISION></REVISIONS></METADATA><!-- ours -->";
    edit(
        &scratch,
        "k/catalog.xml",
        "<FILE>a/x.c",
        &format!("{private}<FILE>a/x.c"),
    );
    edit(
        &scratch,
        "k/catalog.xml",
        "NAME=\"y.c\" LABEL=\"blake3-",
        "NAME=\"y.c\" LABEL=\"B",
    );
    edit(
        &scratch,
        "k/catalog.xml",
        "</CATALOG>",
        "<ABLOCK NAME='part' REV='1'><AREF>z.c</AREF><AREF>y.c</AREF></ABLOCK></CATALOG>",
    );
    scratch.write_all("before", &scratch.content("k"));
    fs::remove_dir_all(scratch.path("k/b")).unwrap();
    fs::remove_file(scratch.path("k/a/x.c")).unwrap();
    folder(&scratch, "k", &["c/d/x.c", "y.c"]);
    scratch.write("k/a/y.c", "edited");
    assert!(
        scratch
            .ok(&["scan", "k"])
            .stdout
            .contains("3 files (1 added, 0 changed, 1 moved, 1 removed)")
    );
    let text = scratch.read("k/catalog.xml");
    assert!(
        text.contains(&format!("{private}<FILE>c/d/x.c")) && text.contains("LABEL=\"B"),
        "{text}"
    );
    assert_eq!(
        scratch.changes("before", "k", &[]),
        "./y.c=NEW .=CHANGED a=CHANGED b=UNUSED c/d=NEW c=NEW part=CHANGED x.c=MOVED y.c=CHANGED z.c=UNUSED"
    );
}

#[test]
fn a_catalog_that_fits_is_left_alone() {
    let scratch = Scratch::new();
    scratch.release("k", &[group("kit", &["a"]), module("a", "1")]);
    edit(&scratch, "k/catalog.xml", "src/a.c", ".\\SRC\\a.c");
    assert!(scratch.ok(&["scan", "k"]).stdout.contains("up to date"));
    scratch.run(&["scan", "k", "--dialect", "odx"]).exits(2);
    edit(&scratch, "k/catalog.xml", "</CATALOG>", "");
    scratch.run(&["scan", "k"]).exits(2).says(&["truncated"]);
}

#[test]
fn ignored_files_stay_out() {
    let scratch = Scratch::new();
    let litter = [
        ".catsync/x",
        ".catsync-1.part",
        "a/.DS_Store",
        "copy-mmx.log",
        "build/keep.o",
        "a/b.o",
    ];
    folder(
        &scratch,
        "k",
        &[&litter[..], &["keep.o", "secret"]].concat(),
    );
    scratch.write("k/.catsyncignore", "\u{feff}*.o\r\n!keep.o\r\nbuild/\r\n");
    scratch.ok(&["scan", "k"]);
    scratch.ok(&["check", "k", "--strict"]);
    assert_eq!(shipped(&scratch, "k"), ["catalog.xml", "keep.o", "secret"]);
    scratch.ok(&["scan", "k", "--exclude", "/secret"]);
    assert_eq!(shipped(&scratch, "k"), ["catalog.xml", "keep.o"]);
}

#[cfg(unix)] // Windows cannot hold these names.
#[test]
fn odd_names_are_listed_or_refused_but_never_dropped() {
    let scratch = Scratch::new();
    let names = [
        " lead",
        "R & <D>.c",
        "a /b",
        "data:x",
        "only/catalog.xml",
        "urn:/c",
    ];
    folder(&scratch, "k", &names);
    scratch.ok(&["scan", "k"]);
    assert!(scratch.ok(&["scan", "k"]).stdout.contains("up to date"));
    assert_eq!(shipped(&scratch, "k"), scratch.names("k"));
    folder(&scratch, "k", &["bad ", "bad\\x", "bad\r"]);
    scratch
        .run(&["scan", "k"])
        .exits(2)
        .says(&["white space", "cannot hold"]);
    scratch.ok(&["scan", "k", "--exclude", "bad*"]);
}

#[test]
fn random_edits_keep_catalog_and_folder_together() {
    for dialect in ["msr", "odx"] {
        let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(7));
        fs::create_dir(scratch.path("k")).unwrap();
        for _ in 0..25 {
            for _ in 0..4 {
                let (folder, name) = (
                    ["", "a/", "a/b/", "a-b/", "c/d/e/"][random.usize(..5)],
                    ["x", "y", "z.odx"][random.usize(..3)],
                );
                let path = format!("k/{folder}{name}");
                if random.usize(..4) == 0
                    || fs::remove_file(scratch.path(&path)).is_err() && random.bool()
                {
                    scratch.write(&path, random.u8(..).to_string());
                }
            }
            scratch.ok(&["scan", "k", "--dialect", dialect]);
            scratch.ok(&["check", "k", "--strict"]);
            assert!(scratch.ok(&["scan", "k"]).stdout.contains("up to date"));
            let files = scratch.content("k");
            let text = scratch.read(if dialect == "odx" {
                "k/index.xml"
            } else {
                "k/catalog.xml"
            });
            for (path, bytes) in files.iter().filter(|(path, _)| !path.ends_with(".xml")) {
                assert!(
                    text.contains(&blake3::hash(bytes).to_hex()[..32]),
                    "{path} in {text}"
                );
            }
            let folders = files
                .keys()
                .flat_map(|path| path.match_indices('/').map(|(at, _)| &path[..at]));
            let groups = if dialect == "odx" {
                0
            } else {
                std::collections::BTreeSet::from_iter(folders).len() + 1
            };
            assert_eq!(
                text.matches("</ABLOCK>").count(),
                files.len() - 1 + groups,
                "{text}"
            );
        }
    }
}

#[test]
fn another_kind_of_catalog_is_not_edited() {
    let scratch = Scratch::new();
    scratch.write("k/books.xml", "<catalog><book>Pumps</book></catalog>");
    scratch.ok(&["scan", "k"]);
    assert!(scratch.read("k/books.xml").ends_with("</book></catalog>"));
    assert_eq!(shipped(&scratch, "k"), ["books.xml", "catalog.xml"]);
}

#[test]
fn a_foreign_file_under_the_usual_name_is_never_written() {
    for text in [
        "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><system systemId='a' uri='b'/></catalog>",
        "<?xml version='1.0'?><CATALOG NAME='spring'><PLANT>Tulip</PLANT></CATALOG>",
        "<?xml version='1.0'?><products/>",
        "notes",
    ] {
        let scratch = Scratch::new();
        scratch.write("k/catalog.xml", text);
        scratch.write("k/a.c", "a");
        scratch.line("scan k").exits(2);
        scratch.line("scan k --catalog catalog.xml").exits(2);
        scratch.line("scan k --catalog release.xml").exits(0);
        assert_eq!(scratch.read("k/catalog.xml"), text);
    }
}

#[test]
fn an_empty_folder_can_be_scanned_again() {
    for dialect in ["msr", "odx"] {
        let scratch = Scratch::new();
        fs::create_dir(scratch.path("k")).unwrap();
        scratch.ok(&["scan", "k", "--dialect", dialect]);
        assert!(
            scratch
                .ok(&["scan", "k"])
                .stdout
                .contains("up to date: 0 files")
        );
    }
}

#[test]
fn a_tools_file_that_a_scan_listed_goes_with_a_warning() {
    let scratch = Scratch::new();
    folder(&scratch, "k", &["a.c", "thumbs"]);
    scratch.ok(&["scan", "k"]);
    fs::rename(scratch.path("k/thumbs"), scratch.path("k/Thumbs.db")).unwrap();
    scratch.write(
        "k/catalog.xml",
        scratch.read("k/catalog.xml").replace("thumbs", "Thumbs.db"),
    );
    scratch
        .ok(&["scan", "k"])
        .says(&["Thumbs.db", "[tool-file]"]);
    assert_eq!(shipped(&scratch, "k"), ["a.c", "catalog.xml"]);
}

#[test]
fn odx_names_and_dates_fit_the_schema() {
    let scratch = Scratch::new();
    let long = ["x".repeat(140) + "1", "x".repeat(140) + "2"];
    let paths = [
        "door ecu.odx-d",
        "door-ecu.odx-d",
        "a/größe.bin",
        "b/größe.bin",
        "only.odx-c",
        &long[0],
        &long[1],
    ];
    for name in ["k", "twin"] {
        folder(&scratch, name, &paths);
        scratch.ok(&["scan", name, "--dialect", "odx"]);
    }
    let text = scratch.read("k/index.xml");
    assert_eq!(text, scratch.read("twin/index.xml"));
    let names = text
        .split("<SHORT-NAME>")
        .skip(2)
        .map(|rest| rest.split('<').next().unwrap());
    let names = std::collections::BTreeSet::from_iter(names);
    let fits = |name: &&str| {
        name.len() <= 128 && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')
    };
    assert!(
        names.len() == paths.len() && names.iter().all(fits) && names.contains("only_odx_c"),
        "{names:?}"
    );
    assert_eq!(text.matches("<DATE>").count(), paths.len());
}

#[test]
fn an_odx_catalog_with_file_names_as_names_keeps_pairing() {
    let scratch = Scratch::new();
    for name in ["old", "fresh"] {
        folder(&scratch, name, &["door.odx-d"]);
        scratch.ok(&["scan", name, "--dialect", "odx"]);
    }
    edit(&scratch, "old/index.xml", "door_odx_d", "door.odx-d");
    edit(
        &scratch,
        "old/index.xml",
        "<DATE>1970-01-01T00:00:00</DATE>",
        "",
    );
    scratch.write_all("again", &scratch.content("old"));
    scratch.ok(&["scan", "again"]);
    let text = scratch.read("again/index.xml");
    assert!(text.contains("<SHORT-NAME>door.odx-d<") && text.contains("<DATE>"));
    assert_eq!(scratch.changes("old", "again", &[]), "");
    assert_eq!(scratch.changes("old", "fresh", &[]), "");
}
