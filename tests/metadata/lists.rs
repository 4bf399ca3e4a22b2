//! Plain lists of documents, as text and as workbooks, and what spreadsheets do to them.

use crate::common::{Files, Run, Scratch};

impl Scratch {
    /// Makes the files in `kit`, and scans it with one file of metadata.
    pub fn scan_with(&self, files: &[&str], name: &str, metadata: &str) -> Run {
        files
            .iter()
            .for_each(|file| self.write(&format!("kit/{file}"), file));
        self.write(name, metadata);
        self.run(&["scan", "kit", "--metadata", name])
    }

    /// Some fields of an object in `kit`, with `|` between them.
    pub fn fields(&self, name: &str, fields: &[&str]) -> String {
        let value = |field: &&str| self.field("kit", name, field).unwrap_or_default();
        fields.iter().map(value).collect::<Vec<_>>().join("|")
    }

    /// Each sheet has its attributes and its rows. A cell is text, `=` or a shown `0` and a number, `@` and a day's number, or an error.
    fn workbook(&self, path: &str, sheets: &[(&str, &[&[&str]])]) {
        const RELATIONS: &str =
            "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        let (mut files, mut list, mut links) = (Files::new(), String::new(), String::new());
        for (number, (attributes, rows)) in (1..).zip(sheets) {
            let mut data = String::new();
            for (row, cells) in (1..).zip(*rows) {
                data += &format!("<row r='{row}'>");
                for (column, cell) in ('A'..).zip(*cells).filter(|(_, cell)| !cell.is_empty()) {
                    let rest = match cell.split_at(1) {
                        ("=", number) => format!("><v>{number}</v>"),
                        ("0", number) => format!("s='2'><v>{number}</v>"),
                        ("@", day) => format!("s='1'><v>{day}</v>"),
                        ("#", _) => format!("t='e'><v>{cell}</v>"),
                        _ => format!("t='inlineStr'><is><t>{cell}</t></is>"),
                    };
                    data += &format!("<c r='{column}{row}' {rest}</c>");
                }
                data += "</row>";
            }
            let sheet = format!("<worksheet><sheetData>{data}</sheetData></worksheet>");
            files.insert(format!("xl/worksheets/sheet{number}.xml"), sheet.into());
            list += &format!("<sheet {attributes} sheetId='{number}' r:id='rId{number}'/>");
            links += &format!(
                "<Relationship Id='rId{number}' Type='{RELATIONS}/worksheet' Target='worksheets/sheet{number}.xml'/>"
            );
        }
        let styles = "<styleSheet><numFmts><numFmt numFmtId='164' formatCode='00'/></numFmts>\
            <cellXfs><xf numFmtId='0'/><xf numFmtId='14'/><xf numFmtId='164'/></cellXfs></styleSheet>";
        files.extend([
            ("_rels/.rels", format!("<Relationships><Relationship Id='rId1' Type='{RELATIONS}/officeDocument' Target='xl/workbook.xml'/></Relationships>")),
            ("xl/workbook.xml", format!("<workbook xmlns:r='{RELATIONS}'><sheets>{list}</sheets></workbook>")),
            ("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>")),
            ("xl/styles.xml", styles.to_owned()),
        ].map(|(name, text)| (name.to_owned(), text.into_bytes())));
        self.zip(path, &files);
    }
}

const SHOWN: [&str; 5] = [
    "DocumentId",
    "DocumentVersionId",
    "Title",
    "Status",
    "ApprovedByPerson",
];

#[test]
fn english_german_and_mixed_headings_give_the_same_record() {
    for headings in [
        "File;Number;Revision;Title;Status;Approved by",
        "Dateiname;Zeichnungs-Nr.;Änderungsindex;Benennung;Status;Genehmigt von",
        "FILE NAME;Doc. No.;Rev.;Description;State;Approver",
        "RepresentationFileName;DocumentId;Version;Title1;Status;ApprovedByPerson",
    ] {
        let scratch = Scratch::new();
        let list =
            format!("Valve documents\n\n{headings}\nvalve.pdf;V-20;C;Valve body;Released;Board\n");
        assert_eq!(
            scratch
                .scan_with(&["valve.pdf"], "list.csv", &list)
                .exits(0)
                .stderr,
            ""
        );
        assert_eq!(
            scratch.fields("valve.pdf", &SHOWN),
            "V-20|C|Valve body|Released|Board",
            "{headings}"
        );
    }
}

#[test]
fn a_running_number_is_no_document_number_and_a_dash_is_no_date() {
    let scratch = Scratch::new();
    let list = "No.,Document number,File,Revision,Version,Approved on\n1,V-20,valve.pdf,-,4,-\n";
    scratch
        .scan_with(&["valve.pdf"], "list.csv", list)
        .exits(0)
        .says(&["\"No.\"; it is not read"]);
    let fields = [
        "DocumentId",
        "DocumentRevisionId",
        "DocumentVersionId",
        "ApprovalDate",
    ];
    assert_eq!(scratch.fields("valve.pdf", &fields), "V-20|-|4|");
}

