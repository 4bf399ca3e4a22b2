//! ZIP files that unzip and 7-Zip read.

use crate::common::{Run, Scratch};
use crate::field_formats::listing;
use crate::field_formats::raw_zip::{
    DOS_FOLDER, Entry, Method, UNIX_FOLDER, WORDS, encoded, entry, zip,
};

const TEXT: &str = "int gain = 3;\n";

fn kit(file: Entry) -> Vec<Entry> {
    vec![entry("catalog.xml", listing(&["src/a.c"])), file]
}

#[track_caller]
fn reads_as_the_kit(name: &str, archive: &[u8]) {
    let s = Scratch::new();
    s.write(name, archive);
    s.ok(&["pack", name, "-o", "c.zip"]);
    assert_eq!(s.names("c.zip"), ["catalog.xml", "src/a.c"]);
    assert_eq!(s.content("c.zip")["src/a.c"], TEXT.as_bytes());
}

#[test]
fn a_file_and_a_folder_of_one_name_are_refused_if_both_would_travel() {
    let s = Scratch::new();
    // `src.h` sorts between the two.
    for (file, inner) in [("src", "src/a.c"), ("catalog.xml", "catalog.xml/d/x")] {
        let mut entries = kit(entry("src/a.c", TEXT));
        entries.extend([
            entry("src.h", ""),
            entry(if file == "src" { file } else { inner }, "1"),
        ]);
        s.write("in.zip", zip(&entries));
        let cause = format!("{file} is both a file and the folder of {inner}");
        s.line("pack in.zip -o c.zip").exits(2).says(&[&cause]);
        s.line("send in.zip --to p --outbox box")
            .exits(2)
            .says(&[&cause]);
        s.line("pack in.zip -o c.zip --unlisted skip").exits(0);
    }
}

#[test]
fn a_foreign_container_with_a_file_and_a_folder_changes_nothing() {
    let s = Scratch::new();
    let entries = [
        entry("catalog.xml", listing(&["a", "a/b"])),
        entry("a", "1"),
        entry("a/b", "2"),
    ];
    s.write("in.zip", zip(&entries));
    s.line("apply in.zip site").says(&["a is both a file and"]);
    assert!(!s.path("site/catalog.xml").exists() && !s.path("site/a").exists());
}

#[test]
fn attributes_alone_mark_a_folder_unless_it_has_content() {
    for attributes in [DOS_FOLDER, UNIX_FOLDER] {
        let mut entries = kit(Entry {
            attributes,
            ..entry("src/a.c", TEXT)
        });
        entries.extend(["src", "empty"].map(|name| Entry {
            attributes,
            ..entry(name, "")
        }));
        reads_as_the_kit("in.zip", &zip(&entries));
    }
}

#[test]
fn bytes_behind_a_deflate_stream_are_not_copied() {
    // One that is copied whole, one in pieces, and one whose padding fills further pieces.
    for (lines, tails) in [(100, 1), (150_000, 1), (150_000, 250_000)] {
        let (s, text) = (Scratch::new(), TEXT.repeat(lines));
        let padding = b"SECRET".repeat(tails);
        s.write(
            "in.zip",
            zip(&kit(Entry {
                method: Method::Deflate,
                padding,
                ..entry("src/a.c", &text)
            })),
        );
        s.line("pack in.zip -o c.zip").exits(0);
        assert!(s.content("c.zip")["src/a.c"] == text.as_bytes());
        let bytes = std::fs::read(s.path("c.zip")).unwrap();
        assert!(!bytes.windows(3).any(|window| window == b"SEC"));
    }
}

#[test]
fn names_in_every_oem_code_page_are_read() {
    for (page, word) in WORDS {
        let (s, path) = (Scratch::new(), format!("{word}/{word}"));
        let wrapped = |name: &str| encoded(&format!("{word}/{name}"), page);
        let catalog = format!("{word}.xml");
        let entries = [
            entry(wrapped(&catalog), listing(&[&path])),
            entry(wrapped(&path), TEXT),
        ];
        s.write("in.zip", zip(&entries));
        for flag in [String::new(), format!("--zip-encoding CP{page}")] {
            s.line(&format!("pack in.zip -o c.zip {flag}")).exits(0);
            assert_eq!(s.names("c.zip"), [&*catalog, &path], "{page} {flag}");
        }
    }
}

#[test]
fn bytes_before_and_behind_an_archive_are_passed_over() {
    let plain = zip(&kit(entry("src/a.c", TEXT)));
    let stub = b"#!/bin/sh\nPK\x05\x06 is what this looks for\n".repeat(3);
    reads_as_the_kit("setup.run", &[&stub[..], &plain].concat());
    reads_as_the_kit("kit.xml", &[&stub[..], &plain, &[0; 70_000]].concat());
}

#[test]
fn a_cut_archive_behind_a_stub_does_not_pass_for_the_one_inside_it() {
    let (s, inner) = (Scratch::new(), zip(&kit(entry("src/a.c", TEXT))));
    let outer = zip(&kit(entry("inner.zip", &inner)));
    s.write("in.zip", [b"MZ stub", &outer[..outer.len() - 30]].concat());
    s.line("pack in.zip -o c.zip").exits(2).says(&["not a ZIP"]);
}

#[test]
fn apple_double_files_do_not_hide_the_wrapping_folder() {
    let entries = [
        entry("._kit", "x"),
        entry("kit/catalog.xml", listing(&["src/a.c"])),
        entry("kit/src/._a.c", "x"),
        entry("kit/src/a.c", TEXT),
    ];
    reads_as_the_kit("in.zip", &zip(&entries));
}

