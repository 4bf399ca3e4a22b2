//! A store that is locked, read-only, on a full disk, or put back from a backup; and dry runs.

use std::fs::File;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use catsync::{Error, Monitor, PruneOptions, SendOptions};
use rusqlite::Connection;

use super::column;
use crate::common::{Files, Scratch};

const SEND: &str = "send src --to acme --outbox box";

impl Scratch {
    fn library_options(&self) -> SendOptions {
        let mut options = SendOptions::default();
        options.pack.sources.store = Some(self.path("store"));
        options
    }

    fn send_by_library(&self, options: &SendOptions) -> Result<(), Error> {
        let (acme, outbox) = ("acme".parse().unwrap(), self.path("box").into());
        catsync::send(self.path("src"), &acme, &outbox, options).map(drop)
    }

    fn record_count(&self) -> usize {
        self.everything("store/log").len()
    }

    /// A store whose log ends before its bundle of the records 1 to 16, and the files of the whole one.
    fn with_early_log() -> (Self, Files) {
        let (s, mut revisions) = (Self::new(), [1; 3]);
        while !s.path("store").exists() || s.record_count() < 11 {
            s.many_nights(&mut revisions, 1);
        }
        let early = s.everything("store");
        s.many_nights(&mut revisions, 4);
        let whole = s.everything("store");
        s.remove("store");
        s.write_all("store", &early);
        (s, whole)
    }
}

const BUNDLE: &str = "bundles/000000001-000000016.json.zst";

#[test]
fn records_that_only_a_bundle_has_keep_their_numbers() {
    for has_index in [true, false] {
        let (s, whole) = Scratch::with_early_log();
        s.write(&format!("store/{BUNDLE}"), &whole[BUNDLE]);
        if !has_index {
            s.remove("store/index.sqlite");
        }
        s.night(&[9, 9, 9], "");
        let now = s.everything("store");
        for number in 1..=16 {
            let name = format!("log/000000/{number:09}.json.zst");
            assert!(now[&name] == whole[&name], "{name}");
        }
        s.assert_arrives();
        let log = s.stored("log").exits(0).stdout;
        for spare in ["store/index.sqlite", "store/bundles"] {
            s.remove(spare);
            s.remove("store/index.sqlite");
            assert_eq!(s.stored("log").exits(0).stdout, log);
        }
    }
}

#[test]
fn a_bundle_that_differs_from_the_log_is_not_believed() {
    let (s, whole) = Scratch::with_early_log();
    s.night(&[9, 9, 9], "");
    let log = s.stored("log").exits(0).stdout;
    s.write(&format!("store/{BUNDLE}"), &whole[BUNDLE]);
    s.remove("store/index.sqlite");
    assert_eq!(s.stored("log").exits(0).stdout, log);
    let report = s.stored("check store:").exits(0).stdout;
    assert!(report.contains("differs from the log"), "{report}");
}

#[test]
fn a_locked_index_is_done_without() {
    // The first keeps everybody out, and the second only writers.
    for lock in ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE"] {
        let s = Scratch::new();
        s.night(&[1, 1], "");
        let other = Connection::open(s.path("store/index.sqlite")).unwrap();
        other.execute_batch(lock).unwrap();
        assert_eq!(s.night(&[2, 1], "").stderr, "");
        assert_eq!(column(&s.stored("log --format json"), "number"), [1, 2]);
        drop(other);
        s.night(&[2, 2], "");
        s.assert_arrives();
        s.assert_sound();
    }
}

/// Cancels once it has been asked more often than a whole run without a wait asks.
struct CancelsLate(AtomicUsize, usize);

impl Monitor for CancelsLate {
    fn is_cancelled(&self) -> bool {
        self.0.fetch_add(1, Relaxed) >= self.1
    }
}

#[test]
fn a_wait_for_any_lock_can_be_cancelled() {
    for name in ["locks/names", "locks/writers", "store.sqlite"] {
        let s = Scratch::new();
        let (mut options, counter) = (
            s.library_options(),
            Arc::new(CancelsLate(0.into(), usize::MAX)),
        );
        options.pack.sources.monitor = Some(counter.clone());
        s.put_source(&[1]);
        s.send_by_library(&options).unwrap();
        s.put_source(&[2]);

        let path = s.path("store").join(name);
        let (holder, patience): (Box<dyn std::any::Any>, _) = if name.starts_with("locks") {
            let file = File::open(path).unwrap();
            file.lock().unwrap();
            (Box::new(file), counter.0.load(Relaxed))
        } else {
            let other = Connection::open(path).unwrap();
            other.execute_batch("BEGIN EXCLUSIVE").unwrap();
            // Each question costs a second here.
            (Box::new(other), 1)
        };
        options.pack.sources.monitor = Some(Arc::new(CancelsLate(0.into(), patience)));
        assert!(
            matches!(s.send_by_library(&options), Err(Error::Cancelled)),
            "{name}"
        );
        assert_eq!(column(&s.stored("log --format json"), "number"), [1]);
        drop(holder);
        s.night(&[2], "");
        s.assert_arrives();
    }
}

