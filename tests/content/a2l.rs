//! The labels of an A2L's values, and which of its changes break a user.

use catsync::Impact;

use crate::content::{assert_impacts, changes, compare, meant, releases};

pub(super) fn module(inner: &str) -> String {
    format!(
        "ASAP2_VERSION 1 71\n/begin PROJECT p \"\" /begin MODULE m \"\"\n{inner}\n/end MODULE /end PROJECT\n"
    )
}

/// The field of the one change that 77 in place of the `#` makes.
#[track_caller]
fn field(template: &str) -> String {
    let [old, new] = ["1", "77"].map(|value| module(&template.replace('#', value)));
    let [change] = &changes(old, new)[..] else {
        panic!("not one change in {template}");
    };
    let words: Vec<_> = change.split(' ').collect();
    format!("{} {}", words[2], words[3])
}

#[test]
fn a_value_has_its_right_label_or_its_position() {
    for (inner, expected) in [
        ("k VALUE 0x# rl 0 cm 0 9", "Address"),
        ("k \"\" VALUE 0x10 rl cm 0 #", "entry[3]"),
        ("k \"\" VALUE 0x10 rl 0 cm #", "entry"),
        ("k \"\" VALUE 0x10 rl 0 cm 0 # 9", "entry[2]"),
        ("k unquoted VALUE 0x# rl 0 cm 0 9", "entry[3]"),
        (
            "k \"\" VALUE 0x10 OFFSET_X 0 cm 0 9 DISPLAY_IDENTIFIER OFFSET_#",
            "DISPLAY_IDENTIFIER",
        ),
        (
            "k \"\" VALUE 0x10 rl 0 cm 0 9 COMPARISON_QUANTITY NUMBER NUMBER #",
            "NUMBER",
        ),
        (
            "k \"\" VALUE 0x10 rl 0 cm 0 9 BIT_MASK 0x1 NEWER_KEYWORD #",
            "NEWER_KEYWORD",
        ),
        (
            "k \"in C:\\\" VALUE 0x# rl 0 cm 0 9 FORMAT \"%3\"",
            "Address",
        ),
        (
            "k \"\" VALUE 0x10 rl 0 cm 0 #/begin ANNOTATION/end ANNOTATION",
            "UpperLimit",
        ),
    ] {
        let template = format!(
            "/begin CHARACTERISTIC {inner}/end CHARACTERISTIC/begin GROUP g \"\" /end GROUP"
        );
        assert_eq!(field(&template), format!("p/m/k {expected}"), "{inner}");
    }
}

#[test]
fn a_number_in_if_data_is_never_called_after_an_enum() {
    let a2ml = "/begin A2ML taggedunion { \"OURS\" struct { enum { \"SLOW\" = 0 }; uint; taggedstruct { \"DELAY\" uint; }; }; }; /end A2ML";
    for (inner, expected) in [
        (
            "XCP /begin DAQ /begin EVENT \"fast\" \"f\" 0 DAQ 0xFF # 6 0 /end EVENT /end DAQ",
            "p/m/fast TimeCycle",
        ),
        (
            "XCP /begin DAQ DYNAMIC 0 # 0 A B C D 8 E /end DAQ",
            "p/m IF_DATA[XCP]/DAQ/MaxEventChannel",
        ),
        (
            "XCP /begin XCP_ON_CAN 0x104 BAUDRATE # /end XCP_ON_CAN",
            "p/m IF_DATA[XCP]/XCP_ON_CAN/BAUDRATE",
        ),
        ("OURS SLOW # DELAY 5", "p/m IF_DATA[OURS]/entry[3]"),
        ("OURS SLOW 5 DELAY #", "p/m IF_DATA[OURS]/DELAY"),
        ("THEIRS MODE #", "p/m IF_DATA[THEIRS]/entry[3]"),
    ] {
        assert_eq!(
            field(&format!("{a2ml} /begin IF_DATA {inner} /end IF_DATA")),
            expected
        );
    }
}

#[test]
fn a_link_map_says_nothing_that_the_address_does_not() {
    let file = |step: usize| {
        let object = |n: usize| {
            let address = 0x100 + n * step;
            format!(
                "/begin MEASUREMENT v{n} \"\" UBYTE cm 0 0 0 9 ECU_ADDRESS 0x{address:X} /begin IF_DATA CANAPE_EXT 100 LINK_MAP \"v{n}\" 0x{address:X} 0 0 /end IF_DATA /end MEASUREMENT\n"
            )
        };
        module(&String::from_iter((1..20).map(object)))
    };
    let found = meant(&compare(file(1), file(4)));
    assert!(
        found.len() == 19 && found.iter().all(|it| it.contains("ECU_ADDRESS")),
        "{found:?}"
    );
    let printed = releases(&[[file(1), file(4)]]).line("diff old new").stdout;
    assert!(
        printed.contains("ECU_ADDRESS in 19 MEASUREMENT"),
        "{printed}"
    );
}

pub(super) const OBJECTS: &str = r#"/begin MOD_COMMON "" BYTE_ORDER MSB_LAST /end MOD_COMMON
/begin MEASUREMENT speed "Speed of the shaft" UWORD rpm 1 0 0 8000 ECU_ADDRESS 0x20 ARRAY_SIZE 4 /end MEASUREMENT
/begin MEASUREMENT state "" UBYTE states 0 0 0 3 /end MEASUREMENT
/begin CHARACTERISTIC flow "" MAP 0x40 words 0 NO_COMPU_METHOD -5 50 READ_ONLY FORMAT "%1.10"
  /begin AXIS_DESCR STD_AXIS speed rpm 8 0 7000 /end AXIS_DESCR
  /begin AXIS_DESCR STD_AXIS NO_INPUT_QUANTITY NO_COMPU_METHOD 2 0 1 /end AXIS_DESCR
