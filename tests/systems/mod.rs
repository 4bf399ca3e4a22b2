//! What differs between Linux and Windows, and what must not.

#[cfg(unix)] // They run the Windows program from outside, under Wine.
mod across;
#[cfg(unix)] // They run the Windows program from outside, under Wine.
mod console;
mod letter_case;
mod modes;
#[cfg(windows)]
mod obstacles;
#[cfg(windows)]
mod paths;

use crate::common::{Scratch, module};

/// The releases `v1` and `v2`, their containers, and a `site` that holds the first.
fn step() -> Scratch {
    let s = Scratch::new();
    s.release(
        "v1",
        &[module("a", "1"), module("b", "1"), module("gone", "1")],
    );
    s.release(
        "v2",
        &[module("a", "2"), module("b", "1"), module("fresh", "1")],
    );
    for line in [
        "pack v1 -o full.zip",
        "pack v2 -r v1 -o delta.zip",
        "apply full.zip site",
    ] {
        s.line(line).exits(0);
    }
    s
}

/// The two programs of a run under Wine, which `.ci/wine` names.
#[cfg(unix)]
fn wine() -> [String; 2] {
    ["WINE", "CATSYNC_EXE"]
        .map(|name| std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set")))
}
