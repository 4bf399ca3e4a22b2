//! Format 2 of the compact container gives exact bytes, and is small on what format 1 is not.

mod copies;
mod flash;
mod formats;
mod zips;

use crate::common::{Object, Scratch, module};

/// Files by name, each the one file of an object.
type Named<'a> = &'a [(&'a str, &'a [u8])];

/// The sizes of the container in each format.
#[derive(Debug)]
struct Sizes {
    first: u64,
    second: u64,
}

fn release(s: &Scratch, folder: &str, files: Named<'_>) {
    let object = |&(name, bytes): &(&str, &[u8])| Object {
        files: vec![(name.into(), bytes.into())],
        ..module(name, "1")
    };
    s.release(folder, &files.iter().map(object).collect::<Vec<_>>());
}

/// Packs both formats, holds the second to its bound, and applies it.
#[track_caller]
fn step(old: Named<'_>, new: Named<'_>, flags: &str) -> Sizes {
    let s = Scratch::new();
    release(&s, "old", old);
    release(&s, "new", new);
    let sizes = pack_both(&s, "old", "new", flags);
    s.line("apply 2.zip old").exits(0);
    assert!(s.content("old") == s.content("new"));
    sizes
}

/// Leaves `1.zip` and `2.zip`.
#[track_caller]
fn pack_both(s: &Scratch, old: &str, new: &str, flags: &str) -> Sizes {
    let [first, second] = [1, 2].map(|format| {
        let (output, compact) = (format!("{format}.zip"), format!("--compact={format}"));
        s.ok(&[
            vec!["pack", new, "-r", old, "-o", &output, &compact],
            flags.split_whitespace().collect(),
        ]
        .concat());
        s.path(&output).metadata().unwrap().len()
    });
    assert!(
        second <= first + first / 100 + 32,
        "{second} against {first}"
    );
    Sizes { first, second }
}

fn noise(seed: u64, size_bytes: usize) -> Vec<u8> {
    let mut bytes = vec![0; size_bytes];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// XML with random numbers in it.
fn document(seed: u64, lines: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut line = || {
        let kind = ["SPEED", "PRESSURE", "VALVE-POSITION"][random.usize(..3)];
        format!(
            "<PARAM ID=\"p{}\"><{kind}>{}</{kind}></PARAM>\n",
            random.u16(..),
            random.u8(..)
        )
    };
    (0..lines).flat_map(|_| line().into_bytes()).collect()
}

fn with_insertion(bytes: &[u8], at: usize) -> Vec<u8> {
    [&bytes[..at], b"<NEW/>", &bytes[at..]].concat()
}
