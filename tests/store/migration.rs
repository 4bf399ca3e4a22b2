//! Stores of format 1: read as they are, and migrated with a kill at every step.
//!
//! The release before format 2 wrote `store-1-busy`, and printed `answers.json` from it. It has
//! pruned and acknowledged shipments, an object that left, an import, and a shipment that is pending.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::Value;

use crate::common::{Files, Run, Scratch, everything, testdata};
use crate::store::column;

const KILLED: i32 = 137;

fn thawed(sample: &str) -> Scratch {
    let s = Scratch::new();
    s.write_all(
        "store",
        &everything(Path::new(&testdata(&format!("frozen/{sample}")))),
    );
    s.remove("store/answers.json");
    s
}

/// Each answer is a command line, and the JSON that it printed. Later releases may add fields.
#[track_caller]
fn assert_answers(s: &Scratch, sample: &str) {
    fn is_within(old: &Value, new: &Value) -> bool {
        match (old, new) {
            (Value::Object(old), _) => old.iter().all(|(name, old)| is_within(old, &new[name])),
            (Value::Array(old), Value::Array(new)) => {
                old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_within(old, new))
            }
            _ => old == new,
        }
    }
    let text = s.read(&testdata(&format!("frozen/{sample}/answers.json")));
    let answers: Vec<(String, Value)> = serde_json::from_str(&text).unwrap();
    assert!(answers.len() > 3);
    for (line, old) in answers {
        let new = s.stored(&line).exits(0).json();
        assert!(is_within(&old, &new), "{line}\n{old}\n{new}");
    }
    s.assert_sound();
}

fn without_locks(mut files: Files) -> Files {
    files.retain(|name, _| !name.starts_with("locks/"));
    files
}

fn database_version(s: &Scratch) -> u32 {
    let db = rusqlite::Connection::open(s.path("store/store.sqlite")).unwrap();
    db.query_row("PRAGMA user_version", [], |row| row.get(0))
        .unwrap()
}

/// Opens the store for writing, and adds nothing to it.
const IMPORT_AGAIN: &str = "import store:from/maker --from maker";

#[test]
fn format_1_is_read_as_it_is() {
    let s = thawed("store-1-busy");
    let before = s.everything("store");
    assert_answers(&s, "store-1-busy");
    s.stored("send store:acme --to acme --outbox box --dry-run --full")
        .exits(0);
    let dry = s.stored("send store:plant --to plant --outbox box --dry-run");
    assert!(dry.exits(0).stdout.contains("Would finish shipment 1"));
    let dry = s.stored("prune --keep 1 --dry-run").exits(0).stdout;
    assert!(dry.contains("1 release: 3 files"), "{dry}");
    assert!(without_locks(s.everything("store")) == before);
}

#[test]
fn the_first_write_migrates_and_everything_carries_on() {
    let s = thawed("store-1-busy");
    let pending = s
        .everything("store/outgoing")
        .remove("plant.pending")
        .unwrap();
    let releases = || {
        ["store:acme@3", "store:acme@4", "store:plant", "store:maker"].map(|name| s.unpacked(name))
    };
    let before = releases();
    s.stored(IMPORT_AGAIN).exits(0);
    assert_eq!(database_version(&s), 2);
    assert_answers(&s, "store-1-busy");
    assert!(releases() == before);

    s.write_all("src", &before[2]);
    s.stored("send src --to plant --outbox box").exits(0);
    assert!(s.everything("box")["plant-000001.zip"] == pending);
    assert!(!s.path("store/blobs").exists() && s.everything("store/outgoing").is_empty());

    // Version 1 of `pump` went out with other bytes, in a shipment that has been pruned.
    s.remove("src");
    s.write_all("src", &before[0]);
    s.write(
        "src/catalog.xml",
        s.read("src/catalog.xml").replace("REV=\"3\"", "REV=\"1\""),
    );
    s.stored("send src --to acme --outbox box --compact")
        .exits(0)
        .says(&["version 1 of part \"pump\" went to Acme in shipment 1"]);
    assert_eq!(column(&s.stored("log acme --format json"), "base")[4], 4);
}

#[test]
fn a_prune_migrates_too() {
    let s = thawed("store-1");
    let last = s.unpacked("store:acme");
    s.stored("prune --keep 1").exits(0);
    assert!(!s.path("store/blobs").exists());
    assert!(s.unpacked("store:acme") == last);
    s.assert_sound();
}

