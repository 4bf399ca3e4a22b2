//! The gate: what counts as a break of a whole release, and the commands that stop for it.

use catsync::{Code, ContentDetail, Impact, Options, PackOptions, SetOptions};

use crate::common::{Object, Scratch, module};
use crate::content::odx::{pump, renumbered};
use crate::content::{diff_of, in_detail, releases, zip};

type Files<'f> = &'f [(&'f str, &'f [u8])];

fn write(scratch: &Scratch, folder: &str, files: Files<'_>) {
    let _ = std::fs::remove_dir_all(scratch.path(folder));
    let files = files
        .iter()
        .map(|(path, bytes)| (path.to_string(), bytes.to_vec()));
    let object = Object {
        files: files
            .chain([("keep.txt".to_owned(), b"kept".to_vec())])
            .collect(),
        ..module("ecu", "1")
    };
    scratch.release(folder, &[object]);
}

fn breaks(old: Files<'_>, new: Files<'_>) -> Vec<String> {
    let scratch = Scratch::new();
    write(&scratch, "old", old);
    write(&scratch, "new", new);
    let found = diff_of(&scratch).breaking_changes().unwrap();
    found.changes.iter().map(ToString::to_string).collect()
}

fn with_other_sid() -> String {
    pump().replace(">34<", ">35<")
}

const OTHER_SID: &str = "changed PARAM rq_read/sid: CODED-VALUE 34 → 35 (affects read)";

#[test]
fn a_file_that_is_gone_breaks_if_its_name_or_its_content_is_of_a_checked_format() {
    let odx = pump();
    let (odx, wide) = (
        odx.as_bytes(),
        Vec::from_iter(odx.encode_utf16().flat_map(u16::to_le_bytes)),
    );
    let nested = zip(&[("inner.zip", &zip(&[("x", odx)]))]);
    for (path, bytes) in [
        ("a.DBC", &b"damaged"[..]),
        ("export.xml", odx),
        ("wide", &wide),
        ("all.zip", &nested),
    ] {
        assert_eq!(
            breaks(&[(path, bytes)], &[]),
            [format!("{path}: the file is gone")]
        );
    }
    let notes = zip(&[("notes.txt", b"x")]);
    let harmless: Files<'_> = &[
        ("a.xml", b"<a/>"),
        ("b.txt", b"b"),
        ("c.zip", &notes),
        ("empty.dbc", b""),
    ];
    assert_eq!(breaks(harmless, &[]), [""; 0]);
    assert_eq!(
        breaks(
            &[("all.zip", &zip(&[("ecu", odx), ("notes.txt", b"x")]))],
            &[("all.zip", &zip(&[]))]
        ),
        ["all.zip: removed member ecu"]
    );
}

#[test]
fn a_file_is_followed_to_another_folder_or_version() {
    let (old, harmless, broken) = (pump(), renumbered(&pump(), 2), with_other_sid());
    let old: Files<'_> = &[("a/pump-1.9.odx-d", old.as_bytes())];
    let new = |text: &str| breaks(old, &[("b/pump-2.0.1.odx-d", text.as_bytes())]);
    assert_eq!(new(&pump()), [""; 0]);
    assert_eq!(new(&harmless), [""; 0]);
    assert_eq!(new(&broken), [format!("b/pump-2.0.1.odx-d: {OTHER_SID}")]);
    let zipped = zip(&[("pump-2.odx-d", harmless.as_bytes())]);
    assert_eq!(
        breaks(&[("e.pdx", &zip(old))], &[("e.pdx", &zipped)]),
        [""; 0]
    );
}

#[test]
fn a_file_that_cannot_be_compared_breaks_also_in_an_archive() {
    let whole = pump();
    let whole = whole.as_bytes();
    for damaged in [&whole[..whole.len() - 9], b"", b"\0\0\0\0", b"no XML"] {
        let [old, new] = [whole, damaged].map(|bytes| zip(&[("ecu", bytes)]));
        for (old, new) in [
            (whole, damaged),
            (&old, &new),
            (&old, damaged),
            (&old, &old[..old.len() - 30]),
        ] {
            let found = breaks(&[("f", old)], &[("f", new)]);
            assert!(
                found.len() == 1 && found[0].contains("could not be checked"),
                "{found:?}"
            );
        }
    }
    assert_eq!(breaks(&[("a.xml", b"<a/>")], &[("a.xml", b"<a>")]), [""; 0]);
    assert_eq!(
        breaks(&[("a.arxml", b"one")], &[("a.arxml", b"two")]).len(),
        1
    );
}

