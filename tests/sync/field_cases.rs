//! Catalogs and folders as people really bring them.

use std::fs::File;
use std::time::{Duration, SystemTime};

use crate::common::{Files, Object, Scratch, catalog, group, module};

fn kit() -> [Object; 3] {
    [
        group("kit", &["Tür", "R & D"]),
        module("Tür", "1"),
        module("R & D", "1"),
    ]
}

/// The catalog must give the same objects as the clean one, and reach the receiver as it is.
#[track_caller]
fn reads_as_the_clean_one(objects: &[Object], bytes: impl AsRef<[u8]>) -> Scratch {
    let s = Scratch::new();
    s.release("clean", objects);
    s.release("other", objects);
    s.write("other/catalog.xml", bytes);
    assert_eq!(s.changes("clean", "other", &[]), "");
    assert_eq!(s.sync("clean", "other"), ["catalog.xml"]);
    s
}

/// A PDX index in which every object has the same name.
pub fn pdx(name: &str, date: &str, files: &[(&str, &str)]) -> Files {
    let block = |(path, _): &(&str, &str)| {
        format!(
            "<ABLOCK UPD=\"UNCHANGED\"><SHORT-NAME>{name}</SHORT-NAME><FILES><FILE CREATION-DATE=\"{date}\">{path}</FILE></FILES></ABLOCK>"
        )
    };
    let index = format!(
        "<CATALOG F-DTD-VERSION=\"ODX-2.2.0\"><SHORT-NAME/><ABLOCKS>{}</ABLOCKS></CATALOG>",
        String::from_iter(files.iter().map(block))
    );
    files
        .iter()
        .chain(&[("index.xml", &*index)])
        .map(|&(path, text)| (path.into(), text.into()))
        .collect()
}

#[test]
fn a_regenerated_pdx_ships_only_its_catalog() {
    let (s, files) = (Scratch::new(), [("a.odx-d", "a"), ("b.odx-d", "b")]);
    s.zip("old.pdx", &pdx("data", "2026-01-01T00:00:00", &files));
    s.zip("new.pdx", &pdx("data", "2026-02-02T00:00:00", &files));
    assert_eq!(s.changes("old.pdx", "new.pdx", &[]), "");
    assert_eq!(s.sync("old.pdx", "new.pdx"), ["index.xml"]);
}

#[test]
fn namesakes_pair_by_file_path() {
    for name in ["data", "", "v1.2 (final)"] {
        let s = Scratch::new();
        s.zip(
            "old.pdx",
            &pdx(name, "", &[("a", "1"), ("b", "2"), ("c", "3")]),
        );
        s.zip(
            "new.pdx",
            &pdx(name, "", &[("d", "4"), ("b", "edited"), ("a", "1")]),
        );
        assert_eq!(
            s.changes("old.pdx", "new.pdx", &[]),
            format!("{name}=CHANGED {name}=NEW {name}=UNUSED")
        );
        assert_eq!(s.sync("old.pdx", "new.pdx"), ["b", "d", "index.xml"]);
        assert!(
            String::from_utf8_lossy(&s.content("delta.zip")["index.xml"]).contains(">c</FILE>")
        );
    }
}

#[test]
fn one_name_in_two_classes() {
    let s = Scratch::new();
    let text = |class: &str, revision| {
        format!(
            "<CATALOG>\n<ABLOCK NAME='g'><AREF {class}>m</AREF></ABLOCK>\n<ABLOCK NAME='m' CLASS='code'/>\n<ABLOCK NAME='m' CLASS='doc' REV='{revision}'/></CATALOG>"
        )
    };
    for (class, expected) in [
        ("CLASS='code'", "m=CHANGED"),
        ("CLASS='doc'", "g=CHANGED m=CHANGED"),
    ] {
        s.write("old.xml", text(class, 1));
        s.write("new.xml", text(class, 2));
        assert_eq!(s.changes("old.xml", "new.xml", &[]), expected);
    }
    s.write("new.xml", text("", 1));
    s.run(&["diff", "old.xml", "new.xml"]).exits(2).says(&[
        "new.xml:2:18",
        "code \"m\" (line 3)",
        "doc \"m\" (line 4)",
    ]);
}

