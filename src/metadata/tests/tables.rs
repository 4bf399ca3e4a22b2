//! The tables of EN 15016-4 as people save them.

use super::shown;
use crate::base::finding::Finding;
use crate::formats::xml::Decoded;
use crate::metadata::en15016::{self, Sheet};
use crate::metadata::field::Field;
use crate::metadata::record::RowKind;
use crate::metadata::records::Records;

fn read(files: &[&[u8]]) -> (Records, Vec<Finding>) {
    let sheets = files
        .iter()
        .map(|bytes| Sheet::detect(Decoded::new("table".into(), bytes.to_vec()).unwrap()).unwrap());
    let mut findings = Vec::new();
    (en15016::read(sheets.collect(), &mut findings), findings)
}

fn findings(text: &str) -> Vec<String> {
    read(&[text.as_bytes()])
        .1
        .iter()
        .map(ToString::to_string)
        .collect()
}

fn values(text: &str, field: Field) -> Vec<String> {
    let (records, findings) = read(&[text.as_bytes()]);
    assert_eq!(findings, []);
    records
        .documents
        .iter()
        .map(|entry| entry.record.fields.first(field).unwrap().to_owned())
        .collect()
}

#[test]
fn every_way_of_saving_gives_the_same_record() {
    let clean = "DocumentId\tRepresentationFileName\tLanguageCode1\tTitle1\tReleaseDate\tMASS\r\n\
                 0470\tgehäuse.pdf\tde\tGehäuse; 2\" lang\t2031-03-25\t1.5\r\n";
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let saved = [
        format!("\u{feff}{clean}").into_bytes(),
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        clean.replace("\r\n", "\r").into_bytes(),
        format!("Documents for delivery 12\n\n\t\t\n{clean}\t\t\t\t\t\r\n\r\n\x1a").into_bytes(),
        "sep=;\n document id ;REPRESENTATION FILE NAME;Language Code 1;Title 1;release_date;Mass;;\n;;;;;\n\
         \"=\"\"0470\"\"\"; gehäuse.pdf ;DE;\"Gehäuse; 2\"\"\nlang\";25.03.2031;1,50;;\n"
            .into(),
        "MASS,Title1,LanguageCode1,ReleaseDate,RepresentationFileName,DocumentId\n\
         1.5,\"Gehäuse; 2\"\" lang\",de,3/25/2031 12:00 AM,gehäuse.pdf,0470\n"
            .into(),
    ];
    let expected = [
        "DocumentId=0470",
        "Title.de=Gehäuse; 2\" lang",
        "ReleaseDate=2031-03-25",
        "RepresentationFileName=gehäuse.pdf",
        "MASS=1.5",
    ];
    for bytes in saved.iter().map(Vec::as_slice).chain([clean.as_bytes()]) {
        let (records, findings) = read(&[bytes]);
        assert_eq!(findings, []);
        let read: Vec<_> = records
            .documents
            .iter()
            .map(|entry| shown(&entry.record.fields))
            .collect();
        assert_eq!(read, [expected], "{}", String::from_utf8_lossy(bytes));
    }
}

#[test]
fn legacy_bytes_are_read_in_the_declared_set_or_with_a_warning() {
    let documents = b"RepresentationFileName\tTitle1\r\na.pdf\t5 \xa4 Geh\xe4use\r\n";
    let title = |records: &Records| {
        records.documents[0]
            .record
            .fields
            .first(Field::Title)
            .unwrap()
            .to_owned()
    };
    let (records, findings) = read(&[
        documents,
        b"NUDOC\tRepresentationCharacterSet\r\n1\tISO/IEC 8859-15\r\n",
    ]);
    assert_eq!(
        (title(&records).as_str(), findings.len()),
        ("5 € Gehäuse", 0)
    );
    let (records, findings) = read(&[documents]);
    assert_eq!(
        (title(&records).as_str(), findings[0].code.as_str()),
        ("5 ¤ Gehäuse", "guessed-encoding")
    );
}

#[test]
fn a_doubtful_date_is_settled_by_its_file_or_refused() {
    let table = |other| format!("RepresentationFileName;ReleaseDate\na;03/04/2031\nb;{other}\n");
    assert_eq!(
        values(&table("25/04/2031"), Field::ReleaseDate),
        ["2031-04-03", "2031-04-25"]
    );
    assert_eq!(
        values(&table("04/25/2031"), Field::ReleaseDate),
        ["2031-03-04", "2031-04-25"]
    );
    assert_eq!(
        findings(&table("1.4.31")),
        [
            "table:2:1: ReleaseDate \"03/04/2031\" could have the day or the month first; write it as YYYY-MM-DD [field-value]",
            "table:3:1: ReleaseDate \"1.4.31\" is not a date with a four-digit year; write it as YYYY-MM-DD [field-value]",
        ]
    );
}

