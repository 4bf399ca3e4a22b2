//! The changes as text, JSON, CSV and Markdown.

use serde_json::json;

use crate::common::{Run, Scratch, module, testdata};
use crate::content::releases;

fn on_example(command: &str, flags: &str) -> Run {
    let (old, new) = (testdata("ecu/old"), testdata("ecu/new"));
    let sources = if command == "diff" {
        vec![&*old, &new]
    } else {
        vec![&*new, "-r", &old]
    };
    Scratch::new().ok(&[vec![command], sources, flags.split_whitespace().collect()].concat())
}

#[test]
fn json_has_the_changes_only_when_asked() {
    let plain = on_example("diff", "--format json").stdout;
    assert!(!plain.contains("\"changes\"") && !plain.contains("\"catalog\""));
    let report = on_example("diff", "--format json --content").json();
    assert_eq!(
        report["objects"][1]["files"][0]["content"]["changes"][0],
        json!({
            "change": "changed", "kind": "PARAM", "path": ["cooling", "pump", "status", "speed"], "field": "DOP-REF/ID-REF",
            "old": "dop.8", "new": "dop.16", "old_target": "uint8", "new_target": "uint16", "impact": "breaking",
            "affects": ["read_status"],
        })
    );
    assert_eq!(
        report["objects"][4]["files"][0]["content"],
        json!({ "format": "hex", "changes": [{
            "change": "changed", "kind": "range", "path": ["0x00008000"], "field": null, "old": null, "new": null,
            "start": 0x8000, "length": 1230, "impact": "ordinary",
        }] })
    );
    assert_eq!(report["objects"][5]["files"][0].get("content"), None);
}

#[test]
fn csv_has_a_row_for_each_change() {
    let rows = |flags| {
        let printed = on_example("diff", flags).stdout;
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(printed.as_bytes());
        Vec::from_iter(
            reader
                .records()
                .map(|row| Vec::from_iter(row.unwrap().iter().map(str::to_owned))),
        )
    };
    assert_eq!(rows("--format csv")[0].len(), 13);
    let rows = rows("--format csv --content");
    let of_file = |path: &str| {
        Vec::from_iter(
            rows.iter()
                .filter(|row| row[8] == path)
                .map(|row| row[13..19].join("|")),
        )
    };
    assert_eq!(
        of_file("pump.dbc"),
        [
            "changed|message|PumpStatus|attribute[GenMsgCycleTime]|100|50",
            "added|signal|PumpStatus/DryRun|||"
        ]
    );
    assert_eq!(of_file("pins.csv"), ["|||||"]);
    assert_eq!(
        of_file("catalog.xml").last().unwrap(),
        "changed|ABLOCK|wiring|STATE|released|withdrawn"
    );
}

#[test]
fn dry_runs_and_no_content_look_inside_nothing() {
    for (command, flags) in [
        ("pack", "--dry-run"),
        ("send", "--dry-run --to acme --outbox box"),
        ("diff", "--no-content"),
    ] {
        let new = testdata("ecu/new");
        let printed = match command {
            "send" => {
                let scratch = Scratch::new();
                scratch.ok(&[
                    "send",
                    &testdata("ecu/old"),
                    "--to",
                    "acme",
                    "--outbox",
                    "box",
                ]);
                scratch
                    .ok(&[vec!["send", &new], flags.split(' ').collect()].concat())
                    .stdout
            }
            _ => on_example(command, flags).stdout,
        };
        assert!(printed.contains("pump.odx-d edited"), "{printed}");
        assert!(
            !printed.contains("DIAG-SERVICE")
                && !printed.contains("withdrawn")
                && !printed.contains("not compared"),
            "{printed}"
        );
    }
}

fn measurements(address: impl Fn(u32) -> u32) -> String {
    let block = |at| {
        format!(
            "/begin MEASUREMENT m{at} \"\" UWORD cm 0 0 0 1 ECU_ADDRESS 0x{:X} /end MEASUREMENT\n",
            address(at)
        )
    };
    String::from_iter((0..300).map(block))
}

#[test]
fn a_relink_is_one_line() {
    let moved = measurements(|at| 2 * at + if at < 299 { 16 } else { 32 });
    let scratch = releases(&[[measurements(|at| 2 * at), moved]]);
    let brief = scratch.line("diff old new").stdout;
    assert!(
        brief
            .contains("changed ECU_ADDRESS in 300 MEASUREMENT: m0, m1, m2, m3, m4, and 295 more\n"),
        "{brief}"
    );
    let full = scratch.line("diff old new --content").stdout;
    assert!(
        full.contains("changed ECU_ADDRESS by +0x10 in 299 MEASUREMENT: m0, m1, ")
            && full.contains(", m298\n"),
        "{full}"
    );
    assert!(
        full.contains("changed MEASUREMENT m299: ECU_ADDRESS 0x256 → 0x276\n"),
        "{full}"
    );
}

#[test]
fn the_brief_text_says_what_it_leaves_out() {
    let fields = |value| {
        format!(
            "<a>{}</a>",
            String::from_iter((0..20).map(|at| format!("<f{at}>{value}</f{at}>")))
        )
    };
    let scratch = releases(&[[fields(1), fields(2)], ["<a/>".into(), "<a></a>".into()]]);
    let brief = scratch
        .line("diff old new")
        .says(&["--content lists every change"])
        .stdout;
    assert!(
        brief.contains("… and 14 more changes\n") && brief.contains("formatting only\n"),
        "{brief}"
    );
    let full = scratch.line("diff old new --content");
    assert_eq!(full.stdout.matches("1 → 2").count(), 20);
    assert!(!full.stderr.contains("--content"));
}

#[test]
fn a_long_value_is_cut_around_its_difference() {
    let [old, new] =
        ["left", "right"].map(|word| format!("<a><b>{0}{word}{0}</b></a>", "x".repeat(500)));
    let printed = releases(&[[old, new]]).line("diff old new").stdout;
    assert!(
        printed.contains("xleftx") && printed.contains("xrightx") && printed.len() < 500,
        "{printed}"
    );
}

#[test]
fn unlisted_files_and_files_that_changed_hands_are_looked_into() {
    let scratch = Scratch::new();
    for (side, owner, value) in [("old", "first", 1), ("new", "second", 2)] {
        scratch.release(
            side,
            &[
                module(owner, "1")
                    .with_files(&[("f", &format!("<a><listed>{value}</listed></a>"))]),
            ],
        );
        scratch.write(
            &format!("{side}/extra"),
            format!("<a><unlisted>{value}</unlisted></a>"),
        );
    }
    let printed = scratch.line("diff old new --unlisted include").stdout;
    assert!(
        printed.contains(" listed 1 → 2") && printed.contains("unlisted 1 → 2"),
        "{printed}"
    );
}

#[test]
fn users_text_stays_text() {
    let scratch = releases(&[[
        "<a NAME='@all'><b>1</b></a>",
        "<a NAME='@all'><b>=1+``[x](y)&#10;#\u{9b}</b></a>",
    ]]);
    let value = "=1+``[x](y)\\n#\\u{9b}";
    assert!(scratch.line("diff old new").stdout.contains(value));
    let markdown = scratch.line("diff old new --format markdown").stdout;
    assert!(
        markdown.contains(&format!(
            "    - changed ``` a @all: b 1 → \"{value}\" ```\n"
        )),
        "{markdown}"
    );
    let csv = scratch.line("diff old new --format csv --content").stdout;
    assert!(csv.contains(",'@all,b,1,\"'=1+"), "{csv}");
}
