//! Containers from other tools, which have UPD values and no manifest.

use crate::common::{Object, Scratch, module};

/// Writes `old`, `new`, and as `delta.zip` what catsync would send, without its own records.
fn prepared(old: &[Object], new: &[Object]) -> Scratch {
    let s = Scratch::new();
    s.release("old", old);
    s.release("new", new);
    s.ok(&["pack", "new", "-r", "old", "-o", "ours.zip"]);
    s.zip("delta.zip", &s.content("ours.zip"));
    s
}

#[test]
fn omitted_files_are_found_where_the_targets_catalog_has_them() {
    let at = |name, path| module(name, "1").with_files(&[(path, name)]);
    let s = prepared(
        &[at("left", "a"), at("right", "b"), at("gone", "g")],
        &[at("left", "b"), at("right", "a"), at("fresh", "f")],
    );
    assert_eq!(s.names("delta.zip"), ["catalog.xml", "f"]);
    let mut expected = s.content("new");
    expected.extend(s.content("delta.zip"));
    for _ in 0..2 {
        s.ok(&["apply", "delta.zip", "old"]);
        assert_eq!(s.content("old"), expected);
    }
    // Nothing vouched for the removed file, so it is kept.
    assert_eq!(s.read("old/.catsync/conflicts/1/g"), "gone");
}

#[test]
fn a_missing_or_outdated_file_is_a_wrong_base() {
    let s = prepared(&[module("a", "2")], &[module("a", "2"), module("b", "1")]);
    s.release("behind", &[module("a", "1")]);
    std::fs::remove_file(s.path("old/src/a.c")).unwrap();
    for site in ["behind", "old", "empty"] {
        s.run(&["apply", "delta.zip", site, "--force"])
            .exits(3)
            .says(&["src/a.c"]);
    }
}

#[test]
fn the_record_shows_a_local_edit() {
    let s = prepared(
        &[module("a", "1"), module("b", "1")],
        &[module("a", "1"), module("b", "2")],
    );
    s.ok(&["pack", "old", "-o", "full.zip"]);
    for name in ["a", "b"] {
        s.ok(&["apply", "full.zip", name]);
        s.write(&format!("{name}/src/{name}.c"), "local");
        s.run(&["apply", "delta.zip", name])
            .exits(3)
            .says(&[&format!("src/{name}.c")]);
    }
}

#[test]
fn a_changed_object_without_its_file_is_damage() {
    let s = prepared(&[module("a", "1")], &[module("a", "2")]);
    s.zip(
        "delta.zip",
        &s.content("delta.zip").into_iter().take(1).collect(),
    );
    s.run(&["apply", "delta.zip", "old"])
        .exits(4)
        .says(&["src/a.c"]);
}

#[test]
fn a_rebuilt_package_keeps_its_unlisted_members() {
    let s = prepared(
        &[module("a", "1"), module("b", "1")],
        &[module("a", "1"), module("b", "2")],
    );
    s.write("old/Job.class", "code");
    s.zip("old.pdx", &s.content("old"));
    s.ok(&["apply", "delta.zip", "old.pdx", "-o", "new.pdx"]);
    assert_eq!(
        s.names("new.pdx"),
        ["Job.class", "catalog.xml", "src/a.c", "src/b.c"]
    );
}