#[test]
fn a_doubtful_number_is_settled_by_its_column_or_warned_of() {
    let table = |other| format!("RepresentationFileName\tMASS\na\t1,250\nb\t{other}\n");
    assert_eq!(values(&table("0,5"), Field::Mass), ["1.25", "0.5"]);
    assert_eq!(values(&table("0.5"), Field::Mass), ["1250", "0.5"]);
    assert_eq!(
        findings(&table("7")),
        [
            "table:2:1: MASS \"1,250\" is read as 1.25; write thousands without a separator [ambiguous-number]"
        ]
    );
}

#[test]
fn quotes_in_a_tab_separated_file_are_text_unless_a_spreadsheet_put_them_there() {
    let table = |title| format!("RepresentationFileName\tTitle1\na\t{title}\nb\tnext\n");
    assert_eq!(
        values(&table("\"Long\" pipe"), Field::Title),
        ["\"Long\" pipe", "next"]
    );
    assert_eq!(values(&table("\"open"), Field::Title), ["\"open", "next"]);
    assert_eq!(
        values(&table("\"\"\"Long\"\" pipe\""), Field::Title),
        ["\"Long\" pipe", "next"]
    );
}

#[test]
fn broken_tables_are_refused_with_line_and_cause() {
    let items = "DocumentIdPartsListManufacturer;ITNO;QNOP;INPLC\n";
    for (text, expected) in [
        (
            format!("{items}A;1;2;B\n\nA;1;3;C\n"),
            "table:4:1: line 2 has the same key and other values: DocumentIdPartsListManufacturer \"A\", ITNO \"1\" [duplicate-key]",
        ),
        (
            format!("{items}A;1;two;B\n"),
            "table:2:1: QNOP \"two\" is not a number [field-value]",
        ),
        (
            format!("{items}A;;2;B\n"),
            "table:2:1: ITNO is empty, so this line cannot be used [missing-field]",
        ),
        (
            format!("{items}A;1;2;B;C\n"),
            "table:2:1: \"C\" stands beyond the last heading; a value that holds the separator needs quotes [metadata-format]",
        ),
        (
            format!("{items}A;1;2;\"B\nA;2;2;C\n"),
            "table:2:1: a quote is opened and never closed [metadata-format]",
        ),
        (
            "DocumentIdPartsListManufacturer;ITNO;QNOP\n".into(),
            "table:1:1: the column INPLC of the table \"Parts list structural items\" is missing [metadata-format]",
        ),
    ] {
        assert_eq!(findings(&text), [expected]);
    }
}

#[test]
fn a_table_that_is_shorter_than_its_count_is_pointed_out() {
    let (records, findings) = read(&[
        b"NUPLIT\tNUDOC\n2\t0\n",
        b"DocumentIdPartsListManufacturer\tITNO\tINPLC\nA\t1\tB\n",
    ]);
    assert_eq!(records.parts[0].record.rows(RowKind::Item).len(), 1);
    let messages: Vec<_> = findings
        .iter()
        .map(|finding| finding.message.as_str())
        .collect();
    assert_eq!(
        messages,
        ["the table \"Parts list structural items\" has 1 line, but this one counts 2"]
    );
}

#[test]
fn a_quoted_tab_shifts_no_column() {
    let table = "RepresentationFileName\tTitle1\tAPPL\tMATSG\na\t\"one\ttwo\"\tTrams\n";
    assert_eq!(values(table, Field::Application), ["Trams"]);
}

#[test]
fn item_numbers_lose_their_decimals_only_if_all_have_none() {
    let numbers = |second| {
        let table = format!("DocumentIdPartsListManufacturer;ITNO;INPLC\nA;1.0;B\nA;{second};C\n");
        let items = read(&[table.as_bytes()]).0.parts[0]
            .record
            .rows(RowKind::Item)
            .to_vec();
        items
            .iter()
            .map(|item| item.first(Field::ItemNumber).unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        [numbers("2.0"), numbers("1.1")],
        [["1", "2"], ["1.0", "1.1"]]
    );
}
