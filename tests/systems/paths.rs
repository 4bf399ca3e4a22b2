//! Names that Windows takes for something else, and the ways in which it names a place.

use std::os::windows::process::CommandExt;

use crate::common::{BINARY, Run, Scratch, catalog, module};
use crate::systems::step;

/// A container with a file at each path. It is made from a ZIP, so no such file is ever on the disk.
fn container(s: &Scratch, paths: &[&str]) -> Run {
    let object =
        module("odd", "1").with_files(&Vec::from_iter(paths.iter().map(|path| (*path, *path))));
    let catalog = (
        "catalog.xml".to_owned(),
        catalog(std::slice::from_ref(&object)).into_bytes(),
    );
    s.zip(
        "source.zip",
        &object.files.into_iter().chain([catalog]).collect(),
    );
    s.line("pack source.zip -o odd.zip").exits(0)
}

#[test]
fn devices_streams_and_the_short_name_of_our_folder_never_reach_the_disk() {
    let s = step();
    let before = s.everything("site");
    for path in [
        "CATSYN~1/manifest.json",
        "CONIN$",
        "src/conout$",
        "COM¹",
        "nul.txt",
        "src/b.c:stream",
        ".catsync::$INDEX_ALLOCATION/lock",
        "src/b.c.",
    ] {
        container(&s, &[path]).says(&["unportable-name"]);
        s.line("apply odd.zip site --force")
            .exits(2)
            .says(&["cannot hold", path]);
        s.line("copy odd.zip copied --keep-tree --log log.txt")
            .exits(2);
        assert_eq!(
            (s.everything("site"), s.names("copied")),
            (before.clone(), vec![]),
            "{path}"
        );
        s.write(
            "v1/catalog.xml",
            catalog(&[module("odd", "1").with_files(&[(path, "")])]),
        );
        s.line("pack v1 -o never.zip")
            .exits(2)
            .says(&["missing-file"]);
    }
}

#[test]
#[ignore = "needs a disk that makes short names"]
fn a_short_name_is_refused_only_where_it_stands_for_another_file() {
    const LONG: &str = "CALIBRATION DATA";
    let s = Scratch::new();
    s.write(&format!("site/{LONG}/a.dcm"), "own");
    let script = format!("/c for %I in (\"site\\{LONG}\\a.dcm\") do @echo %~sI");
    let shown = Run::of(s.program("cmd", &[]).raw_arg(script)).stdout;
    let short = shown.trim().rsplit('\\').nth(1).unwrap();
    assert!(short.contains('~'), "{shown}");
    let [by_short, by_long] = [short, LONG].map(|folder| format!("{folder}/a.dcm"));
    container(&s, &[&by_short]);
    s.line("apply odd.zip site --force")
        .exits(2)
        .says(&[short, "short name"]);
    assert_eq!(s.names("site"), [&*by_long]);
    s.line("apply odd.zip other").exits(0);
    container(&s, &[&by_short, &by_long]);
    s.line("apply odd.zip third")
        .exits(2)
        .says(&["cannot hold"]);
}

fn long_place(separator: &str) -> String {
    vec!["a long name".repeat(9); 3].join(separator)
}

