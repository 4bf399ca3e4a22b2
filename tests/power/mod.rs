//! Power cuts during send, receive, publishing, rollback and prune.
//!
//! The runs of some nights are [recorded](record) once. For each state that a [cut](cuts) can leave, the
//! folder is built again, and the command must recover from it. `CATSYNC_PROGRAM` names another build to try.

#![cfg(target_os = "linux")] // It traces system calls.

mod cuts;
mod disk;
mod record;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use self::cuts::{PowerCut, power_cuts};
use self::record::{Event, Recording, tracer};
use crate::common::{BINARY, Run, Scratch, module};

/// The folder that loses power. The next three lie in it, and are made by the runs.
const DISK: &str = "disk";
const BOX: &str = "share/box";
const STORE: &str = "data/store";
const TARGET: &str = "plant/site";
const LINK: &str = "www/current";
const ARCHIVE: &str = "www/all.pdx";
const RECEIPT: &str = "share/box/receipts/acme.receipt.json";
/// The receiver's own. The second release needs the one name for a file, and the other for a folder.
const OWN_FILES: [&str; 2] = ["added.c", "new"];

#[derive(Debug, Clone, Copy)]
enum Job {
    /// The shipment's number, and the release.
    Send(u64, &'static str),
    /// The shipment's number, the release before, and its own.
    Receive(u64, Option<&'static str>, &'static str),
    /// The refused release, and the restored one.
    Rollback(&'static str, &'static str),
    /// The release that stays.
    Prune(&'static str),
}

const NIGHTS: [Job; 8] = [
    Job::Send(1, "v1"),
    Job::Receive(1, None, "v1"),
    Job::Send(2, "v2"),
    Job::Receive(2, Some("v1"), "v2"),
    Job::Send(3, "v2x"),
    Job::Receive(3, Some("v2"), "v2x"),
    Job::Rollback("v2x", "v2"),
    Job::Prune("v2x"),
];

impl Job {
    fn line(self) -> String {
        match self {
            Self::Send(_, release) => {
                format!("send ../{release} --to acme --outbox {BOX} --store {STORE}")
            }
            Self::Receive(..) => format!(
                "receive {BOX} {TARGET} --as acme --force --delete --publish {LINK} -o {ARCHIVE}"
            ),
            Self::Rollback(..) => format!("rollback {TARGET}"),
            Self::Prune(_) => format!("prune --keep 1 --store {STORE}"),
        }
    }
}

/// The cause of a failed check.
type Verdict = Result<(), String>;

fn require(holds: bool, cause: &str) -> Verdict {
    if holds { Ok(()) } else { Err(cause.into()) }
}

struct Rig {
    s: Scratch,
    program: String,
    jobs: Vec<Job>,
    recording: Recording,
}

impl Rig {
    fn record(jobs: &[Job]) -> Self {
        let s = Scratch::in_memory();
        write_releases(&s);
        fs::create_dir(s.path(DISK)).unwrap();
        let mut recording = Recording::new(s.path(DISK));
        fs::create_dir(s.path("disk/www")).unwrap();
        let program = std::env::var("CATSYNC_PROGRAM").unwrap_or(BINARY.into());
        for job in jobs {
            if matches!(job, Job::Receive(2, ..)) {
                for name in OWN_FILES {
                    s.write(&format!("{DISK}/{TARGET}/{name}"), format!("own {name}"));
                }
            }
            let mut traced = s.program(tracer().to_str().unwrap(), &[&program]);
            recording.run(in_disk(&s, &mut traced, &job.line()));
        }
        let jobs = jobs.to_vec();
        Self {
            s,
            program,
            jobs,
            recording,
        }
    }

    /// Insists that every cut in the `chosen` runs is survived.
    fn survives(&self, chosen: &[usize], fewest_states: usize) {
        let cuts = power_cuts(&self.recording, chosen);
        let faults: Vec<_> = cuts.iter().filter_map(|cut| self.fault(cut)).collect();
        println!("{} states, {} bad", cuts.len(), faults.len());
        assert!(faults.is_empty(), "{}", faults.join("\n"));
        assert!(cuts.len() >= fewest_states, "too little was recorded");
    }

    fn fault(&self, cut: &PowerCut) -> Option<String> {
        cut.after.write_to(&self.s.path(DISK));
        let job = self.jobs[cut.run];
        let verdict = match job {
            Job::Send(number, release) => self.after_send(cut, number, release),
            Job::Receive(number, old, new) => self.after_receive(cut, number, old, new),
            Job::Rollback(refused, restored) => self.after_rollback(cut, refused, restored),
            Job::Prune(release) => self.after_prune(cut, release),
        };
        Some(format!("{job:?}, {}: {}", cut.moment, verdict.err()?))
    }

    fn after_send(&self, cut: &PowerCut, number: u64, release: &'static str) -> Verdict {
        let name = |number| format!("{BOX}/acme-{number:06}.zip");
        let read = |number| fs::read(self.s.path(DISK).join(name(number))).ok();
        // A transport may have carried this off.
        let seen = cut.before.read(&name(number));
        if cut.has_ended || read(number).is_some() {
            require(
                read(number).as_deref() == seen,
                "the shipment is lost or torn",
            )?;
        }
        self.run(&self.jobs[cut.run].line())?;
        let is_same = seen.is_none() || read(number).as_deref() == seen;
        require(is_same, "the shipment was not put back as it had been")?;
        require(read(number + 1).is_none(), "the release was sent twice")?;
        self.run(&format!("check store: --store {STORE}"))?;
        self.run(&Job::Receive(number, None, release).line())?;
        self.shows(release)
    }

    fn after_receive(&self, cut: &PowerCut, number: u64, old: Option<&str>, new: &str) -> Verdict {
        self.readers_see(old, new)?;
        let catalog = |folder: &Path| fs::read(folder.join("catalog.xml")).ok();
        let [held, wanted] =
            [self.s.path(DISK).join(TARGET), self.s.path(new)].map(|it| catalog(&it));
        if held == wanted && old.is_none_or(|old| catalog(&self.s.path(old)) != wanted) {
            require(self.holds(TARGET, new), "the catalog came before its files")?;
        }
        if acknowledged(cut.before.read(RECEIPT)) == Some(number) {
            require(self.holds(TARGET, new), "an acknowledged release is lost")?;
        }
        if cut.has_ended {
            self.shows(new)?;
            require(
                acknowledged(cut.after.read(RECEIPT)) == Some(number),
                "the receipt is lost",
            )?;
        }
        self.run(&self.jobs[cut.run].line())?;
        self.shows(new)?;
        let receipt = fs::read(self.s.path(DISK).join(RECEIPT)).ok();
        require(
            acknowledged(receipt.as_deref()) == Some(number),
            "there is no receipt",
        )?;
        let Some(old) = old else {
            return Ok(());
        };
        let all = self.s.everything(&format!("{DISK}/{TARGET}"));
        for name in OWN_FILES {
            let is_kept = all
                .values()
                .any(|bytes| *bytes == format!("own {name}").as_bytes());
            require(is_kept, "a file of the receiver's own is lost")?;
        }
        self.run(&format!("rollback {TARGET}"))?;
        self.shows(old)
    }

    fn after_rollback(&self, cut: &PowerCut, refused: &str, restored: &'static str) -> Verdict {
        self.readers_see(Some(refused), restored)?;
        if !cut.has_ended {
            self.run(&self.jobs[cut.run].line())?;
        }
        self.shows(restored)?;
        self.run(&Job::Receive(0, None, restored).line())?;
        let receipt = self.s.read(&format!("{DISK}/{RECEIPT}"));
        require(receipt.contains("rolled-back"), "the hold is lost")?;
        self.shows(restored)
    }

    fn after_prune(&self, cut: &PowerCut, release: &str) -> Verdict {
        let check = format!("check store: --store {STORE}");
        self.run(&check)?;
        self.run(&self.jobs[cut.run].line())?;
        self.run(&check)?;
        self.run(&format!("pack store:acme -o kept.zip --store {STORE}"))?;
        self.run("apply kept.zip kept")?;
        require(self.holds("kept", release), "the kept release differs")
    }

    /// The link and the archive have one whole release, even before any recovery.
    fn readers_see(&self, old: Option<&str>, new: &str) -> Verdict {
        for place in [LINK, ARCHIVE] {
            let is_old = match old {
                Some(old) => self.holds(place, old),
                None => self.s.path(DISK).join(place).symlink_metadata().is_err(),
            };
            require(
                is_old || self.holds(place, new),
                &format!("{place} is no whole release"),
            )?;
        }
        Ok(())
    }

    fn shows(&self, release: &str) -> Verdict {
        for place in [TARGET, LINK, ARCHIVE] {
            require(
                self.holds(place, release),
                &format!("{place} is not {release}"),
            )?;
        }
        Ok(())
    }

    fn holds(&self, place: &str, release: &str) -> bool {
        files(&self.s.path(DISK).join(place)) == files(&self.s.path(release))
    }

    fn run(&self, line: &str) -> Verdict {
        let mut command = self.s.program(&self.program, &[]);
        let run = Run::of(in_disk(&self.s, &mut command, line));
        require(
            run.code == Some(0),
            &format!("{line}: {}{}", run.stdout, run.stderr),
        )
    }
}

/// With one thread, so that the calls come one by one and always in the same order.
fn in_disk<'a>(
    s: &Scratch,
    command: &'a mut std::process::Command,
    line: &str,
) -> &'a mut std::process::Command {
    let flags = ["--jobs", "1", "--no-cache", "--terse"];
    command
        .args(line.split(' '))
        .args(flags)
        .current_dir(s.path(DISK))
}