#[test]
fn a_dry_run_changes_no_byte_of_the_store() {
    let s = Scratch::new();
    s.night(&[1, 1], "");
    let stale_index = s.everything("store")["index.sqlite"].clone();
    s.night(&[2, 1], "");
    s.assert_arrives();
    s.put_source(&[2, 2]);
    let sound = s.everything("store");
    let packs = Vec::from_iter(sound.keys().filter(|name| name.starts_with("packs/")));
    let index = |bytes: &[u8]| s.write("store/index.sqlite", bytes);
    let harms: [&dyn Fn(); 5] = [
        &|| (),
        &|| index(&stale_index),
        &|| index(b"this is no database"),
        &|| s.remove("store/index.sqlite"),
        &|| {
            packs
                .iter()
                .for_each(|name| s.write(&format!("store/{name}"), "rotten"))
        },
    ];
    let outbox = s.everything("box");
    for (number, harm) in harms.iter().enumerate() {
        for line in [&format!("{SEND} --compact"), "prune --keep 1"] {
            for (folder, files) in [("store", &sound), ("box", &outbox)] {
                s.remove(folder);
                s.write_all(folder, files);
            }
            harm();
            let before = s.everything("store");
            let dry = s.stored(&format!("{line} --dry-run"));
            assert!(s.everything("store") == before, "{number} {line}");
            assert_eq!(dry.code, s.stored(line).code, "{number} {line}");
        }
    }
}

#[test]
fn a_dry_run_fails_where_the_real_run_does() {
    let s = Scratch::new();
    s.put_source(&[1]);
    s.write("file", "");
    for line in [
        "prune --keep 1 --store absent",
        "send src --to acme --outbox box --store file/store",
        "send src --to acme --outbox file/box --store store",
    ] {
        s.line(&format!("{line} --dry-run")).exits(2);
        assert!(!s.path("absent").exists() && !s.path("store").exists());
        s.line(line).exits(2);
    }
}

#[test]
fn a_prune_drops_what_is_all_waste_before_it_copies() {
    let s = Scratch::new();
    for revision in 1..4 {
        s.night(&[revision, 1], "");
    }
    let mut options = PruneOptions::default();
    options.sources.store = Some(s.path("store"));
    options.dry_run = true;
    let planned = catsync::prune(NonZeroUsize::MIN, &options).unwrap();
    options.dry_run = false;
    let before = s.events().len();
    let pruned = catsync::prune(NonZeroUsize::MIN, &options).unwrap();
    assert_eq!((pruned.entries.len(), pruned.freed), (2, planned.freed));
    let events = s.events().split_off(before);
    let first = |kind| {
        events
            .iter()
            .position(|event| event.get(kind).is_some())
            .unwrap()
    };
    assert!(first("dropped") < first("pack"));
    s.assert_sound();
    assert!(s.unpacked("store:acme") == s.content("src"));
}

#[cfg(target_os = "linux")]
mod on_linux {
    use super::*;
    use crate::common::{BINARY, Run};

    impl Scratch {
        /// Without root's right to ignore modes.
        fn as_plain_user(&self, line: &str) -> Run {
            let words = ["-U", BINARY].into_iter().chain(line.split(' '));
            Run::of(
                self.program("unshare", &Vec::from_iter(words))
                    .args(["--store", "store"]),
            )
        }

        fn chmod(&self, mode: &str, path: &str) {
            Run::of(&mut self.program("chmod", &["-R", mode, path])).exits(0);
        }
    }

    #[test]
    #[ignore = "needs unshare"]
    fn a_read_only_store_is_read_and_says_why_it_cannot_be_written() {
        let s = Scratch::new();
        s.night(&[1, 1], "");
        s.night(&[2, 1], "");
        s.assert_arrives();
        s.put_source(&[2, 2]);
        s.chmod("a-w", "store");
        let status = s.as_plain_user("status").exits(0);
        assert!(
            status.stdout.contains("up to date") && status.stderr.is_empty(),
            "{status:?}"
        );
        for line in ["log", "check store:", "diff store:acme@1 store:acme@1"] {
            s.as_plain_user(line).exits(0);
        }
        for line in [SEND, "prune --keep 1"] {
            for flag in ["", " --dry-run"] {
                s.as_plain_user(&format!("{line}{flag}"))
                    .exits(2)
                    .says(&["store/log/000000", "give this user the rights"]);
            }
        }
        s.chmod("u+w", "store");
    }

    #[test]
    #[ignore = "needs unshare"]
    fn what_another_user_left_in_the_store_stops_no_night() {
        for (path, mode) in [
            ("index.sqlite", "a-w"),
            ("index.sqlite", "a-rw"),
            ("store.sqlite", "a-w"),
            ("locks", "a-w"),
            (BUNDLE, "a-r"),
        ] {
            let s = Scratch::new();
            s.many_nights(&mut [1; 2], 9);
            if path == BUNDLE {
                s.remove("store/index.sqlite");
            }
            s.chmod(mode, &format!("store/{path}"));
            s.put_source(&[20, 20]);
            assert_eq!(s.as_plain_user(SEND).exits(0).stderr, "", "{path}");
            s.chmod("u+rw", "store");
            s.assert_arrives();
            s.assert_sound();
        }
    }

