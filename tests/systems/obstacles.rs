//! Files that are read-only, or that another program has open.

use std::fs::{self, File};
use std::os::windows::fs::OpenOptionsExt;

use crate::common::{Scratch, module};
use crate::systems::step;

const SHARE_READ: u32 = 1;
const SHARE_ALL: u32 = 7;

fn hold(s: &Scratch, path: &str, share: u32) -> File {
    File::options()
        .read(true)
        .share_mode(share)
        .open(s.path(path))
        .unwrap()
}

fn protect(s: &Scratch, path: &str) {
    let mut permissions = s.path(path).metadata().unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(s.path(path), permissions).unwrap();
}

fn is_protected(s: &Scratch, path: &str) -> bool {
    s.path(path).metadata().unwrap().permissions().readonly()
}

#[test]
fn read_only_files_are_replaced_and_removed_and_keep_their_flag() {
    let s = step();
    for release in ["v1", "v2"] {
        s.line(&format!(
            "send {release} --to acme --outbox box --store store"
        ))
        .exits(0);
    }
    fs::rename(s.path("box/acme-000002.zip"), s.path("later")).unwrap();
    s.line("receive box plant").exits(0);
    fs::rename(s.path("later"), s.path("box/acme-000002.zip")).unwrap();
    for (target, line) in [
        ("site", "apply delta.zip site"),
        ("plant", "receive box plant --delete"),
    ] {
        let all = || {
            s.everything(target)
                .into_keys()
                .filter(|name| !name.ends_with("lock"))
                .map(|name| format!("{target}/{name}"))
        };
        all()
            .chain(["box/acme-000002.zip".into()])
            .for_each(|path| protect(&s, &path));
        s.line(&format!("{line} --dry-run")).exits(0);
        assert!(all().all(|path| is_protected(&s, &path)));
        s.line(line).exits(0);
        assert_eq!(s.content(target), s.content("v2"));
        assert!(is_protected(&s, &format!("{target}/src/a.c")));
    }
    assert!(!s.path("box/acme-000002.zip").exists());
    s.line("rollback plant").exits(0);
    assert_eq!(s.content("plant"), s.content("v1"));
}

#[test]
fn an_open_file_is_refused_before_anything_changes() {
    let s = step();
    let before = s.everything("site");
    for (path, share, flags) in [
        ("src/a.c", SHARE_READ, ""),
        ("src/a.c", SHARE_READ, "--dry-run"),
        ("src/gone.c", SHARE_ALL, ""),
        ("catalog.xml", SHARE_READ, ""),
        (".catsync/manifest.json", SHARE_READ, ""),
    ] {
        let _held = hold(&s, &format!("site/{path}"), share);
        s.line(&format!("apply delta.zip site {flags}"))
            .exits(2)
            .says(&[path, "another program has it open", "nothing was changed"]);
        assert_eq!(s.everything("site"), before, "{path}");
    }
    // One that stays as it is may be open.
    let _held = hold(&s, "site/src/b.c", SHARE_READ);
    s.line("apply delta.zip site").exits(0);
    assert_eq!(s.content("site"), s.content("v2"));
}

#[test]
fn an_output_that_stays_open_is_left_as_it_was() {
    let s = step();
    let before = s.everything("");
    protect(&s, "full.zip");
    let _held = hold(&s, "full.zip", SHARE_READ);
    s.line("pack v2 -o full.zip")
        .exits(2)
        .says(&["full.zip", "another program has it open"]);
    assert!(s.everything("") == before && is_protected(&s, "full.zip"));
}

#[test]
fn a_container_replaces_its_own_reference() {
    let s = step();
    s.release("v3", &[module("a", "3")]);
    protect(&s, "full.zip");
    for release in ["v2", "v3"] {
        s.line(&format!("pack {release} --reference full.zip -o FULL.zip"))
            .exits(0);
        s.line("apply full.zip site").exits(0);
        assert_eq!(s.content("site"), s.content(release));
    }
}

#[test]
fn publishing_is_refused_before_anything_changes() {
    let s = step();
    s.line("send v1 --to acme --outbox box --store store")
        .exits(0);
    s.line("receive box plant --publish current")
        .exits(2)
        .says(&["current", "Windows"]);
    assert!(!s.path("plant").exists() && !s.path("box/receipts").exists());
}

#[test]
fn a_change_of_letter_case_keeps_the_flag_and_is_stopped_by_an_open_file() {
    let s = step();
    s.release(
        "v3",
        &[module("a", "2").with_files(&[("SRC/A.c", "edited")])],
    );
    s.line("pack v3 -r v1 -o case.zip").exits(0);
    protect(&s, "site/src/a.c");
    s.write("site/src/own.txt", "own");
    let held = hold(&s, "site/src/own.txt", 0);
    s.line("apply case.zip site")
        .exits(2)
        .says(&["letter case", "own.txt", "nothing was changed"]);
    s.line("pack site --unlisted include -o out.zip")
        .exits(2)
        .says(&["own.txt", "another program has it open"]);
    drop(held);
    s.line("apply case.zip site").exits(0);
    assert!(is_protected(&s, "site/SRC/A.c"));
}
