//! The brake, and what a receiver can do: preview, roll back, publish and ask.

use crate::common::Scratch;
use crate::exchange::shipment;

const SEND: &str = "send src --to acme --outbox box";

fn modules(numbers: std::ops::Range<u32>) -> String {
    Vec::from_iter(numbers.map(|number| format!("m{number}:1"))).join(" ")
}

/// Sends and receives each release.
fn through(releases: &[&str], flags: &str) -> Scratch {
    let s = Scratch::new();
    for release in releases {
        s.ship(release);
        s.catch_up(flags);
    }
    s
}

#[test]
fn both_ends_count_removed_and_emptied_files_alike_and_no_moved_ones() {
    let s = Scratch::new();
    (0..12).for_each(|n| s.write(&format!("old/a/f{n}.c"), format!("file {n}")));
    // Three are moved, one is renamed, one is moved and edited, two are emptied and three are removed.
    (0..3).for_each(|n| s.write(&format!("new/b/f{n}.c"), format!("file {n}")));
    for (path, text) in [
        ("b/g3.c", "file 3"),
        ("b/f4.c", "edited"),
        ("a/f5.c", ""),
        ("a/f6.c", ""),
        ("a/f7.c", "file 7"),
        ("a/f8.c", "file 8"),
    ] {
        s.write(&format!("new/{path}"), text);
    }
    for line in [
        "scan old",
        "scan new",
        "pack old -o full.zip",
        "apply full.zip site",
        "pack new -r old -o a.zip",
        "pack new -r old -o b.zip --compact",
        "pack new -o c.zip",
    ] {
        s.line(line).exits(0);
    }
    for (limit, code) in [("4", 2), ("5", 0), ("41%", 2), ("42%", 0)] {
        for step in [
            "pack new -r old -n",
            "apply a.zip site -n",
            "apply b.zip site -n",
            "apply c.zip site -n",
            "apply a.zip old -n",
            "apply a.zip old -o out.zip",
        ] {
            let run = s.line(&format!("{step} --max-removed {limit}")).exits(code);
            assert_eq!(
                run.stderr.contains("5 of 12 files"),
                code == 2,
                "{step}: {}",
                run.stderr
            );
        }
    }
    s.line("apply a.zip site --max-removed 4")
        .exits(2)
        .says(&["[too-much-removed]"]);
    assert_eq!(s.content("site"), s.content("old"));
    s.line("apply a.zip site --max-removed 4 --allow too-much-removed")
        .exits(0);
}

#[test]
fn a_percentage_lets_a_few_files_go_and_holds_for_a_full_shipment() {
    let s = through(&[&modules(0..6)], "");
    s.source(&modules(0..1));
    s.line(&format!("{SEND} --max-removed 0% --full"))
        .exits(2)
        .says(&["[too-much-removed]"]);
    s.source(&modules(0..2));
    s.send("--max-removed 0%");
    s.catch_up("--max-removed 0%");
}

#[test]
fn a_receiver_that_stops_says_so_and_takes_the_mended_release() {
    let s = through(&[&modules(0..12)], "--delete");
    let before = s.content("site");
    s.ship(&modules(0..2));
    for _ in 0..2 {
        s.receive("--max-removed 50% --delete")
            .exits(2)
            .says(&["[too-much-removed]"]);
        assert_eq!(s.receipt()["problem"], "too-much-removed");
        s.send("").says(&["removes more than the receiver allows"]);
        assert_eq!(
            (s.content("site"), s.listing("box").len()),
            (before.clone(), 1)
        );
    }
    s.ship(&modules(1..13));
    s.catch_up("--max-removed 50% --delete");
    assert_eq!(s.listing("box"), [""; 0]);
}

