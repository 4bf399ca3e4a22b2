use crate::common::{Scratch, module};

fn kit() -> Scratch {
    let scratch = Scratch::new();
    let files = [
        ("x/m.c", "1"),
        ("y/M.c", "2"),
        ("m.c1", "3"),
        ("x/README", "4"),
        ("y/README", "5"),
    ];
    scratch.release(
        "k",
        &[
            module("a", "1").with_files(&files),
            module("b", "1").with_files(&files[..1]),
        ],
    );
    scratch
}

#[test]
fn repeated_names_are_numbered_and_nothing_is_overwritten() {
    let scratch = kit();
    scratch.write("out/README", "mine");
    scratch.ok(&["copy", "k", "out"]).says(&["no DOCTYPE"]);
    let expected = [
        ("M.c2", "2"),
        ("README", "mine"),
        ("README.1", "4"),
        ("README.2", "5"),
        ("m.c", "1"),
        ("m.c1", "3"),
    ];
    let expected = expected
        .map(|(name, text)| (name.to_owned(), text.into()))
        .into();
    assert_eq!(scratch.content("out"), expected);
    assert!(
        scratch
            .ok(&["copy", "k", "out"])
            .stdout
            .contains("5 there already")
    );
    assert_eq!(scratch.content("out"), expected);
    assert!(scratch.read("k/copy-mmx.log").contains("y/M.c -> out"));
}

#[test]
fn a_failure_is_logged_and_stops_no_other_file() {
    let scratch = kit();
    std::fs::remove_file(scratch.path("k/m.c1")).unwrap();
    scratch.zip("k.zip", &scratch.content("k"));
    scratch.write("out/x/m.c", "mine");
    scratch
        .run(&["copy", "k.zip", "out", "--keep-tree", "--log", "log"])
        .exits(2)
        .says(&["missing-file", "file-exists"]);
    assert_eq!(
        scratch.names("out"),
        ["x/README", "x/m.c", "y/M.c", "y/README"]
    );
    assert_eq!(scratch.read("out/x/m.c"), "mine");
    assert!(scratch.read("log").contains("2 failed"));
}

#[test]
fn a_target_that_is_a_file_and_a_log_in_the_release_are_refused() {
    let scratch = kit();
    scratch
        .run(&["copy", "k", "k/m.c1"])
        .exits(2)
        .says(&["not a folder"]);
    scratch
        .run(&["copy", "k", "out", "--log", "k/catalog.xml"])
        .exits(2)
        .says(&["output-is-input"]);
}
