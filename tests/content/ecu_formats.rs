//! A2L and DBC. In the templates each `#` is a value, and `~` is white space that may be left out.

use catsync::{ChangeType, ContentFormat};
use fastrand::Rng;

use crate::content::{
    assert_formatting_only, changes, compare, compare_all, example, saved_anyhow,
};

/// A piece of a file, and the path at which a change of its values belongs.
type Piece = (&'static str, &'static str);

const A2L: &[Piece] = &[
    ("/* # */ ASAP2_VERSION 1 #", ""),
    (
        "/begin PROJECT p \"Öl_#\" /begin HEADER \"#\" VERSION \"#\" /end HEADER",
        "p",
    ),
    (
        "/begin MODULE m \"#\" /begin A2ML struct S~{~char~[~#~]~;~enum~{~\"A\"~=~#~,~\"B\"~=~#~}~;~}~; /end A2ML",
        "p/m",
    ),
    (
        "/begin MOD_PAR \"\" SYSTEM_CONSTANT \"a\" \"#\" SYSTEM_CONSTANT \"b\" \"#\" /end MOD_PAR",
        "p/m",
    ),
    (
        "/begin IF_DATA XCP /begin DAQ DYNAMIC # # MAX_DLC # GRANULARITY_# /end DAQ /end IF_DATA",
        "p/m",
    ),
    (
        "/begin CHARACTERISTIC map \"a_\\\"#\\\"_/end\" MAP 0x# layout # cm_# # # /* # */ READ_ONLY FORMAT \"%#\"",
        "p/m/map",
    ),
    (
        "/begin AXIS_DESCR STD_AXIS in cm # # # /end AXIS_DESCR /begin AXIS_DESCR STD_AXIS in cm # # # /end AXIS_DESCR /end CHARACTERISTIC",
        "p/m/map",
    ),
    (
        "/begin MEASUREMENT speed[2].x \"\"\"#\"\"\" UWORD cm # # # # ECU_ADDRESS 0x# MATRIX_DIM # # NEWER_KEYWORD # /end MEASUREMENT",
        "p/m/speed[2].x",
    ),
    (
        "/begin COMPU_VTAB states \"\" TAB_VERB # 0 \"#\" 1 \"#\" DEFAULT_VALUE \"#\" /end COMPU_VTAB",
        "p/m/states",
    ),
    (
        "/begin GROUP g \"\" ROOT /begin REF_MEASUREMENT a_# B_# /end REF_MEASUREMENT /end GROUP /end MODULE /end PROJECT",
        "p/m/g",
    ),
];

const DBC_HEAD: &[Piece] = &[(
    "VERSION \"#\" NS_~: CM_ BA_ BU_SG_REL_ VAL_ BS_~: BU_~: Engine Pump",
    "",
)];
/// These may stand in any order. A piece that starts with `SG_` stays behind its message.
const DBC_BODY: &[Piece] = &[
    ("VAL_TABLE_ onoff 0 \"#\" 1 \"#\"~;", "onoff"),
    ("BO_ 16 Request~:~# Engine", "Request"),
    (
        "SG_ Mode M~:~#~|~#~@~1+~(~#~,~#~)~[~#~|~#~]~\"°C#\" Pump~,~N#",
        "Request/Mode",
    ),
    (
        "SG_ Speed m#~:~#~|~#~@~0-~(~#~,~-#~)~[~#~|~#~]~\"\" Pump",
        "Request/Speed",
    ),
    ("BO_ 2147483665 Status~:~# N#", "Status"),
    (
        "SG_ Speed~:~#~|~#~@~1+~(~#~,~#~)~[~#~|~#~]~\"rpm\" Engine",
        "Status/Speed",
    ),
    ("BO_TX_BU_ 16~:~Engine~,~N#~;", "Request"),
    (
        "EV_ Key~:~0 [~0~|~#~] \"\" # 1 DUMMY_NODE_VECTOR0 Engine~;",
        "Key",
    ),
    ("CM_ \"#\"~;", ""),
    ("CM_ BU_ Pump \"#;\n#\"~;", "Pump"),
    ("CM_ BO_ 16 \"a_\\\"#\\\"_BO_\"~;", "Request"),
    ("CM_ SG_ 2147483665 Speed \"#\"~;", "Status/Speed"),
    ("CM_ SG_ 99 Lost \"#\"~;", ""),
    ("BA_DEF_ BO_ \"Cycle\" INT # #~;", "Cycle"),
    ("BA_DEF_DEF_ \"Cycle\" #~;", "Cycle"),
    ("BA_ \"Bus\" \"#\"~;", ""),
    ("BA_ \"Cycle\" BO_ 16 #~;", "Request"),
    ("BA_ \"Start\" SG_ 16 Speed #~;", "Request/Speed"),
    ("BA_ \"Access\" EV_ Key #~;", "Key"),
    (
        "BA_REL_ \"Timeout\" BU_SG_REL_ Pump SG_ 16 Mode #~;",
        "Request/Mode",
    ),
    ("VAL_ 16 Mode 0 \"#\" 1 \"#\"~;", "Request/Mode"),
    ("VAL_ Key 0 \"#\"~;", "Key"),
    ("SIG_VALTYPE_ 16 Speed~:~#~;", "Request/Speed"),
    ("SIG_GROUP_ 16 Both #~:~Mode Speed~;", "Request"),
    ("SG_MUL_VAL_ 16 Speed Mode #-#~;", "Request/Speed"),
    ("FUTURE_ # #~;", ""),
];