#[test]
fn vendor_markup_and_comments_are_kept_and_have_no_effect() {
    let extra = "<!-- <AREF>nobody</AREF> --><ADMIN-DATA/><v:FILE xmlns:v='urn:v'>no.c</v:FILE><X Y='1'><AREF>no</AREF></X>";
    let s = reads_as_the_clean_one(
        &kit(),
        catalog(&kit()).replace("REV=\"1\">", &format!("REV=\"1\" TOOL='x'>{extra}")),
    );
    assert_eq!(
        String::from_utf8_lossy(&s.content("delta.zip")["catalog.xml"])
            .matches(extra)
            .count(),
        3
    );
}

#[test]
fn doctypes_and_namespaces_are_read() {
    let text = catalog(&kit());
    for doctype in [
        "SYSTEM 'absent.dtd'",
        "[<!ENTITY % x SYSTEM 'absent.ent'> %x; <!ELEMENT CATALOG ANY>]",
    ] {
        reads_as_the_clean_one(
            &kit(),
            text.replace(
                "<CATALOG",
                &format!("<!DOCTYPE CATALOG {doctype}>\n<CATALOG"),
            ),
        );
    }
    reads_as_the_clean_one(&kit(), text.replace("<CATALOG", "<CATALOG xmlns='urn:cc'"));
    let prefixed = text
        .replace('<', "<c:")
        .replace("<c:/", "</c:")
        .replace("<c:?", "<?");
    reads_as_the_clean_one(
        &kit(),
        prefixed.replace("<c:CATALOG", "<c:CATALOG xmlns:c='urn:cc'"),
    );
}

#[test]
fn every_encoding_gives_the_same_result() {
    let text = catalog(&kit());
    let declared = |name| text.replace("UTF-8", name);
    let western = |text: &str| encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
    reads_as_the_clean_one(&kit(), format!("\u{feff}{}", text.replace('\n', "\r\n")));
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        reads_as_the_clean_one(
            &kit(),
            Vec::from_iter(
                format!("\u{feff}{}", declared("UTF-16"))
                    .encode_utf16()
                    .flat_map(to_bytes),
            ),
        );
    }
    for name in ["ISO-8859-1", "windows-1252"] {
        reads_as_the_clean_one(&kit(), western(&declared(name)));
    }
    let undeclared = text.split_once('\n').unwrap().1;
    assert_eq!(
        reads_as_the_clean_one(&kit(), undeclared)
            .ok(&["diff", "clean", "other"])
            .stderr,
        ""
    );
    reads_as_the_clean_one(&kit(), western(undeclared))
        .ok(&["diff", "clean", "other"])
        .says(&["catalog.xml:3:12", "Windows-1252"]);
    // The second byte of each of these characters is that of a backslash.
    let japanese = [module("表ソ", "1")];
    reads_as_the_clean_one(
        &japanese,
        encoding_rs::SHIFT_JIS
            .encode(&catalog(&japanese).replace("UTF-8", "Shift_JIS"))
            .0,
    );
}

#[test]
fn any_spelling_of_a_path_is_found() {
    let text = catalog(&kit());
    for spelling in [
        "src\\",
        "\\src\\",
        ".\\src\\",
        "\n   src/",
        "<![CDATA[src]]>/",
        "SRC/",
        "x/../src/",
    ] {
        reads_as_the_clean_one(
            &kit(),
            text.replace("src/", spelling).replace(".c<", ".c \r\n<"),
        );
    }
    reads_as_the_clean_one(&kit(), text.replace("src/Tür", "src/TU\u{308}R"));
}

