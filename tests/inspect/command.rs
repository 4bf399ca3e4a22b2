//! Where the page goes, and what is refused.

use std::fs;

use crate::common::{BINARY, Run, Scratch, group, module, testdata};

/// Runs without `-o`, with a stand-in for the browser, and returns what was printed.
fn run_with_browser(scratch: &Scratch, browser: &str) -> Run {
    let mut command = scratch.program(BINARY, &["inspect", &testdata("v1")]);
    for name in ["TMPDIR", "TMP"] {
        command.env(name, scratch.path(""));
    }
    Run::of(command.env("BROWSER", scratch.path(browser))).exits(0)
}

#[test]
fn without_a_browser_the_path_is_printed() {
    let scratch = Scratch::new();
    let run = run_with_browser(&scratch, "absent").says(&["no browser"]);
    let page = fs::read_to_string(run.stdout.trim_end()).unwrap();
    assert!(page.starts_with("<!DOCTYPE html>"));
}

#[cfg(unix)] // Its browser is a shell script.
#[test]
fn the_browser_is_given_the_page() {
    let scratch = Scratch::new();
    // Written by another process, as a script that this one had open could still be busy in a fork.
    let write = r#"printf '#!/bin/sh\ncp "$1" seen.html\n' > stand-in && chmod +x stand-in"#;
    Run::of(&mut scratch.program("sh", &["-c", write])).exits(0);
    let run = run_with_browser(&scratch, "stand-in");
    assert!(run.stdout.starts_with("Opened "), "{run:?}");
    assert!(scratch.read("seen.html").ends_with("</html>\n"));
}

#[test]
fn a_source_is_never_overwritten() {
    let scratch = Scratch::new();
    scratch.release("new", &[module("a", "1")]);
    scratch.ok(&["pack", "new", "-o", "old.zip"]);
    for output in ["old.zip", "new/catalog.xml", "new/src/a.c"] {
        let before = fs::read(scratch.path(output)).unwrap();
        let run = scratch.run(&["inspect", "new", "--reference", "old.zip", "-o", output]);
        run.exits(2).says(&["write to another name"]);
        assert_eq!(fs::read(scratch.path(output)).unwrap(), before);
    }
}

#[test]
fn a_catalog_with_errors_is_browsed_but_never_compared() {
    let scratch = Scratch::new();
    scratch.release("kit", &[group("a", &["nowhere"])]);
    for flags in [&["--reference", "kit"][..], &["--strict"]] {
        let run = scratch.run(&[&["inspect", "kit", "-o", "page.html"], flags].concat());
        run.exits(2).says(&["dangling-reference"]);
        assert!(!scratch.path("page.html").exists());
    }
    scratch
        .ok(&["inspect", "kit", "-o", "page.html"])
        .says(&["1 error"]);
}

#[test]
fn the_budget_is_a_size() {
    let (scratch, source) = (Scratch::new(), testdata("v1"));
    let run = |size| {
        scratch.run(&[
            "inspect",
            &source,
            "-o",
            "page.html",
            "--content-budget",
            size,
        ])
    };
    run("1.5 KiB").exits(0).says(&["did not fit in 1.5 KiB"]);
    run("lots").exits(2).says(&["such as 500K"]);
    run("2G").exits(2).says(&["at most"]);
}
