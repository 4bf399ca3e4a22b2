//! The job file governs every command.

use super::PUMP_AND_SECRET;
use crate::common::{BINARY, Run, Scratch};

const SEND: &str = "send src --to acme --outbox box";
const JOB: &str = "[send.acme]\nsource = 'src'\noutbox = 'box'\n";

fn with_jobs(text: &str) -> Scratch {
    let s = Scratch::new();
    s.kit(PUMP_AND_SECRET);
    s.write("catsync.toml", text);
    s
}

#[test]
fn a_job_is_evidence_before_any_shipment_wherever_its_file_is() {
    let s = with_jobs(&format!("{JOB}owner = 'Acme'\nsign = 'key'"));
    s.key("key");
    let says = [
        "job acme",
        "catsync run",
        "[cut-dropped]",
        "[protection-dropped]",
    ];
    s.line(SEND).exits(2).says(&says);
    s.line(&format!("{SEND} --store other --sign key --owner Borealis"))
        .exits(2)
        .says(&["owner Borealis", "[cut-dropped]"]);
    s.write("jobs.toml", s.take("catsync.toml"));
    s.line(&format!("{SEND} --config jobs.toml"))
        .exits(2)
        .says(&says);
    let words = Vec::from_iter(SEND.split(' '));
    Run::of(s.program(BINARY, &words).env("CATSYNC_CONFIG", "jobs.toml"))
        .exits(2)
        .says(&says);
    s.line(&format!("{SEND} --config missing.toml")).exits(2);
    assert!(s.listing("box").is_empty());
    assert_eq!(
        s.send("--config jobs.toml --owner Acme --sign key").stderr,
        ""
    );
    s.line("send src --to other --outbox box --config jobs.toml")
        .exits(0)
        .says(&["no job sends to other", "[wrong-partner]"]);
}

#[test]
fn a_job_may_widen_its_cut_and_not_drop_it() {
    let s = with_jobs(&format!("{JOB}owner = 'Acme'"));
    assert_eq!(s.line("run").exits(0).stderr, "");
    s.write("catsync.toml", JOB);
    s.line("run").exits(2).says(&["[cut-dropped]"]);
    s.write(
        "catsync.toml",
        format!("{JOB}owner = ['Acme', 'Borealis']\npurpose = 'nightly'"),
    );
    s.line("run").exits(0).says(&["secret", "[newly-shared]"]);
    assert_eq!(s.line("run --full --purpose hotfix").exits(0).stderr, "");
    assert_eq!(s.logged("purpose")[1..], ["nightly", "hotfix"]);
    assert!(s.logged("base")[2].is_null());
}

#[test]
fn each_command_finds_the_store_of_the_partners_job_or_of_the_top() {
    let other = "[send.other]\nsource = 'src'\noutbox = 'box'";
    let s = with_jobs(&format!("store = 'top'\n{JOB}store = 'own'\n{other}"));
    s.line("run").exits(0);
    for line in [
        "status acme",
        "log acme",
        "diff store:acme src --exit-code",
        "pack src --reference store:acme@1 -o out.zip",
        "import src --from acme",
        "check store:",
        "prune --keep 1",
        "forget other",
        SEND,
    ] {
        assert_eq!(s.line(line).exits(0).stderr, "", "{line}");
    }
    assert_eq!(s.logged("partner"), ["other"]);
    assert!(!s.path(".data/catsync").exists());
}

#[test]
fn a_named_store_comes_first_and_then_a_default_store_that_exists() {
    let s = with_jobs(&format!("store = 'top'\n{JOB}"));
    s.line("run").exits(0);
    s.line("send src --to other --outbox box --store .data/catsync")
        .exits(0);
    let status = s
        .line("status")
        .exits(0)
        .says(&["top", "--store", "[other-store]"]);
    assert!(status.stdout.contains("other") && !status.stdout.contains("acme"));
    s.line("status --deny other-store").exits(2);
    let status = Run::of(s.program(BINARY, &["status"]).env("CATSYNC_STORE", "top")).exits(0);
    assert!(status.stdout.contains("acme") && status.stderr.is_empty());
}

#[test]
fn a_broken_file_stops_only_send_and_run() {
    for text in ["store = 'store'\n[send.acme]\nsorce = 'src'", "[send.acme"] {
        let s = with_jobs("store = 'store'");
        s.send("");
        s.write("catsync.toml", text);
        for line in [SEND, &format!("{SEND} --store store"), "run"] {
            s.line(line).exits(2).says(&["catsync.toml:"]);
        }
        for line in [
            "diff src src",
            "pack src -o out.zip",
            "receive box site",
            "status --target site",
            "log --store store",
        ] {
            assert_eq!(s.line(line).exits(0).stderr, "", "{line}");
        }
        let exit = if text.starts_with("store") { 0 } else { 2 };
        s.line("status")
            .exits(exit)
            .says(&["warning: catsync.toml:"]);
    }
}
