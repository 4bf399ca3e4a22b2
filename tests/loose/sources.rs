//! What `diff`, `inspect` and `open` make of a source without a catalog.

use catsync::{ChangeType, Code, Options, Status};

use super::{
    assert_refused, codes, dbc, diff, diff_with, differences, files, markdown, scan, text,
};
use crate::common::{Scratch, catalog, module, testdata};

#[test]
fn two_files_show_their_changes_and_nothing_else() {
    let s = Scratch::new();
    s.write("bus_v1.dbc", dbc(0));
    s.write("other/Bus v2.txt", dbc(16));
    let changed = diff(&s, "bus_v1.dbc", "other/Bus v2.txt");
    assert!(!changed.is_empty() && changed.warnings().is_empty());
    let shown = text(&changed);
    assert!(
        shown
            .lines()
            .next()
            .unwrap()
            .contains("Status/Flow: start bit 0 → 16"),
        "{shown}"
    );
    for shown in [shown, markdown(&changed, &Default::default())] {
        assert!(shown.contains("start bit"), "{shown}");
        for word in ["CHANGED", "ship", "catalog", "release"] {
            assert!(!shown.contains(word), "{shown}");
        }
    }
}

#[test]
fn two_equal_files_are_equal_under_any_names_and_modes() {
    let s = Scratch::new();
    s.write("a.dbc", dbc(0));
    let mut names = vec!["b.dbc", " leading & <odd>.dbc"];
    if cfg!(unix) {
        names.extend(["back\\slash", "line\nend", "c:", "trailing ", ".catsync"]);
    } else {
        names.pop();
    }
    for name in names {
        s.write(name, dbc(0));
        #[cfg(unix)]
        s.set_mode(name, 0o755);
        let same = diff(&s, "a.dbc", name);
        assert!(same.is_empty() && text(&same).is_empty(), "{name}");
    }
}

#[test]
fn two_texts_show_their_lines() {
    let s = Scratch::new();
    s.write("a.txt", "one\ntwo\n");
    s.write("b.txt", "one\nthree\n");
    let shown = text(&diff(&s, "a.txt", "b.txt"));
    assert!(
        shown.contains("-two\n") && shown.contains("+three\n"),
        "{shown}"
    );
}

#[test]
fn two_byte_slices_are_compared_in_their_format() {
    let content = catsync::compare_bytes(dbc(0).as_bytes(), dbc(8).as_bytes()).unwrap();
    let [change] = &content.changes[..] else {
        panic!("{content:?}");
    };
    assert_eq!(
        (change.change, change.new.as_deref()),
        (ChangeType::Changed, Some("8"))
    );
    assert_eq!(catsync::compare_bytes(b"\0same", b"\0same"), None);
}

#[test]
fn the_null_device_is_an_empty_release() {
    let s = Scratch::new();
    s.write("plain/n.dbc", dbc(0));
    let options = Options::default();
    for null in ["/dev/null", "NUL"] {
        for source in [
            testdata("v1").into(),
            s.path("plain"),
            s.path("plain/n.dbc"),
        ] {
            let added = catsync::diff(null, &source, &options).unwrap();
            let removed = catsync::diff(&source, null, &options).unwrap();
            assert!(added.objects().len() > 0 && codes(&added).is_empty());
            assert!(added.objects().all(|it| it.status() == Status::New));
            assert!(removed.objects().all(|it| it.status() == Status::Unused));
            assert!(!(text(&added) + &text(&removed)).contains("catalog"));
        }
        assert!(catsync::diff(null, null, &options).unwrap().is_empty());
        assert!(catsync::pack(null, None, s.path("out.zip"), &Default::default()).is_err());
    }
}

