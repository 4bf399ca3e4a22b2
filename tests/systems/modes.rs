//! A ZIP that was made on Windows says nothing of executable bits.

use std::fs;

use crate::common::{Scratch, module};

/// Zips a folder. With a mode, every member has that; with none, the ZIP is as Explorer writes it.
fn zip(s: &Scratch, folder: &str, path: &str, mode: Option<u16>) {
    s.zip(path, &s.everything(folder));
    let mut bytes = fs::read(s.path(path)).unwrap();
    for at in Vec::from_iter(memchr::memmem::find_iter(&bytes, b"PK\x01\x02")) {
        bytes[at + 5] = if mode.is_some() { 3 } else { 0 };
        bytes[at + 40..at + 42].copy_from_slice(&mode.unwrap_or(0).to_le_bytes());
    }
    s.write(path, bytes);
}

fn programs(s: &Scratch, line: &str) -> usize {
    s.line(&format!("pack {line} -o out.zip")).exits(0);
    let manifest = String::from_utf8(
        s.everything("out.zip")
            .remove(".catsync/manifest.json")
            .unwrap(),
    );
    manifest.unwrap().matches(r#""executable":true"#).count()
}

#[test]
fn the_bits_on_record_count_unless_the_source_has_its_own() {
    let s = Scratch::new();
    s.release("v1", &[module("a", "1")]);
    s.release("v2", &[module("a", "2"), module("b", "1")]);
    zip(&s, "v1", "v1.zip", Some(0o100_755));
    zip(&s, "v2", "explorer.zip", None);
    zip(&s, "v2", "linux.zip", Some(0o100_644));
    s.line("pack v1.zip -o full.zip").exits(0);
    s.line("apply full.zip site").exits(0);
    zip(&s, "site", "site.zip", None);
    let lines = [
        "explorer.zip",
        "explorer.zip -r full.zip",
        "linux.zip -r full.zip",
        "site.zip",
    ];
    assert_eq!(lines.map(|line| programs(&s, line)), [0, 1, 0, 1]);
    for source in ["v1.zip", "explorer.zip"] {
        s.line(&format!("send {source} --to acme --outbox box"))
            .exits(0);
    }
    assert_eq!(programs(&s, "store:acme"), 1);
}
