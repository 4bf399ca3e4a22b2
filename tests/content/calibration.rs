//! Flash bytes by the names and values of their calibration parameters.

use catsync::{ContentDetail, ContentDiff};

use crate::common::{Object, Scratch, module};
use crate::content::images::intel_file;
use crate::content::{a2l, diff_of, in_detail};

const DEFINITIONS: &str = r#"/begin MOD_PAR "" EPK "v1" ADDR_EPK 0x1000 /end MOD_PAR
/begin RECORD_LAYOUT u8 FNC_VALUES 1 UBYTE ROW_DIR DIRECT /end RECORD_LAYOUT
/begin RECORD_LAYOUT s16 FNC_VALUES 1 SWORD ROW_DIR DIRECT /end RECORD_LAYOUT
/begin RECORD_LAYOUT f32 FNC_VALUES 1 FLOAT32_IEEE ROW_DIR DIRECT /end RECORD_LAYOUT
/begin RECORD_LAYOUT u64 FNC_VALUES 1 A_UINT64 ROW_DIR DIRECT /end RECORD_LAYOUT
/begin RECORD_LAYOUT points AXIS_PTS_X 1 UBYTE INDEX_INCR DIRECT /end RECORD_LAYOUT
/begin RECORD_LAYOUT map FNC_VALUES 5 UWORD COLUMN_DIR DIRECT NO_AXIS_PTS_X 1 UBYTE NO_AXIS_PTS_Y 2 UBYTE
  AXIS_PTS_X 3 UBYTE INDEX_INCR DIRECT AXIS_PTS_Y 4 UBYTE INDEX_INCR DIRECT /end RECORD_LAYOUT
/begin COMPU_METHOD same "" IDENTICAL "" "" /end COMPU_METHOD
/begin COMPU_METHOD celsius "" LINEAR "" "°C" COEFFS_LINEAR 0.1 -40 /end COMPU_METHOD
/begin COMPU_METHOD bar "" RAT_FUNC "" "bar" COEFFS 0 4 2 0 0 1 /end COMPU_METHOD
/begin COMPU_METHOD hertz "" RAT_FUNC "" "Hz" COEFFS 0 0 100 0 1 0 /end COMPU_METHOD
/begin COMPU_METHOD square "" FORM "" "W" /begin FORMULA "X*X" /end FORMULA /end COMPU_METHOD
/begin COMPU_METHOD state "" TAB_VERB "" "" COMPU_TAB_REF states /end COMPU_METHOD
/begin COMPU_VTAB_RANGE states "" 2 0 0 "off" 1 9 "on" /end COMPU_VTAB_RANGE
"#;

/// A parameter at 0x1002, just behind the EPK.
pub(super) fn parameter(kind: &str, layout: &str, conversion: &str, more: &str) -> String {
    format!(
        "/begin CHARACTERISTIC k \"\" {kind} 0x1002 {layout} 0 {conversion} 0 1 {more} /end CHARACTERISTIC"
    )
}

pub(super) fn axis(kind: &str, most_points: u8, more: &str) -> String {
    format!(
        "/begin AXIS_DESCR {kind} NO_INPUT_QUANTITY bar {most_points} 0 1 {more} /end AXIS_DESCR"
    )
}

/// Each side is its A2L files and the bytes from 0x1000 on.
pub(super) fn releases(sides: [(&[String], &[u8]); 2]) -> Scratch {
    let scratch = Scratch::new();
    for (folder, (descriptions, bytes)) in ["old", "new"].into_iter().zip(sides) {
        let mut files = vec![(
            "ecu.hex".to_owned(),
            intel_file(0x1000, bytes, 1).into_bytes(),
        )];
        for (at, inner) in descriptions.iter().enumerate() {
            files.push((
                format!("ecu{at}.A2L"),
                a2l::module(&format!("{DEFINITIONS}{inner}")).into_bytes(),
            ));
        }
        scratch.release(
            folder,
            &[Object {
                files,
                ..module("ecu", "1")
            }],
        );
    }
    scratch
}

pub(super) fn image_diff(scratch: &Scratch) -> ContentDiff {
    let diff = diff_of(scratch);
    let preview = diff.preview(&in_detail(ContentDetail::Full)).unwrap();
    let files = diff.objects().flat_map(|object| object.files());
    let mut contents = files.filter_map(|file| preview.content(file));
    contents
        .find(|it| it.format == Some(catsync::ContentFormat::Hex))
        .unwrap()
        .clone()
}

