//! Fails and kills an apply at every step, and runs it again.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::Target;
use super::fault::{Fault, arm};
use crate::{Applied, ApplyOptions, Error, PackOptions};

/// Tells a copy of this test program at which step to die, and in which folder.
const KILL_AT: &str = "CATSYNC_TEST_KILL_AT";
const KILL_IN: &str = "CATSYNC_TEST_KILL_IN";

/// Object, path and content. Between the two: an edit, a swap, a file that becomes a folder and the
/// reverse, a change of case of a file and of a folder, a removal that empties a folder, and an addition.
const OLD: [[&str; 3]; 10] = [
    ["same", "same.c", "same"],
    ["edit", "src/edit.c", "before"],
    ["left", "a.c", "left"],
    ["right", "b.c", "right"],
    ["down", "sub", "down"],
    ["up", "dir/up.c", "up"],
    ["case", "Ecu.c", "case"],
    ["folder", "Cal/map.c", "folder"],
    ["gone", "old/deep/gone.c", "gone"],
    ["forced", "forced.c", "before"],
];
const NEW: [[&str; 3]; 10] = [
    ["same", "same.c", "same"],
    ["edit", "src/edit.c", "after"],
    ["left", "b.c", "left"],
    ["right", "a.c", "right"],
    ["down", "sub/down.c", "down"],
    ["up", "dir", "up"],
    ["case", "ecu.c", "case"],
    ["folder", "cal/map.c", "folder"],
    ["fresh", "new/fresh.c", "fresh"],
    ["forced", "forced.c", "after"],
];
/// The receiver's own files; the second is in the way of a new folder.
const OWN: [[&str; 2]; 3] = [
    ["src/notes.txt", "own notes"],
    ["new", "own obstacle"],
    ["Cal/own.txt", "own"],
];

