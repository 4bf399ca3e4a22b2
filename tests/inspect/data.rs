//! What is on the page, read back without a browser.

use serde_json::json;

use crate::common::{Scratch, group, module, testdata};
use crate::inspect::page::{Page, block};

#[test]
fn the_page_and_the_container_agree_with_the_preview() {
    let (scratch, [first, old, new]) = (Scratch::new(), ["v1", "v2", "v3"].map(testdata));
    let changes = scratch.changes(&old, &new, &["--history", &first]);
    let ship = scratch.ok(&["diff", &old, &new, "--format", "json"]).json()["ship"].take();
    let compared = [&new, "--reference", &old, "--history", &first];
    scratch.ok(&[&["pack", "-o", "delta.zip"], &compared[..]].concat());
    for (args, mode) in [(&compared[..], "delta"), (&["delta.zip"], "container")] {
        let page = Page::of(&scratch, args);
        assert_eq!(page.index["summary"]["mode"], mode);
        assert_eq!(page.changes(), changes, "{mode}");
        assert_eq!(page.index["summary"]["shipped"], ship, "{mode}");
    }
}

#[test]
fn a_container_tells_what_moved_and_what_goes() {
    let scratch = Scratch::new();
    let fan = || module("fan", "1");
    scratch.release(
        "old",
        &[
            group("a", &["fan"]),
            group("b", &[]),
            fan(),
            module("gone", "1"),
        ],
    );
    scratch.release("new", &[group("a", &[]), group("b", &["fan"]), fan()]);
    scratch.ok(&["pack", "new", "--reference", "old", "-o", "delta.zip"]);
    let page = Page::of(&scratch, &["delta.zip"]);
    assert_eq!(
        page.detail("fan")["moved"],
        json!({ "from": [0], "to": [1] })
    );
    assert_eq!(
        page.index["summary"]["removedPaths"]["rows"],
        json!(["src/gone.c"])
    );
    assert_eq!(page.content("fan"), None);
    // The reference has the bytes that the container leaves out.
    let page = Page::of(&scratch, &["delta.zip", "--reference", "old"]);
    assert_eq!(page.content("fan").unwrap(), scratch.read("old/src/fan.c"));
}

#[test]
fn marks_of_another_tool_count_only_where_files_are_omitted() {
    let scratch = Scratch::new();
    let catalog = r#"<CATALOG><ABLOCK NAME="a" UPD="CHANGED"><FILE>a.c</FILE></ABLOCK>
        <ABLOCK NAME="b" UPD="UNCHANGED"><FILE>b.c</FILE></ABLOCK></CATALOG>"#;
    scratch.write("kit/catalog.xml", catalog);
    scratch.write("kit/a.c", "a");
    let page = Page::of(&scratch, &["kit"]);
    assert_eq!(page.changes(), "a=CHANGED");
    assert_eq!(
        page.index["summary"]["shipped"],
        json!({ "files": 1, "bytes": 1 })
    );
    scratch.write("kit/b.c", "b");
    assert_eq!(Page::of(&scratch, &["kit"]).changes(), "");
}

#[test]
fn unlisted_files_that_differ_are_nodes() {
    let scratch = Scratch::new();
    for (name, text) in [("old", "1"), ("new", "2")] {
        scratch.release(name, &[module("a", "1")]);
        scratch.write(&format!("{name}/job.class"), text);
        scratch.write(&format!("{name}/{name}.txt"), name);
        scratch.zip(&format!("{name}.zip"), &scratch.content(name));
    }
    let page = Page::of(&scratch, &["new.zip", "--reference", "old.zip"]);
    assert_eq!(
        page.changes(),
        "job.class=CHANGED new.txt=NEW old.txt=UNUSED"
    );
}

#[test]
fn the_budget_goes_to_what_ships_first() {
    let scratch = Scratch::new();
    let (kept, added) = ("k".repeat(600), "n".repeat(900));
    let old = module("kept", "1").with_files(&[("kept.txt", &kept)]);
    let new = module("added", "1").with_files(&[("added.txt", &added)]);
    scratch.release("old", std::slice::from_ref(&old));
    scratch.release("new", &[old, new]);
    scratch.ok(&["pack", "old", "-o", "old.zip"]);
    let all = Page::of(&scratch, &["new", "--reference", "old.zip"]);
    assert_eq!(all.content("kept"), Some(kept));
    let budget = (all.index["summary"]["contentBytes"].as_u64().unwrap() - 1).to_string();
    let page = Page::of(
        &scratch,
        &["new", "--reference", "old.zip", "--content-budget", &budget],
    );
    assert_eq!(
        (page.content("added"), page.content("kept")),
        (Some(added), None)
    );
    assert_eq!(page.index["summary"]["overBudget"], 1);
}

#[test]
fn no_content_leaves_out_files_and_diffs() {
    let scratch = Scratch::new();
    for (name, text) in [("old", "secret 1"), ("new", "secret 2")] {
        scratch.release(name, &[module("a", "1").with_files(&[("a.c", text)])]);
    }
    let has_secret = |flags: &[&str]| {
        let page = Page::of(&scratch, &[&["new", "--reference", "old"], flags].concat());
        assert_eq!(page.changes(), "a=CHANGED");
        page.all_data().contains("secret")
    };
    assert!(has_secret(&[]));
    assert!(!has_secret(&["--no-content"]));
}