#[test]
fn a_rollback_holds_until_there_is_another_release() {
    let s = through(&["a:1 b:1"], "");
    let first = s.content("site");
    s.line("rollback site")
        .exits(2)
        .says(&["no release before"]);
    s.ship("a:2 c:1");
    s.catch_up("");
    s.write("site/notes.txt", "own");
    for _ in 0..2 {
        s.line("rollback site").exits(0);
        s.receive("").exits(0);
        s.send("").says(&["rolled a release back"]);
    }
    assert_eq!(
        (
            s.take("site/notes.txt"),
            s.content("site"),
            s.listing("box").len()
        ),
        (b"own".to_vec(), first.clone(), 2)
    );
    assert_eq!(
        s.line("status --max-age 0 --format json").exits(0).json()["partners"][0]["state"],
        "rolled-back"
    );
    // As a sender does that has no receipt, or an earlier catsync.
    s.send("--full");
    s.receive("--delete").exits(0);
    assert_eq!((s.content("site"), s.listing("box").len()), (first, 0));
    s.ship("a:3 c:1");
    s.catch_up("");
    assert_eq!(
        (s.logged("base")[3].clone(), s.receipt()["problem"].clone()),
        (1.into(), ().into())
    );
}

#[test]
fn a_hold_can_be_ended_and_survives_a_shipment_that_crossed_it() {
    let s = through(&["a:1", "a:2"], "");
    s.ship("a:3");
    s.line("rollback site").exits(0);
    s.receive("").exits(3).says(&["[gap]"]);
    s.send("");
    s.catch_up("");
    s.line("rollback site --resume").exits(2);
    s.line("rollback site").exits(0);
    s.line("rollback site --resume").exits(0);
    s.receive("").exits(3);
    s.send("");
    s.catch_up("");
}

#[test]
fn a_rollback_loses_no_edit_and_a_repair_is_no_step() {
    let s = through(&["a:1 b:1"], "");
    let first = s.content("site");
    s.ship("a:2 b:1");
    s.catch_up("");
    s.take("site/src/b.c");
    s.receive("").exits(3);
    s.send("");
    s.catch_up("");
    s.write("site/src/a.c", "own edit");
    s.line("rollback site").exits(3).says(&["src/a.c"]);
    assert_eq!(
        s.line("status --target site --format json").exits(1).json()["target"]["rolled_back"],
        false
    );
    s.line("rollback site --force")
        .exits(0)
        .says(&["[kept-file]"]);
    assert_eq!(
        (
            s.content("site"),
            s.read("site/.catsync/conflicts/1/src/a.c")
        ),
        (first, "own edit".into())
    );
    s.line("rollback nowhere").exits(2);
    assert!(!s.path("nowhere").exists());
}

#[test]
fn a_dry_run_shows_the_preview_of_diff_and_changes_nothing() {
    let s = Scratch::new();
    s.ship("a:1 b:1");
    assert!(s.receive("-n").exits(0).stdout.contains("2 NEW") && !s.path("site").exists());
    s.catch_up("");
    for modules in ["a:2 b:1", "a:3 c:1"] {
        s.source(modules);
        s.send("--compact");
    }
    let (site, inbox) = (s.everything("site"), s.everything("box"));
    // Windows refuses to publish.
    let publish = if cfg!(unix) { "--publish current" } else { "" };
    let (preview, diff) = (
        s.receive(&format!("-n --delete -o out.zip {publish}"))
            .exits(0),
        s.line("diff site src").exits(0),
    );
    assert!(
        preview.stdout.contains(&diff.stdout),
        "{}{}",
        preview.stdout,
        diff.stdout
    );
    assert_eq!((s.everything("site"), s.everything("box")), (site, inbox));
    assert!(!s.path("out.zip").exists() && !s.path("current").exists());
    s.take(&shipment(2));
    s.receive("-n").exits(3).says(&["that site does not hold"]);
}

#[test]
fn the_archive_follows_the_target_and_replaces_no_input() {
    let s = through(&["a:1"], "-o ecu.pdx");
    let first = s.everything("ecu.pdx");
    assert_eq!(first, s.content("src"));
    assert!(!s.catch_up("-o ecu.pdx").stdout.contains("ecu.pdx"));
    s.ship("a:2");
    for output in [&shipment(1), "site/src/a.c", "site/.catsync/manifest.json"] {
        s.receive(&format!("-o {output}"))
            .exits(2)
            .says(&["[output-is-input]"]);
    }
    s.receive("-o no/folder.pdx").exits(2);
    // As after a kill between the commit and the archive.
    s.catch_up("");
    s.catch_up("-o ecu.pdx");
    assert_eq!(s.everything("ecu.pdx"), s.content("src"));
    s.line("rollback site").exits(0);
    assert_eq!(s.everything("ecu.pdx"), first);
    s.line("receive box ecu.pdx")
        .exits(2)
        .says(&["only a folder", "-o"]);
}

