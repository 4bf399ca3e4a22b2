//! A store in a bucket, used by machines that keep nothing between runs.

use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, mpsc};

use crate::common::bucket::{Bucket, Fault, Request};
use crate::common::{Run, Scratch};
use crate::store::{FILE_BYTES, column};

const SEND: &str = "send src --to acme --outbox s3://plant/box";

struct Fleet {
    s: Scratch,
    bucket: Bucket,
}

impl Fleet {
    fn new() -> Self {
        let (s, bucket) = (Scratch::new(), Bucket::start());
        Self { s, bucket }
    }

    /// With an empty cache of its own.
    fn command(&self, line: &str) -> Command {
        let mut command = self.bucket.command(&self.s, line);
        let cache = self.s.path(&format!(".cache/{}", fastrand::u64(..)));
        command.env("CATSYNC_STORE", "s3://plant/store");
        command.env("XDG_CACHE_HOME", cache);
        command
    }

    fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    #[track_caller]
    fn night(&self, revisions: &[u32], flags: &str) {
        self.s.put_source(revisions);
        self.run(&format!("{SEND} {flags}")).exits(0);
    }

    #[track_caller]
    fn assert_arrives(&self) {
        self.run("receive s3://plant/box site --as acme").exits(0);
        assert!(self.s.content("site") == self.s.content("src"));
        self.run("check store: --strict").exits(0);
    }

    /// The number of requests that `work` makes, and the bytes that it fetches.
    fn traffic(&self, work: impl FnOnce()) -> (usize, usize) {
        self.bucket.state().requests.clear();
        work();
        let requests = &self.bucket.state().requests;
        (
            requests.len(),
            requests.iter().map(|request| request.fetched_bytes).sum(),
        )
    }

    /// Runs `line`, and holds up the first request that `is_meant` while `meanwhile` runs.
    /// If that gives a fault, the process is killed, and the request meets that fault.
    /// Also says whether there was such a request.
    fn interrupt(
        &self,
        line: &str,
        is_meant: impl Fn(&Request) -> bool + Send + Sync + 'static,
        meanwhile: impl FnOnce() -> Option<Fault>,
    ) -> (Run, bool) {
        let ((reached, has_reached), (resume, is_resumed)) = (mpsc::channel(), mpsc::channel());
        let gate = Mutex::new(Some((reached, is_resumed)));
        self.bucket.fail(move |request| {
            let (reached, is_resumed) = gate.lock().unwrap().take_if(|_| is_meant(request))?;
            reached.send(()).unwrap();
            is_resumed.recv().unwrap()
        });
        let mut child = self
            .command(line)
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut is_held = false;
        while !is_held && child.try_wait().unwrap().is_none() {
            is_held = has_reached
                .recv_timeout(std::time::Duration::from_millis(5))
                .is_ok();
        }
        if is_held {
            let fault = meanwhile();
            fault.inspect(|_| child.kill().unwrap());
            let served = self.bucket.state().requests.len();
            resume.send(fault).unwrap();
            while self.bucket.state().requests.len() == served {
                std::thread::yield_now();
            }
        }
        let output = child.wait_with_output().unwrap();
        self.bucket.fail(|_| None);
        let stderr = String::from_utf8_lossy(&output.stderr).into();
        (
            Run {
                code: output.status.code(),
                stdout: String::new(),
                stderr,
            },
            is_held,
        )
    }
}

fn nth_write(count: usize) -> impl Fn(&Request) -> bool {
    let seen = AtomicUsize::new(0);
    move |request| {
        matches!(&*request.method, "PUT" | "DELETE")
            && seen.fetch_add(1, Ordering::Relaxed) == count
    }
}

fn is_record(request: &Request) -> bool {
    request.method == "PUT" && request.key.starts_with("store/log/")
}

