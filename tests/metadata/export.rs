//! `catsync export`

use crate::common::{Run, Scratch, group, module, testdata};
use crate::metadata::document;

const DOCUMENTS: &str = "out/Documents.txt";

fn export(scratch: &Scratch, format: &str, flags: &[&str]) -> Run {
    scratch.run(&[&["export", "new", "--as", format, "-o", "out"], flags].concat())
}

#[test]
fn with_a_reference_only_what_ships_is_written() {
    let scratch = Scratch::new();
    let (same, gone) = (
        document("same.pdf", "A", &[]),
        document("gone.pdf", "A", &[]),
    );
    scratch.documents(
        "old",
        &[same.clone(), document("edited.pdf", "A", &[]), gone],
    );
    scratch.documents(
        "new",
        &[
            same,
            document("edited.pdf", "B", &[]),
            document("added.pdf", "A", &[]),
        ],
    );
    for format in ["vec", "iec82045", "transmittal"] {
        assert_eq!(
            export(&scratch, format, &["--reference", "old"])
                .exits(0)
                .stdout,
            "Wrote out: 2 documents.\n"
        );
        let text = scratch.read("out");
        let named =
            ["same.pdf", "edited.pdf", "added.pdf", "gone.pdf"].map(|name| text.contains(name));
        assert_eq!(
            named,
            [false, true, true, format == "transmittal"],
            "{format}"
        );
    }
    let page = scratch.read("out");
    assert!(
        page.contains("2 document files: 1 NEW, 1 CHANGED. The receiver already has the other 1.")
    );
    let (edited, added) = page
        .split_once("edited.pdf")
        .unwrap()
        .1
        .split_once("added.pdf")
        .unwrap();
    assert!(edited.contains(">CHANGED<") && added.contains(">NEW<"));
}

#[test]
fn the_six_tables_have_true_counts_and_the_declared_character_set() {
    let scratch = Scratch::new();
    scratch.documents(
        "new",
        &[
            document("a.pdf", "A", &["Title.de=Gehäuse", "CreatorName=Design"]),
            document("b.pdf", "B", &[]),
        ],
    );
    let flags = [
        "--set",
        "creator name=Works",
        "--set",
        "OrganizationIdISO6523Owner=9999/Works",
        "--set",
        "DistributionDate=1.3.2031 14:05",
    ];
    let run = export(&scratch, "en15016", &flags).exits(0);
    let run = run.says(&["ReleaseDate is compulsory and is left empty in 2 lines of \"Documents\"; --set FIELD=VALUE fills it"]);
    assert!(!run.stderr.contains("CreatorName"));
    let titles = [
        "Documents",
        "Main subject data",
        "Parts list headings",
        "Parts list structural items",
        "Shipment statistic",
        "Text",
    ];
    assert_eq!(
        scratch.names("out"),
        titles.map(|title| format!("{title}.txt"))
    );
    assert_eq!(
        scratch.read("out/Shipment statistic.txt"),
        "OrganizationIdISO6523Owner\tDistributionDate\tNUPLIT\tNUPLH\tNUMOD\tNUDOC\tNUTXT\tRepresentationCharacterSet\r\n\
         9999/Works\t20310301T140500\t0\t0\t0\t2\t0\tISO/IEC 8859-1\r\n"
    );
    assert_eq!(scratch.column(DOCUMENTS, "Title1"), ["Gehäuse", ""]);
    assert_eq!(
        scratch.column(DOCUMENTS, "CreatorName"),
        ["Design", "Works"]
    );
}

