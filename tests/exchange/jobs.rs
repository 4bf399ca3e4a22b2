//! `catsync run`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::common::Scratch;

const JOBS: &str = r#"store = "store"

[send.acme]
source = "src"
outbox = "box"
sign = "k"
encrypt-to = ["k.pub"]

[send.other]
source = "./src"
outbox = "box"
to = "rival"
max-removed = 1

[receive.site]
box = "box"
target = "site"
as = "acme"
trust = "k.pub"
identity = ["k"]
"#;

fn prepared() -> Scratch {
    let s = Scratch::new();
    s.key("k");
    s.source("a:1 b:1 c:1 d:1 e:1 f:1 g:1");
    s.write("catsync.toml", JOBS);
    s
}

#[test]
fn jobs_run_in_order_with_paths_from_their_file_and_print_no_results_to_cron() {
    let s = prepared();
    assert!(s.line("run -n acme").exits(0).stdout.contains("7 NEW") && !s.path("box").exists());
    let mut command = s.program(
        crate::common::BINARY,
        &["run", "--config", "../catsync.toml"],
    );
    let run = crate::common::Run::of(command.current_dir(s.path("src"))).exits(0);
    assert_eq!(
        (run.stdout + &run.stderr, s.content("site")),
        (String::new(), s.content("src"))
    );
    assert_eq!(
        s.listing("box"),
        ["acme-000001.zip.age", "rival-000001.zip"]
    );
    s.line("status acme --store store --max-age 0").exits(0);
}

#[test]
fn one_failure_stops_no_other_job_and_gives_the_exit_code() {
    let s = prepared();
    s.line("run").exits(0);
    s.source("a:1 b:1 c:1 d:1 e:1");
    s.take("site/src/a.c");
    let run =
        s.line("run --format json")
            .exits(2)
            .says(&["[other] ", "[too-much-removed]", "[site] "]);
    let exits = Vec::from_iter(
        run.json()["jobs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|job| job["exit"].clone()),
    );
    assert_eq!(exits, [0, 2, 3]);
}

#[test]
fn a_job_has_a_brake_unless_it_says_otherwise() {
    let s = prepared();
    s.line("run").exits(0);
    s.source("a:1");
    s.line("run acme").exits(2).says(&["the limit is 50%"]);
    s.line("run acme --allow too-much-removed").exits(0);
    s.line("run site").exits(2).says(&["the limit is 50%"]);
}

#[test]
fn a_slip_anywhere_runs_nothing_and_names_its_line() {
    let s = prepared();
    for (good, bad, said) in [
        (
            "trust =",
            "turst =",
            "catsync.toml:19:1: there is no key turst here; did you mean trust?",
        ),
        (
            "store =",
            "stor =",
            ":1:1: there is no key stor here; did you mean store?",
        ),
        ("[receive.site]", "[recieve.site]", "did you mean receive?"),
        (
            "[send.other]",
            "[send]",
            ":10:1: a job begins with a heading",
        ),
        ("[send.acme]", "[send.'a b']", ":3:7: a partner's name"),
        (
            "target = \"site\"",
            "",
            ":15:10: this job needs the key target",
        ),
        (
            "max-removed = 1",
            "max-removed = 'half'",
            ":13:15: max-removed: write a number",
        ),
        ("[\"k.pub\"]", "[]", "the list is empty"),
        ("\"k\"\n", "[\"k\"]\n", "sign: it takes one"),
        ("\"./src\"", "\"C:\\temp\"", "single quotes"),
        ("\"./src\"", "./src", "catsync.toml:10:"),
        ("\"./src\"", r#""D:\src""#, "in single quotes"),
        ("\"./src\"", r#""D:\new""#, "in single quotes"),
        #[cfg(unix)] // Only there are they no paths.
        ("\"./src\"", r"'\\nas\src'", "a path of Windows"),
        #[cfg(unix)]
        ("\"./src\"", "'D:/src'", "a path of Windows"),
        (JOBS, "", "has no job"),
    ] {
        s.write("catsync.toml", JOBS.replace(good, bad));
        s.line("run acme").exits(2).says(&[said]);
    }
    s.write("catsync.toml", JOBS);
    s.line("run acme amce")
        .exits(2)
        .says(&["there is no job amce"]);
    assert!(!s.path("box").exists());
}

#[test]
fn the_file_may_be_saved_as_windows_saves_it() {
    let s = prepared();
    let text = format!("\u{feff}{}", JOBS.replace('\n', "\r\n"));
    for bytes in [
        text.clone().into_bytes(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        s.write("catsync.toml", bytes);
        s.line("run").exits(0);
    }
    assert_eq!(s.content("site"), s.content("src"));
}

#[test]
fn jobs_with_one_source_read_it_once() {
    #[derive(Default)]
    struct Reads(AtomicU64);
    impl catsync::Monitor for Reads {
        fn progress(&self, progress: catsync::Progress) {
            let has_begun = progress.phase == catsync::Phase::Reading && progress.done_files == 0;
            self.0.fetch_add(has_begun.into(), Relaxed);
        }
    }
    let (s, reads) = (prepared(), Arc::new(Reads::default()));
    let (mut options, mut count) = (catsync::RunOptions::default(), 0);
    options.sources.monitor = Some(reads.clone());
    options.jobs = vec!["acme".into(), "other".into()];
    catsync::run(s.path("catsync.toml"), &options, |_| count += 1).unwrap();
    assert_eq!(
        (count, reads.0.load(Relaxed), s.listing("box").len()),
        (2, 1, 2)
    );
}

#[test]
fn two_jobs_for_one_partner_are_a_fault_of_the_file() {
    for second in ["[send.Acme]", "[send.other]\nto = 'acme'"] {
        let s = Scratch::new();
        s.source("pump:1");
        let keys = "source = 'src'\noutbox = 'box'";
        s.write(
            "catsync.toml",
            format!("[send.acme]\n{keys}\n{second}\n{keys}"),
        );
        s.line("run").exits(2).says(&["the same partner"]);
        assert!(!s.path("box").exists());
    }
}