#[test]
fn a_path_above_the_catalog_needs_root() {
    let s = Scratch::new();
    for (side, text) in [("old", "one"), ("new", "two")] {
        s.write(
            &format!("{side}/a/b/catalog.xml"),
            catalog(&[module("m", text).with_files(&[("..\\..\\attachments\\a b.pdf", "")])]),
        );
        s.write(&format!("{side}/attachments/a b.pdf"), text);
    }
    s.run(&["pack", "old/a/b", "-o", "1.zip"])
        .exits(2)
        .says(&["--root"]);
    s.ok(&["pack", "old/a/b", "--root", "old", "-o", "1.zip"]);
    s.ok(&[
        "pack",
        "new/a/b/catalog.xml",
        "-r",
        "old/a/b",
        "--root",
        "old",
        "--root",
        "new",
        "-o",
        "2.zip",
    ]);
    s.ok(&["apply", "1.zip", "site"]);
    s.ok(&["apply", "2.zip", "site"]);
    assert_eq!(s.content("site"), s.content("new"));
    s.ok(&["diff", "site", "2.zip", "--exit-code"]);
}

#[cfg(target_os = "linux")] // Only Linux can hold these names.
#[test]
fn names_that_are_not_portable_get_a_warning_and_are_refused_where_they_cannot_be_held() {
    let s = Scratch::new();
    s.release(
        "new",
        &[module("m", "1").with_files(&[
            ("A.c", "1"),
            ("a.c", "2"),
            ("CON.c", "3"),
            ("dot.", "4"),
        ])],
    );
    s.ok(&["pack", "new", "-o", "c.zip"])
        .says(&["A.c and a.c", "CON.c", "dot."]);
    s.ok(&["apply", "c.zip", "site"]);
    assert_eq!(s.content("site"), s.content("new"));
    s.write(
        "new/catalog.xml",
        catalog(&[module("m", "1").with_files(&[("a.C", "")])]),
    );
    s.run(&["pack", "new", "-o", "c.zip"])
        .exits(2)
        .says(&["could be A.c or a.c"]);

    s.zip("long.pdx", &pdx("m", "", &[(&"n".repeat(300), "text")]));
    s.ok(&["pack", "long.pdx", "-o", "c.zip"])
        .says(&["unportable-name"]);
    s.run(&["apply", "c.zip", "empty"])
        .exits(2)
        .says(&["cannot hold"]);
    assert!(!s.path("empty").exists());
}

#[test]
fn renames_that_get_in_each_others_way_are_applied() {
    let s = Scratch::new();
    let at = |paths: [&str; 4]| {
        Vec::from_iter(
            ["w", "x", "y", "z"]
                .into_iter()
                .zip(paths)
                .map(|(name, path)| module(name, "1").with_files(&[(path, name)])),
        )
    };
    s.release("one", &at(["Ecu.c", "sub", "a", "b"]));
    s.release("two", &at(["ecu.c", "sub/in", "b", "a"]));
    assert_eq!(s.sync("one", "two"), ["catalog.xml"]);
    assert_eq!(s.sync("two", "one"), ["catalog.xml"]);
}

#[test]
fn a_percent_sign_is_literal() {
    let s = Scratch::new();
    for (side, text) in [("old", "1"), ("new", "2")] {
        s.release(
            side,
            &[
                module("x", "1").with_files(&[("a b.c", "0")]),
                module("y", text).with_files(&[("a%20b.c", text)]),
            ],
        );
    }
    assert_eq!(s.sync("old", "new"), ["a%20b.c", "catalog.xml"]);
}

#[test]
fn a_shared_file_is_shipped_once_and_outlives_one_of_its_objects() {
    let s = Scratch::new();
    let sharing = |name| module(name, "1").with_files(&[("shared.h", "text")]);
    s.release("old", &[sharing("a"), sharing("b")]);
    s.release("new", &[sharing("a")]);
    assert!(
        s.ok(&["pack", "old", "-o", "c.zip"])
            .stdout
            .contains("To ship: 1 file,")
    );
    assert_eq!(s.sync("old", "new"), ["catalog.xml"]);
}

#[test]
fn a_change_of_line_ends_is_a_change_and_is_pointed_out() {
    let s = Scratch::new();
    s.release(
        "old",
        &[module("m", "1").with_files(&[("ends", "a\nb\n"), ("text", "a\nb\n")])],
    );
    s.release(
        "new",
        &[module("m", "2").with_files(&[("ends", "a\r\nb\r\n"), ("text", "a\r\nc\r\n")])],
    );
    s.ok(&["pack", "old", "-r", "old", "-o", "hashes.zip"]);
    for old in ["old", "hashes.zip"] {
        let printed = s.ok(&["diff", old, "new"]).stdout;
        assert!(
            printed.starts_with(
                "CHANGED   m  version 1 → 2; ends differs only in line ends, text edited\n"
            ),
            "{printed}"
        );
    }
}