    #[test]
    #[ignore = "needs unshare"]
    fn a_prune_that_may_not_delete_warns_and_the_next_one_does_it() {
        let s = Scratch::new();
        s.night(&[1], "");
        s.night(&[2], "");
        let before = s.size_bytes("store/packs");
        s.write("store/outgoing/.catsync-x.part", "x");
        let old = File::options()
            .write(true)
            .open(s.path("store/outgoing/.catsync-x.part"));
        old.unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
        s.chmod("a-w", "store/outgoing");
        s.as_plain_user("prune --keep 1")
            .exits(0)
            .says(&["[not-cleaned-up]", ".catsync-x.part"]);
        assert!(s.size_bytes("store/packs") < before);
        s.chmod("u+w", "store/outgoing");
        assert_eq!(s.as_plain_user("prune --keep 1").exits(0).stderr, "");
        assert!(s.everything("store/outgoing").is_empty());
    }

    #[test]
    #[ignore = "needs unshare, and leave to mount a small tmpfs in a namespace of its own"]
    fn a_prune_frees_a_disk_that_has_no_byte_left() {
        // If `m0` changes only once, no pack is all waste, and `m1` has no room to be copied.
        for (nights, is_stuck) in [(5, false), (2, true)] {
            let s = Scratch::new();
            let noise = |seed| {
                let mut bytes = vec![0; 300_000];
                fastrand::Rng::with_seed(seed).fill(&mut bytes);
                bytes
            };
            for night in 1..=nights {
                s.put_source(&[night, 1]);
                s.write("src/src/m0.c", noise(night.into()));
                s.write("src/src/m1.c", noise(0));
                s.send_by_library(&s.library_options()).unwrap();
            }
            let script = r#"set -e; mkdir disk; mount -t tmpfs -o size=3m tmpfs disk; mv store disk
                cat /dev/zero > disk/filler 2> /dev/null || true
                "$0" prune --keep 1 --store disk/store; cp -r disk/store ."#;
            let run =
                Run::of(&mut s.program("unshare", &["-rm", "sh", "-c", script, BINARY])).exits(0);
            assert_eq!(run.stderr.contains("[not-cleaned-up]"), is_stuck, "{run:?}");
            assert_eq!(s.size_bytes("store/packs") < 700_000, !is_stuck);
            s.assert_sound();
            assert!(s.unpacked("store:acme") == s.content("src"));
        }
    }

    #[test]
    #[ignore = "needs strace"]
    fn folders_need_not_be_able_to_sync() {
        let s = Scratch::new();
        s.put_source(&[1]);
        let mut strace = s.program(
            "strace",
            &[
                "-f",
                "-o",
                "trace",
                "-e",
                "inject=fsync,fdatasync:error=EINVAL",
            ],
        );
        let root = s.path("").canonicalize().unwrap();
        strace.arg("-P").arg(&root);
        for folder in [
            "box",
            "store",
            "store/log",
            "store/log/000000",
            "store/packs",
            "store/outgoing",
        ] {
            strace.arg("-P").arg(root.join(folder));
        }
        Run::of(
            strace
                .arg(BINARY)
                .args(SEND.split(' '))
                .args(["--store", "store"]),
        )
        .exits(0);
        assert!(s.read("trace").contains("(INJECTED)"));
        s.assert_arrives();
        s.assert_sound();
    }

    #[test]
    #[ignore = "needs strace"]
    fn the_parent_of_each_new_folder_is_synced_before_a_file_is_named() {
        let s = Scratch::new();
        s.put_source(&[1]);
        for line in [
            "send src --to acme --outbox out/box --store var/store",
            "receive out/box site --receipts back/receipts",
        ] {
            let words = [
                "-fy",
                "-o",
                "trace",
                "-e",
                "trace=/mkdir,/rename,fsync",
                "-z",
                BINARY,
            ]
            .into_iter()
            .chain(line.split(' '));
            Run::of(&mut s.program("strace", &Vec::from_iter(words))).exits(0);
            let (trace, root) = (s.read("trace"), s.path("").canonicalize().unwrap());
            let (calls, mut made) = (Vec::from_iter(trace.lines()), 0);
            for (at, call) in calls
                .iter()
                .enumerate()
                .filter(|(_, call)| call.contains("mkdir"))
            {
                let folder = root.join(call.split('"').nth(1).unwrap());
                if !["out", "var", "back"]
                    .iter()
                    .any(|top| folder.starts_with(root.join(top)))
                {
                    continue;
                }
                let parent = format!("<{}>", folder.parent().unwrap().display());
                let name = format!("{}/", folder.strip_prefix(&root).unwrap().display());
                let mut until_used = calls[at..]
                    .iter()
                    .take_while(|call| !(call.contains("rename") && call.contains(&name)));
                assert!(
                    until_used.any(|call| call.contains("fsync") && call.contains(&parent)),
                    "{call}"
                );
                made += 1;
            }
            assert!(made >= 2, "{trace}");
        }
    }
}