#[test]
fn a_file_without_a_diff_says_why() {
    let scratch = Scratch::new();
    let cases = [
        ("line-ends", "a\nb\n", "a\r\nb\r\n"),
        ("encoding", "a\n", "\u{feff}a\n"),
        ("binary", "\0\0\0a\0\x01", "\0\0\0b\0\x01"),
    ];
    let object = |name, text| module(name, "1").with_files(&[(name, text)]);
    scratch.release("old", &cases.map(|(name, old, _)| object(name, old)));
    scratch.release("new", &cases.map(|(name, _, new)| object(name, new)));
    let page = Page::of(&scratch, &["new", "--reference", "old"]);
    for (name, ..) in cases {
        let detail = page.detail(name);
        assert_eq!(detail["files"][0]["edit"]["comparison"]["kind"], name);
        assert!(detail["findings"].to_string().contains("stale-revision"));
    }
}

#[test]
fn each_object_has_its_own_findings_of_check() {
    let scratch = Scratch::new();
    scratch.release("kit", &[module("whole", "1"), module("lost", "1")]);
    std::fs::remove_file(scratch.path("kit/src/lost.c")).unwrap();
    let checked = scratch
        .run(&["check", "kit", "--format", "json"])
        .exits(1)
        .json();
    let page = Page::of(&scratch, &["kit"]);
    let count = checked["findings"].as_array().unwrap().len();
    assert_eq!(page.index["summary"]["findings"]["count"], count);
    assert_eq!(page.index["summary"]["flagged"], json!({ "1": "error" }));
    assert_eq!(page.detail("lost")["findings"][0]["code"], "missing-file");
}

#[test]
fn revisions_and_fields_of_odx_are_read() {
    let scratch = Scratch::new();
    let catalog = r#"<CATALOG F-DTD-VERSION="ODX-2.2.0"><SHORT-NAME>kit</SHORT-NAME>
<COMPANY-DATAS><COMPANY-DATA ID="c1"><SHORT-NAME>Supplier</SHORT-NAME></COMPANY-DATA></COMPANY-DATAS>
<ABLOCKS><ABLOCK><SHORT-NAME>ecu</SHORT-NAME><ADMIN-DATA><DOC-REVISIONS><DOC-REVISION>
<REVISION-LABEL>2</REVISION-LABEL><DATE>2026-03-01</DATE><COMPANY-REVISION-INFOS><COMPANY-REVISION-INFO>
<COMPANY-DATA-REF ID-REF="c1"/><REVISION-LABEL>B</REVISION-LABEL></COMPANY-REVISION-INFO></COMPANY-REVISION-INFOS>
<MODIFICATIONS><MODIFICATION><CHANGE>New service</CHANGE></MODIFICATION></MODIFICATIONS></DOC-REVISION></DOC-REVISIONS>
<SDGS><SDG GID="tool"><SD GID="mode"> fast </SD></SDG></SDGS></ADMIN-DATA></ABLOCK></ABLOCKS></CATALOG>"#;
    scratch.write("kit/index.xml", catalog);
    let said = Page::of(&scratch, &["kit"]).detail("ecu")["description"].take();
    let revision = |company, version, remarks: &[&str]| json!({ "company": company, "date": "2026-03-01", "version": version, "state": "", "remarks": remarks });
    assert_eq!(
        said["revisions"],
        json!([
            revision("", "2", &["New service"]),
            revision("Supplier", "B", &[])
        ])
    );
    assert_eq!(
        said["fieldSets"],
        json!([{ "class": "tool", "fields": [{ "label": "mode", "value": " fast " }] }])
    );
}

#[test]
fn a_file_outside_the_root_stays_off_the_page() {
    let scratch = Scratch::new();
    scratch.release(
        "kit",
        &[module("a", "1").with_files(&[("../outside.txt", "private")])],
    );
    let page = Page::of(&scratch, &["kit"]);
    assert_eq!(page.detail("a")["findings"][0]["code"], "unsafe-path");
    assert_eq!(
        block(&page.html, "pack-0").unwrap(),
        scratch.read("kit/catalog.xml").as_bytes()
    );
}

#[test]
fn a_shipment_in_the_store_is_a_source() {
    let (scratch, old, new) = (Scratch::new(), testdata("v1"), testdata("v2"));
    std::fs::create_dir(scratch.path("box")).unwrap();
    scratch.ok(&["send", &old, "--to", "maker", "--outbox", "box"]);
    assert_eq!(
        Page::of(&scratch, &["store:maker"]).names(),
        Page::of(&scratch, &[&old]).names()
    );
    let page = Page::of(&scratch, &[&new, "--reference", "store:maker"]);
    assert_eq!(page.changes(), scratch.changes(&old, &new, &[]));
}

#[test]
fn a_cycle_that_nothing_leads_to_has_a_place() {
    let scratch = Scratch::new();
    let objects = [
        group("leaf", &[]),
        group("a", &["b"]),
        group("b", &["a", "leaf"]),
        group("top", &[]),
    ];
    scratch.release("kit", &objects);
    let outline = Page::of(&scratch, &["kit"]).index["outline"].take();
    assert_eq!(
        (&outline["roots"], &outline["unreachable"]),
        (&json!([3]), &json!([1]))
    );
}

#[test]
fn the_same_sources_give_the_same_page() {
    let (scratch, old, new) = (Scratch::new(), testdata("v1"), testdata("v2"));
    let page = |jobs| Page::of(&scratch, &[&new, "--reference", &old, "--jobs", jobs]).html;
    assert!(page("1") == page("4"));
}