#[test]
fn folders_and_zips_pair_by_path_in_any_mix_and_stay_as_they_are() {
    let s = Scratch::new();
    let old = files(&[("can/n.dbc", &dbc(0)), ("gone.txt", "x"), ("same.txt", "s")]);
    let new = files(&[
        ("can/n.dbc", &dbc(16)),
        ("new.txt", "y"),
        ("same.txt", "s"),
        (".git/HEAD", "litter"),
        (".catsyncignore", "*.o\n"),
        ("obj/n.o", "built"),
    ]);
    for (name, files) in [("old", &old), ("new", &new)] {
        s.write_all(name, files);
        s.zip(&format!("{name}.zip"), files);
        s.write_all(&format!("{name}-scanned"), files);
        scan(&s, &format!("{name}-scanned"));
        let container = s.path(&format!("{name}-packed"));
        catsync::pack(
            s.path(&format!("{name}-scanned")),
            None,
            container,
            &Default::default(),
        )
        .unwrap();
    }
    let kinds = ["", ".zip", "-scanned", "-packed"];
    for (old_kind, new_kind) in kinds.iter().flat_map(|old| kinds.map(|new| (old, new))) {
        let diff = diff(&s, &format!("old{old_kind}"), &format!("new{new_kind}"));
        let expected = ["CHANGED can/n.dbc", "UNUSED gone.txt", "NEW new.txt"];
        assert_eq!(differences(&diff), expected, "{old_kind} {new_kind}");
        let is_mixed = old_kind.starts_with('-') != new_kind.starts_with('-');
        assert_eq!(
            codes(&diff),
            Vec::from_iter(is_mixed.then_some(Code::BY_PATH))
        );
        assert!(text(&diff).contains("start bit"));
    }
    assert_eq!((s.everything("old"), s.everything("new")), (old, new));
}

#[test]
fn beside_a_plain_folder_the_unlisted_files_of_a_release_count() {
    let s = Scratch::new();
    s.release("listed", &[module("a", "1")]);
    s.write("listed/notes.txt", "unlisted");
    let mut plain = s.content("listed");
    plain.remove("catalog.xml");
    s.write_all("plain", &plain);
    assert!(diff(&s, "listed", "plain").is_empty() && diff(&s, "plain", "listed").is_empty());
}

#[test]
fn a_wrapping_folder_is_looked_through_only_if_more_files_pair() {
    let s = Scratch::new();
    s.zip("v1.zip", &files(&[("kit-1/a.c", "1"), ("kit-1/b.c", "b")]));
    s.zip(
        "v2.zip",
        &files(&[
            ("kit-2/a.c", "2"),
            ("kit-2/b.c", "b"),
            ("kit-2/.catsyncignore", "*.o"),
            ("kit-2/a.o", "o"),
        ]),
    );
    s.write_all("bare", &files(&[("a.c", "2"), ("b.c", "b")]));
    s.write_all("wrapped", &files(&[("kit-2/a.c", "2"), ("kit-2/b.c", "b")]));
    for new in ["v2.zip", "bare", "wrapped"] {
        assert_eq!(
            differences(&diff(&s, "v1.zip", new)),
            ["CHANGED a.c"],
            "{new}"
        );
    }
    s.write_all("same", &files(&[("kit-1/a.c", "2"), ("kit-1/b.c", "b")]));
    assert_eq!(
        differences(&diff(&s, "v1.zip", "same")),
        ["CHANGED kit-1/a.c"]
    );
    s.write("same/c.c", "c");
    assert_eq!(
        differences(&diff(&s, "v1.zip", "same")),
        ["NEW c.c", "CHANGED kit-1/a.c"]
    );
}

#[test]
fn a_file_is_held_against_its_namesake_in_a_folder() {
    let s = Scratch::new();
    s.write("n.dbc", dbc(0));
    s.write("kit/can/n.dbc", dbc(8));
    assert_eq!(
        differences(&diff(&s, "n.dbc", "kit")),
        ["CHANGED can/n.dbc"]
    );
    scan(&s, "kit");
    assert_eq!(
        differences(&diff(&s, "kit", "n.dbc")),
        ["CHANGED can/n.dbc"]
    );
}

