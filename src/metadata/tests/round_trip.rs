//! Each format, and each catalog dialect, gives back every field that it can carry.

use std::path::Path;

use jiff::Timestamp;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::generate::{ANY_TEXT, Generator, LATIN_1};
use super::shown;
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::formats::xml::{Decoded, Document};
use crate::metadata::catalog::Collected;
use crate::metadata::en15016::{self, Sheet};
use crate::metadata::field::Field;
use crate::metadata::load::{RecordBatch, Sources};
use crate::metadata::record::{Fields, RowKind};
use crate::metadata::records::{RecordEntry, Records};
use crate::metadata::setting::Settings;
use crate::metadata::{attach, iec82045, vec};
use crate::model::catalog::{Catalog, Versioning};
use crate::model::snapshot::{FileEntry, FileState, Snapshot};

/// Every value of every record, in an order that does not depend on the format.
fn flat(records: &Records) -> Vec<Vec<String>> {
    let values = |entry: &RecordEntry| {
        let rows = RowKind::ALL.into_iter().flat_map(|kind| {
            entry
                .record
                .rows(kind)
                .iter()
                .enumerate()
                .map(move |row| (kind, row))
        });
        let rows = rows.flat_map(|(kind, (index, row))| {
            shown(row)
                .into_iter()
                .map(move |value| format!("{kind:?} {index}: {value}"))
        });
        let mut values: Vec<_> = shown(&entry.record.fields)
            .into_iter()
            .chain(rows)
            .collect();
        values.sort();
        values
    };
    let mut all: Vec<_> = records.entries().map(values).collect();
    all.sort();
    all
}

fn assert_nothing_lost(findings: &[Finding]) {
    let losses: Vec<_> = findings
        .iter()
        .filter(|finding| finding.is_error() || finding.code == Code::NOT_CARRIED)
        .collect();
    assert!(losses.is_empty(), "{losses:#?}");
}

fn through_tables(records: &Records, settings: &Settings) -> Records {
    let mut findings = Vec::new();
    let files = en15016::write(
        records,
        &RecordEntry::default(),
        Timestamp::UNIX_EPOCH,
        settings,
        &mut findings,
    );
    assert_nothing_lost(&findings);
    let sheets = files
        .into_iter()
        .map(|file| Sheet::detect(Decoded::new(file.name, file.bytes).unwrap()).unwrap());
    let mut findings = Vec::new();
    let read = en15016::read(sheets.collect(), &mut findings);
    assert_eq!(findings, []);
    read
}

/// Attaches the records to a catalog that lists their files, and reads them back from it.
fn through_catalog(records: &Records, is_msr: bool) -> Records {
    let paths: Vec<_> = records
        .documents
        .iter()
        .map(|entry| entry.record.file_name().unwrap())
        .collect();
    let block = |path: &&str| match is_msr {
        true => format!("\n  <ABLOCK NAME='{path}'>\n    <FILE>{path}</FILE>\n  </ABLOCK>"),
        false => format!(
            "<ABLOCK><SHORT-NAME>{path}</SHORT-NAME><FILES><FILE>{path}</FILE></FILES></ABLOCK>"
        ),
    };
    let blocks: String = paths.iter().map(block).collect();
    let text = match is_msr {
        true => format!(
            "<?xml version='1.0' encoding='ISO-8859-1'?>\n<CATALOG NAME='kit'>{blocks}\n</CATALOG>"
        ),
        false => {
            format!("<CATALOG><SHORT-NAME>kit</SHORT-NAME><ABLOCKS>{blocks}</ABLOCKS></CATALOG>")
        }
    };
    let sources = Sources {
        batches: vec![RecordBatch {
            is_stale: false,
            records: records.clone(),
            folder: "absent".into(),
        }],
        ..Sources::default()
    };
    let parse = |bytes| {
        let (catalog, findings) = Catalog::read(
            Document::parse("catalog.xml", bytes).unwrap(),
            &Versioning::default(),
        );
        assert_eq!(findings, []);
        catalog
    };
    let once = attach(
        &parse(text.into_bytes()),
        Path::new("catalog.xml"),
        &sources,
    )
    .unwrap();
    assert_eq!(once.warnings, []);
    let catalog = parse(once.bytes.clone());
    let twice = attach(&catalog, Path::new("catalog.xml"), &sources).unwrap();
    assert_eq!(
        String::from_utf8_lossy(&twice.bytes),
        String::from_utf8_lossy(&once.bytes)
    );

    let file = |path: &&str| FileEntry {
        path: path.parse().unwrap(),
        state: FileState::Missing,
        executable: false,
        listed: true,
    };
    let links = (0..paths.len() as u32).map(Some).collect();
    Collected::of(&Snapshot::new(
        catalog,
        "catalog.xml".parse().unwrap(),
        paths.iter().map(file).collect(),
        links,
        Vec::new(),
    ))
    .records
}

