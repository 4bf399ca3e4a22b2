//! Three releases: files that come, go and move; the catalog; versions; and where the result goes.

use catsync::{
    Code, Error, MergeCause, MergeOptions, MergeOutcome, Merged, PackOptions, SendOptions,
    SetOptions,
};

use crate::common::{Object, Scratch, group, module};

fn file(name: &str, text: &str) -> Object {
    module(name, "1").with_files(&[(&format!("{name}.txt"), text)])
}

pub(super) fn merge(
    s: &Scratch,
    names: [&str; 3],
    options: MergeOptions,
) -> catsync::Result<Merged> {
    let [base, ours, theirs] = names.map(|it| {
        if it.starts_with("store:") {
            it.into()
        } else {
            s.path(it)
        }
    });
    catsync::merge(base, ours, theirs, &options.store(s.path("store")))
}

const SIDES: [&str; 3] = ["base", "ours", "theirs"];

/// Both edit `shared`; we add `mine`; they add `yours`, edit `alone` and remove `gone`.
fn three_releases() -> Scratch {
    let s = Scratch::new();
    let [alone, gone] = [file("alone", "1\n"), file("gone", "g\n")];
    s.release(
        "base",
        &[
            group("kit", &["shared", "alone", "gone"]),
            file("shared", "a\nb\nc\n"),
            alone.clone(),
            gone.clone(),
        ],
    );
    s.release(
        "ours",
        &[
            group("kit", &["shared", "alone", "gone", "mine"]),
            file("shared", "A\nb\nc\n"),
            alone,
            gone,
            file("mine", "m\n"),
        ],
    );
    let alone = Object {
        revision: "2".into(),
        ..file("alone", "2\n")
    };
    s.release(
        "theirs",
        &[
            group("kit", &["shared", "alone", "yours"]),
            file("shared", "a\nb\nC\n"),
            alone.clone(),
            file("yours", "y\n"),
        ],
    );
    s.release(
        "both",
        &[
            group("kit", &["shared", "alone", "mine", "yours"]),
            file("shared", "A\nb\nC\n"),
            alone,
            file("mine", "m\n"),
            file("yours", "y\n"),
        ],
    );
    s
}

#[test]
fn a_release_gets_their_files_and_objects_and_no_record() {
    let s = three_releases();
    let before = s.everything("ours");
    assert!(
        !merge(&s, SIDES, MergeOptions::default().dry_run(true))
            .unwrap()
            .is_written
    );
    assert_eq!(s.everything("ours"), before);

    let merged = merge(&s, SIDES, MergeOptions::default()).unwrap();
    assert_eq!(s.read("ours/catalog.xml"), s.read("both/catalog.xml"));
    assert_eq!(s.everything("ours"), s.everything("both"));
    assert!(!s.path("ours/.catsync").exists());
    let outcomes = merged.files.iter().map(|it| (it.path.as_str(), it.outcome));
    use MergeOutcome::{Added, Removed, Theirs};
    let expected = [
        ("alone.txt", Theirs),
        ("gone.txt", Removed),
        ("shared.txt", MergeOutcome::Merged),
        ("yours.txt", Added),
        ("catalog.xml", MergeOutcome::Merged),
    ];
    assert_eq!(outcomes.collect::<Vec<_>>(), expected);
    assert_eq!(merged.new_objects, ["part \"yours\""]);
    assert!(
        merged
            .warnings
            .iter()
            .map(|it| it.code)
            .eq([Code::NEEDS_VERSION])
    );

    let again = merge(&s, SIDES, MergeOptions::default()).unwrap();
    assert!(
        !again.is_written && again.conflicts.is_empty() && again.warnings.is_empty(),
        "{again:#?}"
    );
}

#[test]
fn the_result_goes_to_a_folder_or_an_archive_and_an_archive_is_changed_in_place() {
    let s = three_releases();
    let before = s.everything("ours");
    for output in ["out", "out", "out.zip"] {
        assert!(
            merge(&s, SIDES, MergeOptions::default().output(s.path(output)))
                .unwrap()
                .conflicts
                .is_empty()
        );
        assert_eq!(s.everything(output), s.everything("both"));
    }
    assert_eq!(s.everything("ours"), before);
    assert!(
        merge(&s, SIDES, MergeOptions::default().output(s.path("base")))
            .unwrap_err()
            .has_code(Code::USAGE)
    );
    s.zip("ours.pdx", &before);
    assert!(
        merge(&s, ["base", "ours.pdx", "theirs"], MergeOptions::default())
            .unwrap()
            .is_written
    );
    assert_eq!(s.everything("ours.pdx"), s.everything("both"));
}

