//! Renames that change only letter case. The results are the same whether or not the disk ignores it.

use crate::common::{Object, Scratch, module};

fn releases() -> Scratch {
    let at = |name, path, text| module(name, "1").with_files(&[(path, text)]);
    let objects = |[file, edited, deep]: [&'static str; 3], text| -> [Object; 3] {
        [
            at("file", file, "same"),
            at("edited", edited, text),
            at("deep", deep, "deep"),
        ]
    };
    let s = Scratch::new();
    s.release(
        "old",
        &objects(["Ecu.c", "Tür.c", "Cal/Maps/a.dcm"], "before"),
    );
    s.release(
        "new",
        &objects(["ecu.c", "TÜR.c", "cal/MAPS/a.dcm"], "after"),
    );
    s
}

fn ignores_case(s: &Scratch) -> bool {
    s.path("OLD").exists()
}

#[test]
fn every_kind_of_container_renames_files_and_folders() {
    let s = releases();
    for line in [
        "old -o first.zip",
        "new -o full.zip",
        "new -r old -o standard.zip",
        "new -r old -o compact.zip --compact",
    ] {
        s.line(&format!("pack {line}")).exits(0);
    }
    for kind in ["full", "standard", "compact"] {
        s.line(&format!("apply first.zip {kind}")).exits(0);
        s.write(&format!("{kind}/Cal/Maps/own.txt"), "own");
        let mut expected = s.content("new");
        let own = if ignores_case(&s) {
            "cal/MAPS/own.txt"
        } else {
            "Cal/Maps/own.txt"
        };
        expected.insert(own.into(), "own".into());
        for _ in 0..2 {
            s.line(&format!("apply {kind}.zip {kind}")).exits(0);
            assert_eq!(s.content(kind), expected, "{kind}");
        }
        assert!(
            !s.path(&format!("{kind}/.catsync/conflicts")).exists(),
            "{kind}"
        );
    }
}

/// Its catalog may spell a name in any case, so only a file that it brings is renamed.
#[test]
fn a_container_of_another_tool_renames_what_it_ships() {
    let s = releases();
    s.line("pack new -r old -o ours.zip").exits(0);
    s.zip("foreign.zip", &s.content("ours.zip"));
    s.line("apply foreign.zip old").exits(0);
    assert_eq!(
        s.names("old"),
        ["Cal/Maps/a.dcm", "Ecu.c", "TÜR.c", "catalog.xml"]
    );
    assert_eq!(s.read("old/TÜR.c"), "after");
}

#[test]
fn a_plain_copy_of_the_new_release_loses_nothing() {
    let s = releases();
    for flags in ["", "--compact"] {
        s.line(&format!("pack new -r old -o delta.zip {flags}"))
            .exits(0);
        let site = format!("site{flags}");
        s.write_all(&site, &s.content("new"));
        s.line(&format!("apply delta.zip {site}")).exits(0);
        assert_eq!(s.content(&site), s.content("new"));
    }
}

#[test]
fn a_rollback_renames_them_back() {
    let s = releases();
    for release in ["old", "new"] {
        s.line(&format!(
            "send {release} --to acme --outbox box --store store"
        ))
        .exits(0);
        s.line("receive box site").exits(0);
        assert_eq!(s.content("site"), s.content(release));
    }
    s.line("rollback site").exits(0);
    assert_eq!(s.content("site"), s.content("old"));
}

#[test]
fn an_own_file_in_another_case_is_in_the_way_only_where_it_is() {
    for own in ["ECU.C", "CAL", "ECU.c/own.txt"] {
        let s = releases();
        s.line("pack new -o full.zip").exits(0);
        s.write(&format!("site/{own}"), "own");
        if ignores_case(&s) {
            s.line("apply full.zip site").exits(3);
            assert_eq!(s.names("site"), [own]);
            s.line("apply full.zip site --force").exits(0);
            assert_eq!(s.content("site"), s.content("new"));
            assert_eq!(
                Vec::from_iter(s.everything("site/.catsync/conflicts").into_values()),
                [b"own"]
            );
        } else {
            s.line("apply full.zip site").exits(0);
            assert_eq!(s.read(&format!("site/{own}")), "own");
        }
    }
}
