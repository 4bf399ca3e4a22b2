//! What goes into a standard container, and what is refused.

use crate::common::{Scratch, catalog, module, testdata};

/// Text that compresses, but not to nothing.
pub fn noise(seed: u64, size_bytes: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    std::iter::repeat_with(|| random.u8(b'a'..=b'p'))
        .take(size_bytes)
        .collect()
}

#[test]
fn the_output_does_not_depend_on_the_threads() {
    let s = Scratch::new();
    let mut objects: Vec<_> = (0..300).map(|n| module(&format!("m{n}"), "1")).collect();
    for (index, size_bytes) in [(7, 3 << 20), (8, (1 << 20) - 100), (9, 0), (200, 2_500_000)] {
        objects[index].files[0].1 = noise(index as u64, size_bytes);
    }
    s.release("new", &objects);
    for flags in [&["--compact", "--level", "1"][..], &["--level", "0"], &[]] {
        let packed = ["1", "5"].map(|jobs| {
            s.ok(&[&["pack", "new", "-o", "c.zip", "--jobs", jobs], flags].concat());
            std::fs::read(s.path("c.zip")).unwrap()
        });
        assert!(packed[0] == packed[1], "{flags:?}");
    }
    // Members that are copied from a ZIP as they are must come out the same.
    s.ok(&["pack", "c.zip", "-o", "again.zip"]);
    assert!(s.content("again.zip") == s.content("c.zip"));
    s.ok(&["apply", "again.zip", "site"]);
    assert!(s.content("site") == s.content("new"));
}

#[test]
fn a_dry_run_writes_nothing() {
    let s = Scratch::new();
    let printed = s
        .ok(&[
            "pack",
            &testdata("v3"),
            "-r",
            &testdata("v2"),
            "-o",
            "c.zip",
            "--dry-run",
        ])
        .stdout;
    assert!(printed.contains("To ship: 4 files") && !s.path("c.zip").exists());
}

#[test]
fn unlisted_files_of_a_folder_stay_home_unless_asked_for() {
    let s = Scratch::new();
    s.release("new", &[module("a", "1")]);
    s.write("new/notes.txt", "private");
    s.ok(&["pack", "new", "-o", "c.zip"])
        .says(&["notes.txt", "--unlisted"]);
    assert_eq!(s.names("c.zip"), ["catalog.xml", "src/a.c"]);
    assert_eq!(
        s.ok(&["pack", "new", "-o", "c.zip", "--unlisted", "skip"])
            .stderr,
        ""
    );
    s.run(&["pack", "new", "-o", "c.zip", "--strict"]).exits(2);
    s.ok(&["pack", "new", "-o", "c.zip", "--unlisted", "include"]);
    // At the receiver they are part of the release, so its folder serves as a reference.
    s.ok(&["apply", "c.zip", "site"]);
    s.ok(&["diff", "site", "c.zip", "--exit-code"]);
    s.run(&["diff", "site", "new", "--exit-code"]).exits(1);
}

#[test]
fn paths_that_leave_the_root_are_refused() {
    let s = Scratch::new();
    s.write("secret", "outside");
    for path in [
        "../secret",
        "a/../../secret",
        "C:\\secret",
        "\\\\host\\share\\secret",
        ".catsync/lock",
    ] {
        s.write(
            "new/catalog.xml",
            catalog(&[module("a", "1").with_files(&[(path, "")])]),
        );
        s.run(&["pack", "new", "-o", "c.zip"])
            .exits(2)
            .says(&["new/catalog.xml:4:5", "unsafe-path"]);
    }
    assert!(!s.path("c.zip").exists());
}

#[cfg(unix)] // Few users of Windows may make a link.
#[test]
fn links_are_followed_only_inside_the_root() {
    use std::os::unix::fs::symlink;
    let s = Scratch::new();
    s.write("outside/f", "secret");
    s.write("new/real/f", "inside");
    for (link, to) in [
        ("in", "real"),
        ("file", "real/f"),
        ("out", "../outside"),
        ("leak", "../outside/f"),
    ] {
        symlink(to, s.path(&format!("new/{link}"))).unwrap();
    }
    for (path, code) in [
        ("in/f", 0),
        ("file", 0),
        ("out/f", 2),
        ("leak", 2),
        ("real", 2),
    ] {
        s.write(
            "new/catalog.xml",
            catalog(&[module("a", "1").with_files(&[(path, "")])]),
        );
        s.run(&["pack", "new", "-o", "c.zip"]).exits(code);
        assert!(code != 0 || s.content("c.zip")[path] == b"inside");
    }
}

#[test]
fn a_delta_cannot_be_the_source_of_files_that_it_lacks() {
    let s = Scratch::new();
    s.ok(&[
        "pack",
        &testdata("v2"),
        "-r",
        &testdata("v1"),
        "-o",
        "2.zip",
    ]);
    s.run(&["pack", "2.zip", "-o", "full.zip"])
        .exits(2)
        .says(&["cal/ntc_curve.csv", "only its hash"]);
}

#[test]
fn the_output_never_replaces_an_input() {
    let s = Scratch::new();
    s.release("new", &[module("a", "1")]);
    let before = s.content("new");
    for output in ["new/catalog.xml", "new/src/a.c"] {
        s.run(&["pack", "new", "-o", output]).exits(2);
    }
    assert_eq!(s.content("new"), before);
}

#[test]
fn the_catalog_is_found_by_its_root_element_or_named() {
    let s = Scratch::new();
    s.write(
        "new/wrap/kit.cc",
        format!("<!-- <ODX> -->\n{}", "<CATALOG NAME='one'/>"),
    );
    s.write("new/wrap/other.xml", "<CATALOGUE/>");
    s.ok(&["pack", "new", "-o", "c.zip"]);
    assert_eq!(s.names("c.zip"), ["kit.cc"]);
    s.write("new/wrap/second.ccx", "<CATALOG/>");
    s.run(&["pack", "new", "-o", "c.zip"])
        .exits(2)
        .says(&["kit.cc, second.ccx", "--catalog"]);
    s.ok(&["pack", "new", "-o", "c.zip", "--catalog", "second.ccx"]);
    assert_eq!(s.names("c.zip"), ["second.ccx"]);
}
