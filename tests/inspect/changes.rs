//! The changes inside files, in a browser.

use crate::common::{Scratch, group, module, testdata};
use crate::inspect::browser::{NAMES, TITLE, open};

#[test]
#[ignore = "needs chromium"]
fn an_edited_file_opens_on_its_changes() {
    let scratch = Scratch::new();
    let mut page = open(
        &scratch,
        &[&testdata("ecu/new"), "--reference", &testdata("ecu/old")],
    );
    assert!(
        page.texts(".changes")
            .concat()
            .contains("1 DIAG-SERVICE added")
    );
    page.click(".row", "diagnostics");
    page.shows(".change strong", &["speed", "read_status", "bleed_circuit"]);
    page.shows(
        ".change-tree summary > span:not(.tag)",
        &["cooling / pump / status", "cooling / pump"],
    );

    // Keys that move the page are letters here.
    page.click(".toolbar input", "");
    page.press(&["n"]);
    page.call(
        "Input.insertText",
        serde_json::json!({ "text": "param UINT16" }),
    );
    page.shows(".change del, .change ins", &["uint8", "uint16"]);
    page.shows(TITLE, &["diagnostics"]);
    page.click(".actions button", "Diff");
    page.wait("document.querySelector('.diff .added')");

    page.click(".row", "firmware");
    page.shows(
        ".segment .ends code",
        &["0x00007E00", "0x000085FF", "0x0000C000", "0x0000C07F"],
    );
    assert_eq!(
        page.eval("document.querySelector('.track .mark').title"),
        "Changed: 0x00008000 to 0x000084CD"
    );
    page.shows(".change strong", &["0x00008000"]);

    page.press(&["n"]);
    page.shows(TITLE, &["wiring"]);
    page.shows(".verdict li", &["STATE released → withdrawn"]);
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn the_line_diff_hides_white_space_and_unfolds() {
    let scratch = Scratch::new();
    let old = String::from_iter((1..=100).map(|at| format!("line {at}\n")));
    let new = old
        .replace("line 5\n", "\tline  5\n")
        .replace("line 90\n", "ninety\n");
    for (side, text) in [("old", old), ("new", format!("first\n{new}"))] {
        scratch.release(side, &[module("m", "1").with_files(&[("m.c", &text)])]);
    }
    let mut page = open(&scratch, &["new", "--reference", "old"]);
    page.click(".row", "Changed");
    page.shows(".diff .added[data-sign]", &["first", "\tline  5", "ninety"]);
    page.click(".toolbar label", "Hide white space");
    page.shows(".diff .added[data-sign]", &["first", "ninety"]);

    page.click(".gap button", "Show 40");
    page.shows(
        ".gap td",
        &[
            "43 unchanged lines Show 40Show all",
            "7 unchanged lines Show all",
        ],
    );
    page.click(".gap button", "Show all");
    page.shows(".gap td", &["7 unchanged lines Show all"]);
    page.click(".gap button", "Show all");
    page.shows(".gap td", &[]);
    let row = "[...document.querySelector('.diff tbody tr:nth-child(51)').cells].map((it) => it.dataset.number ?? it.textContent).join()";
    assert_eq!(page.eval(row), "50,line 50,51,line 50");
    assert_eq!(page.texts(".diff tbody tr").len(), 101);
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn n_follows_the_tree_and_not_the_catalog() {
    let scratch = Scratch::new();
    for (side, revision) in [("old", "1"), ("new", "2")] {
        let [a, b, c] = ["a", "b", "c"].map(|name| module(name, revision));
        scratch.release(
            side,
            &[
                a,
                b,
                c,
                module("same", "1"),
                group("top", &["c", "same", "inner", "a"]),
                group("inner", &["b"]),
            ],
        );
    }
    let mut page = open(&scratch, &["new", "--reference", "old"]);
    for name in ["top", "c", "inner", "b", "a", "a"] {
        page.press(&["n"]);
        page.shows(TITLE, &[name]);
    }
    page.press(&["p"]);
    page.shows(TITLE, &["b"]);
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn documents_are_found_by_number_and_title_and_show_no_hashes() {
    let scratch = Scratch::new();
    let catalog = |digit: &str| {
        format!(
            r#"<CATALOG><ABLOCK CLASS="file" NAME="a.txt" LABEL="blake3-{}"><FIELDS><FIELD-SET CLASS="iec-82045-2">
<FIELD NAME="DocumentId">GA-4711</FIELD><FIELD NAME="Title.de">Gehäuse</FIELD></FIELD-SET></FIELDS><FILE>a.txt</FILE></ABLOCK>
<ABLOCK CLASS="file" NAME="other" REV="1"/></CATALOG>"#,
            digit.repeat(32)
        )
    };
    for (side, digit) in [("old", "1"), ("new", "2")] {
        scratch.write(&format!("{side}/catalog.xml"), catalog(digit));
        scratch.write(&format!("{side}/a.txt"), digit);
    }
    let mut page = open(&scratch, &["new", "--reference", "old"]);
    for query in ["ga-4711", "gehäuse"] {
        page.search(query);
        page.shows(NAMES, &["a.txt"]);
    }
    page.press(&["Enter"]);
    page.shows(".verdict li", &["edited"]);
    page.finish();
}
