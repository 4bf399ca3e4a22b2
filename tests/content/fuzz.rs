//! Seeded damage to a file of each format. `CATSYNC_FUZZ_ROUNDS` asks for more than one round.

use std::io::sink;

use catsync::{ContentDetail, ContentFormat, TextStyle};
use fastrand::Rng;

use crate::content::{compare_all, diff_of, example, in_detail, releases, zip};

#[rustfmt::skip]
const PIECES: [&str; 36] = [
    "<", ">", "</", "/>", "<!--", "-->", "<![CDATA[", "]]>", "<?", "&", "&#xD800;", "&#10;", " xmlns:p=''", " xmlns='u'",
    "<SHORT-NAME/>", "<SHORT-NAME>a</SHORT-NAME>", "<!DOCTYPE a [", "\"", "\\", "/*", "//", " /begin A2ML ", " /end ", "{", "}",
    ";", ":", " BO_ ", " SG_ ", " VAL_ 417 ", " BA_DEF_ ", "\r", "\0", "é", "\u{feff}", "\n:02000004FFFFFC\n",
];

fn damaged(seed: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = seed.to_vec();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..=bytes.len());
        let end = bytes.len().min(at + random.usize(..60));
        let mut lines = Vec::from_iter(
            bytes
                .split_inclusive(|&byte| byte == b'\n')
                .map(<[u8]>::to_vec),
        );
        let [one, other] = [(); 2].map(|()| random.usize(..lines.len().max(1)));
        match random.u8(..12) {
            0 => bytes.truncate(at),
            1 | 2 => drop(bytes.drain(at..end)),
            3 | 4 if at < bytes.len() => bytes[at] = random.u8(..),
            5..=8 if !lines.is_empty() => {
                match random.bool() {
                    true => lines.swap(one, other),
                    false => lines.insert(one, lines[other].clone()),
                }
                bytes = lines.concat();
            }
            _ => drop(bytes.splice(at..at, PIECES[random.usize(..PIECES.len())].bytes())),
        }
    }
    bytes
}

fn rounds() -> std::ops::Range<u64> {
    0..std::env::var("CATSYNC_FUZZ_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

#[test]
fn damaged_files_are_compared_or_say_why_not() {
    let mut seeds = Vec::from(
        ["pump.odx-d", "pump.a2l", "pump.dbc", "pump.hex"]
            .map(|name| example("new", name).into_bytes()),
    );
    seeds.push(zip(&[("a", &seeds[0]), ("b", &zip(&[("c", &seeds[2])]))]));
    for round in rounds() {
        let random = &mut Rng::with_seed(round);
        let pair = |seed: &Vec<u8>| {
            [
                if random.bool() {
                    seed.clone()
                } else {
                    damaged(seed, random)
                },
                damaged(seed, random),
            ]
        };
        let scratch = releases(&Vec::from_iter(seeds.iter().cycle().take(600).map(pair)));
        let diff = diff_of(&scratch);
        for detail in [ContentDetail::Brief, ContentDetail::Full] {
            let preview = diff.preview(&in_detail(detail)).unwrap();
            let mut text = Vec::new();
            preview.write_text(&mut text, TextStyle::PLAIN).unwrap();
            preview.write_markdown(&mut text).unwrap();
            preview.write_csv(&mut sink()).unwrap();
            assert!(
                !String::from_utf8(text)
                    .unwrap()
                    .contains(|c: char| c.is_control() && c != '\n' && c != '\t')
            );

            let files = diff.objects().flat_map(|object| object.files());
            let contents = Vec::from_iter(files.filter_map(|file| preview.content(file)));
            assert!(
                contents
                    .iter()
                    .all(|it| it.format.is_some() || it.reason.is_some()),
                "round {round}"
            );
            use ContentFormat::*;
            for format in [Xml, A2l, Dbc, Hex, Zip, Text, Binary] {
                assert!(
                    contents.iter().any(|it| it.format == Some(format)),
                    "round {round} misses {format:?}"
                );
            }
        }
    }
}

#[test]
fn the_changed_lines_turn_the_old_text_into_the_new() {
    for round in rounds() {
        let random = &mut Rng::with_seed(round);
        let mut text = |most: usize| {
            String::from_iter((0..random.usize(..most)).map(|_| format!("{}\n", random.u8(..4))))
        };
        let pairs = Vec::from_iter(
            [10, 600]
                .into_iter()
                .cycle()
                .take(30)
                .map(|most| [text(most), text(most)]),
        );
        for (content, [old, new]) in compare_all(&pairs).iter().zip(&pairs) {
            let mut lines = Vec::from_iter(old.lines());
            for change in content.iter().flat_map(|it| &it.changes) {
                let at = change.line.unwrap() as usize - 1;
                let [gone, come] = [&change.old, &change.new]
                    .map(|it| Vec::from_iter(it.iter().flat_map(|it| it.lines())));
                assert_eq!(
                    Vec::from_iter(lines.splice(at..at + gone.len(), come)),
                    gone
                );
            }
            assert!(lines.into_iter().eq(new.lines()), "round {round}");
        }
    }
}
