//! ZIP files inside a release.

use catsync::ContentFormat;
use fastrand::Rng;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime};

use crate::content::{
    assert_formatting_only, changes, compare, example, releases, spelled, zip, zip_with,
};

const NAMES: [&str; 4] = ["pump.odx-d", "pump.a2l", "pump.dbc", "pump.hex"];

/// With any order, times and compression, and the new version of at most one member.
fn packed(edited: Option<&str>, random: &mut Rng) -> Vec<u8> {
    let mut files = NAMES.map(|name| {
        (
            name,
            example(if edited == Some(name) { "new" } else { "old" }, name),
        )
    });
    random.shuffle(&mut files);
    let method = [CompressionMethod::Stored, CompressionMethod::Deflated][random.usize(..2)];
    let time = DateTime::from_date_and_time(2020, 1, random.u8(1..28), 0, 0, 0).unwrap();
    let options = SimpleFileOptions::default()
        .compression_method(method)
        .last_modified_time(time);
    zip_with(
        options,
        &files
            .each_ref()
            .map(|(name, text)| (*name, text.as_bytes())),
    )
}

#[test]
fn times_order_and_compression_are_no_change() {
    let random = &mut Rng::with_seed(1);
    assert_formatting_only(
        &Vec::from_iter((0..20).map(|_| [packed(None, random), packed(None, random)])),
        ContentFormat::Zip,
    );
}

#[test]
fn a_member_has_the_changes_that_it_would_have_alone() {
    let random = &mut Rng::with_seed(2);
    for name in NAMES {
        let mut expected = compare(example("old", name), example("new", name)).changes;
        expected.iter_mut().for_each(|it| {
            it.path
                .splice(..0, ["inner.pdx".into(), name.into()])
                .for_each(drop)
        });
        let [old, new] =
            [None, Some(name)].map(|edited| zip(&[("inner.pdx", &packed(edited, random))]));
        assert!(!expected.is_empty());
        assert_eq!(compare(old, new).changes, expected);
    }
}

#[test]
fn members_come_go_and_are_renamed() {
    let old = zip(&[
        ("a.bin", b"\0one"),
        ("gone", b"x"),
        ("notes", b"1\n2\n"),
        ("was", b"kept"),
    ]);
    let new = zip(&[
        ("a.bin", b"\0three"),
        ("fresh", b"y"),
        ("is", b"kept"),
        ("notes", b"1\n3\n"),
    ]);
    assert_eq!(
        changes(&old, &new),
        [
            "changed member a.bin - 4 bytes>6 bytes",
            "changed range a.bin/0x00000001 - 6F6E>74687265",
            "added member fresh - ->-",
            "removed member gone - ->-",
            "renamed member is - was>is",
            "changed line notes - 2>3",
        ]
    );
    let printed = releases(&[[old, new]]).line("diff old new").stdout;
    for line in [
        "changed a.bin: binary, 4 bytes → 6 bytes\n",
        "changed notes: 1 line added; 1 line removed\n",
        "renamed member was → is\n",
    ] {
        assert!(printed.contains(line), "{printed}");
    }
}

#[test]
fn images_that_end_in_their_own_checksum_are_not_taken_for_equal() {
    let [old, new] =
        [b"\0one", b"\0two"].map(|data| [&data[..], &crc32fast::hash(data).to_le_bytes()].concat());
    assert_eq!(crc32fast::hash(&old), crc32fast::hash(&new));
    assert_eq!(
        changes(zip(&[("app", &old)]), zip(&[("app", &new)])),
        [
            "changed member app - 8 bytes>8 bytes",
            "changed range app/0x00000001 - 6F6E65FF8069A4>74776F688CCFCF"
        ]
    );
}

#[test]
fn a_reference_finds_its_target_in_another_member() {
    let types = b"<T><D ID='a' NAME='uint8'/><D ID='b' NAME='uint16'/></T>";
    let [old, new] = ["a", "b"].map(|id| {
        zip(&[
            ("ecu", format!("<E><R ID-REF='{id}'/></E>").as_bytes()),
            ("types", types),
        ])
    });
    assert_eq!(
        compare(old, new).changes[0].new_target.as_deref(),
        Some("uint16")
    );
}

#[test]
fn a_broken_member_or_archive_says_why() {
    let content = compare(zip(&[("m", b"<a/>")]), zip(&[("m", b"<a>")]));
    assert_eq!(
        Vec::from_iter(content.changes.iter().map(spelled)),
        ["changed member m - ->-", "changed line m - <a/>><a>"]
    );
    assert!(
        content.changes[0]
            .reason
            .as_ref()
            .unwrap()
            .ends_with("the file ends inside an element")
    );

    let whole = zip(&[("m", b"text")]);
    let content = compare(&whole, &whole[..whole.len() - 30]);
    assert_eq!(
        (content.format, content.changes.len()),
        (Some(ContentFormat::Binary), 1)
    );
    assert!(content.reason.unwrap().contains("the new file"));
}
