//! A partner cannot widen its cut.

use catsync::{Cut, MergeCause, MergeOptions, SendOptions, SetOptions};

use super::edit;
use super::releases::merge;
use crate::common::Scratch;

const WHOLE: &str = r#"<CATALOG NAME="pump">
  <AREF>kit</AREF>
  <ABLOCK CLASS="group" NAME="kit" REV="1">
    <AREF VIEW="customer">map</AREF>
    <AREF>secret</AREF>
    <AREF>notes</AREF>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="map" REV="1">
    <METADATA><OWNER>Acme</OWNER><USABLE-FOR-VARIANTS><USABLE-FOR-VARIANT NAME="fuel"><V>diesel</V></USABLE-FOR-VARIANT></USABLE-FOR-VARIANTS></METADATA>
    <FILE>map.txt</FILE>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="secret" REV="1">
    <METADATA><OWNER>Borealis</OWNER></METADATA>
    <FILE>secret.txt</FILE>
  </ABLOCK>
  <ABLOCK CLASS="part" NAME="notes" REV="1">
    <METADATA><OWNER>ACME</OWNER></METADATA>
    <FILE>notes.txt</FILE>
  </ABLOCK>
</CATALOG>
"#;
const SIDES: [&str; 3] = ["store:acme@1", "ours", "site"];
const NOTES: &str = "    <AREF>notes</AREF>\n";

/// Sends `ours` to Acme, which applies it to `site`.
fn deliver(s: &Scratch, options: SendOptions) {
    let (acme, options) = ("acme".parse().unwrap(), options.store(s.path("store")));
    catsync::send(s.path("ours"), &acme, &s.path("box").into(), &options).unwrap();
    catsync::apply(
        s.path("box/acme-000001.zip"),
        s.path("site"),
        &Default::default(),
    )
    .unwrap();
}

/// Acme gets its cut, edits `notes.txt`, and makes these edits to the catalog.
fn returned(pieces: &[[&str; 2]], new_file: Option<&str>) -> Scratch {
    let s = Scratch::new();
    s.write("ours/catalog.xml", WHOLE);
    for name in ["map", "secret", "notes"] {
        s.write(&format!("ours/{name}.txt"), name);
    }
    deliver(
        &s,
        SendOptions::default().cut(Cut::default().owners(["Acme"])),
    );
    s.write(
        "site/catalog.xml",
        edit(&s.read("site/catalog.xml"), pieces),
    );
    s.write("site/notes.txt", "their notes");
    if let Some(path) = new_file {
        s.write(&format!("site/{path}"), "their file");
    }
    s
}

fn object(name: &str, owner: &str, path: &str) -> [String; 2] {
    let metadata = if owner.is_empty() {
        String::new()
    } else {
        format!("<METADATA><OWNER>{owner}</OWNER></METADATA>")
    };
    [
        format!("{NOTES}    <AREF>{name}</AREF>\n"),
        format!(
            "  <ABLOCK CLASS=\"part\" NAME=\"{name}\" REV=\"1\">{metadata}<FILE>{path}</FILE></ABLOCK>\n</CATALOG>"
        ),
    ]
}

#[track_caller]
fn assert_only_ours_settles(s: &Scratch) {
    let mut expected = s.everything("ours");
    for options in [
        MergeOptions::default(),
        MergeOptions::default().theirs(["*"]),
    ] {
        let conflicts = merge(s, SIDES, options).unwrap().conflicts;
        assert!(
            !conflicts.is_empty() && conflicts.iter().all(|it| it.cause == MergeCause::WidensCut),
            "{conflicts:#?}"
        );
        assert_eq!(s.everything("ours"), expected);
    }
    let merged = merge(s, SIDES, MergeOptions::default().ours(["*"])).unwrap();
    assert!(
        merged.is_written && merged.new_objects.is_empty(),
        "{merged:#?}"
    );
    assert_eq!(s.read("ours/catalog.xml"), WHOLE);
    expected.insert("notes.txt".into(), "their notes".into());
    assert_eq!(s.everything("ours"), expected);
}

