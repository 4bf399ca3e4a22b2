//! Releases that were not cut, where one that was is expected, and the reverse.

use std::fs;

use catsync::{
    ApplyOptions, ConflictCause, Error, ExportFormat, ExportOptions, InspectOptions, PackOptions,
    SetOptions,
};

use super::{ACME, PUMP_AND_SECRET, codes, cut, options};
use crate::common::Scratch;

#[test]
fn a_reference_with_more_than_the_cut_is_a_warning_in_every_command() {
    let s = Scratch::new();
    s.send_kit(PUMP_AND_SECRET, "");
    let (whole, acme) = (options(&s, "").pack, options(&s, ACME).pack);
    let pack = |reference: Option<&str>, name: &str, options: &PackOptions| {
        let reference = reference.map(|name| s.path(name));
        catsync::pack(s.path("src"), reference.as_deref(), s.path(name), options).unwrap()
    };
    pack(None, "whole.zip", &whole);
    pack(None, "cut.zip", &acme);
    s.collect();
    s.kit("kit:pump pump@Acme");
    pack(Some("whole.zip"), "retired.zip", &whole);
    s.kit(PUMP_AND_SECRET);
    for (reference, expected) in [
        (s.path("whole.zip"), " uncut-reference"),
        (s.path("retired.zip"), " uncut-reference"),
        (s.path("site"), " uncut-reference"),
        ("store:acme@1".into(), " uncut-reference"),
        (s.path("cut.zip"), ""),
        (s.path("src"), ""),
    ] {
        let (new, out, sources) = (s.path("src"), s.path("out"), acme.sources.clone());
        let inspect = InspectOptions::default().sources(sources.clone());
        let export = ExportOptions::default()
            .sources(sources)
            .reference(&reference);
        for warnings in [
            catsync::diff(&reference, &new, &acme.sources)
                .unwrap()
                .warnings()
                .to_vec(),
            catsync::pack(&new, Some(&reference), &out, &acme)
                .unwrap()
                .warnings,
            catsync::inspect(&new, Some(&reference), &out, &inspect)
                .unwrap()
                .warnings,
            catsync::export(&new, ExportFormat::Transmittal, &out, &export)
                .unwrap()
                .warnings,
        ] {
            let found = codes(&warnings).replace(" missing-field", "");
            assert_eq!(found, expected, "{reference:?}");
        }
    }
}

#[test]
fn the_transmittal_of_a_stored_shipment_cuts_the_one_before_too() {
    let s = Scratch::new();
    s.send_kit(PUMP_AND_SECRET, "");
    s.send_kit("kit:pump,secret pump@Acme=2 secret@Borealis", "");
    let export = ExportOptions::default()
        .store(s.path("store"))
        .cut(cut(&s, ACME));
    catsync::export(
        "store:acme@2",
        ExportFormat::Transmittal,
        s.path("out"),
        &export,
    )
    .unwrap();
    assert!(s.read("out").contains("pump") && !s.read("out").contains("secret"));
}

#[test]
fn a_corrected_cut_builds_only_on_a_shipment_that_has_arrived() {
    for has_arrived in [false, true] {
        let s = Scratch::new();
        s.send_kit(PUMP_AND_SECRET, "");
        match has_arrived {
            true => s.collect(),
            false => drop(s.take("box/acme-000001.zip")),
        }
        assert_eq!(s.attempt(ACME), "sent");
        assert_eq!(s.is_in_box("secret"), has_arrived);
        s.collect();
        assert_eq!(s.names("site"), ["catalog.xml", "pump.c"]);
    }
}

#[test]
fn a_returned_cut_is_not_forced_over_the_whole_release() {
    for (words, is_delta) in [(ACME, true), ("group=pump", true), (ACME, false)] {
        let s = Scratch::new();
        s.send_kit(PUMP_AND_SECRET, words);
        s.write("sent.zip", s.bytes("box/acme-000001.zip"));
        s.collect();
        s.write("site/pump.c", "edited by the partner");
        let reference = is_delta.then(|| s.path("sent.zip"));
        catsync::pack(
            s.path("site"),
            reference.as_deref(),
            s.path("back.zip"),
            &Default::default(),
        )
        .unwrap();
        let before = s.content("src");
        let apply = |force| {
            catsync::apply(
                s.path("back.zip"),
                s.path("src"),
                &ApplyOptions::default().force(force),
            )
        };
        for force in [false, true] {
            let Err(Error::WrongBase { conflicts, .. }) = apply(force) else {
                panic!("{words} {is_delta} {force}");
            };
            assert_eq!(
                conflicts[0].cause,
                Some(ConflictCause::PartOfRelease("secret.c".into()))
            );
            assert!(!conflicts[0].forceable && s.content("src") == before);
        }
        fs::remove_file(s.path("src/catalog.xml")).unwrap();
        apply(true).unwrap();
    }
}
