//! Title blocks in `diff`.

use serde_json::json;

use crate::common::{Scratch, module};
use crate::metadata::document;

#[test]
fn changed_fields_are_shown_and_change_no_status() {
    let scratch = Scratch::new();
    let quiet = document("b.pdf", "A", &["DocumentId=D-2"]);
    scratch.documents(
        "old",
        &[
            document(
                "a.pdf",
                "A",
                &["DocumentId=D-1", "Title.en=Pump", "CreatorName=Design"],
            ),
            quiet.clone(),
        ],
    );
    scratch.documents(
        "new",
        &[
            document(
                "a.pdf",
                "A",
                &[
                    "DocumentId=D-1",
                    "Title.en=Oil pump",
                    "ReleaseDate=2031-03-01",
                ],
            ),
            quiet,
        ],
    );

    let report = scratch
        .ok(&["diff", "old", "new", "--format", "json", "--exit-code"])
        .json();
    assert_eq!(
        (&report["summary"]["UNCHANGED"], &report["ship"]["files"]),
        (&json!(2), &json!(0))
    );
    assert_eq!(
        report["objects"][0]["changed_fields"],
        json!([
            { "field": "Title.en", "label": "Title (en)", "old": "Pump", "new": "Oil pump" },
            { "field": "ReleaseDate", "label": "Released on", "old": null, "new": "2031-03-01" },
            { "field": "CreatorName", "label": "Created by", "old": "Design", "new": null },
        ])
    );
    assert_eq!(
        report["objects"][1]["title_block"],
        json!([
            { "field": "DocumentId", "label": "Number", "value": "D-2" },
            { "field": "DocumentVersionId", "label": "Version", "value": "A" },
        ])
    );
    assert_eq!(report["objects"][1].get("changed_fields"), None);

    let text = scratch.ok(&["diff", "old", "new"]).stdout;
    let row = "UNCHANGED a.pdf  D-1 \"Oil pump\"; Title (en) \"Pump\" → \"Oil pump\", Released on added, Created by dropped\n";
    assert!(text.starts_with(row) && !text.contains("b.pdf"), "{text}");
}

#[test]
fn objects_without_metadata_have_no_title_block() {
    let scratch = Scratch::new();
    scratch.release("old", &[module("pump", "1")]);
    scratch.release("new", &[module("pump", "2")]);
    let object = &scratch
        .ok(&["diff", "old", "new", "--format", "json"])
        .json()["objects"][0];
    assert_eq!(
        (object.get("title_block"), object.get("changed_fields")),
        (None, None)
    );
}
