//! Changes to the catalog itself.

use serde_json::{Value, json};

use crate::common::{Scratch, testdata};

fn catalogs(texts: [String; 2]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("old/catalog.xml", &texts[0]);
    scratch.write("new/catalog.xml", &texts[1]);
    scratch
}

fn catalog_changes(scratch: &Scratch, old: &str, new: &str) -> Value {
    scratch
        .ok(&["diff", old, new, "--content", "--format", "json"])
        .json()["catalog"]["changes"]
        .take()
}

#[test]
fn state_role_and_variants_are_shown_though_nothing_ships() {
    let catalog = |(state, role, variant)| {
        format!(
            "<CATALOG NAME='kit'><ABLOCK CLASS='c' NAME='pump' REV='1' STATE='{state}'><METADATA><ROLE>{role}</ROLE><USABLE-FOR-VARIANTS>\
             <USABLE-FOR-VARIANT NAME='engine'><V>{variant}</V></USABLE-FOR-VARIANT></USABLE-FOR-VARIANTS></METADATA></ABLOCK></CATALOG>"
        )
    };
    let scratch =
        catalogs([("released", "supplier", "V6"), ("withdrawn", "maker", "V8")].map(catalog));
    let printed = scratch.line("diff old new --exit-code").exits(0).stdout;
    for part in [
        "ABLOCK pump: STATE released → withdrawn",
        "supplier",
        "maker",
        "pump/engine: V V6 → V8",
    ] {
        assert!(printed.contains(part), "{printed}");
    }
    assert_eq!(
        catalog_changes(&scratch, "old", "new")[0],
        json!({ "change": "changed", "kind": "ABLOCK", "path": ["pump"], "field": "STATE", "old": "released", "new": "withdrawn", "impact": "ordinary" })
    );
}

#[test]
fn a_state_is_not_lost_among_many_other_changes() {
    let catalog = |side: u8| {
        let block = |at| format!("<ABLOCK CLASS='c' NAME='o{at}' REV='1' NOTE{at}='{side}'/>");
        format!(
            "<CATALOG>{}<ABLOCK CLASS='c' NAME='last' REV='1' STATE='s{side}'/></CATALOG>",
            String::from_iter((0..40).map(block))
        )
    };
    let printed = catalogs([0, 1].map(catalog)).line("diff old new").stdout;
    assert!(
        printed.contains("last: STATE s0 → s1") && printed.contains("… and 29 more changes"),
        "{printed}"
    );
}

#[test]
fn namesakes_are_told_apart_by_their_files() {
    let catalog = |date| {
        let block = |file, date| {
            format!(
                "<ABLOCK><SHORT-NAME>data</SHORT-NAME><FILES><FILE CREATION-DATE='{date}'>{file}</FILE></FILES></ABLOCK>"
            )
        };
        format!(
            "<CATALOG F-DTD-VERSION='ODX-2.2.0'><SHORT-NAME>p</SHORT-NAME><ABLOCKS>{}{}</ABLOCKS></CATALOG>",
            block("a.odx", 1),
            block("b.odx", date)
        )
    };
    let scratch = catalogs([1, 2].map(catalog));
    ["old/a.odx", "old/b.odx", "new/a.odx", "new/b.odx"]
        .iter()
        .for_each(|path| scratch.write(path, &path[4..]));
    assert_eq!(
        catalog_changes(&scratch, "old", "new")[0]["path"],
        json!(["data (b.odx)"])
    );
}

#[test]
fn the_marks_of_a_container_are_no_change() {
    let (scratch, old, new) = (Scratch::new(), testdata("v2"), testdata("v3"));
    scratch.ok(&["pack", &new, "--reference", &old, "-o", "delta.zip"]);
    assert_eq!(catalog_changes(&scratch, "delta.zip", &new), json!([]));
    assert_eq!(
        catalog_changes(&scratch, &old, "delta.zip"),
        catalog_changes(&scratch, &old, &new)
    );
}

#[test]
fn order_and_comments_around_the_objects_count() {
    let [a, b] = ["a", "b"].map(|name| format!("<ABLOCK CLASS='c' NAME='{name}' REV='1'/>"));
    let scratch = catalogs(
        [format!("{a}{b}"), format!("{b}<!-- why -->{a}")]
            .map(|it| format!("<CATALOG>{it}</CATALOG>")),
    );
    let found = catalog_changes(&scratch, "old", "new");
    assert_eq!(
        [&found[0]["new"], &found[1]["change"], &found[2]],
        [&json!("why"), &json!("reordered"), &Value::Null]
    );
}

#[test]
fn an_sgml_catalog_is_compared_too() {
    let scratch = Scratch::new();
    let files = crate::common::everything(testdata("sgml/kit").as_ref());
    ["old", "new"]
        .iter()
        .for_each(|side| scratch.write_all(side, &files));
    let bytes = &files["catalog.sgm"];
    let at = bytes
        .windows(7)
        .position(|it| it.eq_ignore_ascii_case(b"<ablock"))
        .unwrap()
        + 7;
    scratch.write(
        "new/catalog.sgm",
        [&bytes[..at], b" S=checked", &bytes[at..]].concat(),
    );
    let found = catalog_changes(&scratch, "old", "new");
    assert_eq!(
        [&found[0]["field"], &found[0]["new"], &found[1]],
        [&json!("S"), &json!("checked"), &Value::Null]
    );
}

#[test]
fn a_scanned_folder_shows_no_hashes() {
    let scratch = Scratch::new();
    scratch.write("old/a.txt", "1\n");
    scratch.write("new/a.txt", "2\n");
    scratch.write("new/b.txt", "3\n");
    ["scan old", "scan new"]
        .iter()
        .for_each(|line| _ = scratch.line(line).exits(0));
    for line in [
        "diff old new",
        "diff old new --content",
        "diff old new --format markdown",
    ] {
        let printed = scratch.line(line).stdout;
        assert!(
            printed.matches("a.txt").count() == 1
                && printed.contains("edited")
                && !printed.contains("blake3"),
            "{printed}"
        );
    }
}
