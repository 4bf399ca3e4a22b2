//! Which targets a container fits, and what becomes of the receiver's files.

use std::fs;

use crate::common::{BINARY, Run, Scratch, module};

/// `old`, `new`, `delta.zip` between them, and `site` as a plain copy of `old`.
pub fn prepared(flags: &[&str]) -> Scratch {
    let s = Scratch::new();
    for folder in ["old", "site"] {
        s.release(
            folder,
            &[
                module("edit", "1"),
                module("same", "1"),
                module("gone", "1"),
            ],
        );
    }
    s.release(
        "new",
        &[
            module("edit", "2"),
            module("same", "1"),
            module("fresh", "1"),
        ],
    );
    s.ok(&[&["pack", "new", "-r", "old", "-o", "delta.zip"], flags].concat());
    s
}

#[test]
fn conflicts_are_all_named_and_nothing_is_touched() {
    let s = prepared(&[]);
    s.write("site/src/edit.c", "local");
    s.write("site/src/fresh.c", "in the way");
    fs::remove_file(s.path("site/src/gone.c")).unwrap();
    let before = s.everything("site");
    for flags in [&[][..], &["--dry-run"], &["-o", "out.zip"]] {
        let run = s.run(&[&["apply", "delta.zip", "site"], flags].concat());
        let run = run.exits(3).says(&[
            "src/edit.c has other content",
            "src/fresh.c is in the way",
            "src/gone.c is missing",
            "catsync merge",
        ]);
        assert!(!run.stderr.contains("--force"), "{}", run.stderr);
        assert_eq!(s.everything("site"), before);
    }
    s.ok(&["apply", "delta.zip", "site", "--force"])
        .says(&["conflicts/1/src/edit.c"]);
    assert_eq!(s.content("site"), s.content("new"));
    assert_eq!(s.read("site/.catsync/conflicts/1/src/edit.c"), "local");
    assert_eq!(
        s.read("site/.catsync/conflicts/1/src/fresh.c"),
        "in the way"
    );
}

#[test]
fn force_cannot_make_up_for_what_the_container_lacks() {
    let s = prepared(&[]);
    s.write("site/src/same.c", "local");
    s.run(&["apply", "delta.zip", "site", "--force"])
        .exits(3)
        .says(&["src/same.c", "full container"]);
    s.run(&["apply", "delta.zip", "nowhere/site", "--force"])
        .exits(3);
    assert!(!s.path("nowhere").exists());
}

#[test]
fn a_dry_run_lists_the_steps() {
    let s = prepared(&[]);
    let printed = s.ok(&["apply", "delta.zip", "site", "--dry-run"]).stdout;
    assert!(
        printed.starts_with(
            "remove src/gone.c\nwrite  src/edit.c\nwrite  src/fresh.c\nwrite  catalog.xml\n"
        ),
        "{printed}"
    );
    assert_eq!(s.everything("site"), s.everything("old"));
}

#[test]
fn a_container_that_was_unzipped_by_hand_is_a_valid_base() {
    for flags in [&[][..], &["--compact"]] {
        let s = prepared(flags);
        s.ok(&["pack", "old", "-o", "full.zip"]);
        s.write_all("with", &s.everything("full.zip"));
        s.write_all("without", &s.content("full.zip"));
        for site in ["with", "without"] {
            assert_eq!(s.ok(&["apply", "delta.zip", site]).stderr, "");
            assert_eq!(s.content(site), s.content("new"));
        }
        s.ok(&["apply", "delta.zip", "full.zip", "-o", "out.zip"]);
        assert_eq!(s.everything("out.zip"), s.content("new"));
    }
}

#[test]
fn a_delta_that_was_unzipped_over_its_base_is_finished() {
    let s = prepared(&[]);
    s.write_all("site", &s.everything("delta.zip"));
    s.ok(&["apply", "delta.zip", "site"]);
    assert_eq!(s.content("site"), s.content("new"));
}

#[test]
fn an_old_delta_never_rolls_a_target_back() {
    let s = prepared(&[]);
    s.release("next", &[module("edit", "3")]);
    s.ok(&["pack", "next", "-r", "delta.zip", "-o", "next.zip"]);
    s.run(&["apply", "next.zip", "site"])
        .exits(3)
        .says(&["catalog.xml is the catalog of another release"]);
    s.ok(&["apply", "delta.zip", "site"]);
    s.ok(&["apply", "next.zip", "site"]);
    s.run(&["apply", "delta.zip", "site"]).exits(3);
    assert_eq!(s.content("site"), s.content("next"));
}

#[test]
fn once_applied_a_removed_path_is_the_receivers() {
    let s = prepared(&[]);
    s.ok(&["apply", "delta.zip", "site"]);
    s.write("site/src/gone.c", s.read("old/src/gone.c"));
    assert!(
        s.ok(&["apply", "delta.zip", "site"])
            .stdout
            .contains("already holds")
    );
    assert!(s.path("site/src/gone.c").exists());
}