fn acknowledged(receipt: Option<&[u8]>) -> Option<u64> {
    serde_json::from_slice::<serde_json::Value>(receipt?).ok()?["number"].as_u64()
}

/// The bytes and the executable bit of each file in a folder or ZIP, without catsync's own.
fn files(place: &Path) -> Option<BTreeMap<String, (Vec<u8>, bool)>> {
    use std::os::unix::fs::PermissionsExt;

    let mut files = BTreeMap::new();
    if place.is_file() {
        let mut archive = zip::ZipArchive::new(fs::File::open(place).ok()?).ok()?;
        for index in 0..archive.len() {
            let (mut member, mut bytes) = (archive.by_index(index).ok()?, Vec::new());
            std::io::copy(&mut member, &mut bytes).ok()?;
            let is_executable = member.unix_mode()? & 0o100 != 0;
            files.insert(member.name().ok()?.into_owned(), (bytes, is_executable));
        }
        return Some(files);
    }
    let entries = walkdir::WalkDir::new(place).into_iter();
    for entry in entries.filter_entry(|entry| entry.file_name() != ".catsync") {
        let entry = entry.ok()?;
        if entry.file_type().is_file() {
            let name = entry.path().strip_prefix(place).ok()?.to_str()?.to_owned();
            let is_executable = entry.metadata().ok()?.permissions().mode() & 0o100 != 0;
            files.insert(name, (fs::read(entry.path()).ok()?, is_executable));
        }
    }
    Some(files)
}

