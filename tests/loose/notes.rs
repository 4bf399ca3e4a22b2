//! Markdown that fits a comment.

use catsync::{ContentDetail, PreviewOptions};

use super::{dbc, diff, markdown};
use crate::common::Scratch;

const MOST_CHARS: usize = 65_000;

#[test]
fn engineering_files_come_first_and_the_rest_is_folded_or_counted() {
    let s = Scratch::new();
    let folder = "deep/".repeat(30);
    for (side, number) in [("old", 0), ("new", 8)] {
        for index in 0..600 {
            s.write(
                &format!("{side}/{folder}{index}.c"),
                format!("int f{index} = {number};\n"),
            );
        }
        s.write(&format!("{side}/z/bus.dbc"), dbc(number));
    }
    s.write("new/z/pump.a2l", "ASAP2_VERSION 1 71\n");
    let diff = diff(&s, "old", "new");
    for most_rows in [Some(500), None] {
        let mut options = PreviewOptions::default();
        options.most_rows = most_rows;
        let notes = markdown(&diff, &options);
        assert!(
            (MOST_CHARS / 2..MOST_CHARS).contains(&notes.len()),
            "{}",
            notes.len()
        );
        let places = ["start bit", "pump.a2l", "<details>", ".c`", "</details>"]
            .map(|it| notes.find(it).unwrap());
        assert!(places.is_sorted(), "{places:?}");
        let left_out = 602
            - notes
                .lines()
                .filter(|line| line.starts_with("- **"))
                .count();
        assert!(notes.contains(&format!("… and {left_out} more objects that differ.")));
    }
    let mut whole = PreviewOptions::default();
    (whole.most_rows, whole.content) = (None, ContentDetail::Full);
    let notes = markdown(&diff, &whole);
    assert!(
        notes.len() > MOST_CHARS
            && notes.matches(".c`**").count() == 600
            && !notes.contains("… and")
    );
}

#[test]
fn one_huge_line_does_not_burst_the_notes() {
    let s = Scratch::new();
    s.write("a.txt", "short\n");
    s.write("b.txt", "long ".repeat(20_000));
    let notes = markdown(&diff(&s, "a.txt", "b.txt"), &PreviewOptions::default());
    assert!(
        notes.len() < MOST_CHARS && notes.contains("line"),
        "{}",
        notes.len()
    );
}
