//! What the page holds for a reviewer: impact, names and curves, and nothing of this machine.

use serde_json::{Value, json};

use crate::common::{Scratch, module};
use crate::inspect::page::Page;

pub const COMPARED: [&str; 3] = ["new", "--reference", "old"];

/// `Speed` goes to two nodes, `Level` to one, and `Spare` never changes.
pub fn dbc(speed_bit: u8, level_factor: &str, unit: &str) -> String {
    format!(
        r#"VERSION ""

BS_:

BU_: Pump Engine Cluster

BO_ 100 Status: 8 Pump
 SG_ Speed : {speed_bit}|8@1+ (1,0) [0|0] "{unit}" Engine,Cluster
 SG_ Level : 32|8@1+ ({level_factor},0) [0|0] "" Cluster
 SG_ Spare : 48|8@1+ (0.5,0) [0|0] "" Engine
"#
    )
}

pub fn dcm(flow: u8, angle: u8) -> String {
    format!(
        r#"KONSERVIERUNG_FORMAT 2.0

KENNLINIE Flow 3
   EINHEIT_X "rpm"
   EINHEIT_W "l/min"
   ST/X 0 1000 2000
   WERT 0 {flow} 20
END

KENNFELD Angle 2 2
   ST/X 1 2
   ST/Y 10
   WERT 5 6
   ST/Y 20
   WERT {angle} 8
END
"#
    )
}

/// Each file is an object of its name: the old text, and the new one if there is one.
pub fn releases(scratch: &Scratch, files: &[(&str, String, Option<String>)]) {
    let (mut old, mut new) = (Vec::new(), Vec::new());
    for (path, before, after) in files {
        let object = |revision, text| module(path, revision).with_files(&[(path, text)]);
        old.push(object("1", before));
        if let Some(after) = after {
            new.push(object(if after == before { "1" } else { "2" }, after));
        }
    }
    scratch.release("old", &old);
    scratch.release("new", &new);
}

/// One file that breaks, one with an ordinary change, one with a cosmetic one, and one that is the same.
pub fn mixed(scratch: &Scratch) {
    let old = || dbc(0, "1", "");
    releases(
        scratch,
        &[
            ("notes.txt", "a\n".into(), Some("b\n".into())),
            ("noise.dbc", old(), Some(old().replace("0.5", "5E-1"))),
            ("unit.dbc", old(), Some(dbc(0, "1", "rpm"))),
            ("bits.dbc", old(), Some(dbc(8, "2", "rpm"))),
            ("same.dbc", old(), Some(old())),
        ],
    );
}

fn column(rows: &Value, key: &str) -> Value {
    let rows = rows.as_array().unwrap();
    rows.iter().map(|row| row[key].clone()).collect()
}

fn changed_objects(page: &Page) -> Vec<&str> {
    let rows = page.index["summary"]["changes"]["rows"].as_array().unwrap();
    let name = |row: &Value| page.names()[row["node"].as_u64().unwrap() as usize];
    rows.iter().map(name).collect()
}

fn change_list(page: &Page, name: &str) -> Value {
    page.json(&page.detail(name)["files"][0]["inside"]["place"])
}

#[test]
fn changes_are_sorted_by_their_impact() {
    let scratch = Scratch::new();
    mixed(&scratch);
    let page = Page::of(&scratch, &COMPARED);
    let review = &page.index["summary"]["review"];
    let breaking = &review["breaking"]["rows"];
    assert_eq!(column(breaking, "path"), json!(["bits.dbc"]));
    assert_eq!(review["breakingCount"], 2);
    assert_eq!(
        column(&breaking[0]["changes"], "field"),
        json!(["start bit", "factor"])
    );
    assert_eq!(breaking[0]["affects"], json!({ "Cluster": 2, "Engine": 1 }));
    assert_eq!(
        changed_objects(&page),
        ["unit.dbc", "bits.dbc", "notes.txt"]
    );
    assert_eq!(
        review["cosmetic"]["rows"],
        json!([{ "node": 1, "path": "noise.dbc", "count": 1 }])
    );
}