#[test]
fn what_does_not_fit_a_table_is_an_error_and_nothing_is_written() {
    let scratch = Scratch::new();
    let twin = |file| document(file, "A", &["DocumentId=D-1"]);
    scratch.documents(
        "new",
        &[
            document(
                "a.pdf",
                "A",
                &["CreatorName=Design office", "Title.en=5 Ω", "REMARK=a\tb"],
            ),
            twin("b.pdf"),
            twin("b.dwg"),
        ],
    );
    export(&scratch, "en15016", &[]).exits(2).says(&[
        "catalog.xml:2:1: a.pdf: CreatorName \"Design office\" has 13 characters, and EN 15016-4 allows 10",
        "a.pdf: Title1 \"5 Ω\" has \"Ω\", which ISO/IEC 8859-1 cannot hold",
        "has the control character U+0009",
        "D-1 (b.pdf) and D-1 (b.dwg) have the same key in the table \"Documents\"",
    ]);
    assert!(!scratch.path("out").exists());

    scratch.documents("new", &[document("a.pdf", "A", &["Title.en=5 Ω"])]);
    export(
        &scratch,
        "en15016",
        &["--set", "RepresentationCharacterSet=UTF-8"],
    )
    .exits(0);
    assert!(scratch.read(DOCUMENTS).contains("\t5 Ω\t"));
}

#[test]
fn text_stays_text_in_a_spreadsheet_and_on_the_page() {
    let scratch = Scratch::new();
    scratch.documents(
        "new",
        &[document(
            "a.pdf",
            "A",
            &[
                "Title.en==SUM(1)</td><script>",
                "OccurrenceIdIEC61346==A1+B2",
            ],
        )],
    );
    export(&scratch, "en15016", &[])
        .exits(0)
        .says(&["[formula-guard]"]);
    assert_eq!(
        scratch.column(DOCUMENTS, "Title1"),
        ["'=SUM(1)</td><script>"]
    );
    assert_eq!(
        scratch.column(DOCUMENTS, "OccurrenceIdIEC61346"),
        ["=A1+B2"]
    );

    scratch.ok(&[
        "export",
        "new",
        "--as",
        "transmittal",
        "-o",
        "page.html",
        "--set",
        "Title=</title><script>",
    ]);
    let page = scratch.read("page.html");
    assert!(page.contains("=SUM(1)&lt;/td&gt;&lt;script&gt;") && !page.contains("<script"));
}

#[test]
fn the_groups_of_any_catalog_become_parts_lists() {
    let scratch = Scratch::new();
    // The cycle must end, on the page too.
    scratch.release(
        "new",
        &[
            group("engine", &["fuel"]),
            group("fuel", &["pump", "engine"]),
            module("pump", "2"),
        ],
    );
    export(&scratch, "en15016", &["--set", "QNOP=1"]).exits(0);
    let items = |heading| scratch.column("out/Parts list structural items.txt", heading);
    assert_eq!(
        [
            items("DocumentIdPartsListManufacturer"),
            items("INPLC"),
            items("QNOP")
        ],
        [["engine", "fuel"], ["fuel", "engine"], ["1", "1"]]
    );
    assert_eq!(scratch.column(DOCUMENTS, "IDREF"), ["fuel"]);

    scratch.ok(&["export", "new", "--as", "transmittal", "-o", "page.html"]);
    let page = scratch.read("page.html");
    let rows: Vec<_> = page
        .split("--depth:")
        .skip(1)
        .map(|row| row.split('<').next().unwrap())
        .collect();
    assert_eq!(rows, ["0\">engine", "1\">fuel", "2\">pump"]);
}

#[test]
fn odx_exports_what_its_catalog_says() {
    let scratch = Scratch::new();
    let block = |file: &str| {
        scratch.write(&format!("new/{file}"), file);
        format!(
            "<ABLOCK><SHORT-NAME>data</SHORT-NAME><LONG-NAME>Door module</LONG-NAME><CATEGORY>ODX-DATA</CATEGORY>\
             <ADMIN-DATA><DOC-REVISIONS><DOC-REVISION><REVISION-LABEL>1.2</REVISION-LABEL><STATE>released</STATE></DOC-REVISION>\
             </DOC-REVISIONS></ADMIN-DATA><FILES><FILE CREATION-DATE=\"2031-03-01T10:00:00\">{file}</FILE></FILES></ABLOCK>"
        )
    };
    let blocks = block("a.odx-d") + &block("b.odx-d");
    scratch.write("new/index.xml", format!("<CATALOG F-DTD-VERSION=\"ODX-2.2.0\"><SHORT-NAME>p</SHORT-NAME><ABLOCKS>{blocks}</ABLOCKS></CATALOG>"));
    export(&scratch, "vec", &[]).exits(0);
    let text = scratch.read("out");
    for part in [
        "<DocumentNumber>b.odx-d<",
        "<DocumentVersion>1.2<",
        "<DocumentType>ODX-DATA<",
        "<Status>Released<",
        ">2031-03-01T00:00:00<",
        ">Door module<",
    ] {
        assert!(text.contains(part), "no {part} in {text}");
    }
}

