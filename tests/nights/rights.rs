//! Files and folders that the receiver may not read or change.

use std::fs;
use std::process::Command;

use super::{Exchange, RECEIPT};
use crate::common::{BINARY, Run};

/// Starts a program without root's right to ignore modes. For any other user it changes nothing.
const LAUNCHER: &str = "#include <linux/capability.h>\n#include <sys/prctl.h>\n#include <unistd.h>\n\
    int main(int count, char **words) { prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE);\n\
    prctl(PR_CAPBSET_DROP, CAP_DAC_READ_SEARCH); return execv(words[1], words + 1); }\n";

/// An exchange whose commands are held to the modes.
struct Limited(Exchange);

impl std::ops::Deref for Limited {
    type Target = Exchange;

    fn deref(&self) -> &Exchange {
        &self.0
    }
}

impl Limited {
    fn new() -> Self {
        let x = Exchange::new();
        x.write("launcher.c", LAUNCHER);
        Run::of(&mut x.program("cc", &["-o", "launcher", "launcher.c"])).exits(0);
        Self(x)
    }

    fn line(&self, line: &str) -> Run {
        let mut command = self.program(
            self.path("launcher").to_str().unwrap(),
            &[BINARY, "--terse"],
        );
        Run::of(command.args(line.split(' ')))
    }

    /// The real run, after a dry one that must end alike.
    #[track_caller]
    fn rehearsed(&self, line: &str) -> Run {
        let (dry, real) = (self.line(&format!("{line} --dry-run")), self.line(line));
        let ending = |run: &Run| (run.code, run.stderr.lines().count());
        assert_eq!(ending(&dry), ending(&real), "{dry:?}\n{real:?}");
        real
    }

    /// A folder that its user cannot empty.
    fn lock_up(&self, folder: &str) {
        self.write(&format!("{folder}/cache/x"), "x");
        self.set_mode(&format!("{folder}/cache"), 0o555);
    }
}

impl Drop for Limited {
    fn drop(&mut self) {
        let _ = Command::new("chmod")
            .args(["-R", "u+rwx"])
            .arg(self.path(""))
            .status();
    }
}

const PUBLISH: &str = "receive box site --publish current";

#[test]
fn copies_that_cannot_be_removed_do_not_hold_the_link_back() {
    let x = Limited::new();
    x.deliver(&["v1"], &x.publishing());
    // An old copy, and one that a killed run has left under the next number.
    x.lock_up(".current.releases/1");
    x.lock_up(".current.releases/2");
    for release in ["v2", "v3", "v4"] {
        x.ship(release);
        x.line(PUBLISH).exits(0).says(&["[not-cleaned-up]"]);
        x.holds("current/", release);
    }
    x.line("rollback site").exits(0).says(&["[not-cleaned-up]"]);
    x.holds("current/", "v3");
    for copy in ["1", "2"] {
        x.set_mode(&format!(".current.releases/{copy}/cache"), 0o755);
    }
    assert_eq!(x.line(PUBLISH).exits(0).stderr, "");
    assert_eq!(
        fs::read_dir(x.path(".current.releases")).unwrap().count(),
        2
    );
}

#[test]
fn leftovers_in_the_target_do_not_stop_a_shipment() {
    for folder in ["stage", "previous/old"] {
        let x = Limited::new();
        x.deliver(&["v1"], &x.publishing());
        x.lock_up(&format!("site/.catsync/{folder}"));
        x.ship("v2");
        x.line(PUBLISH).exits(0).says(&["[not-cleaned-up]"]);
        x.holds("current/", "v2");
        x.ship("v3");
        x.line("apply box/acme-000003.zip site --deny not-cleaned-up")
            .exits(2);
        x.holds("site", "v3");
    }
}

#[test]
fn a_shipment_that_cannot_be_deleted_is_a_warning() {
    let x = Limited::new();
    x.deliver(&["v1"], &x.publishing());
    x.ship("v2");
    x.set_mode("box", 0o555);
    x.rehearsed(&format!("{PUBLISH} --delete"))
        .exits(0)
        .says(&["acme-000002.zip", "[not-cleaned-up]"]);
    x.holds("current/", "v2");
}

#[test]
fn an_unreadable_file_in_the_box_stops_the_run_only_if_it_is_needed() {
    for flags in ["", " --delete"] {
        let (x, line) = (Limited::new(), format!("{PUBLISH}{flags}"));
        x.ship("v1");
        x.ship("v2");
        x.write("box/acme-20260301.zip", "a scan");
        x.set_mode("box/acme-20260301.zip", 0);
        x.set_mode("box/acme-000002.zip", 0);
        x.rehearsed(&line)
            .exits(2)
            .says(&["error: cannot read box/acme-000002.zip"]);
        x.holds("current/", "v1");

        x.ship_with("v3", &x.sending().full(true));
        x.rehearsed(&line).exits(0).says(&[
            "acme-000002.zip",
            "acme-20260301.zip",
            "[passed-over]",
        ]);
        x.holds("current/", "v3");
        assert!(x.shipment(2).exists());
        assert_eq!(
            x.read(RECEIPT).parse::<serde_json::Value>().unwrap()["number"],
            3
        );
    }
}

#[test]
fn what_cannot_be_entered_is_not_taken_for_empty() {
    let x = Limited::new();
    x.deliver(&["v1"], &Default::default());
    let receipt = x.read(RECEIPT);
    for folder in ["box", "site/src", "site/.catsync"] {
        for mode in [0o444, 0] {
            x.set_mode(folder, mode);
            x.rehearsed("receive box site")
                .exits(2)
                .says(&[folder, "denied"]);
        }
        x.set_mode(folder, 0o755);
        assert_eq!(x.read(RECEIPT), receipt);
    }
    x.set_mode("site/.catsync", 0);
    x.line("pack site -o out.zip").exits(2).says(&["denied"]);

    fs::rename(x.path("v2/catalog.xml"), x.path("v2/kit.xml")).unwrap();
    x.set_mode("v2/kit.xml", 0);
    x.line("pack v2 -o out.zip")
        .exits(2)
        .says(&["kit.xml", "denied"]);

    // Listed files in an ignored folder are not gone just because it is closed.
    x.write("v1/.catsyncignore", "src/");
    x.set_mode("v1/src", 0);
    let catalog = x.read("v1/catalog.xml");
    x.line("scan v1").exits(0);
    assert_eq!(x.read("v1/catalog.xml"), catalog);
}

#[test]
fn a_dry_run_knows_what_cannot_be_written() {
    let x = Limited::new();
    x.ship("v1");
    fs::create_dir(x.path("closed")).unwrap();
    x.set_mode("closed", 0o555);
    for (line, code) in [
        ("receive box a --publish closed/current", 2),
        ("receive box b -o closed/all.zip", 2),
        ("receive box c --receipts closed/back", 0),
        ("receive box closed/site", 2),
        ("apply box/acme-000001.zip closed/site", 2),
        ("apply box/acme-000001.zip v1 -o closed/all.zip", 2),
        ("pack v1 -o closed/all.zip", 2),
        ("send v1 --to other --outbox closed/box --store store", 2),
        ("send v1 --to other --outbox box --store closed/store", 2),
    ] {
        x.rehearsed(line).exits(code).says(&["closed", "denied"]);
    }
    x.set_mode("a/.catsync/lock", 0o444);
    x.rehearsed("receive box a").exits(2).says(&["lock"]);
}