fn spelled(content: &ContentDiff) -> String {
    let values = content
        .changes
        .iter()
        .flat_map(|it| it.values.iter().flatten());
    let lines = values.map(|it| {
        let [old, new] = [&it.old, &it.new].map(|value| value.as_deref().unwrap_or("-"));
        let unit = if it.is_raw { "raw" } else { &it.unit };
        format!(
            "{}{}{:?} {old}>{new}{unit}",
            it.name,
            String::from_iter(it.axis),
            it.index
        )
    });
    Vec::from_iter(lines).join("; ")
}

fn with_one_a2l(inner: &str, old: &[u8], new: &[u8]) -> Scratch {
    let (files, [old, new]) = (
        [inner.to_owned()],
        [old, new].map(|it| [b"v1", it].concat()),
    );
    releases([(&files, &old), (&files, &new)])
}

#[test]
fn values_are_physical_where_that_can_be_computed() {
    let value = |layout, conversion, more| parameter("VALUE", layout, conversion, more);
    let cases: [(String, &[u8], &[u8], &str); 12] = [
        (
            value("s16", "celsius", ""),
            &[0x91, 1],
            &[0xFF, 0xFF],
            "k[] 0.1>-40.1°C",
        ),
        (
            value("s16", "same", "BYTE_ORDER MSB_FIRST PHYS_UNIT \"s\""),
            &[1, 0],
            &[0, 2],
            "k[] 256>2s",
        ),
        (value("u8", "bar", ""), &[2], &[7], "k[] 0>1.25bar"),
        (value("u8", "hertz", ""), &[2], &[8], "k[] 50>12.5Hz"),
        (value("u8", "state", ""), &[0], &[7], "k[] off>on"),
        (value("u8", "square", ""), &[2], &[3], "k[] 2>3raw"),
        (
            value("u8", "same", "BIT_MASK 0x30"),
            &[0x11],
            &[0x22],
            "k[] 1>2",
        ),
        (value("u8", "same", "BIT_MASK 0x30"), &[0x11], &[0x12], ""),
        (
            value("f32", "NO_COMPU_METHOD", ""),
            &0.1_f32.to_le_bytes(),
            &1e20_f32.to_le_bytes(),
            "k[] 0.1>1e20",
        ),
        (
            value("u64", "same", ""),
            &[0; 8],
            &[0xFF; 8],
            "k[] 0>18446744073709551615",
        ),
        (
            parameter("ASCII", "u8", "same", "NUMBER 4"),
            b"ab\0x",
            b"abc\0",
            "k[] ab>abc",
        ),
        (
            parameter("VAL_BLK", "u8", "same", "MATRIX_DIM 3 2 1"),
            &[1, 2, 3, 4, 5, 6],
            &[1, 2, 9, 8, 5, 6],
            "k[2, 0] 3>9; k[0, 1] 4>8",
        ),
    ];
    for (inner, old, new, expected) in cases {
        assert_eq!(
            spelled(&image_diff(&with_one_a2l(&inner, old, new))),
            expected,
            "{inner}"
        );
    }
}

#[test]
fn a_map_is_read_by_its_stored_counts_its_alignment_and_its_direction() {
    let map = parameter(
        "MAP",
        "map",
        "same",
        &(axis("STD_AXIS", 4, "") + &axis("STD_AXIS", 4, "")),
    );
    let bytes = |y: u8, cell: u8| {
        [
            3, 2, 2, 6, 10, 2, y, 0xEE, 1, 0, 4, 0, 2, 0, cell, 0, 3, 0, 6, 0,
        ]
    };
    let scratch = with_one_a2l(&map, &bytes(6, 5), &bytes(10, 50));
    let content = image_diff(&scratch);
    assert_eq!(spelled(&content), "ky[1] 1>2bar; k[1, 1] 5>50");
    let texts = |list: &catsync::ValueList| {
        Vec::from_iter(list.values.iter().map(ToString::to_string)).join(" ")
    };
    let table = &content.tables[0].new;
    assert_eq!(
        [&table.axes[0], &table.axes[1], &table.cells].map(texts),
        ["0 1 2", "0 2", "1 2 3 4 50 6"]
    );
    let printed = scratch.line("diff old new").stdout;
    assert!(
        printed.contains("k y axis[1]: 1 → 2 bar\n") && printed.contains("k[1,1]: 5 → 50\n"),
        "{printed}"
    );
    let json = scratch
        .line("diff old new --content --format json")
        .stdout
        .replace([' ', '\n'], "");
    assert!(
        json.contains(
            r#""values":[{"name":"k","index":[1,1],"old":"5","new":"50","unit":"","raw":false}]"#
        ),
        "{json}"
    );
}