#[test]
fn an_edit_that_keeps_size_and_time_is_seen_through_the_cache() {
    let s = Scratch::new();
    let sneak = |text: &str| {
        s.write("new/f", text);
        File::options()
            .write(true)
            .open(s.path("new/f"))
            .unwrap()
            .set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(1 << 30))
            .unwrap();
    };
    for side in ["old", "new"] {
        s.release(side, &[module("m", "1").with_files(&[("f", "one")])]);
    }
    // Each edit follows the hashing at once.
    for (text, expected) in [("one", ""), ("two", "m=CHANGED"), ("one", "")] {
        sneak(text);
        assert_eq!(s.changes("old", "new", &[]), expected);
    }
    // Old enough to be remembered.
    std::thread::sleep(Duration::from_millis(2100));
    assert_eq!(s.changes("old", "new", &["--no-cache"]), "");
    assert!(!s.path(".cache").exists());
    assert_eq!(s.changes("old", "new", &[]), "");
    if cfg!(unix) {
        assert_eq!(s.names(".cache").len(), 2);
    } else {
        assert!(!s.path(".cache").exists());
    }
    sneak("two");
    assert_eq!(s.changes("old", "new", &[]), "m=CHANGED");
}

#[test]
fn a_malformed_object_stops_the_run_with_its_place() {
    let s = Scratch::new();
    s.release("old", &kit());
    for (good, bad) in [
        ("NAME=\"Tür\"", "NAME=\"Tür"),
        ("NAME=\"Tür\"", ""),
        ("Tür.c</FILE>", "Tür.c"),
        ("<FILE>src/Tür.c</FILE>", "<file>x</file>"),
    ] {
        s.write("new.xml", catalog(&kit()).replace(good, bad));
        let run = s.run(&["diff", "old", "new.xml"]).exits(2);
        assert!(
            run.stdout.is_empty()
                && ["new.xml:7:", "new.xml:8:", "new.xml:9:"]
                    .iter()
                    .any(|place| run.stderr.contains(place)),
            "{run:?}"
        );
    }
}

#[test]
fn incoming_upd_decides_nothing_but_tombstones() {
    let text = catalog(&kit()).replace(
        "</CATALOG>",
        "<ABLOCK NAME='x' UPD='DELETED'><FILE>x</FILE></ABLOCK></CATALOG>",
    );
    for upd in ["UNDEFINED", "NEW", ""] {
        reads_as_the_clean_one(&kit(), text.replace("REV=", &format!("UPD='{upd}' REV=")));
    }
}

#[test]
fn one_change_among_many_folders_ships_one_file() {
    let s = Scratch::new();
    let mut objects: Vec<_> = (0..200)
        .map(|n| module(&format!("m{n}"), "1").with_files(&[(&format!("d{n}/f.c"), "text")]))
        .collect();
    s.release("old", &objects);
    objects[123].files[0].1.push(b'!');
    s.release("new", &objects);
    assert!(
        s.ok(&["diff", "old", "new"])
            .stdout
            .contains("To ship: 1 file, 5 B.")
    );
    assert_eq!(s.sync("old", "new"), ["catalog.xml", "d123/f.c"]);
}

#[test]
fn packing_three_times_in_one_process_gives_the_same_bytes() {
    let s = Scratch::new();
    let [old, new] = ["v2", "v3"].map(crate::common::testdata);
    for compact in [false, true] {
        let mut options = catsync::PackOptions::default();
        options.compact = compact;
        let [first, second, third] = [(); 3].map(|()| {
            catsync::pack(&new, Some(old.as_ref()), s.path("c.zip"), &options).unwrap();
            std::fs::read(s.path("c.zip")).unwrap()
        });
        assert!(first == second && second == third);
    }
}
