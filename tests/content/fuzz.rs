//! Seeded damage to a file of each format. `CATSYNC_FUZZ_ROUNDS` asks for more than one round.

use std::io::sink;

use catsync::{ContentDetail, ContentFormat, TextStyle};
use fastrand::Rng;

use crate::content::calibration::{self, axis, parameter};
use crate::content::{
    a2l, compare, compare_all, dbc, dcm, diff_of, example, in_detail, releases, zip,
};

#[rustfmt::skip]
const PIECES: [&str; 48] = [
    "<", ">", "</", "/>", "<!--", "-->", "<![CDATA[", "]]>", "<?", "&", "&#xD800;", "&#10;", " xmlns:p=''", " xmlns='u'",
    "<SHORT-NAME/>", "<SHORT-NAME>a</SHORT-NAME>", "<!DOCTYPE a [", "\"", "\\", "/*", "//", " /begin A2ML ", " /end ", "{", "}",
    ";", ":", " BO_ ", " SG_ ", " VAL_ 417 ", " BA_DEF_ ", "\r", "\0", "é", "\u{feff}", "\n:02000004FFFFFC\n",
    "\\\"", "\nEND\n", "\nWERT ", " @ ", " 0 ", " -1 ", " 1e999 ", " 18446744073709551615 ", " 0xFFFFFFFFFFFFFFFF ", " m1M ",
    "\n:00000001FF\n", "\nBA_ \"SystemSignalLongSymbol\" SG_ 417 State \"é\";\n",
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
    seeds.extend(
        [
            dcm::DATA.to_owned(),
            dbc::network(),
            a2l::module(a2l::OBJECTS),
        ]
        .map(String::into_bytes),
    );
    seeds.extend([super::odx::pump(), super::arxml::system()].map(String::into_bytes));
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
        let scratch = releases(&Vec::from_iter(seeds.iter().cycle().take(800).map(pair)));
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
            for format in [Xml, A2l, Dbc, Dcm, Hex, Zip, Text, Binary] {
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

#[test]
fn a_damaged_a2l_names_some_values_or_none() {
    let axes = axis("STD_AXIS", 3, "") + &axis("COM_AXIS", 2, "AXIS_PTS_REF x");
    let whole = [
        &parameter("MAP", "map", "celsius", &axes),
        &parameter("VAL_BLK", "s16", "state", "MATRIX_DIM 2 2 BIT_MASK 0xF0").replace(" k ", " l "),
        &parameter(
            "CURVE",
            "f32",
            "bar",
            &axis("FIX_AXIS", 2, "FIX_AXIS_PAR 0 1 2"),
        )
        .replace(" k ", " m "),
        "/begin AXIS_PTS x \"\" 0x1004 NO_INPUT_QUANTITY points 0 same 2 0 1 /end AXIS_PTS",
        "/begin TYPEDEF_CHARACTERISTIC t \"\" VALUE u64 0 hertz 0 1 /end TYPEDEF_CHARACTERISTIC",
        "/begin INSTANCE i \"\" t 0x1002 MATRIX_DIM 2 /end INSTANCE",
    ]
    .join(" ");
    let odd = [
        "0",
        "-1",
        "1e999",
        "70000",
        "4294967296",
        "0xFFFFFFFFFFFFFFFF",
        "x",
        "t",
        "map",
        "\"\"",
        "",
    ];
    let mut named = 0;
    for seed in 0..60 * rounds().end {
        let random = &mut Rng::with_seed(seed);
        let sides = [(); 2].map(|()| {
            let spoil = |word| {
                if random.u8(..70) == 0 {
                    odd[random.usize(..odd.len())]
                } else {
                    word
                }
            };
            let words = whole.split(' ').filter(|word| !word.is_empty());
            let inner = Vec::from_iter(words.map(spoil)).join(" ");
            let bytes = (0..random.usize(20..40)).map(|_| random.u8(..4));
            ([inner], Vec::from_iter(b"v1".iter().copied().chain(bytes)))
        });
        let scratch = calibration::releases(
            sides
                .each_ref()
                .map(|(files, bytes)| (&files[..], &bytes[..])),
        );
        let content = calibration::image_diff(&scratch);
        let values = Vec::from_iter(
            content
                .changes
                .iter()
                .flat_map(|it| it.values.iter().flatten()),
        );
        assert!(values.iter().all(|it| it.old != it.new), "seed {seed}");
        named += usize::from(!values.is_empty());
    }
    assert!(named >= 5, "{named}");
}

#[test]
fn thousands_of_odd_pieces_in_one_place_keep_a_file_in_its_format() {
    let signal = "BO_ 1 M: 8 A\n SG_ S m1 : 0|8@1+ (1,0) [0|0] \"\" B\n";
    let measurement = "/begin MEASUREMENT m \"\" UBYTE c 0 0 0 1 ";
    for (start, piece, end, format) in [
        (
            format!("{signal}CM_ \""),
            "\\\" #;\n",
            "\";",
            ContentFormat::Dbc,
        ),
        (
            signal.to_owned(),
            "CM_ \"#\n",
            "CM_ \"x\";",
            ContentFormat::Dbc,
        ),
        (
            signal.to_owned(),
            "SG_MUL_VAL_ 1 S S #-#\n",
            "",
            ContentFormat::Dbc,
        ),
        (
            format!("{signal}VAL_ 1 S "),
            "# \"v@\" ",
            ";",
            ContentFormat::Dbc,
        ),
        (
            measurement.to_owned(),
            "BIT_MASK # ",
            "/end MEASUREMENT",
            ContentFormat::A2l,
        ),
        (
            "/begin COMPU_VTAB t \"\" TAB_VERB 1 ".to_owned(),
            "@ \"#\" ",
            "/end COMPU_VTAB",
            ContentFormat::A2l,
        ),
        (
            "KENNLINIE k 1\n".to_owned(),
            "WERT #\n",
            "END",
            ContentFormat::Dcm,
        ),
        (
            "LIN_description_file;\n".to_owned(),
            "a@ {\n#\n",
            "",
            ContentFormat::Text,
        ),
    ] {
        let [old, new] = [0, 1].map(|side| {
            let filled = |at: usize| {
                piece
                    .replace('#', &(2 * at + side).to_string())
                    .replace('@', &at.to_string())
            };
            format!("{start}{}{end}", String::from_iter((0..3000).map(filled)))
        });
        assert_eq!(compare(old, new).format, Some(format), "{piece}");
    }
}