#[test]
fn one_conflict_keeps_everything_out() {
    let s = three_releases();
    s.write("ours/gone.txt", "still needed\n");
    let before = s.everything("ours");
    let merged = merge(&s, SIDES, MergeOptions::default()).unwrap();
    assert!(
        merged
            .conflicts
            .iter()
            .map(|it| (&*it.file, it.cause))
            .eq([("gone.txt", MergeCause::RemovedAndChanged)])
    );
    let both_match = MergeOptions::default().ours(["*.txt"]).theirs(["gone.*"]);
    assert_eq!(merge(&s, SIDES, both_match).unwrap().conflicts.len(), 1);
    assert_eq!(s.everything("ours"), before);
    assert!(
        merge(&s, SIDES, MergeOptions::default().theirs(["gone.txt"]))
            .unwrap()
            .is_written
    );
    assert_eq!(s.everything("ours"), s.everything("both"));
}

#[test]
fn theirs_may_be_a_delta_of_any_kind_and_a_wrong_base_names_the_right_one() {
    for compact in [false, true] {
        let s = three_releases();
        let send = |source| {
            catsync::send(
                s.path(source),
                &"acme".parse().unwrap(),
                &s.path("box").into(),
                &SendOptions::default().store(s.path("store")),
            )
            .unwrap()
        };
        send("base");
        send("ours");
        let reference = s.path("box/acme-000001.zip");
        catsync::pack(
            s.path("theirs"),
            Some(&reference),
            s.path("back.zip"),
            &PackOptions::default().compact(compact),
        )
        .unwrap();
        let refused = merge(
            &s,
            ["store:acme@2", "ours", "back.zip"],
            MergeOptions::default(),
        )
        .unwrap_err();
        assert!(
            matches!(&refused, Error::OtherBase { fitting: Some(name), .. } if name.ends_with("store:acme@1")),
            "{refused}"
        );
        assert!(
            merge(
                &s,
                ["store:acme@1", "ours", "back.zip"],
                MergeOptions::default()
            )
            .unwrap()
            .is_written
        );
        assert_eq!(s.everything("ours"), s.everything("both"));
    }
}

#[test]
fn an_empty_or_foreign_source_removes_nothing() {
    let s = three_releases();
    std::fs::create_dir(s.path("unmounted")).unwrap();
    s.release("foreign", &[file("other", "o\n")]);
    s.write_all("partial", &s.everything("theirs"));
    std::fs::remove_file(s.path("partial/shared.txt")).unwrap();
    let before = s.everything("ours");
    for theirs in ["unmounted", "absent", "foreign", "partial"] {
        assert!(
            merge(&s, ["base", "ours", theirs], MergeOptions::default()).is_err(),
            "{theirs}"
        );
    }
    assert_eq!(s.everything("ours"), before);
}

/// We edit a file that they move, and each side adds one.
fn three_folders() -> Scratch {
    let s = Scratch::new();
    for (side, files) in [
        ("base", &[("src/a.txt", "a\n"), ("b.txt", "1\n2\n3\n")][..]),
        (
            "ours",
            &[
                ("src/a.txt", "A\n"),
                ("b.txt", "one\n2\n3\n"),
                ("src/mine.txt", "m\n"),
            ],
        ),
        (
            "theirs",
            &[
                ("doc/a.txt", "a\n"),
                ("b.txt", "1\n2\nthree\n"),
                ("src/yours.txt", "y\n"),
            ],
        ),
        (
            "both",
            &[
                ("doc/a.txt", "A\n"),
                ("b.txt", "one\n2\nthree\n"),
                ("src/mine.txt", "m\n"),
                ("src/yours.txt", "y\n"),
            ],
        ),
    ] {
        for (path, text) in files {
            s.write(&format!("{side}/{path}"), text);
        }
    }
    s
}

#[test]
fn plain_folders_are_merged_by_path_and_an_edit_follows_a_move() {
    let s = three_folders();
    assert_eq!(
        merge(&s, SIDES, MergeOptions::default()).unwrap().conflicts,
        []
    );
    assert_eq!(s.everything("ours"), s.everything("both"));
}