#[test]
fn a_refusal_lists_the_headings() {
    Scratch::new()
        .scan_with(
            &["valve.pdf"],
            "list.csv",
            "Thing,Title,Status\nvalve.pdf,Valve,Released\n",
        )
        .exits(2)
        .says(&["File/Datei", "Number/Nummer", "Approved by/Genehmigt von"]);
}

#[test]
fn a_workbook_is_read_sheet_by_sheet() {
    let scratch = Scratch::new();
    scratch.write("kit/valve.pdf", "valve");
    scratch.write("kit/seat.pdf", "seat");
    let list: &[&[&str]] = &[
        &["Documents"],
        &[],
        &["", "File", "Number", "Revision", "Title", "Approved on"],
        &[
            "",
            "valve.pdf",
            "=123456789012",
            "02",
            "Valve\n\"DN 20\"",
            "@47932",
            "",
            "a note",
        ],
        &["", "seat.pdf", "#N/A", "A"],
    ];
    let old: &[&[&str]] = &[&["File", "Revision"], &["valve.pdf", "=7"]];
    scratch.workbook(
        "list.xlsx",
        &[
            ("name='Cover'", &[&["Valve kit"]]),
            ("name='List'", list),
            ("name='Old' state='hidden'", old),
        ],
    );
    scratch
        .line("scan kit --metadata list.xlsx")
        .exits(0)
        .says(&[
            "list.xlsx[Cover]: not read",
            "list.xlsx[Old]: not read, as this sheet is hidden",
            "list.xlsx[List]:5:1: Number \"#N/A\"",
        ]);
    let fields = ["DocumentId", "DocumentVersionId", "Title", "ApprovalDate"];
    assert_eq!(
        scratch.fields("valve.pdf", &fields),
        "123456789012|02|Valve \"DN 20\"|2031-03-25"
    );
    assert_eq!(scratch.fields("seat.pdf", &fields), "|||");
}

#[test]
fn damaged_identifiers_are_warned_of_and_error_values_are_not_stored() {
    for (cells, stored) in [
        ("4.71100E+12;A;Valve", "4.71100E+12|A|Valve"),
        ("4,711E+12;A;Valve", "4,711E+12|A|Valve"),
        ("V-20;02-Mar;Valve", "V-20|02-Mar|Valve"),
        ("#NV;A;Valve", "||"),
        ("V-20;#BEZUG!;Valve", "||"),
        ("V-20;A;#VALUE!", "V-20|A|"),
    ] {
        let scratch = Scratch::new();
        let list = format!("File;Number;Revision;Title\nvalve.pdf;{cells}\n");
        scratch
            .scan_with(&["valve.pdf"], "list.csv", &list)
            .exits(0)
            .says(&["list.csv:2:1", "[spreadsheet-damage]"]);
        assert_eq!(scratch.fields("valve.pdf", &SHOWN[..3]), stored);
    }
    let sound = "File;Number;Revision;Title\nvalve.pdf;4E12;#2;1.5E+3 cycles\n";
    assert_eq!(
        Scratch::new()
            .scan_with(&["valve.pdf"], "list.csv", sound)
            .stderr,
        ""
    );
}

#[test]
fn what_a_folder_holds_and_is_not_read_is_named() {
    let scratch = Scratch::new();
    scratch.write("kit/valve.pdf", "valve");
    scratch.write("lists/list.csv", "File,Number\nvalve.pdf,V-20\n");
    for name in [
        "valve.pdf",
        ".hidden",
        "~$list.xlsx",
        "list.ods",
        "notes.txt",
        "older/list.csv",
        "torn.xlsx",
    ] {
        scratch.write(&format!("lists/{name}"), "PK");
    }
    scratch
        .line("scan kit --metadata lists")
        .exits(0)
        .says(&[": list.ods, notes.txt, older, torn.xlsx [passed-over]"]);
    scratch
        .line("scan kit --metadata lists --deny passed-over")
        .exits(2);
}

#[test]
fn a_list_in_shift_jis_is_refused_for_its_encoding() {
    let scan = |title: &str, encoding: &'static encoding_rs::Encoding| {
        let scratch = Scratch::new();
        scratch.write("kit/valve.pdf", "valve");
        scratch.write(
            "list.csv",
            encoding
                .encode(&format!("File,Title\nvalve.pdf,{title}\n"))
                .0,
        );
        scratch.line("scan kit --metadata list.csv")
    };
    // The first has bytes that Windows-1252 lacks, and the second has none.
    for title in ["図面、承認", "バルブ"] {
        let run = scan(title, encoding_rs::SHIFT_JIS).exits(2).says(&[
            "list.csv:2:",
            "[encoding]",
            "UTF-8",
        ]);
        assert!(!run.stderr.contains("control"), "{}", run.stderr);
    }
    for title in ["„Größe“ – ‚A‘ …………………… 5 €", "l’élément “B”—neu"]
    {
        scan(title, encoding_rs::WINDOWS_1252)
            .exits(0)
            .says(&["[guessed-encoding]"]);
    }
}
