//! A reviewer decides in the browser: what breaks, whom it hits, and where a name is.

use crate::common::Scratch;
use crate::inspect::browser::{NAMES, TITLE, open};
use crate::inspect::review::{COMPARED, dbc, dcm, mixed, releases};

#[test]
#[ignore = "needs chromium"]
fn the_summary_leads_with_what_breaks_and_ends_with_sizes() {
    let scratch = Scratch::new();
    mixed(&scratch);
    let mut page = open(&scratch, &COMPARED);
    page.shows(".outcome .lead", &["2 breaking changes in 1 file"]);
    let headings = page.texts("#detail h2");
    assert_eq!(headings[..2], ["Breaking changes", "Other changes (3)"]);
    assert_eq!(
        headings[headings.len() - 2..],
        ["Sizes", "Largest files shipped"]
    );
    page.shows(".affected .chip", &["Cluster2", "Engine1"]);
    page.shows(".affects", &["Affects Cluster, Engine", "Affects Cluster"]);
    page.click(".affected .chip", "Engine");
    page.shows(".breaks .change strong", &["Speed"]);

    page.shows(".cosmetic a", &[]);
    page.click("summary", "1 cosmetic change in 1 file");
    page.shows(".cosmetic a", &["noise.dbc"]);

    page.eval("dispatchEvent(new Event('beforeprint'))");
    page.shows("#paper .breaks .change strong", &["Speed", "Level"]);
    page.shows("#paper .cosmetic a", &["noise.dbc"]);
    page.eval("dispatchEvent(new Event('afterprint'))");

    page.click(".breaks .change a", "Speed");
    page.shows(TITLE, &["bits.dbc"]);
    page.shows(".by-impact h3", &["1 breaking change", "1 other change"]);
    page.click(".toolbar button", "Show all");
    page.shows(".by-impact h3", &["2 breaking changes", "1 other change"]);

    page.click("#filters .chip", "Breaking");
    page.shows(NAMES, &["bits.dbc"]);
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn the_verdict_claims_only_what_was_checked() {
    let scratch = Scratch::new();
    releases(
        &scratch,
        &[("a.dbc", dbc(0, "1", ""), Some(dbc(8, "1", "")))],
    );
    let mut page = open(&scratch, &[&COMPARED[..], &["--no-content"]].concat());
    page.shows(".outcome .lead", &["Not checked for breaking changes"]);
    page.finish();
    let flags = ["--ignore", "start bit"];
    let mut page = open(&scratch, &[&COMPARED[..], &flags].concat());
    page.shows(".outcome .lead", &["No breaking change found"]);
    page.shows(".ignored", &["1 change ignored: start bit"]);
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn a_signal_is_found_by_its_name_with_the_keys() {
    let scratch = Scratch::new();
    mixed(&scratch);
    let mut page = open(&scratch, &COMPARED);
    page.search("signal level");
    page.shows(NAMES, &["Level"; 4]);
    page.shows(".row .badge", &["Breaking"]);
    page.press(&["Enter"]);
    page.shows(TITLE, &["bits.dbc"]);
    page.shows(".change code", &["factor"]);

    // Where no change has the name, it leads to the line that defines it.
    page.press(&["ArrowDown"]);
    let line = r#" SG_ Level : 32|8@1+ (1,0) [0|0] "" Cluster"#;
    page.shows(".found td + td", &[line]);
    page.wait("location.hash.endsWith('text=Level')");
    let fragment = page.eval("location.hash");
    page.load(fragment.as_str().unwrap());
    page.shows(".found td + td", &[line]);
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn curves_and_maps_are_drawn_old_against_new() {
    let scratch = Scratch::new();
    let hostile = |text: String| text.replace("l/min", "<img src=x>");
    let (old, new) = (hostile(dcm(10, 7)), hostile(dcm(15, 9)));
    releases(&scratch, &[("a.dcm", old, Some(new))]);
    let mut page = open(&scratch, &COMPARED);
    page.click(".row", "a.dcm");
    page.shows(".curve figcaption strong", &["Flow", "Angle"]);
    page.shows(".cells :is(del, ins)", &["10", "15", "7", "9"]);
    assert!(page.texts(".plot text").contains(&"<img src=x>".to_owned()));

    // From 0 to 20, the old point lies at half the height and the new one at three quarters.
    let height = |look| {
        format!(
            "(([low, middle, high]) => (middle.y - low.y) / (high.y - low.y))(document.querySelector('.plot .{look} polyline').points)"
        )
    };
    assert_eq!(page.eval(&height("before")), 0.5);
    assert_eq!(page.eval(&height("after")), 0.75);

    page.search("angle");
    page.press(&["Enter"]);
    page.shows(".curve figcaption strong", &["Angle"]);
    page.finish();
}

#[test]
#[ignore = "needs chromium"]
fn two_loose_files_are_reviewed_on_the_summary() {
    let scratch = Scratch::new();
    scratch.write("v1.dbc", dbc(0, "1", ""));
    scratch.write("v2.dbc", dbc(8, "1", "rpm"));
    let mut page = open(&scratch, &["v2.dbc", "--reference", "v1.dbc"]);
    page.shows(TITLE, &["v2.dbc"]);
    page.shows(".change code", &["start bit", "unit"]);
    let text = page.texts("#app").concat();
    assert!(!text.to_lowercase().contains("catalog"), "{text}");
    page.finish();
}
