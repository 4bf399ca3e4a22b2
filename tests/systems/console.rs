//! The Windows program in a console, which Wine shows on a terminal that `script` makes.

use std::io::{Read, Write};
use std::process::{Child, Stdio};

use crate::common::{Scratch, catalog, module};
use crate::systems::{step, wine};

fn start(s: &Scratch, line: &str) -> Child {
    let [wine, program] = wine();
    let command = format!("stty cols 200 rows 50; exec '{wine}' '{program}' {line}");
    let mut script = s.program(
        "script",
        &["--quiet", "--return", "--command", &command, "/dev/null"],
    );
    script
        .env_remove("NO_COLOR")
        .env_remove("TERM")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap()
}

/// The exit code, and what the terminal got.
fn finish(mut child: Child) -> (Option<i32>, String) {
    let mut shown = String::new();
    child
        .stdout
        .take()
        .unwrap()
        .read_to_string(&mut shown)
        .unwrap();
    (child.wait().unwrap().code(), shown)
}

#[test]
#[ignore = "needs Wine"]
fn colour_and_names_beyond_ascii_reach_the_console() {
    let s = step();
    s.release(
        "Größe",
        &[module("Türsteuergerät", "1"), module("модуль", "1")],
    );
    let (code, shown) = finish(start(&s, "diff v1 Größe"));
    assert_eq!(code, Some(0), "{shown}");
    assert!(
        ["Türsteuergerät", "модуль", "\x1b[32m"]
            .iter()
            .all(|part| shown.contains(part)),
        "{shown:?}"
    );

    let text = catalog(&[module("Tür", "1")]).replace("UTF-8", "ISO-8859-1");
    s.write("latin.xml", Vec::from_iter(text.chars().map(|c| c as u8)));
    let (code, shown) = finish(start(&s, "indent latin.xml"));
    assert!(code == Some(0) && shown.contains("Tür"), "{shown:?}");
}

#[test]
#[ignore = "needs Wine"]
fn ctrl_c_leaves_nothing_and_is_no_exit_code_of_ours() {
    let (s, mut random) = (Scratch::new(), fastrand::Rng::with_seed(1));
    s.release("large", &[module("a", "1")]);
    s.write(
        "large/src/a.c",
        Vec::from_iter((0..40 << 20).map(|_| random.u8(..16))),
    );
    let mut child = start(&s, "pack large -o out.zip --level 9 --jobs 1");
    let is_writing = || {
        s.path("")
            .read_dir()
            .unwrap()
            .flatten()
            .any(|entry| entry.path().extension().is_some_and(|it| it == "part"))
    };
    while !is_writing() {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    child.stdin.as_mut().unwrap().write_all(b"\x03").unwrap();
    let (code, shown) = finish(child);
    // Linux sees the last byte of 0xC000013A.
    assert_eq!(code, Some(0x3a), "{shown:?}");
    assert!(
        shown.contains("the run was stopped") && !is_writing() && !s.path("out.zip").exists(),
        "{shown:?}"
    );
}