fn write(root: &Path, path: &str, text: &str) {
    let path = root.join(path);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

fn release(root: &Path, objects: &[[&str; 3]]) {
    let blocks = objects
        .iter()
        .map(|[name, path, _]| format!("<ABLOCK NAME='{name}'><FILE>{path}</FILE></ABLOCK>"));
    write(
        root,
        "catalog.xml",
        &format!("<CATALOG>{}</CATALOG>", String::from_iter(blocks)),
    );
    objects
        .iter()
        .for_each(|[_, path, text]| write(root, path, text));
}

fn files(root: &Path) -> BTreeMap<PathBuf, String> {
    let entries = walkdir::WalkDir::new(root)
        .into_iter()
        .flatten()
        .filter(|entry| entry.file_type().is_file());
    let file = |path: &Path| {
        (
            path.strip_prefix(root).unwrap().to_owned(),
            fs::read_to_string(path).unwrap(),
        )
    };
    entries.map(|entry| file(entry.path())).collect()
}

fn apply(work: &Path) -> Result<Applied, Error> {
    crate::apply(
        work.join("delta.zip"),
        work.join("site"),
        &ApplyOptions {
            force: true,
            ..Default::default()
        },
    )
}

/// `interrupt` runs an apply that stops at the given step, and says whether it did.
fn at_every_step(compact: bool, interrupt: impl Fn(&Path, usize) -> bool) {
    let scratch = tempfile::tempdir().unwrap();
    let work = scratch.path();
    let [old, new, site] = ["old", "new", "site"].map(|name| work.join(name));
    release(&old, &OLD);
    release(&new, &NEW);
    let options = PackOptions {
        compact,
        level: Some(1),
        ..Default::default()
    };
    crate::pack(&new, Some(&old), work.join("delta.zip"), &options).unwrap();
    let mut expected = files(&new);
    expected.insert(OWN[0][0].into(), OWN[0][1].into());
    // Where letter case is ignored the two folders are one, and it gets the sender's spelling.
    let own = if new.join("Cal").exists() {
        "cal/own.txt"
    } else {
        OWN[2][0]
    };
    expected.insert(own.into(), OWN[2][1].into());

    for step in 0.. {
        let _ = fs::remove_dir_all(&site);
        release(&site, &OLD);
        OWN.iter().for_each(|[path, text]| write(&site, path, text));
        let mut precious = vec![OWN[1][1]];
        // A compact container cannot be forced over a file that it builds on.
        if !compact {
            write(&site, "forced.c", "own edit");
            precious.push("own edit");
        }
        if !interrupt(work, step) {
            assert!(step > 30, "only {step} steps were reached");
            return;
        }
        let outside = || {
            BTreeMap::from_iter(
                files(&site)
                    .into_iter()
                    .filter(|(path, _)| !path.starts_with(".catsync")),
            )
        };
        let catalog = Path::new("catalog.xml");
        if outside()[catalog] == expected[catalog] {
            assert_eq!(
                outside(),
                expected,
                "the catalog came before its files at step {step}"
            );
        }
        // The receiver goes on working in the half-updated folder.
        for (path, text) in [
            ("src/edit.c", "late edit"),
            ("old/deep/gone.c", "late rescue"),
        ] {
            let is_old = |found: String| OLD.iter().any(|old| old[2] == found);
            if site.join(".catsync/journal.json").exists()
                && fs::read_to_string(site.join(path)).is_ok_and(is_old)
            {
                write(&site, path, text);
                precious.push(text);
            }
        }
        let (before, dry_run) = (
            files(&site),
            ApplyOptions {
                force: true,
                dry_run: true,
                ..Default::default()
            },
        );
        let rehearsed = crate::apply(work.join("delta.zip"), &site, &dry_run).unwrap();
        assert_eq!(files(&site), before, "a dry run after step {step}");
        let applied = apply(work).unwrap_or_else(|error| panic!("after step {step}: {error}"));
        assert_eq!(
            (rehearsed.written, rehearsed.already_applied),
            (applied.written, applied.already_applied)
        );
        assert_eq!(outside(), expected, "after step {step}");
        let mut kept: Vec<_> = files(&site.join(".catsync/conflicts"))
            .into_values()
            .collect();
        kept.sort();
        precious.sort_unstable();
        assert_eq!(kept, precious, "after step {step}");
        assert!(
            !site.join("old").exists() && !site.join(".catsync/stage").exists(),
            "after step {step}"
        );
        assert!(apply(work).unwrap().already_applied, "after step {step}");
    }
}

/// Whether `run` met a full disk at that step.
fn fails_at(step: usize, run: impl FnOnce() -> Result<(), Error>) -> bool {
    arm(Some((step, Fault::FullDisk)));
    let result = run();
    arm(None);
    assert!(
        matches!(result, Ok(()) | Err(Error::Io { .. })),
        "{result:?}"
    );
    result.is_err()
}

/// Runs this test again in another process, and says whether that died at the step.
fn dies_at(work: &Path, step: usize) -> bool {
    let this_test = std::thread::current().name().unwrap().to_owned();
    let mut child = Command::new(std::env::current_exe().unwrap());
    child
        .args(["--exact", &this_test])
        .env(KILL_AT, step.to_string())
        .env(KILL_IN, work);
    let code = child.stdout(Stdio::null()).status().unwrap().code();
    assert!(matches!(code, Some(0 | 137)), "{code:?} at step {step}");
    code != Some(0)
}

/// In the process that [`dies_at`] has started, sets the trap and gives the folder.
fn doomed() -> Option<PathBuf> {
    arm(Some((
        std::env::var(KILL_AT).ok()?.parse().unwrap(),
        Fault::Kill,
    )));
    std::env::var_os(KILL_IN).map(PathBuf::from)
}

#[test]
fn a_full_disk_at_any_step_is_made_good_by_the_next_run() {
    for compact in [false, true] {
        at_every_step(compact, |work, step| {
            fails_at(step, || apply(work).map(drop))
        });
    }
}

#[test]
fn a_kill_at_any_step_is_made_good_by_the_next_run() {
    if let Some(work) = doomed() {
        return drop(apply(&work).unwrap());
    }
    for compact in [false, true] {
        at_every_step(compact, dies_at);
    }
}

/// Windows refuses to publish, so there only the target is held to its guarantee.
const PUBLISHES: bool = cfg!(unix);

fn receive(work: &Path) -> Result<(), Error> {
    let options = crate::ReceiveOptions {
        publish: PUBLISHES.then(|| work.join("current")),
        ..Default::default()
    };
    let received = crate::receive(&work.join("box").into(), work.join("site"), &options)?;
    assert!(received.trouble.is_none(), "{received:?}");
    Ok(())
}

/// Receives and publishes the second shipment, and then rolls it back. The file `received` says how far that got.
fn there_and_back(work: &Path) -> Result<(), Error> {
    if !work.join("received").exists() {
        receive(work)?;
        assert!(!PUBLISHES || files(&work.join("current/")) == files(&work.join("new")));
        write(work, "received", "");
    }
    crate::rollback(work.join("site"), &Default::default()).map(drop)
}

fn there_and_back_at_every_step(interrupt: impl Fn(&Path, usize) -> bool) {
    let scratch = tempfile::tempdir().unwrap();
    let (shelf, mut options) = (scratch.path(), crate::SendOptions::default());
    options.pack.sources.store = Some(shelf.join("store"));
    for (name, objects) in [("old", &OLD), ("new", &NEW)] {
        release(&shelf.join(name), objects);
        crate::send(
            shelf.join(name),
            &"acme".parse().unwrap(),
            &shelf.join("box").into(),
            &options,
        )
        .unwrap();
    }
    let [old, new] = ["old", "new"].map(|name| files(&shelf.join(name)));
    for step in 0.. {
        let work = &shelf.join(step.to_string());
        let arrive = |name: &str| fs::copy(shelf.join(name), work.join(name)).unwrap();
        release(&work.join("new"), &NEW);
        fs::create_dir(work.join("box")).unwrap();
        arrive("box/acme-000001.zip");
        receive(work).unwrap();
        arrive("box/acme-000002.zip");
        if !interrupt(work, step) {
            return assert!(step > 50, "only {step} steps were reached");
        }
        let shown = || files(&work.join("current/"));
        assert!(
            !PUBLISHES || [&old, &new].contains(&&shown()),
            "a mixture is published at step {step}"
        );
        there_and_back(work).unwrap_or_else(|error| panic!("after step {step}: {error}"));
        receive(work).unwrap();
        let mut held = files(&work.join("site"));
        held.retain(|path, _| !path.starts_with(".catsync"));
        assert_eq!(held, old, "after step {step}");
        assert!(
            fs::read_to_string(work.join("box/receipts/acme.receipt.json"))
                .unwrap()
                .contains("rolled-back")
        );
        if PUBLISHES {
            assert_eq!(shown(), old, "after step {step}");
            assert_eq!(
                work.join(".current.releases").read_dir().unwrap().count(),
                2
            );
        }
    }
}

#[test]
fn publishing_and_rollback_survive_a_full_disk_at_any_step() {
    there_and_back_at_every_step(|work, step| fails_at(step, || there_and_back(work)));
}

#[test]
fn publishing_and_rollback_survive_a_kill_at_any_step() {
    match doomed() {
        Some(work) => there_and_back(&work).unwrap(),
        None => there_and_back_at_every_step(dies_at),
    }
}

#[test]
fn a_second_writer_is_turned_away() {
    let scratch = tempfile::tempdir().unwrap();
    let work = scratch.path();
    release(&work.join("new"), &NEW);
    crate::pack(
        work.join("new"),
        None,
        work.join("delta.zip"),
        &PackOptions::default(),
    )
    .unwrap();
    let first = Target::lock(&work.join("site")).unwrap();
    assert!(matches!(apply(work), Err(Error::Locked { .. })));
    drop(first);
    assert!(!work.join("site").exists());
    assert_eq!(apply(work).unwrap().written.len(), NEW.len() + 1);
}
