//! Bytes that the receiver has, in any file and at any place.

use fastrand::Rng;

use crate::common::Scratch;
use crate::compact::{document, noise, pack_both, release, step, with_insertion};

const MIB: usize = 1 << 20;

#[test]
fn an_image_whose_parts_moved_costs_a_few_hundred_bytes() {
    let old = noise(1, 24 * MIB);
    let new = [
        &vec![0xff; 3 * MIB],
        &old[20 * MIB + 7..],
        &b"between"[..],
        &old[..20 * MIB + 7],
    ]
    .concat();
    let sizes = step(&[("disk.img", &old)], &[("disk.img", &new)], "--level 1");
    assert!(sizes.second < 400 && sizes.first > MIB as u64, "{sizes:?}");
}

#[test]
fn a_new_file_is_put_together_from_unchanged_ones() {
    let parts = [1, 2, 3, 4].map(|seed| noise(seed, 40_000));
    let old = [
        ("a/1", &parts[0][..]),
        ("a/2", &parts[1]),
        ("b/3", &parts[2]),
        ("b/4", &parts[3]),
    ];
    let whole = [&parts[1][5..], &with_insertion(&parts[0], 20_000)[..]].concat();
    let sizes = step(&old, &[&old[..], &[("c/whole", &whole)]].concat(), "");
    assert!(sizes.second < 500 && sizes.first > 70_000, "{sizes:?}");
}

#[test]
fn edits_of_any_density_stay_within_the_bound() {
    let text = document(1, 170_000);
    for (every_bytes, edit_bytes) in [(20_000, 2), (20_000, 3000), (200_000, 300)] {
        let (mut new, mut random) = (Vec::new(), Rng::with_seed(1));
        let mut rest = &text[..];
        while let Some(kept) = rest.split_off(..random.usize(every_bytes / 2..every_bytes * 3 / 2))
        {
            new.extend_from_slice(kept);
            new.extend_from_slice(&document(random.u64(..), edit_bytes / 30 + 1)[..edit_bytes]);
        }
        step(&[("big.xml", &text)], &[("big.xml", &new)], "--level 3");
    }
}

#[test]
fn random_cuts_come_back_from_folders_and_zips_alike() {
    let old = [noise(1, 5 * MIB), noise(2, 100_000)];
    for seed in 0..2 {
        let (s, mut random, mut new) = (Scratch::new(), Rng::with_seed(seed), Vec::new());
        while new.len() < 5 * MIB {
            let (source, size_bytes) = (
                &old[random.usize(..2)],
                random.usize(..MIB) >> random.usize(..12),
            );
            let start = random.usize(..source.len());
            match random.u8(..8) {
                0 => new.extend(noise(random.u64(..), size_bytes / 16)),
                1 => new.resize(new.len() + size_bytes, random.u8(..)),
                _ => new.extend_from_slice(&source[start..source.len().min(start + size_bytes)]),
            }
        }
        release(&s, "old", &[("image", &old[0]), ("other", &old[1])]);
        release(&s, "new", &[("image", &new), ("other", &old[1])]);
        pack_both(&s, "old", "new", "--level 1");
        s.line("pack old -o old.zip --level 0").exits(0);
        s.line("pack new -o new.zip --level 0").exits(0);
        s.line("pack new.zip -r old.zip -o zipped.zip --compact --level 1")
            .exits(0);
        assert!(s.everything("zipped.zip") == s.everything("2.zip"));
        s.line("apply 2.zip old.zip -o out.zip").exits(0);
        assert!(s.content("out.zip") == s.content("new"));
    }
}

#[test]
fn an_edited_source_of_a_copy_is_named() {
    let (s, source) = (Scratch::new(), noise(1, 30_000));
    let old = [("a/source", &source[..]), ("b", b"1"), ("c", b"2")];
    release(&s, "old", &old);
    release(&s, "new", &[&old[..], &[("d", &source[1..])]].concat());
    assert!(pack_both(&s, "old", "new", "").second < 500);
    s.line("pack old -o full.zip").exits(0);
    s.line("apply full.zip site").exits(0);
    s.write("site/a/source", noise(2, 30_000));
    s.line("apply 2.zip site").exits(3).says(&["a/source"]);
}

#[cfg(unix)] // It takes the space away through TMPDIR.
#[test]
fn without_temporary_space_the_steps_are_left_out() {
    let (s, old) = (Scratch::new(), noise(1, 17 * MIB));
    release(&s, "old", &[("image", &old)]);
    release(&s, "new", &[("image", &with_insertion(&old, 9))]);
    s.line("pack old -o old.zip --level 0").exits(0);
    let mut pack = s.program(
        crate::common::BINARY,
        &[
            "pack",
            "new",
            "-r",
            "old.zip",
            "-o",
            "c.zip",
            "--compact",
            "--level=1",
        ],
    );
    crate::common::Run::of(pack.env("TMPDIR", s.path("missing"))).exits(0);
    s.line("apply c.zip old").exits(0);
    assert!(s.content("old") == s.content("new"));
}