#[test]
fn a_reference_without_its_files_cannot_be_vouched_for() {
    let scratch = Scratch::new();
    for (folder, revision) in [("old", "1"), ("new", "2")] {
        scratch.release(
            folder,
            &[module("ecu", revision).with_files(&[("e.odx-d", &pump())])],
        );
    }
    std::fs::remove_file(scratch.path("old/e.odx-d")).unwrap();
    let found = diff_of(&scratch).breaking_changes().unwrap().changes;
    assert!(found[0].to_string().contains("old file are not at hand"));
}

#[test]
fn the_gate_has_no_budget_and_the_preview_spends_its_own_on_engineering_formats() {
    let scratch = Scratch::new();
    let (old, new, notes) = (pump(), with_other_sid(), "x".repeat(2000));
    write(
        &scratch,
        "old",
        &[("e.odx-d", old.as_bytes()), ("a.txt", notes.as_bytes())],
    );
    write(
        &scratch,
        "new",
        &[("e.odx-d", new.as_bytes()), ("a.txt", b"y")],
    );
    let diff = diff_of(&scratch);
    for (budget, impact) in [(2 * old.len(), Some(Impact::Breaking)), (10, None)] {
        let mut options = in_detail(ContentDetail::Brief);
        options.content_budget_bytes = budget as u64;
        let preview = diff.preview(&options).unwrap();
        let mut files = diff.objects().flat_map(|object| object.files());
        let file = files.find(|file| file.path() == "e.odx-d").unwrap();
        assert_eq!(preview.content(file).unwrap().impact(), impact);
        assert_eq!(preview.breaking_changes().unwrap().changes.len(), 1);
    }
}

#[test]
fn the_exit_code_tells_only_of_breaks_and_ignoring_is_counted() {
    let broken = releases(&[[pump(), with_other_sid()]]);
    for flags in ["", "--no-content", "--format json", "--quiet"] {
        broken
            .line(&format!("diff old new --exit-code=breaking {flags}"))
            .exits(1);
    }
    broken.line("diff old new --deny breaking-change").exits(1);
    broken
        .line("diff old new --no-content --exit-code=breaking")
        .says(&[OTHER_SID]);
    for name in ["PARAM", "coded-value"] {
        let line = format!("diff old new --exit-code=breaking --ignore {name}");
        let printed = broken
            .line(&line)
            .exits(0)
            .says(&["1 breaking change ignored"])
            .stdout;
        assert!(
            printed.contains("1 change ignored") && !printed.contains("formatting"),
            "{printed}"
        );
        let report = broken
            .line(&format!("{line} --content --format json"))
            .json();
        assert_eq!(report["objects"][0]["files"][0]["content"]["ignored"], 1);
    }
    let harmless = releases(&[[pump(), pump().replace("Too hot", "Hot")]]);
    harmless.line("diff old new --exit-code=breaking").exits(0);
    harmless.line("diff --exit-code old new").exits(1);
}

#[test]
fn breaks_come_first_and_cosmetic_changes_are_one_line() {
    let new = renumbered(&with_other_sid().replace("Too hot", "Hot"), 0);
    let scratch = releases(&[[pump(), new]]);
    for flag in ["", "--content"] {
        let printed = scratch.line(&format!("diff old new {flag}")).stdout;
        let places = [
            "34 → 35  [breaking, affects read]",
            "→ Hot",
            " cosmetic changes",
        ]
        .map(|part| printed.find(part).expect(&printed));
        assert!(places.is_sorted() && !printed.contains("_7"), "{printed}");
    }
    let report = scratch.line("diff old new --content --format json").json();
    let changes = &report["objects"][0]["files"][0]["content"]["changes"];
    assert_eq!(
        [0, 1, 2].map(|at| &changes[at]["impact"]),
        ["breaking", "ordinary", "cosmetic"]
    );
    let table = scratch.line("diff old new --content --format csv").stdout;
    assert!(
        table.lines().nth(1).unwrap().ends_with(",breaking,read"),
        "{table}"
    );
}