#[test]
fn a_broken_catalog_is_never_a_loose_file() {
    let sound = catalog(&[module("a", "1")]);
    let cases = [
        ("catalog.xml", String::new()),
        ("catalog.xml", sound[..sound.len() / 2].to_owned()),
        ("INDEX.XML", "no markup".to_owned()),
        ("catalog.xml", sound.replace("CATALOG", "CATALOGUE")),
        ("kit.xml", sound[..sound.len() / 2].to_owned()),
        ("kit.xml", format!("<<<<<<< ours\n{sound}")),
        (
            "kit.xml",
            sound.replace("</ABLOCK>", "<AREF>nothing</AREF></ABLOCK>"),
        ),
    ];
    for (name, broken) in cases {
        let s = Scratch::new();
        let content = files(&[("src/a.c", "a"), (name, &broken)]);
        s.write_all("broken", &content);
        s.zip("broken.zip", &content);
        s.write("plain/src/a.c", "a");
        for source in ["broken", "broken.zip", &format!("broken/{name}")] {
            for scans in [false, true] {
                let options = Options::default().scan(scans);
                for [old, new] in [
                    ["plain", source],
                    [source, "plain/src/a.c"],
                    [source, source],
                ] {
                    assert!(
                        diff_with(&s, old, new, &options).is_err(),
                        "{old} {new} {broken}"
                    );
                }
            }
        }
    }
}

#[test]
fn an_xml_file_beside_a_catalog_is_read_as_one() {
    let s = Scratch::new();
    s.release("good", &[module("a", "1")]);
    s.write("n.dbc", dbc(0));
    assert_eq!(
        differences(&diff(&s, "good", "n.dbc")),
        ["NEW n.dbc", "UNUSED src/a.c"]
    );
    s.write("emptied.xml", "");
    assert!(diff_with(&s, "good/catalog.xml", "emptied.xml", &Options::default()).is_err());
}

#[test]
fn a_document_of_another_kind_is_a_file_even_under_a_catalog_s_name() {
    let s = Scratch::new();
    for (side, title) in [("old", "one"), ("new", "two")] {
        s.write(
            &format!("{side}/index.xml"),
            format!("<book><title>{title}</title></book>"),
        );
        s.write(
            &format!("{side}/catalog.xml"),
            format!("<catalog xmlns=\"urn:other\"><uri name=\"{title}\"/></catalog>"),
        );
    }
    assert_eq!(
        differences(&diff(&s, "old", "new")),
        ["CHANGED catalog.xml", "CHANGED index.xml"]
    );
    assert!(text(&diff(&s, "old/catalog.xml", "new/catalog.xml")).contains("two"));
}

#[test]
fn an_empty_folder_beside_a_catalog_may_be_a_missing_mount() {
    let s = Scratch::new();
    s.release("release", &[module("a", "1")]);
    s.write("empty/.DS_Store", "litter");
    s.write("plain/a.c", "a");
    for [old, new] in [["empty", "release"], ["release", "empty"]] {
        assert_refused(
            diff_with(&s, old, new, &Options::default()),
            Code::NO_CATALOG,
        );
    }
    assert_eq!(differences(&diff(&s, "empty", "plain")), ["NEW a.c"]);
    assert!(diff_with(&s, "absent", "plain", &Options::default()).is_err());
    let named = Options::default().catalog("kit.xml");
    assert_refused(diff_with(&s, "plain", "plain", &named), Code::NO_CATALOG);
}

#[test]
fn a_page_and_a_program_take_loose_sources() {
    let s = Scratch::new();
    s.write("kit/can/n.dbc", dbc(0));
    s.zip("kit.zip", &s.content("kit"));
    for (source, path) in [
        ("kit", "can/n.dbc"),
        ("kit.zip", "can/n.dbc"),
        ("kit/can/n.dbc", "n.dbc"),
    ] {
        let release = catsync::open(s.path(source), &Options::default()).unwrap();
        let reader = release.file(path).unwrap().reader().unwrap();
        assert_eq!(std::io::read_to_string(reader).unwrap(), dbc(0));
        for reference in [None, Some(s.path(source))] {
            let page = catsync::inspect(
                s.path(source),
                reference.as_deref(),
                s.path("page.html"),
                &Default::default(),
            )
            .unwrap();
            assert_eq!((page.errors, page.warnings), (0, Vec::new()));
        }
    }
    for source in ["kit", "kit/can/n.dbc"] {
        let onto_input = catsync::inspect(
            s.path(source),
            None,
            s.path("kit/can/n.dbc"),
            &Default::default(),
        );
        assert_refused(onto_input, Code::OUTPUT_IS_INPUT);
    }
}
