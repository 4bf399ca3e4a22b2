use std::fs;

use crate::common::{Scratch, group, module, testdata};

/// `LINE CODE` for each finding, with `?` behind a warning.
#[track_caller]
fn findings(scratch: &Scratch, source: &str, exit: i32) -> Vec<String> {
    let report = scratch
        .run(&["check", source, "--format", "json"])
        .exits(exit)
        .json();
    let describe = |finding: &serde_json::Value| {
        let mark = if finding["severity"] == "warning" {
            "?"
        } else {
            ""
        };
        format!(
            "{} {}{mark}",
            finding["line"],
            finding["code"].as_str().unwrap()
        )
    };
    report["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(describe)
        .collect()
}

#[test]
fn the_samples_are_clean() {
    for sample in ["v1", "v2", "v3", "sgml/kit"] {
        assert_eq!(
            Scratch::new()
                .ok(&["check", &testdata(sample), "--strict", "-q"])
                .stdout,
            ""
        );
    }
}

#[test]
fn every_rule_of_the_standard_in_one_run() {
    let scratch = Scratch::new();
    scratch.write(
        "k/catalog.xml",
        r#"<?xml version="1.0"?><CATALOG PUBID="other" VERSION="2.0"><AREF IDREF="a"/>
<ABLOCK ID="a" NAME="a" REV="1" CLASS="1st" COLOUR="red" DATE="2020-02-30">
<AREF IDREF="a">b</AREF><AREF>a</AREF><AREF-MOVED>nobody</AREF-MOVED><NOTE/><FIELD/></ABLOCK>
<ABLOCK NAME="b" UPD="NEW" ID="b">text</ABLOCK>
<ABLOCK NAME="b" ID="b"><FILE ROLE="primary">../x</FILE><FILE>con.c</FILE></ABLOCK>
<ABLOCK NAME="b" REV="2"><METADATA><REVISIONS><REVISION><CRI REV="3"/></REVISION></REVISIONS></METADATA></ABLOCK>
<ABLOCK NAME="c" UPD="UNUSED"><AREF>a</AREF></ABLOCK>
</CATALOG>"#,
    );
    assert_eq!(
        findings(&scratch, "k", 1).join(", "),
        "1 missing-attribute, 1 wrong-pubid, 2 bad-name, 2 unknown-attribute, 2 bad-date, \
         3 reference-mismatch, 3 cycle?, 3 dangling-reference, 3 unknown-element, 3 misplaced-element, \
         4 stray-text, 4 no-version, 4 unreachable?, 4 upd-conflict, \
         5 duplicate-name, 5 no-version, 5 unreachable?, 5 duplicate-id, 5 unsafe-path, 5 bad-value, 5 missing-file, 5 unportable-name?, \
         6 mixed-versioning?, 6 unreachable?, 7 upd-conflict"
    );
}

#[test]
fn habits_of_odx_exporters_are_errors_only_under_strict() {
    let scratch = Scratch::new();
    let block = |file| {
        format!(
            "\n<ABLOCK UPD='UNCHANGED'><SHORT-NAME>d</SHORT-NAME><FILES><FILE>{file}</FILE></FILES></ABLOCK>"
        )
    };
    scratch.write(
        "p/index.xml",
        format!(
            "<CATALOG F-DTD-VERSION='ODX-2.2.0'><ABLOCKS>{}{}</ABLOCKS></CATALOG>",
            block("a"),
            block("b")
        ),
    );
    scratch.write("p/a", "a");
    assert_eq!(
        findings(&scratch, "p", 1),
        ["2 duplicate-name?", "2 no-version?", "3 missing-file"]
    );
    crate::routines::edit(&scratch, "p/index.xml", "UNCHANGED", "CHANGED");
    assert_eq!(
        findings(&scratch, "p", 0),
        ["2 duplicate-name?", "2 no-version?", "3 omitted-file?"]
    );
    scratch.run(&["check", "p", "--strict"]).exits(1);
}

#[test]
fn a_syntax_error_comes_with_an_excerpt_that_cannot_steer_the_terminal() {
    let scratch = Scratch::new();
    scratch.write(
        "k/catalog.xml",
        "<?xml version='1.0'?>\n<CATALOG NAME='\x1b[2J'>R & D</CATALOG>",
    );
    let text = scratch.run(&["check", "k"]).exits(1).stdout;
    assert!(
        text.contains("error[syntax]")
            && crate::common::slashed(&text).contains("k/catalog.xml:2:24")
            && text.contains("R & D</CATALOG>"),
        "{text}"
    );
    assert!(!text.contains('\x1b'));
    scratch.run(&["check", "absent"]).exits(2);
}

#[test]
fn containers_and_receivers_are_held_against_their_manifests() {
    let scratch = Scratch::new();
    scratch.release("old", &[module("a", "1"), module("b", "1")]);
    scratch.release("new", &[module("a", "2"), module("b", "1")]);
    scratch.sync("old", "new");
    scratch.ok(&[
        "pack",
        "new",
        "--reference",
        "old",
        "--compact",
        "-o",
        "compact.zip",
    ]);
    assert!(
        scratch
            .ok(&["check", "compact.zip"])
            .stdout
            .contains("without the base")
    );
    for source in ["full.zip", "delta.zip", "site"] {
        assert_eq!(findings(&scratch, source, 0), [""; 0]);
    }

    // The directory stays as it was, so only reading the member shows this.
    let mut bytes = fs::read(scratch.path("full.zip")).unwrap();
    let name = bytes
        .windows(7)
        .position(|window| window == b"src/b.c")
        .unwrap();
    bytes[name + 20] ^= 1;
    scratch.write("flipped.zip", bytes);
    assert_eq!(findings(&scratch, "flipped.zip", 1), ["7 damaged"]);

    scratch.write("site/src/a.c", "edited");
    fs::remove_file(scratch.path("site/src/b.c")).unwrap();
    assert_eq!(
        findings(&scratch, "site", 1),
        ["4 changed-since-apply", "7 changed-since-apply"]
    );
}

#[test]
fn a_deep_cycle_costs_no_stack() {
    let scratch = Scratch::new();
    let ring: Vec<_> = (0..30_000)
        .map(|n| group(&format!("g{n}"), &[&format!("g{}", (n + 1) % 30_000)]))
        .collect();
    scratch.release("k", &ring);
    assert_eq!(findings(&scratch, "k", 0), ["90001 cycle?"]);
}
