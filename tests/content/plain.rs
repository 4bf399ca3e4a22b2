//! Files that no reader takes: binary files by their ranges, and text by lines and headings.

use catsync::{ChangeType, ContentDiff, ContentFormat};
use fastrand::Rng;

use crate::common::{Scratch, module};
use crate::content::{compare, releases};

fn ranges(content: &ContentDiff) -> Vec<(ChangeType, u64, u64)> {
    assert_eq!(content.format, Some(ContentFormat::Binary));
    let ranges = content.changes[1..].iter();
    ranges
        .map(|it| (it.change, it.start.unwrap(), it.length.unwrap()))
        .collect()
}

fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut random = Rng::with_seed(seed);
    [0; 4]
        .into_iter()
        .chain((4..length).map(|_| random.u8(1..)))
        .collect()
}

#[test]
fn a_binary_file_has_the_ranges_that_differ_also_behind_an_insertion() {
    use ChangeType::{Added, Changed, Removed};
    let old = noise(1, 20_000);
    let mut new = old.clone();
    new[100..103].fill(0);
    new[15_000] = 0;
    assert_eq!(
        ranges(&compare(&old, &new)),
        [(Changed, 100, 3), (Changed, 15_000, 1)]
    );
    new.splice(5000..5000, [0; 7]);
    new.truncate(19_007);
    assert_eq!(
        ranges(&compare(&old, &new)),
        [
            (Changed, 100, 3),
            (Added, 5000, 7),
            (Changed, 15_007, 1),
            (Removed, 19_007, 1000)
        ]
    );
}

#[test]
fn very_many_ranges_are_joined_and_still_hold_every_difference() {
    let old = noise(2, 60_000);
    let (mut new, mut random) = (old.clone(), Rng::with_seed(3));
    let places = Vec::from_iter((0..5000).map(|_| random.u64(4..60_000)));
    places.iter().for_each(|&at| new[at as usize] = 0);
    let found = ranges(&compare(old, new));
    assert!((100..=1000).contains(&found.len()));
    assert!(
        places
            .iter()
            .all(|at| found.iter().any(|it| (it.1..it.1 + it.2).contains(at)))
    );
}

#[test]
fn thirteen_for_ten_in_a_table_is_no_line_end() {
    let words = |values: [u16; 5]| values.map(u16::to_le_bytes).concat();
    for [old, new] in [
        [13, 10].map(|last| vec![40, 20, 90, 150, last]),
        [13, 10].map(|last| vec![40, 50, 60, 70, last]),
        [13, 10].map(|middle| vec![40, 13, 60, middle, 70, 13]),
        [13, 10].map(|last| words([40, 50, 900, 1500, last])),
    ] {
        assert_eq!(ranges(&compare(&old, &new)).len(), 1);
        let printed = releases(&[[old, new]]).line("diff old new").stdout;
        assert!(
            printed.contains("0D → 0A") && !printed.contains("line ends"),
            "{printed}"
        );
    }
    assert!(compare("one\rtwo\r", "one\ntwo\n").is_formatting_only());
}

#[test]
fn changed_lines_have_their_heading() {
    for (template, heading) in [
        (
            "LIN_description_file;\nSignals {\nA: 1;\n}\nFrames\n{\nStatus: 33, Pump, 2 { // {\nA, 0;\nB, ?;\n}\n}\n",
            Some("Frames / Status: 33, Pump, 2"),
        ),
        ("[a]\nx = 1\n\n[b]\ny = 1\nz = ?\n", Some("[b]")),
        (
            "# Pump\n\n## Wiring\ntext\n## Limits\n\nup to ?\n",
            Some("# Pump / ## Limits"),
        ),
        (
            "int f()\n{\n\treturn 1;\n}\n\nint g()\n{\n\treturn ?;\n}\n",
            Some("int g()"),
        ),
        ("# a comment\nx=1\ny=?\n", None),
    ] {
        let content = compare(template.replace('?', "1"), template.replace('?', "2"));
        assert_eq!(content.changes[0].heading.as_deref(), heading);
    }
    let printed = releases(&[["[b]\nz = 1\n", "[b]\nz = 2\n"]])
        .line("diff old new --content")
        .stdout;
    assert!(printed.contains("line 2, under [b]\n"), "{printed}");
}

#[test]
fn a_code_page_can_be_named() {
    let file = |unit: &str| {
        let text = format!("BO_ 9 Fan: 8 A\n SG_ Duty : 0|8@1+ (1,0) [0|0] \"{unit}\" B\n");
        encoding_rs::GBK.encode(&text).0.into_owned()
    };
    let scratch = releases(&[[file("转速"), file("温度")]]);
    assert!(
        scratch
            .line("diff old new --text-encoding gbk")
            .stdout
            .contains("unit 转速 → 温度")
    );
    assert!(
        scratch
            .line("diff old new --text-encoding utf-8")
            .stdout
            .contains("it is not in the code page that was named")
    );
    assert!(
        scratch
            .line("diff old new --text-encoding gbq")
            .stderr
            .contains("not a known encoding")
    );
}

#[test]
fn a_file_that_is_not_what_its_name_says_has_that_as_its_reason() {
    let scratch = Scratch::new();
    for (folder, text) in [("old", "one\n"), ("new", "two\n")] {
        scratch.release(folder, &[module("o", "1").with_files(&[("bus.dbc", text)])]);
    }
    let printed = scratch.line("diff old new").stdout;
    assert!(
        printed.contains("compared by lines: neither file starts like the format"),
        "{printed}"
    );
}