/// Every value is 1, but the one at `edited`, which is a piece and a place in it.
fn filled(pieces: &[Piece], edited: Option<(usize, usize)>) -> Vec<String> {
    let fill = |(index, (template, _)): (usize, &Piece)| {
        let mut parts = template.split('#');
        let first = parts.next().unwrap().to_owned();
        parts.enumerate().fold(first, |all, (at, part)| {
            all + if edited == Some((index, at)) {
                "77"
            } else {
                "1"
            } + part
        })
    };
    pieces.iter().enumerate().map(fill).collect()
}

fn laid_out(pieces: &[String], random: &mut Rng) -> Vec<u8> {
    let space = |c| match c {
        ' ' => [" ", "\n", "\t", " \n\n  "][random.usize(..4)].to_owned(),
        '~' => ["", " ", "\n"][random.usize(..3)].to_owned(),
        _ => c.to_string(),
    };
    let text = String::from_iter(pieces.join(" ").chars().map(space));
    saved_anyhow(&text, random)
}

fn dbc(edited: Option<(usize, usize)>, random: &mut Rng) -> Vec<u8> {
    let pieces = filled(&[DBC_HEAD, DBC_BODY].concat(), edited);
    let mut runs = Vec::from_iter(
        pieces[1..]
            .chunk_by(|_, next| next.starts_with("SG_ "))
            .map(<[_]>::to_vec),
    );
    // No keyword tells where an unknown statement starts, so it stays behind a semicolon.
    let unknown = runs.pop().unwrap();
    runs.last_mut().unwrap().extend(unknown);
    for run in runs.iter_mut().filter(|run| run[0].starts_with("BO_ ")) {
        random.shuffle(&mut run[1..]);
    }
    random.shuffle(&mut runs);
    laid_out(&[&pieces[..1], &runs.concat()].concat(), random)
}

fn a2l(edited: Option<(usize, usize)>, random: &mut Rng) -> Vec<u8> {
    laid_out(&filled(A2L, edited), random)
}

type Writer = fn(Option<(usize, usize)>, &mut Rng) -> Vec<u8>;