#[test]
fn a_count_may_wrap_but_not_hide_a_member() {
    let mut entries = Vec::from_iter((0..0x1_0000).map(|number| entry(format!("d{number}/"), "")));
    entries.extend(kit(entry("src/a.c", TEXT)));
    let mut bytes = zip(&entries);
    reads_as_the_kit("in.zip", &bytes);
    let (s, end) = (Scratch::new(), bytes.len());
    (bytes[end - 14], bytes[end - 12]) = (1, 1);
    s.write("in.zip", bytes);
    s.line("pack in.zip -o c.zip")
        .exits(2)
        .says(&["directory is broken"]);
}

#[test]
fn extra_fields_that_unzip_passes_over_do_no_harm() {
    let fields: [&[u8]; 8] = [
        b"\0\0\0",                  // alignment
        b"UT\x01\0\x07",            // three times announced, none given
        b"UT\0\0",                  // no flags
        b"\x0a\0\x04\0\0\0\0\0",    // NTFS times without any
        b"\xfe\xca\xff\0x",         // longer than the room for it
        b"\x01\0\0\0",              // an empty ZIP64 field
        b"up\x08\0\x01\0\0\0\0b.c", // the Unicode path of an earlier name
        b"\x01\x99\x02\0\0\0",      // AES, on a member that is not encrypted
    ];
    for extra in fields {
        reads_as_the_kit(
            "in.zip",
            &zip(&kit(Entry {
                extra: extra.into(),
                ..entry("src/a.c", TEXT)
            })),
        );
    }
    let sum = crc32fast::hash(b"src/_.c").to_le_bytes();
    let extra = [b"up\x0c\0\x01", &sum[..], b"src/a.c"].concat();
    reads_as_the_kit(
        "in.zip",
        &zip(&kit(Entry {
            extra,
            ..entry("src/_.c", TEXT)
        })),
    );
}

#[test]
fn bzip2_and_lzma_members_are_read_and_checked() {
    for method in [Method::Bzip2, Method::Lzma] {
        let file = Entry {
            method,
            ..entry("src/a.c", TEXT)
        };
        reads_as_the_kit("in.zip", &zip(&kit(file.clone())));
        let s = Scratch::new();
        for claimed_bytes in [Some(5), Some(500)] {
            s.write(
                "in.zip",
                zip(&kit(Entry {
                    claimed_bytes,
                    ..file.clone()
                })),
            );
            s.line("pack in.zip -o c.zip")
                .exits(2)
                .says(&["the member src/a.c"]);
        }
    }
}

#[test]
fn an_lzma_dictionary_has_a_limit() {
    let s = Scratch::new();
    let file = Entry {
        method: Method::Lzma,
        claimed_bytes: Some(1 << 30),
        ..entry("src/a.c", TEXT)
    };
    s.write("in.zip", zip(&kit(file)));
    s.line("pack in.zip -o c.zip")
        .exits(2)
        .says(&["src/a.c", "limit on LZMA dictionary size"]);
}

#[test]
fn a_changed_byte_never_panics_or_changes_a_file() {
    let s = Scratch::new();
    let methods = [Method::Deflate, Method::Bzip2, Method::Lzma];
    let file = |method| Entry {
        method,
        extra: b"\x01\0\0\0".into(),
        ..entry(format!("{method:?}"), TEXT)
    };
    let mut entries = Vec::from(methods.map(file));
    entries.push(entry("catalog.xml", listing(&["Deflate", "Bzip2", "Lzma"])));
    let (good, mut accepted) = (zip(&entries), 0);
    s.write("good.zip", &good);
    for at in 0..good.len() {
        let mut bytes = good.clone();
        bytes[at] = !bytes[at];
        s.write("bad.zip", bytes);
        let output = s.path("c.zip");
        if catsync::pack(s.path("bad.zip"), None, output, &Default::default()).is_ok() {
            let files = s.content("c.zip");
            assert!(
                methods
                    .iter()
                    .all(|method| files[&format!("{method:?}")] == TEXT.as_bytes()),
                "{at}"
            );
            accepted += 1;
        }
    }
    assert!((1..good.len() / 2).contains(&accepted), "{accepted}");
}

#[test]
#[ignore = "needs zip and 7z"]
fn what_zip_and_7z_write_is_read() {
    let s = Scratch::new();
    s.write("kit/catalog.xml", listing(&["Tür.c", "empty"]));
    s.write("kit/Tür.c", TEXT.repeat(100_000));
    s.write("kit/empty", "");
    for (number, line) in [
        "7z a -tzip -mm=LZMA OUT kit",
        "7z a -tzip -mm=LZMA:eos=off OUT kit",
        "7z a -tzip -mm=BZip2 OUT kit",
        "7z a -tzip -mm=Deflate64 OUT kit",
        "zip -r -fz OUT kit",
        "zip -r - kit | cat > OUT",
        "zip -r t.zip kit && cat kit/Tür.c t.zip > OUT && zip -A OUT",
        "zip -r -fz u.zip kit && cat kit/Tür.c u.zip > OUT",
    ]
    .iter()
    .enumerate()
    {
        let name = format!("{number}.zip");
        Run::of(
            s.program("sh", &["-c", &line.replace("OUT", &name)])
                .env("LC_ALL", "C.UTF-8"),
        )
        .exits(0);
        s.ok(&["diff", "kit", &name, "--exit-code"]);
    }
}