#[test]
fn pack_looks_inside_only_if_breaks_are_denied() {
    let scratch = releases(&[[pump(), with_other_sid()]]);
    let (old, new, out) = (
        scratch.path("old"),
        scratch.path("new"),
        scratch.path("out.zip"),
    );
    let pack = |options: PackOptions| catsync::pack(&new, Some(&old), &out, &options);
    let denying = || PackOptions::default().deny([Code::BREAKING_CHANGE]);
    assert!(pack(denying()).unwrap_err().to_string().contains(OTHER_SID));
    assert!(!out.exists());
    let has = |options, code| {
        pack(options)
            .unwrap()
            .warnings
            .iter()
            .any(|it| it.code == code)
    };
    assert!(!has(PackOptions::default(), Code::BREAKING_CHANGE));
    assert!(has(denying().ignore(["CODED-VALUE"]), Code::IGNORED_CHANGE));
    let diff = catsync::diff(&old, &new, &Options::default().ignore(["PARAM"])).unwrap();
    assert_eq!(diff.breaking_changes().unwrap().ignored, 1);
}

const SEND: &str = "send src --to acme --outbox box";
const DENY: &str = "--deny breaking-change";

fn delivered() -> Scratch {
    let scratch = Scratch::new();
    write(&scratch, "src", &[("e.odx-d", pump().as_bytes())]);
    scratch.line(&format!("{SEND} {DENY}")).exits(0);
    scratch.line(&format!("receive box site {DENY}")).exits(0);
    scratch
}

#[test]
fn a_sender_stops_also_for_a_full_shipment_and_a_repair() {
    let scratch = delivered();
    write(&scratch, "src", &[("e.odx-d", with_other_sid().as_bytes())]);
    let is_stopped = |flags| {
        _ = scratch
            .line(&format!("{SEND} {DENY} {flags}"))
            .exits(2)
            .says(&[OTHER_SID])
    };
    ["", "--full", "--dry-run"].into_iter().for_each(is_stopped);
    scratch.write("site/e.odx-d", "damaged");
    scratch.line("receive box site");
    is_stopped("");
    write(&scratch, "src", &[("e.odx-d", pump().as_bytes())]);
    scratch.line(&format!("{SEND} {DENY}")).exits(0);
    scratch.line(&format!("receive box site {DENY}")).exits(0);
    assert_eq!(scratch.read("site/e.odx-d"), pump());
}

#[test]
fn a_receiver_stops_says_so_in_its_receipt_and_takes_the_correction() {
    for flags in ["", "--full", "--compact"] {
        let scratch = delivered();
        write(&scratch, "src", &[("e.odx-d", with_other_sid().as_bytes())]);
        scratch.line(&format!("{SEND} {flags}")).exits(0);
        for run in ["--dry-run", ""] {
            scratch
                .line(&format!("receive box site {DENY} {run}"))
                .exits(2)
                .says(&[OTHER_SID]);
        }
        assert_eq!(scratch.read("site/e.odx-d"), pump());
        scratch.line(SEND).exits(0).says(&["has a breaking change"]);
        let corrected = pump().replace("Too hot", "Hot");
        write(&scratch, "src", &[("e.odx-d", corrected.as_bytes())]);
        scratch.line(SEND).exits(0);
        scratch.line(&format!("receive box site {DENY}")).exits(0);
        assert_eq!(scratch.read("site/e.odx-d"), corrected);
    }
}

#[test]
fn a_receiver_may_ignore_a_break_and_roll_back_through_one() {
    let scratch = delivered();
    write(&scratch, "src", &[("e.odx-d", with_other_sid().as_bytes())]);
    scratch.line(SEND).exits(0);
    let receive = format!("receive box site {DENY} --ignore PARAM");
    scratch
        .line(&receive)
        .exits(0)
        .says(&["1 breaking change ignored"]);
    scratch.line(&format!("rollback site {DENY}")).exits(0);
    assert_eq!(scratch.read("site/e.odx-d"), pump());
}