/// The fields for which annex B XML has no element, or none that its DTD allows.
fn is_beyond_annex_b(field: Field) -> bool {
    use Field::*;
    let named = [
        SupplementaryTitle,
        DocumentVersionIdEdms,
        StatusLifeCycle,
        AccessRightsProfile,
        ArchivingDate,
        ArchivingExpireDate,
    ];
    named.contains(&field) || field >= DocumentVersionIdCustomer
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 16,
        rng_seed: RngSeed::Fixed(82045),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn vec_carries_every_field(seed: u64) {
        let records = Generator::new(seed, ANY_TEXT).documents(Field::ALL, |_| 3);
        let mut findings = Vec::new();
        let text = vec::write(&records, &mut findings);
        let read = vec::read(&Document::parse("index.vec", text.into_bytes()).unwrap(), &mut findings);
        prop_assert_eq!(findings, []);
        prop_assert_eq!(flat(&read), flat(&records));
    }

    #[test]
    fn annex_b_carries_table_4(seed: u64) {
        let fields: Vec<_> = Field::ALL.iter().copied().filter(|&field| !is_beyond_annex_b(field)).collect();
        let records = Generator::new(seed, ANY_TEXT).documents(&fields, |field| if iec82045::repeats(field) { 3 } else { 1 });
        let mut findings = Vec::new();
        let text = iec82045::write(&records, &mut findings);
        let mut read = iec82045::read(&Document::parse("a.xml", text.into_bytes()).unwrap(), &mut findings);
        assert_nothing_lost(&findings);
        // The DTD requires these, so they come back even where they were not given.
        let implied = [Field::Status, Field::ReviewStatus, Field::DistributionStatus, Field::DocumentRelationshipType];
        for (read, written) in read.documents.iter_mut().zip(&records.documents) {
            let written: &Fields = &written.record.fields;
            read.record.fields.take_if(|key, _| implied.contains(&key.field) && written.get(key).is_none());
        }
        prop_assert_eq!(flat(&read), flat(&records));
    }

    #[test]
    fn the_tables_carry_every_column_in_latin_1(seed: u64) {
        let records = Generator::new(seed, LATIN_1).shipment();
        prop_assert_eq!(flat(&through_tables(&records, &Settings::default())), flat(&records));
    }

    #[test]
    fn the_tables_carry_every_column_in_utf_8(seed: u64) {
        let records = Generator::new(seed, &ANY_TEXT.replace(['\t', '\n'], "")).shipment();
        let settings = Settings(vec!["RepresentationCharacterSet=UTF-8".parse().unwrap()]);
        prop_assert_eq!(flat(&through_tables(&records, &settings)), flat(&records));
    }

    #[test]
    fn catalogs_hold_every_field(seed: u64, is_msr: bool) {
        let records = Generator::new(seed, ANY_TEXT).documents(Field::ALL, |_| 2);
        prop_assert_eq!(flat(&through_catalog(&records, is_msr)), flat(&records));
    }

    #[test]
    fn catalogs_hold_parts_lists(seed: u64, is_msr: bool) {
        let mut records = Generator::new(seed, ANY_TEXT).shipment();
        // In a catalog, this index means that a part has none.
        for part in &mut records.parts {
            part.record.fields.take_if(|key, text| key.field == Field::DocumentVersionId && text == "-");
        }
        prop_assert_eq!(flat(&through_catalog(&records, is_msr)), flat(&records));
    }
}
