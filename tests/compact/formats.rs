//! The two formats beside each other.

use std::path::Path;

use crate::common::{Scratch, testdata};
use crate::compact::flash::USUAL;
use crate::compact::{document, noise, pack_both, release, step, with_insertion};

#[test]
fn the_flag_chooses_the_format_and_the_newest_is_the_default() {
    let (s, new) = (Scratch::new(), testdata("v1"));
    for (flag, number) in [("--compact", 2), ("--compact=1", 1), ("--compact=2", 2)] {
        s.ok(&["pack", flag, &new, "-o", "c.zip"]);
        assert_eq!(s.everything("c.zip")[".catsync/compact"][0], number);
    }
    s.run(&["pack", "--compact=3", &new, "-o", "c.zip"])
        .exits(2)
        .says(&["from 1 to 2"]);
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    let (s, image) = (Scratch::new(), noise(1, 5000));
    for (folder, at) in [("old", 10), ("new", 4000)] {
        let files = (0..6).map(|seed| {
            (
                format!("{seed}.xml"),
                with_insertion(&document(seed, 100), at),
            )
        });
        s.zip("inner.zip", &files.collect());
        let inner = std::fs::read(s.path("inner.zip")).unwrap();
        release(
            &s,
            folder,
            &[
                ("app.hex", &USUAL.text(&with_insertion(&image, at))),
                ("ecu.pdx", &inner),
            ],
        );
    }
    let [one, four] = [1, 4].map(|jobs| {
        s.line(&format!("pack new -r old -o c.zip --compact --jobs {jobs}"))
            .exits(0);
        s.everything("c.zip")
    });
    assert!(one == four);
}

#[test]
fn where_opening_would_lose_the_file_travels_as_it_is() {
    // The text is the same as that of its neighbour, which cannot be opened.
    let text = USUAL.text(&noise(1, 5000));
    let old = [("a.log", &[&[0][..], &text].concat()[..])];
    let sizes = step(&old, &[old[0], ("b.hex", &text)], "");
    assert!(sizes.second < 500, "{sizes:?}");
}

fn samples(folder: &str) -> Vec<String> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../shared/samples")
        .join(folder);
    let mut paths: Vec<_> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path().display().to_string())
        .collect();
    paths.sort();
    paths
}

#[test]
#[ignore = "needs the sample packages in ../shared"]
fn each_step_of_the_public_samples_stays_within_the_bound() {
    let revisions: Vec<_> = samples("pdx/somersault")
        .into_iter()
        .filter(|path| path.ends_with(".pdx"))
        .collect();
    assert_eq!(revisions.len(), 33);
    for [old, new] in revisions.array_windows() {
        let s = Scratch::new();
        pack_both(&s, old, new, "--unlisted include");
        s.ok(&["apply", "2.zip", old, "-o", "out.pdx"]);
        assert!(s.content("out.pdx") == s.content(new), "{new}");
        // And as one file of a release.
        let [old, new] = [old, new].map(|path| std::fs::read(path).unwrap());
        step(&[("ecu.pdx", &old)], &[("ecu.pdx", &new)], "");
    }
}