#[test]
fn each_value_that_is_edited_is_one_change_at_its_place() {
    for (pieces, write) in [
        (A2L.to_vec(), a2l as Writer),
        ([DBC_HEAD, DBC_BODY].concat(), dbc),
    ] {
        let places = pieces.iter().enumerate().flat_map(|(index, piece)| {
            (0..piece.0.matches('#').count()).map(move |at| (index, at))
        });
        let (places, random) = (Vec::from_iter(places), &mut Rng::with_seed(1));
        let pairs = Vec::from_iter(
            places
                .iter()
                .map(|&place| [write(None, random), write(Some(place), random)]),
        );
        for (content, (index, at)) in compare_all(&pairs).into_iter().zip(places) {
            let (content, (template, path)) = (content.unwrap(), pieces[index]);
            let is_right = matches!(&content.changes[..], [only] if only.change == ChangeType::Changed
                && only.path.join("/") == path
                && only.new.as_ref().is_some_and(|new| new.contains("77")));
            assert!(
                is_right && content.reason.is_none(),
                "value {at} of {template}: {content:#?}"
            );
        }
    }
}

#[test]
fn another_layout_is_no_change() {
    let random = &mut Rng::with_seed(2);
    for (format, write) in [
        (ContentFormat::A2l, a2l as Writer),
        (ContentFormat::Dbc, dbc),
    ] {
        assert_formatting_only(
            &Vec::from_iter((0..60).map(|_| [write(None, random), write(None, random)])),
            format,
        );
    }
}

#[test]
fn blocks_are_renamed_added_and_given_keywords() {
    let old = example("old", "pump.a2l");
    for (from, to, expected) in [
        (
            "MEASUREMENT duty",
            "MEASUREMENT pwm",
            "renamed MEASUREMENT cooling/pump/pwm - duty>pwm",
        ),
        (
            "0xC000",
            "0xC004",
            "changed CHARACTERISTIC cooling/pump/max_speed Address 0xC000>0xC004",
        ),
        (
            "0 6000",
            "0 6000 READ_ONLY",
            "changed CHARACTERISTIC cooling/pump/max_speed READ_ONLY ->",
        ),
        (
            "/end MODULE",
            "/begin UNIT bar \"\" \"bar\" DERIVED /end UNIT /end MODULE",
            "added UNIT cooling/pump/bar - ->-",
        ),
        (
            "/end MODULE",
            "// checked\n/end MODULE",
            "added comment cooling/pump comment ->checked",
        ),
    ] {
        assert_eq!(changes(&old, old.replace(from, to)), [expected]);
    }
}

#[test]
fn a_message_is_known_by_its_identifier_and_takes_its_remarks_along() {
    let old = example("old", "pump.dbc");
    assert_eq!(
        changes(&old, old.replace("PumpStatus: 4", "Report: 8")),
        [
            "renamed message Report - PumpStatus>Report",
            "changed message Report length 4>8"
        ]
    );
    assert_eq!(
        changes(&old, old.replace("417", "418")),
        ["changed message PumpStatus id 417>418"]
    );
    assert_eq!(
        changes(&old, old.replace("State", "Mode")),
        ["renamed signal PumpStatus/Mode - State>Mode"]
    );
    assert_eq!(
        changes(&old, old.replace("16|2@1+", "16|2@0+")),
        ["changed signal PumpStatus/State byte order little-endian>big-endian"]
    );
}

#[test]
fn a_broken_file_gets_the_line_diff_and_says_why() {
    for (name, from, to, why) in [
        (
            "pump.a2l",
            "/end MODULE",
            "/end MODUL",
            "as A2L: line 26: /end MODUL stands where MODULE should end",
        ),
        (
            "pump.dbc",
            "16|2@1+",
            "16|2",
            "as DBC: line 18: this SG_ does not have the usual parts",
        ),
        ("pump.odx-d", "</ODX>", "</OD>", "as XML: line "),
        (
            "pump.hex",
            ":00000001FF",
            ":00000001FE",
            "as a flash image: line 69: ",
        ),
    ] {
        let old = example("old", name);
        let content = compare(&old, old.replace(from, to));
        assert!(
            content
                .reason
                .as_ref()
                .unwrap()
                .starts_with(&format!("the new file cannot be read {why}")),
            "{content:?}"
        );
        assert_eq!(
            (content.format, content.changes.len()),
            (Some(ContentFormat::Text), 1)
        );
        assert!(content.changes[0].new.as_ref().unwrap().contains(to));
    }
    assert_eq!(
        compare(example("old", "pump.a2l"), "").reason.unwrap(),
        "only the old file is A2L"
    );
}