#[test]
fn scanned_labels_are_made_again() {
    let s = three_folders();
    let scan = |side: &str| {
        catsync::scan(s.path(side), &Default::default())
            .unwrap()
            .is_written
    };
    scan("base");
    for side in ["ours", "theirs"] {
        s.write(&format!("{side}/catalog.xml"), s.read("base/catalog.xml"));
        scan(side);
    }
    let merged = merge(&s, SIDES, MergeOptions::default()).unwrap();
    assert_eq!((merged.conflicts, merged.warnings), (vec![], vec![]));
    assert!(!scan("ours"));
    std::fs::remove_file(s.path("ours/catalog.xml")).unwrap();
    assert_eq!(s.content("ours"), s.content("both"));
}

#[test]
fn our_version_stays_and_names_theirs_as_its_second_parent() {
    let s = Scratch::new();
    let catalog = |cris: &str| {
        format!(
            "<CATALOG><ABLOCK NAME=\"a\" CLASS=\"c\"><METADATA><REVISIONS><REVISION>{cris}</REVISION></REVISIONS></METADATA><FILE>a.txt</FILE></ABLOCK></CATALOG>"
        )
    };
    for (side, cris, text) in [
        ("base", r#"<CRI COMPANY="Supplier" REV="1"/>"#, "a\nb\nc\n"),
        ("ours", r#"<CRI COMPANY="Supplier" REV="2"/>"#, "A\nb\nc\n"),
        (
            "theirs",
            r#"<CRI COMPANY="Supplier" REV="1"/><CRI COMPANY="Acme" REV="7.1"/>"#,
            "a\nb\nC\n",
        ),
    ] {
        s.write(&format!("{side}/catalog.xml"), catalog(cris));
        s.write(&format!("{side}/a.txt"), text);
    }
    let merged = merge(&s, SIDES, MergeOptions::default().company("Supplier")).unwrap();
    assert!(
        merged
            .warnings
            .iter()
            .any(|it| it.code == Code::NEEDS_VERSION)
    );
    let result = s.read("ours/catalog.xml");
    assert!(
        result.contains(r#"<CRI COMPANY="Supplier" REV="2" REV-P2="7.1"/>"#)
            && result.contains(r#"COMPANY="Acme" REV="7.1""#),
        "{result}"
    );
    assert!(
        !merge(&s, SIDES, MergeOptions::default().company("Supplier"))
            .unwrap()
            .is_written
    );
}

/// Only a debug build can be told to end at a step.
#[cfg(debug_assertions)]
#[test]
fn a_kill_at_any_step_leaves_the_old_release_or_the_new() {
    let mut seen = Vec::new();
    for step in 0.. {
        let s = three_releases();
        let old = s.content("ours");
        let mut command = s.program(crate::common::BINARY, &["merge", "base", "ours", "theirs"]);
        let run = crate::common::Run::of(command.env("CATSYNC_TEST_KILL_AT", step.to_string()));
        // Half a commit is never read as a release.
        let state = match catsync::open(s.path("ours"), &Default::default()) {
            Ok(_) if s.content("ours") == old => "old",
            Ok(_) => {
                assert_eq!(s.content("ours"), s.content("both"), "step {step}");
                "new"
            }
            Err(_) => {
                assert!(s.path("ours/.catsync/journal.json").exists(), "step {step}");
                "interrupted"
            }
        };
        seen.push(state);
        assert_eq!(
            merge(&s, SIDES, MergeOptions::default()).unwrap().conflicts,
            []
        );
        assert_eq!(s.content("ours"), s.content("both"), "step {step}");
        if run.code == Some(0) {
            break;
        }
    }
    seen.dedup();
    assert_eq!(seen, ["old", "interrupted", "new"]);
}

#[test]
fn two_exports_of_a_pdx_do_not_conflict_over_their_dates() {
    let s = Scratch::new();
    let texts = ["a\nb\nc\n", "A\nb\nc\n", "a\nb\nC\n"];
    for (day, (side, text)) in SIDES.into_iter().zip(texts).enumerate() {
        let index = format!(
            "<CATALOG F-DTD-VERSION='ODX-2.2.0'><SHORT-NAME>pump</SHORT-NAME><ABLOCKS><ABLOCK><SHORT-NAME>notes</SHORT-NAME>\
             <FILES><FILE CREATION-DATE='2026-03-1{day}T10:00:00'>notes.txt</FILE></FILES></ABLOCK></ABLOCKS></CATALOG>"
        );
        s.write(&format!("{side}/index.xml"), index);
        s.write(&format!("{side}/notes.txt"), text);
    }
    let merged = merge(&s, SIDES, MergeOptions::default()).unwrap();
    assert!(merged.is_written, "{merged:#?}");
    assert_eq!(s.read("ours/notes.txt"), "A\nb\nC\n");
    assert!(s.read("ours/index.xml").contains("2026-03-11"));
}