#[test]
fn a_file_that_is_gone_or_unreadable_breaks_as_the_gate_says() {
    let (scratch, text) = (Scratch::new(), dbc(0, "1", ""));
    let a2l = "ASAP2_VERSION 1 71\n/begin PROJECT p \"\"\n/end PROJECT\n";
    releases(
        &scratch,
        &[
            ("cut.a2l", a2l.into(), Some(a2l.replace("/end PROJECT", ""))),
            ("gone.dbc", text, None),
            ("gone.txt", "a\n".into(), None),
        ],
    );
    let page = Page::of(&scratch, &COMPARED);
    let rows = &page.index["summary"]["review"]["breaking"]["rows"];
    assert_eq!(column(rows, "path"), json!(["cut.a2l", "gone.dbc"]));
    assert!(rows[0]["reason"].is_string() && rows[1]["reason"].is_string());
    let gate = scratch.run(&["diff", "old", "new", "--exit-code=breaking"]);
    gate.exits(1);
}

#[test]
fn ignored_changes_are_counted_and_left_out() {
    let scratch = Scratch::new();
    mixed(&scratch);
    let flags = ["--ignore", "start bit", "--ignore", "unit"];
    let page = Page::of(&scratch, &[&COMPARED[..], &flags].concat());
    let review = &page.index["summary"]["review"];
    assert_eq!(review["ignore"], json!(["start bit", "unit"]));
    assert_eq!(review["ignoredCount"], 3);
    assert_eq!(review["breakingCount"], 1);
    assert_eq!(
        column(&change_list(&page, "bits.dbc")["changes"], "field"),
        json!(["factor"])
    );
    // A file whose one change is ignored still differs in more than its formatting.
    assert_eq!(
        column(&review["cosmetic"]["rows"], "path"),
        json!(["noise.dbc"])
    );
    assert!(!page.detail("unit.dbc").to_string().contains("Formatting"));
}

#[test]
fn without_content_there_is_no_verdict_and_no_name() {
    let scratch = Scratch::new();
    mixed(&scratch);
    let page = Page::of(&scratch, &[&COMPARED[..], &["--no-content"]].concat());
    assert_eq!(page.index["summary"]["review"], Value::Null);
    assert_eq!(changed_objects(&page).len(), 4);
    for name in ["Speed", "Spare", "Cluster"] {
        assert!(!page.all_data().contains(name), "{name}");
    }
}

#[test]
fn a_budget_of_nothing_still_counts_what_breaks() {
    let scratch = Scratch::new();
    mixed(&scratch);
    let flags = ["--content-budget", "0"];
    let page = Page::of(&scratch, &[&COMPARED[..], &flags].concat());
    let summary = &page.index["summary"];
    assert_eq!(summary["review"]["breakingCount"], 2);
    assert_eq!(summary["contentBytes"], 0);
    assert_eq!(summary["names"], json!({ "place": null, "leftOut": 4 }));
}

#[test]
fn the_budget_goes_to_engineering_formats_first() {
    let scratch = Scratch::new();
    let long = dbc(0, "1", "") + &"\n".repeat(3000);
    let objects = [("a.txt", "a".repeat(3000)), ("bus.dbc", long.clone())];
    let objects = objects.map(|(path, text)| module(path, "1").with_files(&[(path, &text)]));
    scratch.release("kit", &objects);
    let page = Page::of(&scratch, &["kit", "--content-budget", "5K"]);
    assert_eq!(
        (page.content("bus.dbc"), page.content("a.txt")),
        (Some(long), None)
    );
}

#[test]
fn a_list_that_is_cut_keeps_its_breaking_changes() {
    let scratch = Scratch::new();
    let file = |unit: &str, last_bit: u8| {
        let message = |id| {
            let bit = if id == 1000 { last_bit } else { 0 };
            format!("BO_ {id} M{id}: 8 A\n SG_ S{id} : {bit}|8@1+ (1,0) [0|0] \"{unit}\" B\n")
        };
        String::from("VERSION \"\"\nBU_: A B\n") + &String::from_iter((1..=1000).map(message))
    };
    releases(&scratch, &[("bus.dbc", file("", 0), Some(file("V", 8)))]);
    let flags = ["--content-budget", "60K"];
    let page = Page::of(&scratch, &[&COMPARED[..], &flags].concat());
    let list = change_list(&page, "bus.dbc");
    assert_eq!(list["changes"][0]["path"], json!(["M1000", "S1000"]));
    assert_eq!(list["changes"][0]["impact"], "breaking");
    let omitted = list["omitted"]["ordinary"].as_u64().unwrap() as usize;
    assert!(omitted > 0);
    assert_eq!(list["changes"].as_array().unwrap().len() + omitted, 1001);
}