#[test]
fn a_full_container_replaces_the_release_on_record() {
    let s = prepared(&[]);
    s.ok(&["pack", "old", "-o", "1.zip"]);
    s.ok(&["pack", "new", "-o", "2.zip"]);
    s.run(&["apply", "2.zip", "site"])
        .exits(3)
        .says(&["src/edit.c"]);
    s.ok(&["apply", "1.zip", "site"]);
    s.ok(&["apply", "2.zip", "site"]);
    assert_eq!(s.content("site"), s.content("new"));
}

#[test]
fn against_a_bare_catalog_the_receiver_is_held_to_the_new_hashes() {
    let s = prepared(&[]);
    s.write("bare/catalog.xml", s.read("old/catalog.xml"));
    s.ok(&["pack", "new", "-r", "bare", "-o", "delta.zip", "--compact"])
        .says(&["a standard container is written"]);
    s.write("site/src/same.c", "stale");
    s.run(&["apply", "delta.zip", "site"])
        .exits(3)
        .says(&["src/same.c"]);
    s.write("site/src/same.c", s.read("old/src/same.c"));
    s.ok(&["apply", "delta.zip", "site"]);
    assert_eq!(s.content("site"), s.content("new"));
    assert_eq!(
        s.read("site/.catsync/conflicts/1/src/gone.c"),
        s.read("old/src/gone.c")
    );
}

#[test]
fn a_reference_catalog_under_another_name_still_fits() {
    let s = prepared(&[]);
    s.write("sent-in-march.xml", s.read("old/catalog.xml"));
    s.ok(&["pack", "new", "-r", "sent-in-march.xml", "-o", "delta.zip"]);
    s.ok(&["apply", "delta.zip", "site"]);
    assert_eq!(s.content("site"), s.content("new"));
}

#[cfg(unix)] // Windows has no executable bit.
#[test]
fn the_executable_bit_travels_with_or_without_bytes() {
    let s = prepared(&[]);
    for name in ["same", "fresh"] {
        s.set_mode(&format!("new/src/{name}.c"), 0o755);
    }
    for flags in [&[][..], &["--compact"]] {
        s.ok(&[&["pack", "new", "-r", "old", "-o", "delta.zip"], flags].concat());
        fs::remove_dir_all(s.path("site")).unwrap();
        s.write_all("site", &s.content("old"));
        s.ok(&["apply", "delta.zip", "site"]);
        let is_executable = |name| s.is_executable(&format!("site/src/{name}.c"));
        assert_eq!(
            ["same", "fresh", "edit"].map(is_executable),
            [true, true, false]
        );
    }
}

#[cfg(unix)] // Few users of Windows may make a link.
#[test]
fn nothing_is_written_through_a_link() {
    let s = prepared(&[]);
    s.ok(&["pack", "new", "-o", "full.zip"]);
    s.write("outside/edit.c", "not ours");
    for link in ["src", ".catsync"] {
        let site = format!("site-{link}");
        fs::create_dir(s.path(&site)).unwrap();
        std::os::unix::fs::symlink("../outside", s.path(&format!("{site}/{link}"))).unwrap();
        s.run(&["apply", "full.zip", &site])
            .exits(if link == "src" { 3 } else { 2 });
    }
    s.ok(&["apply", "full.zip", "site-src", "--force"]);
    assert_eq!(s.content("site-src"), s.content("new"));
    assert_eq!(
        s.everything("outside").into_values().collect::<Vec<_>>(),
        [b"not ours"]
    );
}

#[test]
fn of_runs_at_once_each_finishes_or_is_told_of_the_lock() {
    let s = prepared(&[]);
    let runs: Vec<_> = std::thread::scope(|scope| {
        let threads = [(); 6].map(|()| scope.spawn(|| s.run(&["apply", "delta.zip", "site"]).code));
        threads.map(|thread| thread.join().unwrap()).into()
    });
    assert!(
        runs.contains(&Some(0)) && runs.iter().all(|code| matches!(code, Some(0 | 5))),
        "{runs:?}"
    );
    assert_eq!(s.content("site"), s.content("new"));
    let lock = fs::File::open(s.path("site/.catsync/lock")).unwrap();
    lock.lock().unwrap();
    s.run(&["apply", "delta.zip", "site"]).exits(5);
}

#[test]
#[ignore = "needs unshare, and leave to mount a small tmpfs in a namespace of its own"]
fn a_disk_that_is_really_full_leaves_the_old_release() {
    let s = prepared(&[]);
    s.write("new/src/fresh.c", crate::sync::pack::noise(1, 600_000));
    s.ok(&["pack", "new", "-r", "old", "-o", "delta.zip"]);
    let script = r#"set -e; mkdir disk; mount -t tmpfs -o size=1m tmpfs disk; cp -r old disk/site
        head -c 700000 /dev/zero > disk/filler
        "$0" apply delta.zip disk/site && exit 9 || test $? = 2
        cp -r disk/site after-failure; rm disk/filler
        "$0" apply delta.zip disk/site; cp -r disk/site after-retry"#;
    Run::of(&mut s.program("unshare", &["-rm", "sh", "-c", script, BINARY]))
        .exits(0)
        .says(&["src/fresh.c", "No space left"]);
    assert_eq!(s.everything("after-failure"), s.content("old"));
    assert_eq!(s.content("after-retry"), s.content("new"));
}
