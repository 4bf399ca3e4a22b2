//! `catsync scan --metadata`

use std::path::Path;

use crate::common::{Run, Scratch, everything, testdata};

impl Scratch {
    fn copy_in(&self, sample: &str, folder: &str) {
        self.write_all(
            folder,
            &everything(Path::new(&testdata(&format!("metadata/{sample}")))),
        );
    }

    /// Replaces text that is ASCII in a file of any ASCII-compatible encoding.
    #[track_caller]
    pub fn edit(&self, path: &str, old: &str, new: &str) {
        let text: String = std::fs::read(self.path(path))
            .unwrap()
            .into_iter()
            .map(char::from)
            .collect();
        assert!(text.contains(old), "no {old:?} in {text}");
        self.write(
            path,
            text.replace(old, new)
                .chars()
                .map(|c| c as u8)
                .collect::<Vec<_>>(),
        );
    }

    /// The value of one field in the title block of one object.
    pub fn field(&self, release: &str, name: &str, field: &str) -> Option<String> {
        let report = self
            .ok(&["diff", release, release, "--format", "json"])
            .json();
        let object = report["objects"]
            .as_array()
            .unwrap()
            .iter()
            .find(|object| object["name"] == name)
            .unwrap();
        let line = object["title_block"]
            .as_array()?
            .iter()
            .find(|line| line["field"] == field)?;
        Some(line["value"].as_str().unwrap().to_owned())
    }
}

/// The brake unit with its tables attached, as `old` and as `new`.
pub fn brake() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy_in("brake/kit", "old");
    scratch.copy_in("brake/tables", "tables");
    assert_eq!(
        scratch.ok(&["scan", "old", "--metadata", "tables"]).stderr,
        ""
    );
    scratch.write_all("new", &scratch.content("old"));
    scratch
}

pub fn rescan(scratch: &Scratch) -> Run {
    scratch.run(&["scan", "new", "--metadata", "tables"])
}

#[test]
fn the_tables_come_out_as_they_went_in() {
    assert_gives_the_tables(&brake());
}

#[test]
fn a_catalog_that_the_first_release_wrote_still_gives_the_tables() {
    let scratch = brake();
    scratch.write(
        "new/catalog.xml",
        std::fs::read(testdata("frozen/metadata-catalog.xml")).unwrap(),
    );
    assert_gives_the_tables(&scratch);
}

fn assert_gives_the_tables(scratch: &Scratch) {
    let run = scratch.ok(&[
        "export",
        "new",
        "--as",
        "en15016",
        "-o",
        "out",
        "--set",
        "DistributionDate=2031-02-01 08:00",
    ]);
    assert_eq!(run.stderr, "");
    // Documents come in the order of the catalog, and texts with their part.
    let lines = |folder| {
        let sorted = |bytes: Vec<u8>| {
            bytes
                .split_inclusive(|&byte| byte == b'\n')
                .map(<[u8]>::to_vec)
                .collect::<std::collections::BTreeSet<_>>()
        };
        scratch
            .content(folder)
            .into_iter()
            .map(|(name, bytes)| (name, sorted(bytes)))
            .collect::<Vec<_>>()
    };
    assert_eq!(lines("out"), lines("tables"));
}

#[test]
fn a_second_run_and_a_plain_scan_change_nothing_and_check_finds_nothing() {
    let scratch = brake();
    rescan(&scratch).exits(0);
    assert_eq!(
        scratch.read("new/catalog.xml"),
        scratch.read("old/catalog.xml")
    );
    scratch.ok(&["scan", "new"]);
    assert_eq!(
        scratch.read("new/catalog.xml"),
        scratch.read("old/catalog.xml")
    );
    scratch.ok(&[
        "check",
        "new",
        "--strict",
        "--profile",
        "en15016",
        "--profile",
        "iec62507",
    ]);
}