#[test]
fn names_are_listed_whether_or_not_they_changed() {
    let scratch = Scratch::new();
    mixed(&scratch);
    let marks = |args: &[&str], name: &str| {
        let page = Page::of(&scratch, args);
        let groups = page.json(&page.index["summary"]["names"]["place"]);
        let has_it = |it: &&Value| it["names"].as_array().unwrap().contains(&json!(name));
        let groups = groups.as_array().unwrap().iter().filter(has_it);
        let mut marks =
            Vec::from_iter(groups.map(|it| {
                format!("{} {} {}", it["path"], it["kind"], it["mark"]).replace('"', "")
            }));
        marks.sort();
        marks
    };
    assert_eq!(
        marks(&COMPARED, "Speed"),
        [
            "bits.dbc signal breaking",
            "noise.dbc signal null",
            "same.dbc signal null",
            "unit.dbc signal changed"
        ]
    );
    assert_eq!(marks(&["new"], "Spare").len(), 4);
}

#[test]
fn a_changed_map_is_on_the_page_whole() {
    let scratch = Scratch::new();
    releases(&scratch, &[("a.dcm", dcm(10, 7), Some(dcm(10, 9)))]);
    let curves = change_list(&Page::of(&scratch, &COMPARED), "a.dcm")["curves"].take();
    assert_eq!(column(&curves, "name"), json!(["Angle"]));
    assert_eq!(
        column(&curves[0]["sides"], "values"),
        json!([["5", "6", "7", "8"], ["5", "6", "9", "8"]])
    );
    assert_eq!(curves[0]["sides"][1]["y"]["points"], json!(["10", "20"]));
}

#[test]
fn no_absolute_path_is_on_the_page() {
    const FOLDER: &str = "home of somebody";
    let scratch = Scratch::new();
    for (side, text) in [("a", "1"), ("b", "2")] {
        // A stale revision, a missing file and an unlisted one each give a finding.
        let kit = format!("{FOLDER}/{side}/kit");
        let edited = module("m", "1").with_files(&[("m.c", text)]);
        scratch.release(&kit, &[edited, module("lost", "1")]);
        std::fs::remove_file(scratch.path(&format!("{kit}/src/lost.c"))).unwrap();
        scratch.write(&format!("{kit}/stray.txt"), text);
        scratch.zip(&format!("{kit}.zip"), &scratch.content(&kit));
    }
    let whole = |path: &str| {
        let path = scratch.path(&format!("{FOLDER}/{path}"));
        path.display().to_string()
    };
    let top = scratch.path("");
    let top = top.file_name().unwrap().to_str().unwrap();
    for (source, shown) in [
        ("kit", "b/kit"),
        ("kit/", "b/kit"),
        ("kit.zip", "b/kit.zip"),
        ("kit/catalog.xml", "b/kit/catalog.xml"),
    ] {
        let [old, new] = ["a", "b"].map(|side| whole(&format!("{side}/{source}")));
        let page = Page::of(&scratch, &[&new, "--reference", &old]);
        let origin = page.index["summary"]["source"]["origin"].as_str().unwrap();
        assert_eq!(origin.replace('\\', "/"), shown);
        for page in [page, Page::of(&scratch, &[&new])] {
            let data = page.all_data() + &page.html;
            assert!(data.contains("missing-file"), "{source}");
            assert!(!data.contains(FOLDER) && !data.contains(top), "{source}");
        }
    }
    // Loose files, and a folder without a catalog beside one that has a catalog.
    scratch.write(&format!("{FOLDER}/loose/m.c"), "3");
    for (old, new) in [("a/kit/m.c", "b/kit/m.c"), ("b/kit.zip", "loose")] {
        let data = Page::of(&scratch, &[&whole(new), "--reference", &whole(old)]).all_data();
        assert!(!data.contains(FOLDER) && !data.contains(top), "{new}");
    }
}