#[test]
fn a_damaged_blob_does_not_stop_the_migration() {
    let names = thawed("store-1").everything("store/blobs").into_keys();
    for name in names {
        let s = thawed("store-1");
        s.write(&format!("store/blobs/{name}"), "rotten");
        assert!(
            s.stored("check store:")
                .exits(1)
                .stdout
                .contains(&name[3..])
        );
        s.night(
            &[1],
            "--compact --allow protection-dropped --allow outbox-gone",
        );
        assert!(s.unpacked("store:acme") == s.content("src"));
        assert!(
            s.stored("check store:")
                .exits(1)
                .stdout
                .contains("affects store:")
        );
    }
}

#[test]
fn an_old_store_beside_a_new_one_is_refused_and_both_stay() {
    let s = thawed("store-1");
    let old = s.everything("store");
    s.night(&[1], "--allow protection-dropped");
    s.write_all("store", &old);
    for _ in 0..2 {
        let before = without_locks(s.everything("store"));
        s.stored("import src --from acme")
            .exits(2)
            .says(&["a second store"]);
        assert!(without_locks(s.everything("store")) == before);
        s.remove("store/store.json");
    }
}

#[test]
fn format_2_opens_whole_and_carries_on() {
    let s = thawed("store-2");
    assert_answers(&s, "store-2");
    let last = s.unpacked("store:acme");
    s.write_all("site", &last);
    s.night(&[1, 1], "--compact --allow outbox-gone");
    s.stored("send store:plant --to plant --outbox box --allow outbox-gone")
        .exits(0);
    s.line("receive box plant --as plant").exits(0);
    let shipment = s
        .everything("box")
        .into_keys()
        .find(|name| name.starts_with("acme-"));
    s.line(&format!("apply box/{} site", shipment.unwrap()))
        .exits(0);
    assert!(s.content("site") == s.content("src"));
}

/// Ends the process on the spot, when it is asked for the so-manyth time whether to stop.
struct Killer(AtomicUsize);

impl catsync::Monitor for Killer {
    fn is_cancelled(&self) -> bool {
        if self.0.fetch_sub(1, Ordering::Relaxed) == 0 {
            std::process::exit(KILLED);
        }
        false
    }
}

/// The migration asks before each step. This test runs itself as the process that is killed.
#[test]
fn a_kill_at_any_step_of_the_migration_loses_nothing() {
    const STEP: &str = "CATSYNC_TEST_KILL_AT";
    if let Ok(step) = std::env::var(STEP) {
        let mut options = catsync::PruneOptions::default();
        options.sources.store = Some("store".into());
        options.sources.monitor = Some(Arc::new(Killer(AtomicUsize::new(step.parse().unwrap()))));
        catsync::prune(99.try_into().unwrap(), &options).unwrap();
        return;
    }
    let (program, mut versions) = (std::env::current_exe().unwrap(), Vec::new());
    let test = "store::migration::a_kill_at_any_step_of_the_migration_loses_nothing";
    let log = |s: &Scratch| s.stored("log --offline --format json").exits(0).stdout;
    let wanted = log(&thawed("store-1-busy"));
    for step in 0.. {
        let s = thawed("store-1-busy");
        let old = s.everything("store");
        let mut child = s.program(program.to_str().unwrap(), &["--exact", test]);
        let run = Run::of(child.env(STEP, step.to_string()).env("TMPDIR", s.path("")));
        versions.push(database_version(&s));
        if versions[step] == 1 {
            // An older release can go on as if nothing had happened.
            let now = s.everything("store");
            assert!(old.iter().all(|(name, bytes)| now[name] == *bytes));
        }
        assert_eq!(log(&s), wanted);
        s.assert_sound();
        s.stored("prune --keep 99").exits(0);
        assert_eq!(log(&s), wanted);
        s.assert_sound();
        assert!(!s.path("store/blobs").exists());
        assert_eq!(s.content("store/outgoing").len(), 1);
        if run.code != Some(KILLED) {
            run.exits(0);
            break;
        }
    }
    assert!(versions.is_sorted());
    assert!(versions.partition_point(|version| *version == 1) > 10 && versions.ends_with(&[2; 5]));
}