#[test]
fn a_new_machine_fetches_what_changed_and_not_the_release() {
    let (fleet, mut revisions) = (Fleet::new(), [1; 300]);
    fleet.night(&revisions, "");
    let release_bytes = revisions.len() * FILE_BYTES;
    for (at, flags) in [(10, ""), (200, "--compact")] {
        (revisions[at], revisions[at + 50]) = (2, 2);
        let (requests, bytes) = fleet.traffic(|| fleet.night(&revisions, flags));
        assert!(
            requests <= 45 && bytes < release_bytes / 20,
            "{requests} requests, {bytes} bytes"
        );
    }
    let sizes = column(&fleet.run("log --format json"), "size");
    assert!(sizes[2].as_u64().unwrap() < FILE_BYTES as u64);
    fleet.assert_arrives();
    for line in [
        "status --max-age 0",
        "log --object m10",
        "diff store:acme@1 store:acme",
    ] {
        let (requests, bytes) = fleet.traffic(|| drop(fleet.run(line).exits(0)));
        assert!(
            requests <= 45 && bytes < release_bytes / 6,
            "{line}: {requests} requests, {bytes} bytes"
        );
    }
    let (requests, bytes) =
        fleet.traffic(|| drop(fleet.run("pack store:acme -o whole.zip").exits(0)));
    assert!(
        requests <= 60 && bytes < release_bytes * 2,
        "{requests} requests, {bytes} bytes"
    );
    assert!(!fleet.s.path(".data").exists() && !fleet.s.path("s3:").exists());
}

#[test]
fn a_folder_can_move_into_a_bucket_and_a_long_log_takes_few_requests() {
    let (fleet, mut revisions) = (Fleet::new(), [1; 3]);
    fleet.s.many_nights(&mut revisions, 140);
    let files = fleet.s.everything("store").into_iter();
    fleet
        .bucket
        .state()
        .objects
        .extend(files.map(|(name, bytes)| (format!("store/{name}"), bytes)));
    let wanted = fleet.s.stored("log --offline").exits(0).stdout;
    let mut log = fleet.command("log --offline");
    // The second run has an index.
    for most_requests in [20, 4] {
        let (requests, _) = fleet.traffic(|| assert_eq!(Run::of(&mut log).exits(0).stdout, wanted));
        assert!(requests <= most_requests, "{requests}");
    }
}

#[test]
fn a_sender_that_hangs_holds_up_nobody() {
    for step in 0.. {
        let fleet = Fleet::new();
        fleet.night(&[1, 1, 1], "");
        fleet.night(&[2, 2, 1], "");
        // It relies on a file that only the first shipment has, which the prune drops. To this
        // server every file is old, so the prune also takes the sender's own packs for leftovers.
        fleet.s.put_source(&[1, 3, 1]);
        fleet.s.release("other", &crate::store::objects(&[4]));
        let (run, was_held) = fleet.interrupt(SEND, nth_write(step), || {
            fleet
                .run("send other --to other --outbox s3://plant/box")
                .exits(0);
            fleet.run("prune --keep 1").exits(0);
            None
        });
        assert_eq!(run.exits(0).stderr, "");
        fleet.assert_arrives();
        if !was_held {
            return assert!(step > 6);
        }
    }
}

#[test]
fn a_prune_that_hangs_spares_what_was_sent_meanwhile() {
    for step in 0.. {
        let fleet = Fleet::new();
        fleet.night(&[1, 1, 1], "");
        fleet.night(&[2, 2, 1], "");
        let (run, was_held) = fleet.interrupt("prune --keep 1", nth_write(step), || {
            fleet.night(&[1, 3, 1], "--compact");
            None
        });
        run.exits(0);
        fleet.assert_arrives();
        if !was_held {
            return assert!(step > 2);
        }
    }
}

#[test]
fn a_reader_follows_the_files_that_a_prune_moves() {
    let fleet = Fleet::new();
    fleet.night(&[1, 1, 1], "");
    fleet.night(&[2, 2, 1], "");
    let objects = fleet.bucket.state().objects.clone();
    for step in 0.. {
        fleet.bucket.state().objects = objects.clone();
        let seen = AtomicUsize::new(0);
        let is_meant = move |request: &Request| {
            request.key.starts_with("store/packs/") && seen.fetch_add(1, Ordering::Relaxed) == step
        };
        let (run, was_held) = fleet.interrupt("pack store:acme -o whole.zip", is_meant, || {
            fleet.run("prune --keep 1").exits(0);
            None
        });
        run.exits(0);
        assert!(fleet.s.content("whole.zip")["src/m2.c"] == fleet.s.content("src")["src/m2.c"]);
        if !was_held {
            return assert!(step > 2);
        }
    }
}

#[test]
fn of_two_senders_for_one_partner_exactly_one_gets_the_number() {
    let fleet = Fleet::new();
    fleet.night(&[1, 1], "");
    fleet.s.release("late", &crate::store::objects(&[3, 1]));
    let line = SEND.replace("src", "late");
    let (run, _) = fleet.interrupt(&line, is_record, || {
        fleet.night(&[2, 1], "");
        None
    });
    run.exits(2).says(&["[number-taken]"]);
    fleet.assert_arrives();
    assert_eq!(column(&fleet.run("log --format json"), "number"), [1, 2]);
    assert!(fleet.run("prune --keep 9").stdout.contains("0 files"));
}