#[test]
fn an_edit_under_the_same_revision_ships_with_a_warning() {
    let scratch = brake();
    scratch.write("new/seal.txt", "another seal");
    scratch.ok(&["scan", "new"]);
    scratch
        .ok(&["diff", "old", "new"])
        .says(&["[stale-revision]"]);
    assert_eq!(scratch.sync("old", "new"), ["catalog.xml", "seal.txt"]);
}

#[test]
fn a_deleted_file_takes_its_link_along() {
    let scratch = brake();
    std::fs::remove_file(scratch.path("new/seal.txt")).unwrap();
    rescan(&scratch)
        .exits(0)
        .says(&["DS-410 (seal.txt) matches no file of the catalog"]);
    scratch.ok(&["check", "new", "--strict"]);
}

#[test]
fn approvals_do_not_carry_over_to_a_new_revision() {
    let scratch = brake();
    let field = |name| scratch.field("new", "seal.txt", name);
    scratch.write(
        "more.csv",
        "RepresentationFileName;DocumentVersionId;APPL\nSEAL.TXT;C;Trams\n",
    );
    scratch.ok(&["scan", "new", "--metadata", "more.csv"]);
    assert_eq!(
        [field("APPL"), field("ReleasedByPerson")],
        [Some("Trams".into()), Some("Board".into())]
    );

    scratch.edit("more.csv", ";C;", ";D;");
    scratch.ok(&["scan", "new", "--metadata", "more.csv"]);
    assert_eq!(
        [
            field("DocumentVersionId"),
            field("DocumentId"),
            field("ReleasedByPerson")
        ],
        [Some("D".into()), Some("DS-410".into()), None]
    );
}

#[test]
fn the_index_of_a_vec_package_is_found_and_can_be_written_again() {
    let scratch = Scratch::new();
    scratch.copy_in("harness", "old");
    assert_eq!(scratch.ok(&["scan", "old"]).stderr, "");
    assert_eq!(
        scratch
            .field("old", "door-left.svg", "PredecessorRevisionId")
            .unwrap(),
        "B"
    );
    scratch.ok(&["check", "old", "--profile", "iec62507", "--strict"]);

    scratch.copy_in("harness", "new");
    assert_eq!(
        scratch
            .ok(&["export", "old", "--as", "vec", "-o", "new/index.vec"])
            .stdout,
        "Wrote new/index.vec: 2 documents.\n"
    );
    assert_eq!(scratch.ok(&["scan", "new"]).stderr, "");
    assert!(
        !scratch
            .ok(&["diff", "old", "new", "--format", "json"])
            .stdout
            .contains("changed_fields")
    );
}

#[test]
fn records_find_their_files_or_are_reported() {
    let scratch = Scratch::new();
    for path in ["a/same.pdf", "b/same.pdf", "b/Deep.pdf", "c/far.pdf"] {
        scratch.write(&format!("kit/{path}"), path);
    }
    let table = "DocumentId;RepresentationFileName\n1;same.pdf\n2;deep.PDF\n3;C:\\work\\c\\far.pdf\n4;x/far.pdf\n5;a\\same.pdf\n6;a/same.pdf\n";
    scratch.write("table.csv", table);
    scratch
        .ok(&["scan", "kit", "--metadata", "table.csv"])
        .says(&[
            "table.csv:2:1: 1 (same.pdf) matches several files (a/same.pdf, b/same.pdf)",
            "table.csv:5:1: 4 (x/far.pdf) matches no file of the catalog",
            "table.csv:7:1: a/same.pdf also has the record on line 6; this later one counts",
        ]);
    let numbers = ["Deep.pdf", "far.pdf", "a/same.pdf", "b/same.pdf"]
        .map(|name| scratch.field("kit", name, "DocumentId"));
    assert_eq!(
        numbers,
        [Some("2".into()), Some("3".into()), Some("6".into()), None]
    );
}