/// Runs each command that writes, with every place below `place`, which is spelled with `separator`.
fn works_below(s: &Scratch, place: &str, separator: char) {
    let at = |name: &str| format!("{place}{separator}{name}");
    let deep = format!("{}/{}.c", "folder".repeat(25), "file".repeat(30));
    let run = |line: &str| {
        let words = line
            .split(' ')
            .map(|word| word.strip_prefix('@').map_or(word.to_owned(), at));
        s.ok(&Vec::from_iter(
            Vec::from_iter(words).iter().map(String::as_str),
        ));
    };
    let jobs = format!(
        "store = '{}'\n[send.acme]\nsource = '{}'\noutbox = '{}'\ncompact = true\n[receive.plant]\nbox = '{2}'\ntarget = '{}'\noutput = '{}'\ndelete = true",
        at("store"),
        at("source"),
        at("box"),
        at("plant"),
        at("plant.zip")
    );
    s.write("catsync.toml", jobs);
    for text in ["first", "second"] {
        let source = s.path(&at("source"));
        s.write(source.join(&deep).to_str().unwrap(), text);
        run("scan @source");
        run("run");
        run("pack @source -o @full.zip");
        run("apply @full.zip @site --dry-run");
        run("apply @full.zip @site");
        for copy in ["site", "plant", "plant.zip"] {
            assert_eq!(s.content(&at(copy)), s.content(&at("source")), "{copy}");
        }
    }
    for line in [
        "rollback @plant",
        "copy @source @copied --keep-tree",
        "inspect @full.zip -o @page.html",
        "prune --keep 1 --store @store",
        "diff store:acme @site --exit-code --store @store",
    ] {
        run(line);
    }
    assert!(s.path(&at("store")).join("index.sqlite").is_file());
}

#[test]
fn long_paths_work_with_a_drive_letter_and_without() {
    let s = Scratch::new();
    let long = long_place("/");
    works_below(&s, &long, '/');
    let place = s.path("drive").join(long_place("\\"));
    works_below(&s, place.to_str().unwrap(), '\\');
}

#[test]
fn a_path_may_be_in_the_literal_form() {
    let s = Scratch::new();
    works_below(
        &s,
        s.path("").canonicalize().unwrap().to_str().unwrap(),
        '\\',
    );
}

#[test]
#[ignore = "needs a network share, which CATSYNC_TEST_SHARE names"]
fn every_place_may_be_on_a_share() {
    let share = std::env::var("CATSYNC_TEST_SHARE").unwrap();
    assert!(share.starts_with(r"\\"));
    let folder = tempfile::tempdir_in(share).unwrap();
    for place in ["short".to_owned(), long_place("\\")] {
        works_below(
            &Scratch::new(),
            folder.path().join(place).to_str().unwrap(),
            '\\',
        );
    }
}

#[test]
fn a_partner_may_have_the_name_of_a_device() {
    let s = step();
    s.line("send v1 --to con --outbox box --store store")
        .exits(0);
    s.line("receive box plant").exits(0);
    s.line("status con --store store --max-age 0").exits(0);
}

#[test]
fn the_store_is_in_the_users_data_folder() {
    let s = step();
    let mut send = s.program(BINARY, &["send", "v1", "--to", "acme", "--outbox", "box"]);
    Run::of(
        send.env_remove("XDG_DATA_HOME")
            .env("APPDATA", s.path("roaming")),
    )
    .exits(0);
    assert!(s.path("roaming/catsync/store.json").is_file());
}

#[test]
fn a_drive_that_is_not_there_is_named_in_a_dry_run_too() {
    let s = step();
    let is_free = |letter: &char| !s.path(&format!("{letter}:/")).exists();
    let drive = format!("{}:", ('D'..='Y').rfind(is_free).unwrap());
    let said = format!("the drive or share {drive} is not there");
    for line in [
        "send v1 --to acme --outbox @/box --dry-run",
        "apply full.zip @/site --dry-run",
        "pack @/v1 -o out.zip",
        "pack v1 -o @/out.zip",
        "status --store @/store",
    ] {
        s.line(&line.replace('@', &drive)).exits(2).says(&[&said]);
    }
    s.line(&format!(
        "send v1 --to acme --outbox box --receipts {drive}/back"
    ))
    .exits(0)
    .says(&[&said]);
}

#[test]
fn an_output_is_no_stream_or_device() {
    let s = step();
    for output in ["v1/catalog.xml::$DATA", "full.zip:hidden", "CONOUT$"] {
        s.line(&format!("pack v1 -o {output}"))
            .exits(2)
            .says(&["Windows"]);
    }
}
