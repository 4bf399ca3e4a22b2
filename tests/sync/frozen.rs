//! What earlier releases stored must open for good. The samples are never regenerated.

use crate::common::{Scratch, testdata};

fn frozen(name: &str) -> String {
    testdata(&format!("frozen/{name}"))
}

#[test]
fn containers_of_format_1_apply() {
    let s = Scratch::new();
    for (container, release) in [
        ("full-1.zip", "v1"),
        ("standard-1.zip", "v2"),
        ("compact-1.zip", "v3"),
    ] {
        s.ok(&["apply", &frozen(container), "site"]);
        assert_eq!(s.content("site"), s.content(&testdata(release)));
    }
    assert!(
        s.changes(&frozen("standard-1.zip"), &testdata("v3"), &[])
            .contains("limp_home=REUSED")
    );
}

#[test]
fn a_target_of_format_1_is_finished_and_updated() {
    // It was killed on its way from v1 to v2, with the journal written and some files in place.
    let s = Scratch::new();
    s.write_all("site", &s.everything(&frozen("interrupted-target-1.zip")));
    s.run(&["diff", "site", &testdata("v2")])
        .exits(2)
        .says(&["interrupted"]);
    s.ok(&["apply", &frozen("compact-1.zip"), "site"]);
    assert_eq!(s.content("site"), s.content(&testdata("v3")));
    assert!(
        s.changes("site", &testdata("v2"), &[])
            .contains("bench_trace=REUSED")
    );
}

#[test]
fn a_folder_that_a_kill_left_under_another_name_comes_back() {
    // The Windows program was killed between the two renames from `Cal` to `cal`.
    let s = Scratch::new();
    s.write_all(
        "site",
        &s.everything(&frozen("interrupted-case-1/site.zip")),
    );
    s.ok(&["apply", &frozen("interrupted-case-1/delta.zip"), "site"]);
    assert_eq!(s.names("site"), ["cal/map.c", "cal/own.txt", "catalog.xml"]);
    assert_eq!(s.read("site/cal/map.c"), "after\n");
    assert_eq!(s.read("site/cal/own.txt"), "own\n");
}

#[test]
fn format_1_is_still_written_as_it_was() {
    let s = Scratch::new();
    s.ok(&[
        "pack",
        &testdata("v3"),
        "-r",
        &testdata("v2"),
        "-o",
        "c.zip",
        "--compact=1",
    ]);
    assert_eq!(
        s.everything("c.zip"),
        s.everything(&frozen("compact-1.zip"))
    );
}

#[test]
fn compact_containers_of_format_2_apply() {
    for (container, hash) in [
        ("wrapped", "51493be9"),
        ("copied", "96242961"),
        ("patched", "52e53e76"),
    ] {
        let s = Scratch::new();
        s.write_all("site", &s.content(&frozen("compact-2/old.zip")));
        s.ok(&[
            "apply",
            &frozen(&format!("compact-2/{container}.zip")),
            "site",
        ]);
        // Of the sender's files, end to end in the order of their paths.
        let found = crc32fast::hash(&s.content("site").into_values().collect::<Vec<_>>().concat());
        assert_eq!(format!("{found:08x}"), hash, "{container}");
    }
}
