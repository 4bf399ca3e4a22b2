//! The cut by paths.

use catsync::{Code, Cut, Dialect, Options, PackOptions, ScanOptions};

use super::{assert_refused, codes, diff_with, differences, files, text};
use crate::common::{Scratch, group, module};

fn by(patterns: &[&str]) -> Options {
    Options::default().cut(Cut::default().paths(patterns.iter().copied()))
}

fn kept(s: &Scratch, source: &str, patterns: &[&str]) -> String {
    let release = catsync::open(s.path(source), &by(patterns)).unwrap();
    Vec::from_iter(release.files().map(|file| file.path())).join(" ")
}

#[test]
fn the_last_pattern_that_matches_a_file_or_its_folder_decides() {
    let s = Scratch::new();
    for path in [
        "a/n.dbc",
        "a/Secret/k.dbc",
        "a/Secret/open.txt",
        "b/a/m.c",
        "top.dbc",
    ] {
        s.write(&format!("kit/{path}"), path);
    }
    for (patterns, expected) in [
        (&["/a/"][..], "a/Secret/k.dbc a/Secret/open.txt a/n.dbc"),
        (&["a/", "!Secret/"], "a/n.dbc b/a/m.c"),
        (&["*.dbc", "!/a/secret/"], "a/n.dbc top.dbc"),
        (&["/a", "!Secret", "open.txt"], "a/Secret/open.txt a/n.dbc"),
        (&["./b/**/*.c", "a\\n.dbc"], "a/n.dbc b/a/m.c"),
        (&["*", "!*.dbc"], "a/Secret/open.txt b/a/m.c"),
        (&["/A/"], ""),
        (&["!*.dbc"], ""),
    ] {
        assert_eq!(kept(&s, "kit", patterns), expected, "{patterns:?}");
    }
    for bad in ["", " ", "!", "# a", "{a"] {
        assert_refused(catsync::open(s.path("kit"), &by(&[bad])), Code::CANNOT_CUT);
    }
    let slip = diff_with(&s, "kit", "kit", &by(&["*", "!/private/"])).unwrap();
    assert_eq!(codes(&slip), [Code::UNKNOWN_CUT]);
}

#[test]
fn an_object_needs_all_its_files_and_a_group_one_member() {
    let s = Scratch::new();
    s.release(
        "kit",
        &[
            group("top", &["mixed", "inner", "ring", "bare"]),
            module("mixed", "1").with_files(&[("open/m.c", "m"), ("closed/m.h", "h")]),
            group("inner", &["open"]),
            module("open", "1").with_files(&[("open/o.c", "o")]),
            group("ring", &["back"]),
            group("back", &["ring"]),
            group("bare", &[]),
        ],
    );
    let release = catsync::open(s.path("kit"), &by(&["/open/"])).unwrap();
    assert!(
        release
            .objects()
            .map(|it| it.name())
            .eq(["top", "inner", "open"])
    );

    s.write("kit/open/unlisted.txt", "u");
    s.write("kit/closed/unlisted.txt", "u");
    s.zip("kit.zip", &s.content("kit"));
    assert_eq!(
        kept(&s, "kit.zip", &["/open/"]),
        "open/o.c open/unlisted.txt"
    );
}

/// If no byte depends on what is left out, none can reveal it.
#[test]
fn a_container_is_the_same_whatever_is_left_out() {
    for dialect in [None, Some(Dialect::Msr), Some(Dialect::Odx)] {
        let container = |secrets: [&[(&str, &str)]; 2]| {
            let s = Scratch::new();
            for (side, secrets) in ["old", "new"].into_iter().zip(secrets) {
                s.write_all(
                    side,
                    &files(&[
                        ("open/a.c", side),
                        (&format!("open/{side}.c"), side),
                        ("top.c", "t"),
                    ]),
                );
                s.write_all(side, &files(secrets));
                if let Some(dialect) = dialect {
                    catsync::scan(s.path(side), &ScanOptions::default().dialect(dialect)).unwrap();
                }
            }
            let mut options = PackOptions::default();
            options.sources = by(&["/open/", "top.c", "!*.key"]).scan(dialect.is_none());
            catsync::pack(
                s.path("new"),
                Some(&s.path("old")),
                s.path("out.zip"),
                &options,
            )
            .unwrap();
            s.everything("out.zip")
        };
        let with_secrets = container([
            &[
                ("falcon/gone.c", "g"),
                ("falcon/deep/offer.c", "1"),
                ("open/one.key", "k"),
            ],
            &[
                ("falcon/deep/offer.c", "2"),
                ("eagle.c", "e"),
                ("open/inner/two.key", "k"),
            ],
        ]);
        assert!(with_secrets.contains_key("open/a.c"));
        assert_eq!(with_secrets, container([&[], &[]]), "{dialect:?}");
    }
}

#[test]
fn a_moved_file_does_not_bring_the_name_of_its_former_folder() {
    for dialect in [Dialect::Msr, Dialect::Odx] {
        let s = Scratch::new();
        s.write_all(
            "kit",
            &files(&[
                ("falcon/offer.txt", "1"),
                ("eagle/offer.txt", "2"),
                ("open/a.c", "a"),
            ]),
        );
        let scan =
            || catsync::scan(s.path("kit"), &ScanOptions::default().dialect(dialect)).unwrap();
        scan();
        std::fs::rename(s.path("kit/falcon/offer.txt"), s.path("kit/open/offer.txt")).unwrap();
        assert_eq!(scan().files.moved, 1);
        s.line("pack kit --path /open/ -o out.zip").exits(0);
        s.line("check out.zip --strict").exits(0);
        let members = s.everything("out.zip");
        assert!(members.contains_key("open/offer.txt"));
        for (name, bytes) in members {
            assert!(
                !String::from_utf8_lossy(&bytes).contains("falcon"),
                "{name}"
            );
        }
    }
}

#[test]
fn a_look_at_a_part_counts_the_rest() {
    let s = Scratch::new();
    for side in ["old", "new"] {
        (0..20).for_each(|index| s.write(&format!("{side}/{index}.c"), format!("{side} {index}")));
        s.write(&format!("{side}/n.txt"), side);
    }
    let diff = diff_with(&s, "old", "new", &by(&["*.txt"])).unwrap();
    assert_eq!(differences(&diff), ["CHANGED n.txt"]);
    let shown = text(&diff);
    assert!(
        shown.contains("20 objects that are not in the paths") && !shown.contains(".c"),
        "{shown}"
    );
}
