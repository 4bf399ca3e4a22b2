//! Which version of a document counts, what its revision index is, and how it follows its file.

use std::fs;

use crate::common::Scratch;

/// Annex B XML for the document V-20.
pub fn annex_b(content: &str) -> String {
    format!("<Document><DocumentId>V-20</DocumentId>{content}</Document>")
}

/// A version of it, in the file `valve.pdf`.
pub fn version(id: &str, content: &str) -> String {
    let file = "<StoredDocumentRepresentation><DigitalFile FileId='valve.pdf'/></StoredDocumentRepresentation>";
    format!(
        "<DocumentVersion><DocumentVersionId>{id}</DocumentVersionId>{content}{file}</DocumentVersion>"
    )
}

pub fn stage(status: &str, day: &str, content: &str) -> String {
    format!(
        "<LifeCycleStatus StatusValue='{status}' SetDate='2031-{day}'>{content}</LifeCycleStatus>"
    )
}

fn revision(id: &str, after: &str) -> String {
    format!(
        "<DocumentRevision><RevisionId>{id}</RevisionId><Predecessor><RevisionId>{after}</RevisionId></Predecessor></DocumentRevision>"
    )
}

/// A VEC file with a `DocumentVersion` for each number, version and further content.
pub fn vec(documents: &[(&str, &str, &str)]) -> String {
    let document = |(number, version, content): &(&str, &str, &str)| {
        format!(
            "<DocumentVersion><DocumentNumber>{number}</DocumentNumber><DocumentVersion>{version}</DocumentVersion>{content}</DocumentVersion>"
        )
    };
    format!(
        "<VecContent>{}</VecContent>",
        documents.iter().map(document).collect::<String>()
    )
}

impl Scratch {
    #[track_caller]
    pub fn exported(&self, arguments: &str) -> String {
        self.line(&format!("export {arguments} -o out.txt"))
            .exits(0);
        self.read("out.txt")
    }
}

/// The version that a scan takes, and its warnings.
fn taken(metadata: &str) -> (String, String) {
    let scratch = Scratch::new();
    let run = scratch
        .scan_with(&["valve.pdf"], "metadata.txt", metadata)
        .exits(0);
    (
        scratch.fields("valve.pdf", &["DocumentVersionId"]),
        run.stderr,
    )
}

#[test]
fn the_latest_version_wins_in_either_order() {
    let released = |day| stage("Released", day, "");
    for (old, new, expected) in [
        (version("9", ""), version("10", ""), "10"),
        (
            version("B", &(released("01-05") + &stage("Withdrawn", "04-01", ""))),
            version("C", &released("03-01")),
            "C",
        ),
        (
            version("B", &stage("Withdrawn", "04-01", "")),
            version("C", &released("03-01")),
            "C",
        ),
        (
            version("8", &revision("X", "W")),
            version("2", &revision("A", "X")),
            "2",
        ),
        (
            version("D", &released("01-05")),
            version("1", &released("03-01")),
            "1",
        ),
    ] {
        for content in [format!("{old}{new}"), format!("{new}{old}")] {
            assert_eq!(
                taken(&annex_b(&content)),
                (expected.into(), String::new()),
                "{content}"
            );
        }
    }
    let file = "<FileName>valve.pdf</FileName>";
    for metadata in [
        vec(&[("V-20", "C", file), ("V-20", "B", file)]),
        "File,Number,Revision\nvalve.pdf,V-20,C\nvalve.pdf,V-20,B\nvalve-A.pdf,V-20,A\n".into(),
        "RepresentationFileName,DocumentVersionId,APPL\nvalve.pdf,C,Trams\nvalve.pdf,B,Trams\n"
            .into(),
    ] {
        assert_eq!(taken(&metadata), ("C".into(), String::new()), "{metadata}");
    }
}

#[test]
fn versions_in_files_of_their_own_are_ordered_too() {
    let scratch = Scratch::new();
    scratch.write("kit/valve.pdf", "valve");
    scratch.write("all/10.xml", annex_b(&version("10", "")));
    scratch.write(
        "all/9.xml",
        annex_b(&version("9", &stage("Released", "01-05", ""))),
    );
    scratch.line("scan kit --metadata all").exits(0);
    assert_eq!(
        scratch.fields("valve.pdf", &["DocumentVersionId", "Status"]),
        "10|"
    );
}

#[test]
fn an_unclear_order_is_warned_of() {
    for content in [
        version("B", "") + &version("2", ""),
        version("2", &stage("Released", "01-05", ""))
            + &version("1", &stage("Released", "03-01", "")),
        version("1", &revision("A", "B")) + &version("2", &revision("B", "A")),
    ] {
        let (version, warnings) = taken(&annex_b(&content));
        assert!(
            version == "2" && warnings.contains("[unclear-version]"),
            "{version} {warnings}"
        );
    }
}