#[test]
fn what_other_tools_wrote_is_kept() {
    let scratch = Scratch::new();
    scratch.write("kit/manual.txt", "text");
    let foreign = [
        "<METADATA IDENT=\"pdm-991\">",
        "<REVISIONS><REVISION><CRI REV=\"12\" PRIVATE=\"key\"/></REVISION></REVISIONS>",
        "<FIELD-SET CLASS=\"build\"><FIELD NAME=\"flags\">-O2</FIELD></FIELD-SET>",
        "<FIELD NAME=\"Shelf\">7</FIELD>",
    ];
    let [ident, revisions, set, field] = foreign;
    let fields = format!(
        "<FIELDS>{set}<FIELD-SET CLASS=\"iec-82045-2\"><FIELD NAME=\"DocumentId\">old</FIELD>{field}</FIELD-SET></FIELDS>"
    );
    let block = format!(
        "<ABLOCK NAME=\"manual\">{ident}{revisions}</METADATA>{fields}<FILE>manual.txt</FILE></ABLOCK>"
    );
    scratch.write(
        "kit/catalog.xml",
        format!("<CATALOG NAME=\"kit\">{block}</CATALOG>"),
    );
    scratch.ok(&[
        "scan",
        "kit",
        "--metadata",
        &testdata("metadata/manual.xml"),
    ]);
    let catalog = scratch.read("kit/catalog.xml");
    assert!(
        foreign.iter().all(|part| catalog.contains(part)) && !catalog.contains("REV=\"5\""),
        "{catalog}"
    );
    assert_eq!(
        ["DocumentId", "DocumentVersionId"]
            .map(|field| scratch.field("kit", "manual", field).unwrap()),
        ["MM-7300", "5"]
    );
}

#[test]
fn an_object_with_several_files_keeps_each_ones_sheet() {
    let scratch = Scratch::new();
    scratch.release(
        "kit",
        &[crate::common::module("plan", "1").with_files(&[("1.pdf", "one"), ("2.pdf", "two")])],
    );
    scratch.write(
        "table.csv",
        "DocumentId;DocumentPartId;RepresentationFileName\nD-1;1;1.pdf\nD-1;2;2.pdf\n",
    );
    scratch.ok(&["scan", "kit", "--metadata", "table.csv"]);
    scratch.ok(&["export", "kit", "--as", "en15016", "-o", "out"]);
    let column = |heading| scratch.column("out/Documents.txt", heading);
    assert_eq!(
        [column("DocumentId"), column("DocumentPartId")],
        [["D-1", "D-1"], ["1", "2"]]
    );
}

#[test]
fn asam_takes_an_sdg_and_odx_is_refused() {
    let scratch = Scratch::new();
    scratch.copy_in("brake/kit", "asam");
    scratch.write(
        "asam/catalog.xml",
        "<CATALOG>\n  <SHORT-NAME>kit</SHORT-NAME>\n  <ABLOCKS/>\n</CATALOG>\n",
    );
    let tables = testdata("metadata/brake/tables");
    scratch.ok(&["scan", "asam", "--metadata", &tables]);
    let catalog = scratch.read("asam/catalog.xml");
    assert!(
        catalog.contains("<SDG GID=\"iec-82045-2\">")
            && catalog.contains("<SD GID=\"DocumentId\">DS-410</SD>"),
        "{catalog}"
    );
    scratch.ok(&["scan", "asam"]);
    assert_eq!(scratch.read("asam/catalog.xml"), catalog);
    scratch.ok(&["check", "asam", "--profile", "en15016"]);

    scratch.copy_in("brake/kit", "odx");
    scratch
        .run(&["scan", "odx", "--dialect", "odx", "--metadata", &tables])
        .exits(2)
        .says(&["[no-place-for-metadata]"]);
    assert!(!scratch.path("odx/index.xml").exists());
}

