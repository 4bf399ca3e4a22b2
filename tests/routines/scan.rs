use std::fs;

use crate::common::{Scratch, group, module};
use crate::edit;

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

#[cfg(unix)]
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
    scratch.run(&["scan", "k"]).exits(2).says(&["--catalog"]);
    scratch.ok(&["scan", "k", "--catalog", "catalog.xml"]);
    assert_eq!(shipped(&scratch, "k"), ["books.xml", "catalog.xml"]);
}
