//! Past a limit or the budget a file falls back and says why, and the run goes on.

use catsync::{ContentDetail, ContentFormat, TextStyle};

use crate::common::testdata;
use crate::content::{compare, diff_of, in_detail, releases, zip};

#[test]
fn deep_nesting_overflows_no_stack() {
    for (open, close) in [("<a>\n", "</a>\n"), ("/begin A\n", "/end A\n")] {
        let nested =
            |depth: usize, value| format!("{}{value}\n{}", open.repeat(depth), close.repeat(depth));
        assert_eq!(compare(nested(250, 1), nested(250, 2)).reason, None);
        let content = compare(nested(50_000, 1), nested(50_000, 2));
        assert!(
            content
                .reason
                .unwrap()
                .ends_with("the limit on the depth of nodes, which is 256")
        );
        assert_eq!(
            (content.format, content.changes[0].line),
            (Some(ContentFormat::Text), Some(50_001))
        );
    }
}

#[test]
fn archives_are_opened_four_deep() {
    let nested = |depth, text: &str| {
        (0..depth).fold(text.as_bytes().to_vec(), |inner, _| zip(&[("z", &inner)]))
    };
    assert_eq!(
        compare(nested(4, "1"), nested(4, "2")).changes[0]
            .new
            .as_deref(),
        Some("2")
    );
    let changes = compare(nested(5, "1"), nested(5, "2")).changes;
    assert!(
        changes[0]
            .reason
            .as_ref()
            .unwrap()
            .contains("archives inside each other")
    );
}

#[test]
fn a_member_that_declares_too_much_is_not_inflated() {
    let mut new = zip(&[("big", b"2")]);
    let entry = new.windows(4).rposition(|it| it == b"PK\x01\x02").unwrap();
    new[entry + 24..entry + 28].copy_from_slice(&(600_u32 << 20).to_le_bytes());
    let changes = compare(zip(&[("big", b"1")]), new).changes;
    assert!(
        changes[0]
            .reason
            .as_ref()
            .unwrap()
            .ends_with("a compared file, which is 512.0 MiB"),
        "{changes:?}"
    );
}

#[test]
fn entities_are_never_expanded() {
    let levels = (1..30).map(|at| format!("<!ENTITY e{at} '&e{0};&e{0};&e{0};'>", at - 1));
    let prolog = format!(
        "<!DOCTYPE a [<!ENTITY e0 'x'>{}]>",
        String::from_iter(levels)
    );
    let changes = compare(
        format!("{prolog}<a>&e28;</a>"),
        format!("{prolog}<a>&e29;</a>"),
    )
    .changes;
    assert_eq!(changes[0].new.as_deref(), Some("«&e29;»"));
}

#[test]
fn the_budget_serves_small_files_first_and_counts_what_is_inflated() {
    let xml =
        |value, padding| format!("<a><b>{value}</b>{}</a>", "\n".repeat(padding)).into_bytes();
    let pairs = [
        [1, 2].map(|it| xml(it, 3000)),
        [3, 4].map(|it| xml(it, 0)),
        [5, 6].map(|it| zip(&[("m", &xml(it, 3000))])),
    ];
    let scratch = releases(&pairs);
    let diff = diff_of(&scratch);
    let text = |detail| {
        let (mut options, mut out) = (in_detail(detail), Vec::new());
        options.content_budget_bytes = 4096;
        let preview = diff.preview(&options).unwrap();
        preview.write_text(&mut out, TextStyle::PLAIN).unwrap();
        (String::from_utf8(out).unwrap(), preview.is_abridged())
    };
    let (brief, is_abridged) = text(ContentDetail::Brief);
    assert!(is_abridged && brief.contains("b 3 → 4"), "{brief}");
    assert_eq!(
        brief
            .matches("it does not fit in the 4.0 KiB that this preview reads")
            .count(),
        2,
        "{brief}"
    );
    let (full, is_abridged) = text(ContentDetail::Full);
    assert!(
        !is_abridged && full.contains("b 1 → 2") && full.contains("b 5 → 6"),
        "{full}"
    );
}

#[test]
fn a_file_that_cannot_be_read_does_not_fail_the_preview() {
    let scratch = releases(&[["<a>1</a>", "<a>2</a>"]]);
    let diff = diff_of(&scratch);
    let preview = diff.preview(&Default::default()).unwrap();
    scratch.write("new/f0", "<a>3</a>");
    let content = preview
        .content(diff.objects().flat_map(|it| it.files()).next().unwrap())
        .unwrap();
    assert!(content.format.is_none() && !content.is_formatting_only() && content.reason.is_some());

    scratch.ok(&[
        "pack",
        &testdata("v1"),
        "-r",
        &testdata("v1"),
        "-o",
        "empty.zip",
    ]);
    let printed = scratch.ok(&["diff", "empty.zip", &testdata("v2")]).stdout;
    assert!(
        printed.contains("not compared: the bytes of the old file are not at hand"),
        "{printed}"
    );
}

#[test]
fn a_stray_byte_gets_the_line_diff_and_a_late_zero_is_binary() {
    let [old, new] = [0xe4, 0xf6].map(|byte| {
        [
            &b"<?xml version='1.0' encoding='UTF-8'?>\n<a>"[..],
            &[byte],
            b"</a>",
        ]
        .concat()
    });
    let content = compare(old, new);
    assert!(
        content
            .reason
            .unwrap()
            .starts_with("the new file is no clean text: line 2: ")
    );
    assert_eq!(content.changes[0].new.as_deref(), Some("<a>\\xf6</a>"));

    let [old, new] = [1, 2].map(|it| format!("%PDF-1.{it}\n{}\0", "x".repeat(5000)));
    let content = compare(old, new);
    assert_eq!(
        (content.format, content.reason),
        (Some(ContentFormat::Binary), None)
    );
}