#[test]
fn a_curve_has_the_points_of_a_shared_or_a_fixed_axis() {
    let shared =
        "/begin AXIS_PTS x \"\" 0x1004 NO_INPUT_QUANTITY points 0 same 2 0 1 /end AXIS_PTS";
    for (axis, expected) in [
        (axis("COM_AXIS", 2, "AXIS_PTS_REF x"), [30.0, 40.0]),
        (axis("FIX_AXIS", 2, "FIX_AXIS_PAR 2 3 2"), [0.0, 2.0]),
        (
            axis(
                "FIX_AXIS",
                2,
                "/begin FIX_AXIS_PAR_LIST 6 22 /end FIX_AXIS_PAR_LIST",
            ),
            [1.0, 5.0],
        ),
    ] {
        let inner = parameter("CURVE", "u8", "same", &axis) + shared;
        let content = image_diff(&with_one_a2l(&inner, &[1, 2, 30, 40], &[1, 3, 30, 40]));
        assert_eq!(spelled(&content), "k[1] 2>3");
        let points = content.tables[0].old.axes[0]
            .values
            .iter()
            .map(|it| it.number().unwrap());
        assert_eq!(Vec::from_iter(points), expected);
    }
}

#[test]
fn the_components_of_an_instance_have_its_name_before_theirs() {
    let inner = r#"/begin TYPEDEF_CHARACTERISTIC byte "" VALUE u8 0 same 0 1 /end TYPEDEF_CHARACTERISTIC
        /begin TYPEDEF_STRUCTURE pair "" 2 /begin STRUCTURE_COMPONENT p byte 0 /end STRUCTURE_COMPONENT
          /begin STRUCTURE_COMPONENT i byte 1 /end STRUCTURE_COMPONENT /end TYPEDEF_STRUCTURE
        /begin INSTANCE loops "" pair 0x1002 MATRIX_DIM 2 /end INSTANCE"#;
    assert_eq!(
        spelled(&image_diff(&with_one_a2l(
            inner,
            &[1, 2, 3, 4],
            &[1, 2, 3, 5]
        ))),
        "loops[1].i[] 4>5"
    );
    let endless = image_diff(&with_one_a2l(
        &inner.replace("i byte", "i pair"),
        &[1],
        &[2],
    ));
    assert!(
        endless
            .reason
            .unwrap()
            .starts_with("ecu0.A2L was not read: ")
    );
}

#[test]
fn each_image_is_read_with_its_own_a2l() {
    let a2l = |k: &str, l: &str| {
        let one = parameter("VALUE", "u8", "same", "");
        [one.replace("0x1002", k) + &one.replace(" k ", " l ").replace("0x1002", l)]
    };
    let relinked = releases([
        (&a2l("0x1002", "0x1003"), b"v1\x01\x02"),
        (&a2l("0x1003", "0x1002"), b"v1\x07\x01"),
    ]);
    assert_eq!(spelled(&image_diff(&relinked)), "l[] 2>7");
}

#[test]
fn in_doubt_there_are_no_values_and_a_reason() {
    let [byte, word] = ["u8", "s16"].map(|layout| parameter("VALUE", layout, "same", ""));
    let (one, both, copies) = ([byte.clone()], [byte.clone(), word], [byte.clone(), byte]);
    for (old, new, epk, reason) in [
        (
            &one[..],
            &one[..],
            b"v2",
            Some("the EPK in the new image is not that of ecu0.A2L"),
        ),
        (
            &both,
            &both,
            b"v1",
            Some("several A2L files could describe the new image: ecu0.A2L"),
        ),
        (
            &[],
            &one,
            b"v1",
            Some("ecu0.A2L describes the new image, but no A2L describes the old one"),
        ),
        (&copies, &copies, b"v1", None),
    ] {
        let content = image_diff(&releases([
            (old, b"v1\x01\0"),
            (new, &[&epk[..], b"\x02\0"].concat()),
        ]));
        assert_eq!(spelled(&content).is_empty(), reason.is_some());
        assert!(
            content
                .reason
                .as_deref()
                .unwrap_or("")
                .starts_with(reason.unwrap_or("")),
            "{content:?}"
        );
    }
}