#[test]
fn bad_settings_and_outputs_are_refused() {
    let scratch = Scratch::new();
    scratch.documents("new", &[document("a.pdf", "A", &[])]);
    for (setting, cause) in [
        ("Owner=Works", "did you mean OrganizationOwner?"),
        ("Title", "FIELD=VALUE"),
        ("NUDOC=7", "is counted"),
        ("ReleaseDate=1/2/2031", "day or the month"),
    ] {
        export(&scratch, "en15016", &["--set", setting])
            .exits(2)
            .says(&[cause]);
    }
    export(&scratch, "vec", &["--set", "UNIT1=pcs"])
        .exits(0)
        .says(&["this format has no place for UNIT1"]);
    scratch
        .run(&["export", "new", "--as", "vec", "-o", "new/catalog.xml"])
        .exits(2)
        .says(&["output-is-input"]);
    scratch
        .run(&[
            "export", "new", "--as", "en15016", "-o", "tables", "--strict",
        ])
        .exits(2)
        .says(&["[missing-field]"]);
    assert!(!scratch.path("tables").exists());
}

#[test]
#[ignore = "needs xmllint and ../shared"]
fn exported_vec_is_valid_against_the_schema_in_the_public_samples() {
    let samples = testdata("../../shared/samples");
    let scratch = Scratch::new();
    for source in [
        testdata("v2"),
        format!("{samples}/pdx/candela.pdx"),
        format!("{samples}/pdx/flxcng-1.pdx"),
    ] {
        scratch.ok(&["export", &source, "--as", "vec", "-o", "index.vec"]);
        let schema = format!("{samples}/vec/vec_2.1.0.xsd");
        Run::of(&mut scratch.program(
            "xmllint",
            &["--noout", "--nonet", "--schema", &schema, "index.vec"],
        ))
        .exits(0);
    }
}

#[test]
fn a_container_gives_the_same_transmittal_as_the_releases_it_was_packed_from() {
    let scratch = Scratch::new();
    scratch.documents(
        "old",
        &[document("a.pdf", "A", &[]), document("b.pdf", "A", &[])],
    );
    scratch.documents(
        "new",
        &[document("a.pdf", "A", &[]), document("b.pdf", "B", &[])],
    );
    let date = ["--set", "DistributionDate=2031-03-01"];
    export(
        &scratch,
        "transmittal",
        &[&["--reference", "old"][..], &date].concat(),
    )
    .exits(0);
    scratch.ok(&["pack", "new", "--reference", "old", "-o", "delta.zip"]);
    let run = scratch.ok(&[
        &["export", "delta.zip", "--as", "transmittal", "-o", "page"][..],
        &date,
    ]
    .concat());
    assert_eq!(run.stdout, "Wrote page: 1 document.\n");
    assert_eq!(scratch.read("page"), scratch.read("out"));
}

#[test]
fn what_travels_without_a_place_in_the_export_is_named() {
    let scratch = Scratch::new();
    for (folder, status) in [("old", "Status=Draft"), ("new", "Status=Released")] {
        scratch.documents(
            folder,
            &[crate::metadata::document("a.pdf", "A", &[status])],
        );
    }
    scratch.write("new/extra.txt", "x");
    scratch
        .ok(&[
            "export",
            "new",
            "-r",
            "old",
            "--unlisted",
            "include",
            "--as",
            "transmittal",
            "-o",
            "t.html",
        ])
        .says(&[
            "left out here: extra.txt",
            "without a new version travel, but are left out here: a.pdf",
        ]);
}
