//! Slips at the command line cost nothing, and do not pass for success.

use crate::sync::apply::prepared;

#[test]
fn no_output_takes_the_place_of_an_input() {
    let s = prepared(&[]);
    s.zip("old.pdx", &s.everything("old"));
    s.ok(&["pack", "old", "-o", "last.zip"]);
    // Any run may write the hash cache, once the sources are two seconds old.
    let files = || {
        let mut files = s.everything(".");
        files.retain(|name, _| !name.starts_with(".cache/"));
        files
    };
    let before = files();
    for line in [
        "apply delta.zip old.pdx -o old.pdx --force",
        "apply delta.zip site -o delta.zip",
        "apply delta.zip site -o site/catalog.xml",
        "apply delta.zip site -o site/src/gone.c",
        "pack new -r old.pdx -o old.pdx",
        "pack new -r old -o old/src/same.c",
        "pack new -r last.zip -o last.zip --compact",
        "diff last.zip new --catalog-out last.zip",
        "diff old new --catalog-out old/catalog.xml",
    ] {
        s.line(line).exits(2).says(&["[output-is-input]"]);
        assert!(files() == before, "{line}");
    }
    for line in [
        "pack new -o -",
        "apply old.pdx delta.zip -o out.pdx",
        "apply old.pdx absent.pdx -o out.pdx",
        "apply site delta.zip",
    ] {
        s.line(line).exits(2).says(&["[usage]"]);
        assert!(files() == before, "{line}");
    }
    s.ok(&["pack", "new", "-r", "last.zip", "-o", "last.zip"]);
    s.ok(&["apply", "last.zip", "site"]);
}

#[test]
fn what_stays_or_goes_unasked_is_named() {
    let s = prepared(&[]);
    s.ok(&["pack", "new", "-o", "full.zip"]);
    s.ok(&["apply", "full.zip", "site", "--force"])
        .says(&["stay as your own: src/gone.c"]);

    s.write("old/notes.txt", "travels in a ZIP");
    s.zip("old.pdx", &s.everything("old"));
    s.ok(&["pack", "old", "-r", "old.pdx", "-o", "out.zip"])
        .says(&["the receiver will lose", "notes.txt"]);
}

#[test]
fn what_no_hash_vouches_for_is_named() {
    let s = prepared(&[]);
    s.write("bare/catalog.xml", s.read("old/catalog.xml"));
    let run = s.ok(&["pack", "new", "-r", "bare", "-o", "out.zip"]);
    assert!(run.stdout.contains("only versions were compared"));

    s.zip("stripped.zip", &s.content("delta.zip"));
    s.ok(&["apply", "stripped.zip", "site"])
        .says(&["[no-manifest]"]);
}

#[test]
fn a_container_that_was_unzipped_by_hand_checks_clean() {
    let s = prepared(&[]);
    s.ok(&["pack", "new", "-o", "full.zip"]);
    s.write_all("unzipped", &s.everything("full.zip"));
    s.ok(&["check", "unzipped"]);
    s.write(
        "unzipped/catalog.xml",
        s.read("unzipped/catalog.xml") + "<!-- edited -->",
    );
    s.run(&["check", "unzipped"]).exits(1);
}

#[test]
fn a_forgotten_file_in_a_new_folder_is_named_however_the_release_is_given() {
    let s = prepared(&[]);
    s.write("new/later/deep/forgotten.c", "x");
    for source in ["new", "new/catalog.xml"] {
        s.ok(&["pack", source, "-o", "out.zip"])
            .says(&["later/deep/forgotten.c", "[unlisted-file]"]);
    }
}