#[test]
fn another_machine_finishes_a_send_or_prune_that_was_killed_at_any_write() {
    let fleet = Fleet::new();
    fleet.night(&[1, 1, 1], "");
    fleet.night(&[2, 2, 1], "");
    fleet.s.put_source(&[2, 3, 1]);
    let objects = fleet.bucket.state().objects.clone();
    for (line, fault) in [
        (SEND, Fault::Reset),
        (SEND, Fault::LoseAnswer),
        ("prune --keep 1", Fault::LoseAnswer),
    ] {
        for step in 0.. {
            fleet.bucket.state().objects = objects.clone();
            fleet.s.remove("site");
            let (_, was_killed) = fleet.interrupt(line, nth_write(step), || Some(fault));
            let delivered = fleet.bucket.state().objects.remove("box/acme-000003.zip");
            fleet.run("prune --keep 1").exits(0);
            assert_eq!(fleet.run(SEND).exits(0).stderr, "");
            // The transport may have carried it off. Then the number must not get other bytes.
            if let Some(bytes) = delivered {
                let mut state = fleet.bucket.state();
                assert!(
                    *state
                        .objects
                        .entry("box/acme-000003.zip".into())
                        .or_insert(bytes.clone())
                        == bytes
                );
            }
            fleet.assert_arrives();
            assert_eq!(column(&fleet.run("log --format json"), "number"), [1, 2, 3]);
            if !was_killed {
                assert!(step > 2);
                break;
            }
        }
    }
}

#[test]
fn an_answer_that_is_lost_makes_no_second_entry() {
    let fleet = Fleet::new();
    let seen = Mutex::new(std::collections::HashSet::new());
    fleet.bucket.fail(move |request| {
        let is_first = request.method == "PUT" && seen.lock().unwrap().insert(request.key.clone());
        is_first.then_some(Fault::LoseAnswer)
    });
    fleet.night(&[1], "");
    fleet.assert_arrives();
    assert_eq!(column(&fleet.run("log --format json"), "number"), [1]);
}

#[test]
fn no_failed_read_lets_a_shipment_pass_its_checks() {
    let fleet = Fleet::new();
    fleet.night(&[1; 6], "");
    fleet.s.put_source(&[1]);
    for failing in 0.. {
        let reads = Arc::new(AtomicUsize::new(0));
        let counter = reads.clone();
        fleet.bucket.fail(move |request| {
            let is_read = request.method == "GET" && request.key.starts_with("store/packs/");
            (is_read && counter.fetch_add(1, Ordering::SeqCst) == failing)
                .then_some(Fault::Refuse(403, "AccessDenied"))
        });
        let run = fleet.run(&format!("{SEND} --full --max-removed 1"));
        if reads.load(Ordering::SeqCst) <= failing {
            assert!(failing > 0);
            run.exits(2).says(&["[too-much-removed]"]);
            return;
        }
        // A read that was only made ahead of time is tried again.
        let said = run.exits(2).stderr;
        assert!(
            said.contains("AccessDenied") || said.contains("[too-much-removed]"),
            "{said}"
        );
    }
}

#[test]
fn a_pack_that_is_cut_short_in_a_bucket_is_damage() {
    let fleet = Fleet::new();
    fleet.night(&[1, 1, 1], "");
    for (key, bytes) in &mut fleet.bucket.state().objects {
        if key.starts_with("store/packs/") && bytes.len() > 3 * FILE_BYTES {
            bytes.truncate(FILE_BYTES / 2);
        }
    }
    fleet.night(&[1, 1, 2], "--compact");
    assert!(
        fleet
            .run("check store:")
            .exits(1)
            .stdout
            .contains("affects store:acme@1 (src/m2.c)")
    );
}

#[test]
fn a_place_that_cannot_hold_a_store_is_refused() {
    let fleet = Fleet::new();
    fleet.s.put_source(&[1]);
    fleet
        .run("status")
        .exits(2)
        .says(&["s3://plant/store", "there is no store"]);
    fleet.run(&format!("{SEND} --dry-run")).exits(0);
    fleet
        .run(&format!("{SEND} --store gs://plant/store"))
        .exits(2)
        .says(&["a folder or s3://"]);
    fleet.bucket.fail(|_| Some(Fault::IgnoreCondition));
    fleet.run(SEND).exits(2).says(&["If-None-Match"]);
    assert!(fleet.bucket.state().objects.is_empty());
}
