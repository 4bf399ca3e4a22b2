//! ZIP files inside a release.

use crate::common::{Files, Run, Scratch};
use crate::compact::flash::USUAL;
use crate::compact::{document, noise, step, with_insertion};

/// An old and a new set of members: edited, kept, empty, incompressible, renamed, and a flash image.
fn members(seed: u64, lines: usize) -> [Files; 2] {
    let (edited, image) = (document(seed, lines), noise(seed, 3000));
    let files = |edited, image: &[u8], renamed: &str| {
        let files = [
            ("edited.xml", edited),
            ("kept.xml", document(seed + 1, 100)),
            ("empty", Vec::new()),
            (
                "key.bin",
                with_insertion(&noise(seed + 2, 2000), image.len() % 100),
            ),
            (
                renamed,
                with_insertion(&document(seed + 3, 100), image.len() % 100),
            ),
            ("flash/app.hex", USUAL.text(image)),
        ];
        files.map(|(name, bytes)| (name.to_owned(), bytes)).into()
    };
    [
        files(edited.clone(), &image, "notes-1.txt"),
        files(
            with_insertion(&edited, 70),
            &with_insertion(&image, 3),
            "notes-2.txt",
        ),
    ]
}

fn zipped(files: &Files) -> Vec<u8> {
    let s = Scratch::new();
    s.zip("out.zip", files);
    std::fs::read(s.path("out.zip")).unwrap()
}

#[test]
fn an_edit_inside_a_zip_inside_a_zip_costs_little() {
    let [old, new] =
        members(1, 500).map(|files| zipped(&[("inner.pdx".to_owned(), zipped(&files))].into()));
    let sizes = step(&[("ecu.zip", &old)], &[("ecu.zip", &new)], "");
    assert!(sizes.second * 4 < sizes.first, "{sizes:?}");
}

#[test]
fn what_only_looks_like_a_zip_travels_as_bytes() {
    let [old, new] = members(2, 50).map(|files| zipped(&files));
    let flipped = [&new[..200], &[!new[200]], &new[201..]].concat();
    for odd in [
        &new[..new.len() / 2],
        &flipped,
        &[&new[..], b"trailing text"].concat(),
        &[&b"#!/bin/sh\n"[..], &new].concat(),
    ] {
        step(&[("a.zip", &old)], &[("a.zip", odd)], "");
        step(&[("a.zip", odd)], &[("a.zip", &old)], "");
    }
}

#[test]
fn two_new_zips_can_build_on_one_old_one() {
    let [old, new] = members(3, 300);
    let mut variant = old.clone();
    variant.insert("kept.xml".into(), with_insertion(&old["kept.xml"], 50));
    let [old, new, variant] = [old, new, variant].map(|files| zipped(&files));
    let sizes = step(
        &[("a.pdx", &old)],
        &[("a.pdx", &new), ("b.pdx", &variant)],
        "",
    );
    assert!(sizes.second * 3 < sizes.first, "{sizes:?}");
}

/// The largest container, for archives that `script` makes as `$1` in the current folder, at level `$2`.
fn largest_step(script: &str, levels: std::ops::RangeInclusive<u64>) -> u64 {
    let size_bytes = |level: u64| {
        let [old, new] = members(level, 1500 + 300 * level as usize).map(|files| {
            let s = Scratch::new();
            s.write_all("in", &files);
            let script = format!("cd in; {script}");
            Run::of(&mut s.program(
                "sh",
                &["-ec", &script, "sh", "../out.zip", &level.to_string()],
            ))
            .exits(0);
            std::fs::read(s.path("out.zip")).unwrap()
        });
        step(&[("ecu.pdx", &old)], &[("ecu.pdx", &new)], "").second
    };
    levels.map(size_bytes).max().unwrap()
}

/// The edited member alone takes over 10,000 bytes.
const NEARLY_NOTHING: u64 = 1000;

#[test]
#[ignore = "needs zip"]
fn the_streams_of_info_zip_are_predicted() {
    for (script, levels) in [
        ("zip -qr -$2 $1 .", 0..=9),
        ("zip -qr -$2 - . | cat > $1", 6..=6),
        ("zip -qr -fz $1 .", 6..=6),
    ] {
        let size_bytes = largest_step(script, levels);
        assert!(size_bytes < NEARLY_NOTHING, "{script}: {size_bytes}");
    }
    largest_step("zip -qr -P secret $1 .", 6..=6);
}

#[test]
#[ignore = "needs python3 with the classic zlib"]
fn the_streams_of_python_are_predicted() {
    let script = r#"python3 -c "
import glob, zipfile
with zipfile.ZipFile('$1', 'w', zipfile.ZIP_DEFLATED, compresslevel=$2) as archive:
    for name in sorted(glob.glob('**', recursive=True)): archive.write(name)""#;
    let size_bytes = largest_step(script, 0..=9);
    assert!(size_bytes < NEARLY_NOTHING, "{size_bytes}");
}

#[test]
#[ignore = "needs jar, from a Java development kit"]
fn the_streams_of_java_are_predicted() {
    let size_bytes = largest_step("jar cf $1 .", 5..=6);
    assert!(size_bytes < NEARLY_NOTHING, "{size_bytes}");
}

#[test]
#[ignore = "needs 7z"]
fn the_streams_of_7_zip_come_back() {
    for level in [1, 5, 9] {
        let size_bytes = largest_step("7z a -tzip -mx=$2 $1 .", level..=level);
        assert!(size_bytes < 9000, "{level}: {size_bytes}");
    }
    largest_step("7z a -tzip -mm=Deflate64 $1 .", 5..=5);
}