#[cfg(unix)] // Windows refuses to publish.
#[test]
fn readers_of_a_published_link_see_one_release() {
    let s = through(&["a:1 b:1"], "--publish current");
    let shown = || {
        s.path("current")
            .canonicalize()
            .unwrap()
            .to_str()
            .unwrap()
            .to_owned()
    };
    let (reading, first) = (shown(), s.content("src"));
    s.source("a:2 b:1");
    s.set_mode("src/src/b.c", 0o755);
    s.send("");
    s.catch_up("--publish current");
    assert_eq!(
        (s.everything(&reading), s.everything(&shown())),
        (first.clone(), s.content("src"))
    );
    assert!(s.is_executable("current/src/b.c") && !s.is_executable(&format!("{reading}/src/b.c")));
    // An edit shows through the hard link, and is healed there too.
    s.write("site/src/a.c", "spoilt");
    s.receive("--publish current").exits(3);
    s.send("");
    s.catch_up("--publish current");
    assert_eq!(s.everything(&shown()), s.content("src"));
    s.line("rollback site").exits(0);
    assert_eq!(
        (
            s.everything(&shown()),
            s.path(".current.releases").read_dir().unwrap().count()
        ),
        (first, 2)
    );
    for link in ["src", "site", "site/current"] {
        s.receive(&format!("--publish {link}")).exits(2);
    }
}

#[test]
fn a_target_says_what_it_holds() {
    let s = through(&["a:1", "a:2 b:1"], "");
    let status = s.line("status --target site --format json").exits(0).json()["target"].take();
    assert_eq!(
        (&status["release"], &status["can_roll_back"]),
        (&s.logged("release")[1], &true.into())
    );
    assert_eq!(
        [&status["shipment"]["partner"], &status["name"]],
        ["acme", "kit"]
    );
    assert!(
        status["shipment"]["from"]
            .as_str()
            .unwrap()
            .ends_with("box")
            && status["shipment"]["number"] == 2
    );
    s.line("status --target src")
        .exits(2)
        .says(&["no release has been applied"]);
    s.line(&format!("apply {} copy", shipment(1))).exits(0);
    assert!(
        s.line("status --target copy")
            .exits(0)
            .stdout
            .contains("applied by hand")
    );
}

#[test]
fn results_come_as_json() {
    let s = Scratch::new();
    s.source("a:1 b:1");
    let json = |line: &str, code| s.line(&format!("{line} --format json")).exits(code).json();
    let packed = json("pack src -o full.zip", 0);
    assert_eq!(
        [
            &packed["format"],
            &packed["summary"]["NEW"],
            &packed["size"]
        ],
        [1, 2, s.bytes("full.zip").len()]
    );
    assert_eq!(json("apply full.zip copy", 0)["written"][0], "src/a.c");
    assert_eq!(json(SEND, 0)["shipment"]["file"], "acme-000001.zip");
    assert!(json(SEND, 0)["shipment"].is_null());
    assert_eq!(json("receive box site", 0)["shipments"][0]["number"], 1);
    s.take("site/src/a.c");
    assert_eq!(
        json("receive box site", 3)["error"]["findings"][0]["code"],
        "damaged-target"
    );
}

#[test]
fn smaller_steps_do_not_lead_round_the_brake() {
    let s = Scratch::new();
    s.ship("a:1 b:1 c:1 d:1 e:1");
    s.catch_up("");
    let before = s.content("site");
    s.ship("a:1 b:1 c:1");
    s.ship("a:1");
    s.send("--full");
    for _ in 0..2 {
        s.receive("--max-removed 2")
            .exits(2)
            .says(&["[too-much-removed]"]);
        assert_eq!(s.content("site"), before);
    }
    s.catch_up("--max-removed 2 --allow too-much-removed");
}

#[test]
fn a_rollback_in_a_copy_says_that_the_archive_stays() {
    let s = Scratch::new();
    for modules in ["a:1", "a:2"] {
        s.ship(modules);
        s.catch_up("-o out.pdx");
    }
    s.write_all("copy", &s.everything("site"));
    s.line("rollback copy").exits(0).says(&["stays as it is"]);
    assert_eq!(s.content("out.pdx"), s.content("src"));
}