#[test]
fn what_a_cut_selects_by_stays() {
    for piece in [
        ["<OWNER>Acme<", "<OWNER>Borealis<"],
        ["<METADATA><OWNER>ACME</OWNER></METADATA>", ""],
        ["<V>diesel</V>", "<V>diesel</V><V>petrol</V>"],
        [" VIEW=\"customer\"", ""],
        ["<FILE>notes.txt", "<AREF>map</AREF><FILE>notes.txt"],
        [
            "<AREF>kit</AREF>",
            "<METADATA><OWNER>Acme</OWNER></METADATA><AREF>kit</AREF>",
        ],
    ] {
        assert_only_ours_settles(&returned(&[piece], None));
    }
}

#[test]
fn nothing_is_led_around_what_keeps_it_from_others() {
    let unlinked = ["<AREF VIEW=\"customer\">map</AREF>", ""];
    let shared = ["<FILE>notes.txt", "<FILE>map.txt</FILE><FILE>notes.txt"];
    for piece in [unlinked, shared] {
        assert_only_ours_settles(&returned(&[piece], None));
    }
}

#[test]
fn nothing_that_only_we_have_can_be_named() {
    assert_only_ours_settles(&returned(
        &[["<FILE>notes.txt", "<AREF>secret</AREF><FILE>notes.txt"]],
        None,
    ));
    assert_only_ours_settles(&returned(
        &[["<FILE>notes.txt", "<FILE>secret.txt</FILE><FILE>notes.txt"]],
        Some("secret.txt"),
    ));
    for (name, path) in [("Secret", "new.txt"), ("new", "secret.txt")] {
        let [aref, block] = object(name, "Acme", path);
        assert_only_ours_settles(&returned(
            &[[NOTES, &aref], ["</CATALOG>", &block]],
            Some(path),
        ));
    }
}

#[test]
fn a_new_object_needs_an_owner_of_the_base() {
    for owner in ["", "Borealis"] {
        let [aref, block] = object("new", owner, "new.txt");
        assert_only_ours_settles(&returned(
            &[[NOTES, &aref], ["</CATALOG>", &block]],
            Some("new.txt"),
        ));
    }
    let [aref, block] = object("new", "Acme", "new.txt");
    let pieces = [[NOTES, &*aref], ["</CATALOG>", &block]];
    let s = returned(&pieces, Some("new.txt"));
    assert_eq!(
        merge(&s, SIDES, MergeOptions::default())
            .unwrap()
            .new_objects,
        ["part \"new\""]
    );
    assert_eq!(s.read("ours/catalog.xml"), edit(WHOLE, &pieces));
    assert_eq!(
        [s.read("ours/new.txt"), s.read("ours/secret.txt")],
        ["their file", "secret"]
    );
    let again = merge(&s, SIDES, MergeOptions::default()).unwrap();
    assert!(again.conflicts.is_empty() && !again.is_written);
}

#[test]
fn a_plain_folder_keeps_the_folders_of_other_partners_to_itself() {
    let s = Scratch::new();
    for path in ["acme/a.txt", "acme/b.txt", "borealis/b.txt"] {
        s.write(&format!("ours/{path}"), path);
    }
    deliver(
        &s,
        SendOptions::default()
            .scan(true)
            .cut(Cut::default().paths(["acme/"])),
    );
    let mut expected = s.everything("ours");
    for path in ["acme/a.txt", "acme/new.txt", "Borealis/new.txt"] {
        s.write(&format!("site/{path}"), "theirs");
    }
    let conflicts = merge(&s, SIDES, MergeOptions::default().theirs(["*"]))
        .unwrap()
        .conflicts;
    assert!(
        conflicts
            .iter()
            .map(|it| (&*it.file, it.cause))
            .eq([("Borealis/new.txt", MergeCause::WidensCut)])
    );
    assert!(
        merge(&s, SIDES, MergeOptions::default().ours(["*"]))
            .unwrap()
            .is_written
    );
    expected.extend(["acme/a.txt", "acme/new.txt"].map(|path| (path.into(), "theirs".into())));
    assert_eq!(s.everything("ours"), expected);
}