/end CHARACTERISTIC
/begin TYPEDEF_CHARACTERISTIC gain_t "" VALUE words 0 NO_COMPU_METHOD 0 99 /end TYPEDEF_CHARACTERISTIC
/begin TYPEDEF_STRUCTURE loop_t "" 2 /begin STRUCTURE_COMPONENT gain gain_t 0 /end STRUCTURE_COMPONENT /end TYPEDEF_STRUCTURE
/begin INSTANCE loop "" loop_t 0x80 /end INSTANCE
/begin COMPU_METHOD rpm "" LINEAR "%4" "1/min" COEFFS_LINEAR 0.5 0 /end COMPU_METHOD
/begin COMPU_METHOD halves "" RAT_FUNC "%4" "" COEFFS 0 2 0 0 0 1 /end COMPU_METHOD
/begin COMPU_METHOD states "" TAB_VERB "%1" "" COMPU_TAB_REF texts /end COMPU_METHOD
/begin COMPU_VTAB texts "" TAB_VERB 2 0 "off" 1 "on" /end COMPU_VTAB
/begin RECORD_LAYOUT words FNC_VALUES 1 UWORD ROW_DIR DIRECT /end RECORD_LAYOUT"#;

#[test]
fn each_edit_has_its_impact_and_its_objects() {
    use Impact::{Breaking, Cosmetic, Ordinary};
    let line = |start: &str| {
        OBJECTS
            .lines()
            .find(|line| line.trim_start().starts_with(start))
            .unwrap()
    };
    let [x, y] = ["speed", "NO_"].map(|input| line(&format!("/begin AXIS_DESCR STD_AXIS {input}")));
    let [speed, state] = ["speed", "state"].map(|name| line(&format!("/begin MEASUREMENT {name}")));
    #[rustfmt::skip]
    assert_impacts(&module(OBJECTS), &[
        (speed, "", Breaking, "flow"),
        ("MEASUREMENT state", "MEASUREMENT mode", Breaking, ""),
        ("UBYTE", "SBYTE", Breaking, ""),
        ("ARRAY_SIZE 4", "ARRAY_SIZE 5", Breaking, "flow"),
        ("0 0 0 3", "0 0 0 3 BIT_MASK 0x3", Breaking, ""),
        ("0 0 0 3", "0 0 0 3 BYTE_ORDER MSB_FIRST", Breaking, ""),
        ("UBYTE states", "UBYTE rpm", Breaking, ""),
        ("-5 50", "-4 50", Breaking, ""),
        ("0 7000", "0 6000", Breaking, ""),
        ("rpm 8", "rpm 9", Breaking, ""),
        (y, "", Breaking, ""),
        (&format!("{x}\n{y}"), &format!("{y}\n{x}"), Breaking, ""),
        ("0.5 0", "0.25 0", Breaking, "flow speed"),
        (line("/begin COMPU_METHOD rpm"), "", Breaking, "flow speed"),
        ("1 \"on\"", "2 \"on\"", Breaking, "state"),
        ("1 \"on\"", "1 \"running\"", Breaking, "state"),
        ("ROW_DIR", "COLUMN_DIR", Breaking, "flow loop"),
        ("0 99", "0 98", Breaking, "loop"),
        ("COMPONENT gain ", "COMPONENT p ", Breaking, "loop"),
        ("MSB_LAST", "MSB_FIRST", Breaking, ""),
        ("0x40", "0x44", Ordinary, ""),
        ("-5 50", "-6 51", Ordinary, ""),
        ("ARRAY_SIZE 4", "MATRIX_DIM 4 1 1", Ordinary, ""),
        ("0 0 0 3", "0 0 0 3 BIT_MASK 0xFF BYTE_ORDER MSB_LAST", Ordinary, ""),
        ("UWORD rpm", "UWORD halves", Ordinary, ""),
        ("rpm", "per_minute", Ordinary, ""),
        ("words", "u16", Ordinary, ""),
        ("LINEAR \"%4\" \"1/min\" COEFFS_LINEAR 0.5 0", "RAT_FUNC \"%4\" \"1/min\" COEFFS 0 2 0 0 0 1", Ordinary, ""),
        ("COEFFS 0 2", "COEFFS 0 3", Ordinary, ""),
        (line("/begin COMPU_METHOD halves"), "", Ordinary, ""),
        ("2 0 \"off\"", "3 2 \"blocked\" 0 \"off\"", Ordinary, ""),
        ("Speed of", "Rate of", Ordinary, ""),
        ("%1.10", "%1.1", Ordinary, ""),
        (state, &format!("{state} {}", state.replace("state ", "other ")), Ordinary, ""),
        ("0x40", "64", Cosmetic, ""),
        ("0.5 0", "5e-1 0.0", Cosmetic, ""),
        ("READ_ONLY FORMAT \"%1.10\"", "FORMAT \"%1.10\" READ_ONLY", Cosmetic, ""),
        (&format!("{speed}\n{state}"), &format!("{state}\n{speed}"), Cosmetic, ""),
    ]);
}

#[test]
fn an_object_that_is_renamed_and_edited_is_found_by_its_content() {
    let new = OBJECTS
        .replace("MEASUREMENT speed", "MEASUREMENT n")
        .replace("0x20", "0x24");
    assert_eq!(
        changes(module(OBJECTS), module(&new)),
        [
            "renamed MEASUREMENT p/m/n - speed>n",
            "changed MEASUREMENT p/m/n ECU_ADDRESS 0x20>0x24"
        ]
    );
}
