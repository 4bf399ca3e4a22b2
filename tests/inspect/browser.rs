//! The page as a reviewer uses it. Each test also insists that it made no request and raised no error.

use serde_json::json;

use crate::common::{Object, Scratch, group, module, testdata};
use crate::inspect::chromium::Chromium;

pub const NAMES: &str = ".row .name";
pub const TITLE: &str = "#detail h1";

pub fn open(scratch: &Scratch, args: &[&str]) -> Chromium {
    scratch.ok(&[&["inspect", "-o", "page.html"], args].concat());
    Chromium::open(&scratch.path("page.html"))
}

#[test]
#[ignore = "needs chromium"]
fn a_delta_is_reviewed() {
    let (scratch, old, new) = (Scratch::new(), testdata("v1"), testdata("v2"));
    let mut page = open(&scratch, &[&new, "--reference", &old]);
    let report = scratch.ok(&["diff", &old, &new, "--format", "json"]).json();
    let counts = ["NEW", "CHANGED", "UNCHANGED", "MOVED", "REUSED", "UNUSED"];
    let counts = counts.map(|status| report["summary"][status].to_string());
    assert_eq!(page.texts(".chip strong"), counts);

    page.click(".chip", "New");
    page.shows(NAMES, &["bench_trace"]);
    page.click(".chip", "Unused");
    page.shows(NAMES, &["bench_trace", "limp_home"]);
    page.click("#clear", "Show all");

    // A long name in German is found too.
    page.search("DREHZAHL module");
    page.shows(NAMES, &["pump_control"]);
    page.press(&["Enter"]);
    page.shows(TITLE, &["pump_control"]);
    page.wait("document.querySelector('.diff .added')");
    assert!(
        page.texts(".verdict li")
            .iter()
            .any(|it| it.contains("src/pump_control.c edited"))
    );
    page.search("no such thing");
    page.shows("#count", &["Nothing matches"]);

    let printed = "dispatchEvent(new Event('beforeprint')); paper.querySelectorAll('.changes tbody tr').length";
    let objects = report["objects"].as_array().unwrap().iter();
    assert_eq!(
        page.eval(printed),
        objects.filter(|it| it["status"] != "UNCHANGED").count()
    );

    let background = "getComputedStyle(document.body).backgroundColor";
    let light = page.eval(background);
    page.click("#theme", "");
    assert_ne!(page.eval(background), light);
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn a_diff_marks_words_and_a_move_names_both_groups() {
    let scratch = Scratch::new();
    let map = |revision, text| module("map", revision).with_files(&[("map.csv", text)]);
    let (old, new) = (map("1", "t;rpm\n90;1200\n"), map("2", "t;rpm\n90;1350\n"));
    scratch.release(
        "old",
        &[
            group("a", &["fan"]),
            group("b", &[]),
            module("fan", "1"),
            old,
        ],
    );
    scratch.release(
        "new",
        &[
            group("a", &[]),
            group("b", &["fan"]),
            module("fan", "1"),
            new,
        ],
    );
    let mut page = open(&scratch, &["new", "--reference", "old"]);
    page.press(&["n", "n", "n"]);
    page.shows(TITLE, &["fan"]);
    page.shows(".verdict .facts > *", &["Moved from", "a", "Moved to", "b"]);

    page.click(".row", "map");
    page.shows(".diff .removed mark", &["1200"]);
    page.shows(".diff .added mark", &["1350"]);
    page.click(".actions button", "View");
    page.shows(".text td + td", &["t;rpm", "90;1350"]);

    let folder = json!({ "behavior": "allow", "downloadPath": scratch.path("saved") });
    page.call("Browser.setDownloadBehavior", folder);
    page.click(".actions button", "Save");
    let saved = || std::fs::read(scratch.path("saved/map.csv"));
    assert!(page.until(|_| saved().is_ok_and(|bytes| bytes == b"t;rpm\n90;1350\n")));
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn the_tree_shows_sharing_cycles_and_what_is_unreachable() {
    let scratch = Scratch::new();
    let objects = [
        group("top", &["left", "right"]),
        group("left", &["leaf"]),
        group("right", &["leaf", "top"]),
        module("leaf", "1"),
        module("stray", "1"),
    ];
    scratch.release("kit", &objects);
    let catalog = scratch.read("kit/catalog.xml");
    scratch.write(
        "kit/catalog.xml",
        catalog.replacen("<ABLOCK", "<AREF>top</AREF><ABLOCK", 1),
    );
    let mut page = open(&scratch, &["kit"]);
    let all = [
        "Summary",
        "top",
        "left",
        "leaf",
        "right",
        "leaf",
        "top",
        "Unreachable",
        "stray",
    ];
    page.shows(NAMES, &all);
    page.shows(".row .tag", &["shared", "shared", "cycle"]);

    page.click(".row:nth-child(2) .twisty", "");
    page.shows(NAMES, &["Summary", "top", "Unreachable", "stray"]);
    page.press(&[
        "ArrowDown",
        "ArrowRight",
        "ArrowRight",
        "ArrowRight",
        "ArrowDown",
    ]);
    page.shows(
        NAMES,
        &[
            "Summary",
            "top",
            "left",
            "leaf",
            "right",
            "Unreachable",
            "stray",
        ],
    );
    page.shows(TITLE, &["leaf"]);
    page.shows("#detail dd a", &["left", "right"]);
    page.wait("location.hash === '#/part/leaf'");
    page.click("#detail dd a", "right");
    page.shows("#current .name", &["right"]);
    page.eval("history.back()");
    page.shows(TITLE, &["leaf"]);

    page.load("#/part/stray");
    page.shows("#current .name", &["stray"]);
    page.load("#/part/gone%");
    page.shows(
        ".verdict",
        &["The link names an object that is not on this page."],
    );
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn names_and_content_stay_text() {
    const NAME: &str = "</script><img src=dot.png onerror=\"window.ran=1\"> & #/%";
    const SVG: &str = "<svg xmlns='http://www.w3.org/2000/svg' onload='window.ran=1'><image href='dot.png'/></svg>";
    const HTML: &str = "<script>window.ran=1</script><img src=dot.png>";
    const GIF: &[u8] =
        b"GIF89a\x02\0\x01\0\x80\0\0\0\0\0\xff\xff\xff,\0\0\0\0\x02\0\x01\0\0\x02\x02\x44\x0a\0;";
    let scratch = Scratch::new();
    let with = |name, path: &str, bytes: &[u8]| Object {
        files: vec![(path.into(), bytes.into())],
        ..module(name, "1")
    };
    let objects = |html: &str| {
        [
            with(NAME, "<b>.html", html.as_bytes()),
            with("drawing", "a.svg", SVG.as_bytes()),
            with("photo", "a.gif", GIF),
            with("latin\u{202e}", "a.txt", b"L\xfcfter"),
        ]
    };
    scratch.release("old", &objects("<i>old</i>"));
    scratch.release("new", &objects(HTML));
    let mut page = open(&scratch, &["new", "--reference", "old"]);
    page.shows(
        NAMES,
        &["Summary", NAME, "drawing", "photo", "latin<U+202E>"],
    );
    page.click(".row", "script");
    page.shows(".diff [data-sign]", &["<i>old</i>", HTML]);
    let fragment = page.eval("location.hash");
    page.load(fragment.as_str().unwrap());
    page.shows(TITLE, &[NAME]);
    page.click(".row", "drawing");
    page.shows(".text td + td", &[SVG]);
    page.click(".row", "latin");
    page.shows(".text td + td", &["Lüfter"]);
    assert_eq!(
        page.eval("[typeof ran, document.images.length]"),
        json!(["undefined", 0])
    );
    page.click(".row", "photo");
    page.shows("figcaption", &["2 × 1 pixels"]);
    assert_eq!(page.incidents(), [""; 0]);

    // The policy would stop a request that slipped in, and these tests would notice it.
    page.eval("new Image().src = 'new/a.gif'");
    assert!(
        page.incidents()
            .concat()
            .contains("Content Security Policy")
    );
}

#[test]
#[ignore = "needs chromium"]
fn metadata_and_findings_are_shown() {
    let scratch = Scratch::new();
    scratch.write(
        "kit/catalog.xml",
        r#"<CATALOG NAME="kit"><ABLOCK CLASS="c" NAME="pump"><METADATA>
<LONG-NAME><L-4 L="de">Pumpe</L-4></LONG-NAME><OWNER>Thermal</OWNER>
<REVISIONS><REVISION DATE="2026-01-05"><CRI COMPANY="maker" REV="7"/><CRI COMPANY="supplier" LABEL="B"/></REVISION>
<REVISION DATE="2026-02-05"><CRI COMPANY="maker" REV="8" REV-P1="7"/><CRI COMPANY="supplier" LABEL="C"/></REVISION></REVISIONS>
<USABLE-FOR-VARIANTS><USABLE-FOR-VARIANT NAME="engine"><V>V6</V><V>V8</V></USABLE-FOR-VARIANT></USABLE-FOR-VARIANTS>
</METADATA><FIELDS><FIELD-SET CLASS="notes"><FIELD NAME="why">  two
   lines </FIELD></FIELD-SET></FIELDS><AREF>nowhere</AREF></ABLOCK></CATALOG>"#,
    );
    let mut page = open(&scratch, &["kit"]);
    page.click(".row:has(.error)", "pump");
    page.shows(
        ".revisions td:nth-child(-n+2)",
        &["maker", "7", "maker", "8", "supplier", "B", "supplier", "C"],
    );
    assert_eq!(
        page.eval("document.querySelector('.field').innerText"),
        "  two\n   lines "
    );
    let facts = page.texts("#detail .facts").concat();
    for fact in ["Long name (de)Pumpe", "OwnerThermal", "engineV6, V8"] {
        assert!(facts.contains(fact), "{facts}");
    }
    assert!(
        page.texts(".findings")
            .concat()
            .contains("dangling-reference")
    );
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn a_changed_title_is_shown_though_the_object_is_unchanged() {
    let scratch = Scratch::new();
    for (name, title) in [("old", "Pump"), ("new", "Main pump")] {
        let catalog = format!(
            r#"<CATALOG><ABLOCK CLASS="c" NAME="p" REV="1"><METADATA><LONG-NAME><L-4 L="en">{title}</L-4></LONG-NAME></METADATA></ABLOCK></CATALOG>"#
        );
        scratch.write(&format!("{name}/catalog.xml"), catalog);
    }
    let mut page = open(&scratch, &["new", "--reference", "old"]);
    page.click(".changes a", "p");
    page.shows(".verdict .badge", &["Unchanged"]);
    page.shows("del, ins", &["Pump", "Main pump"]);
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn only_the_rows_in_view_are_drawn() {
    let scratch = Scratch::new();
    let objects: Vec<_> = (0..20_000)
        .map(|at| group(&format!("o{at}"), &[]))
        .collect();
    scratch.release("kit", &objects);
    let mut page = open(&scratch, &["kit"]);
    page.press(&["End"]);
    page.shows(TITLE, &["o19999"]);
    page.shows("#current .name", &["o19999"]);
    page.eval("tree.scrollTop = tree.scrollHeight / 2");
    page.click(".row", "o10003");
    page.shows(TITLE, &["o10003"]);
    assert!(page.texts(".row").len() < 100);
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn a_page_survives_other_line_ends_and_says_when_it_is_cut_short() {
    let scratch = Scratch::new();
    let mut page = open(&scratch, &[&testdata("v1")]);
    let html = scratch.read("page.html");
    scratch.write("page.html", html.replace('\n', "\r\n"));
    page.load("");
    page.shows(TITLE, &["coolant-controller"]);
    scratch.write("page.html", &html[..html.len() - 200]);
    page.load("");
    assert!(page.texts("#splash")[0].contains("the file is incomplete"));
    page.finish();
}