#[test]
fn the_revision_index_is_the_revision_id() {
    let scratch = Scratch::new();
    let content = revision("KF", "KE") + &revision("KE", "KD") + &version("31", "");
    scratch
        .scan_with(&["valve.pdf"], "valve.xml", &annex_b(&content))
        .exits(0);
    assert!(
        scratch
            .exported("kit --as transmittal")
            .contains("<td>KF</td>")
    );
    scratch.line("export kit --as en15016 -o tables").exits(0);
    assert_eq!(
        scratch.column("tables/Documents.txt", "DocumentVersionId"),
        ["KF"]
    );
    let vec = scratch.exported("kit --as vec");
    assert!(vec.contains("<DocumentVersion>KF<"));
    let again = Scratch::new();
    again.scan_with(&["valve.pdf"], "valve.vec", &vec).exits(0);
    assert_eq!(
        again.fields("valve.pdf", &["DocumentVersionId", "DocumentRevisionId"]),
        "31|KF"
    );
}

#[test]
fn a_revision_in_the_file_name_keeps_the_object() {
    for is_scanned_between in [false, true] {
        let scratch = Scratch::new();
        let list = |index| {
            format!(
                "File,Number,Revision\nV-20_{index}.pdf,V-20,{index}\nV-20_{index}.dwg,V-20,{index}\n"
            )
        };
        scratch
            .scan_with(
                &["V-20_A.pdf", "V-20_A.dwg", "other.txt"],
                "list.csv",
                &list("A"),
            )
            .exits(0);
        scratch.write_all("old", &scratch.content("kit"));
        for name in ["kit/V-20_A.pdf", "kit/V-20_A.dwg"] {
            fs::remove_file(scratch.path(name)).unwrap();
        }
        if is_scanned_between {
            scratch.ok(&["scan", "kit"]);
        }
        assert_eq!(
            scratch
                .scan_with(&["V-20_B.pdf", "V-20_B.dwg"], "list.csv", &list("B"))
                .exits(0)
                .stderr,
            ""
        );
        assert_eq!(
            scratch.changes("old", "kit", &[]),
            ".=CHANGED V-20_A.dwg=CHANGED V-20_A.pdf=CHANGED"
        );
        assert_eq!(scratch.fields("V-20_A.pdf", &["DocumentVersionId"]), "B");
        assert_eq!(
            scratch.sync("old", "kit"),
            ["V-20_B.dwg", "V-20_B.pdf", "catalog.xml"]
        );
        assert!(
            !scratch
                .exported("kit -r old --as transmittal")
                .contains("REMOVED")
        );
    }
}

#[test]
fn a_vec_without_file_names_describes_itself_where_that_is_clear() {
    let content = "<Specification/>";
    for (documents, expected) in [
        (&[("W-5", "2", "")][..], "W-5|2"),
        (
            &[
                ("NORM-1", "1", ""),
                ("W-5", "3", content),
                ("W-5", "2", content),
            ],
            "W-5|3",
        ),
        (&[("W-5", "2", content), ("W-6", "2", content)], "|"),
        (
            &[
                ("W-5", "2", ""),
                ("W-6", "2", "<FileName>wire.svg</FileName>"),
            ],
            "|",
        ),
    ] {
        let scratch = Scratch::new();
        scratch
            .scan_with(&["wire.svg"], "kit/wire.vec", &vec(documents))
            .exits(0);
        assert_eq!(
            scratch.fields("wire.vec", &["DocumentId", "DocumentVersionId"]),
            expected
        );
    }
}

#[test]
fn a_transmittal_lists_what_is_removed_or_withdrawn() {
    let scratch = Scratch::new();
    let list = |status| {
        format!("File,Number,Revision,Status\na.pdf,STAYS-1,A,Released\nb.pdf,ENDS-2,A,{status}\n")
    };
    scratch
        .scan_with(
            &["a.pdf", "b.pdf", "sub/c.pdf"],
            "list.csv",
            &(list("Released") + "c.pdf,GOES-3,F,Released\n"),
        )
        .exits(0);
    scratch.write_all("old", &scratch.content("kit"));
    fs::remove_dir_all(scratch.path("kit/sub")).unwrap();
    scratch
        .scan_with(&[], "list.csv", &list("zurückgezogen"))
        .exits(0);
    scratch.line("pack kit -r old -o delta.zip").exits(0);
    for source in ["kit -r old", "delta.zip"] {
        let page = scratch.exported(&format!("{source} --as transmittal"));
        let rows: Vec<_> = page
            .split("<tbody>")
            .nth(1)
            .unwrap()
            .split("<tr")
            .skip(1)
            .collect();
        let has = |row: usize, parts: &[&str]| parts.iter().all(|part| rows[row].contains(part));
        assert!(
            rows.len() == 2
                && has(0, &["ENDS-2", "WITHDRAWN"])
                && has(1, &["GOES-3", ">F<", "sub/c.pdf", "REMOVED"]),
            "{page}"
        );
    }
    assert!(
        !scratch
            .exported("kit -r kit --as transmittal")
            .contains("ENDS-2")
    );
}
