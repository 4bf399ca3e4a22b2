//! `scan --adopt`, and the warning of `send` that asks for it.

use crate::common::Scratch;

/// A release of one object, with its attributes and the content of its REVISIONS.
fn release(scratch: &Scratch, folder: &str, attributes: &str, revisions: &[(&str, &str)]) {
    let revision =
        |(day, cris): &(&str, &str)| format!("<REVISION DATE='2031-{day}'>{cris}</REVISION>");
    let metadata = match revisions.iter().map(revision).collect::<String>().as_str() {
        "" => String::new(),
        list => format!("<METADATA><REVISIONS>{list}</REVISIONS></METADATA>"),
    };
    scratch.write(&format!("{folder}/valve.c"), "valve");
    let block = format!(
        "<ABLOCK CLASS='code' NAME='valve' {attributes}>{metadata}<FILE>valve.c</FILE></ABLOCK>"
    );
    scratch.write(
        &format!("{folder}/catalog.xml"),
        format!("<CATALOG NAME='kit'>{block}</CATALOG>"),
    );
}

const OURS: &str = "<CRI COMPANY='works' LABEL='4' PRIVATE='ours-new'/>";
const ECHO: &str = "<CRI COMPANY='works' LABEL='4' PRIVATE='ours-old'/>";
const THEIRS: &str = "<CRI COMPANY='cars' LABEL='K' PRIVATE=' id=7 &amp; &#10;ä'/>";

#[test]
fn cris_are_adopted_once_and_change_no_version() {
    let both = format!("{THEIRS}{ECHO}");
    for (attributes, ours, theirs) in [
        ("", &[("01-05", OURS)][..], &[("01-05", both.as_str())][..]),
        (
            "",
            &[("01-05", OURS)],
            &[("01-05", ECHO), ("06-01", THEIRS)],
        ),
        ("REV='4'", &[("01-05", OURS)], &[("02-01", both.as_str())]),
        ("REV='4'", &[], &[("06-01", THEIRS)]),
        ("", &[], &[("06-01", THEIRS)]),
    ] {
        let scratch = Scratch::new();
        release(&scratch, "before", attributes, ours);
        release(&scratch, "k", attributes, ours);
        release(&scratch, "theirs", "", theirs);
        assert!(
            scratch
                .line("scan k --adopt theirs")
                .exits(0)
                .stdout
                .contains("Adopted 1 CRI.")
        );
        let text = scratch.read("k/catalog.xml");
        assert!(
            text.contains("PRIVATE=\" id=7 &amp; &#10;ä\"") && !text.contains("ours-old"),
            "{text}"
        );
        assert_eq!(
            scratch.changes("before", "k", &["--company", "works"]),
            "",
            "{text}"
        );
        assert!(
            scratch
                .line("scan k --adopt theirs")
                .exits(0)
                .stdout
                .contains("up to date"),
            "{text}"
        );

        // A new value replaces the old one.
        scratch.write(
            "theirs/catalog.xml",
            scratch.read("theirs/catalog.xml").replace("id=7", "id=8"),
        );
        scratch.line("scan k --adopt theirs").exits(0);
        assert_eq!(scratch.read("k/catalog.xml"), text.replace("id=7", "id=8"));
    }
}

#[test]
fn send_warns_until_the_values_go_back() {
    let scratch = Scratch::new();
    let send = || {
        scratch
            .line("send k --to cars --outbox box --company works")
            .exits(0)
    };
    release(&scratch, "k", "", &[("01-05", OURS)]);
    release(&scratch, "theirs", "", &[("01-05", ECHO)]);
    scratch.line("import theirs --from cars").exits(0);
    assert_eq!(send().stderr, "");
    release(
        &scratch,
        "theirs",
        "",
        &[("01-05", &format!("{ECHO}{THEIRS}"))],
    );
    scratch
        .line("import theirs --from cars --company cars")
        .exits(0);
    send().says(&["code \"valve\"", "[private-not-returned]"]);
    scratch
        .line("scan k --adopt store:from/cars")
        .exits(0)
        .says(&["[ambiguous-company]"]);
    assert_eq!(send().stderr, "");
    let sent = &scratch.content("box/cars-000002.zip")["catalog.xml"];
    assert!(String::from_utf8_lossy(sent).contains("id=7"));
}

#[test]
fn the_wrong_source_changes_nothing() {
    let scratch = Scratch::new();
    release(&scratch, "k", "REV='4'", &[]);
    release(&scratch, "theirs", "", &[("01-05", THEIRS)]);
    crate::routines::edit(
        &scratch,
        "theirs/catalog.xml",
        "NAME='valve'",
        "NAME='pump'",
    );
    let before = scratch.everything("k");
    scratch
        .line("scan k --adopt theirs")
        .exits(0)
        .says(&["[nothing-in-common]"]);
    scratch.line("scan k --adopt absent").exits(2);
    assert_eq!(scratch.everything("k"), before);
}