#[test]
fn bad_input_leaves_the_catalog_alone() {
    let scratch = brake();
    scratch.write("new/added.txt", "more");
    scratch.write("notes.txt", "nothing of use");
    scratch.write("book.xlsx", b"PK\x03\x04");
    scratch.write("cut.vec", "<VecContent><DocumentVersion>");
    scratch.edit("tables/Documents.txt", "2031-01-23", "soon");
    for (path, cause) in [
        ("absent.vec", "cannot read absent.vec"),
        ("notes.txt", "notes.txt: this is not VEC"),
        ("book.xlsx", "save each sheet as text or CSV"),
        ("cut.vec", "cut.vec:1:"),
        (
            "tables",
            "Documents.txt:2:1: ReleaseDate \"soon\" is not a date",
        ),
    ] {
        scratch
            .run(&["scan", "new", "--metadata", path])
            .exits(2)
            .says(&[cause]);
        assert_eq!(
            scratch.read("new/catalog.xml"),
            scratch.read("old/catalog.xml")
        );
    }
}

#[test]
fn a_new_number_replaces_our_ident_and_never_another_tools() {
    let scratch = Scratch::new();
    scratch.write("kit/ours.pdf", "one");
    scratch.write("kit/theirs.pdf", "two");
    let block = "<ABLOCK NAME=\"theirs.pdf\" REV=\"1\"><METADATA IDENT=\"pdm-991\"/><FILE>theirs.pdf</FILE></ABLOCK>";
    scratch.write(
        "kit/catalog.xml",
        format!("<CATALOG NAME=\"kit\">{block}</CATALOG>"),
    );
    for rows in [
        "ours.pdf;D-1;Trams\ntheirs.pdf;;Trams",
        "ours.pdf;D-2;Trams\ntheirs.pdf;D-3;Trams",
    ] {
        scratch.write(
            "table.csv",
            format!("RepresentationFileName;DocumentId;APPL\n{rows}\n"),
        );
        scratch.ok(&["scan", "kit", "--metadata", "table.csv"]);
    }
    let catalog = scratch.read("kit/catalog.xml");
    let idents: Vec<_> = catalog
        .split("IDENT=\"")
        .skip(1)
        .filter_map(|rest| rest.split('"').next())
        .collect();
    assert_eq!(idents, ["pdm-991", "D-2"]);
    assert_eq!(
        scratch.field("kit", "theirs.pdf", "DocumentId").unwrap(),
        "D-3"
    );
}

#[test]
fn an_sgml_catalog_without_end_tags_takes_metadata_in_order() {
    let scratch = Scratch::new();
    scratch.write("kit/manual.txt", "text");
    let block = "<ablock name=manual rev=1>\n<metadata><owner>Former owner\n</metadata>\n<file>manual.txt\n";
    scratch.write(
        "kit/catalog.xml",
        format!("<!DOCTYPE catalog>\n<catalog name=kit>\n{block}</catalog>\n"),
    );
    scratch.ok(&[
        "scan",
        "kit",
        "--metadata",
        &testdata("metadata/manual.xml"),
    ]);
    let catalog = scratch.read("kit/catalog.xml");
    assert!(
        catalog.contains("</LONG-NAME><OWNER>Brake Works Ltd</OWNER>")
            && !catalog.contains("Former"),
        "{catalog}"
    );
    scratch.ok(&["check", "kit", "--strict"]);
}

#[test]
fn an_index_that_is_unchanged_does_not_undo_later_metadata() {
    let scratch = Scratch::new();
    scratch.write_all("kit", &scratch.everything(&testdata("metadata/harness")));
    scratch.write("doc.txt", "DocumentId\tRepresentationFileName\tDocumentVersionId\tReleasedByPerson\nWL-2041\twires.csv\t77\tBoard\n");
    let has_later = || scratch.read("kit/catalog.xml").contains("REV=\"77\"");
    scratch.ok(&["scan", "kit", "--metadata", "doc.txt"]);
    scratch.ok(&["scan", "kit"]);
    assert!(has_later());
    scratch.ok(&["scan", "kit", "--metadata", "kit/index.vec"]);
    assert!(!has_later());
    scratch.ok(&["scan", "kit", "--metadata", "doc.txt"]);
    scratch.write("kit/index.vec", scratch.read("kit/index.vec") + "\n");
    scratch.ok(&["scan", "kit"]);
    assert!(!has_later());
}