/// From v1 to v2: an edit, a move into a new folder, a removal that empties one, and an addition.
/// v2x has one executable bit more. `many` is synced by one call for the whole file system.
fn write_releases(s: &Scratch) {
    let object = |name, revision, path, text| module(name, revision).with_files(&[(path, text)]);
    let first = [
        object("edit", "1", "edit.c", "before"),
        object("move", "1", "moved.c", "moved"),
        object("gone", "1", "old/gone.c", "gone"),
    ];
    let second = [
        object("edit", "2", "edit.c", "after"),
        object("move", "1", "new/moved.c", "moved"),
        object("added", "1", "added.c", "added"),
    ];
    s.release("v1", &first);
    s.release("v2", &second);
    s.release("v2x", &second);
    s.set_mode("v2x/edit.c", 0o755);
    let many = (0..33).map(|number| module(&format!("m{number}"), "1"));
    s.release("many", &Vec::from_iter(many));
}

#[test]
fn no_shipment_is_lost_and_no_number_is_used_twice() {
    Rig::record(&NIGHTS[..3]).survives(&[0, 2], 30);
}

#[test]
fn a_target_its_link_and_its_archive_recover_to_the_new_release() {
    Rig::record(&NIGHTS[..6]).survives(&[1, 3, 5], 100);
}

#[test]
fn a_target_of_many_files_recovers() {
    let jobs = [Job::Send(1, "many"), Job::Receive(1, None, "many")];
    Rig::record(&jobs).survives(&[1], 20);
}

#[test]
fn a_rollback_is_finished_and_holds() {
    let jobs = [&NIGHTS[..4], &[Job::Rollback("v2", "v1")]].concat();
    Rig::record(&jobs).survives(&[4], 30);
}

#[test]
fn a_rollback_of_executable_bits_is_finished_and_holds() {
    Rig::record(&NIGHTS[..7]).survives(&[6], 10);
}

#[test]
fn a_prune_loses_nothing_that_it_keeps() {
    Rig::record(&NIGHTS).survives(&[7], 5);
}

#[test]
fn a_missing_sync_is_found() {
    // The folder above a new box, and the bytes of a staged file.
    for (run, path, fault) in [
        (0, "disk/share", "the shipment is lost"),
        (1, "stage/0/0", "Receive"),
    ] {
        let mut rig = Rig::record(&NIGHTS[..=run]);
        let is_it =
            |event: &Event| matches!(event, Event::Sync(_, synced) if synced.ends_with(path));
        rig.recording.events.retain(|event| !is_it(event));
        let cuts = power_cuts(&rig.recording, &[run]);
        let mut faults = cuts.iter().rev().filter_map(|cut| rig.fault(cut));
        assert!(faults.any(|found| found.contains(fault)), "{path}");
    }
}
