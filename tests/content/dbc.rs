//! DBC as people write it, and which of its changes break a receiver.

use catsync::{ContentFormat, Impact};

use crate::content::{assert_impacts, changes, compare, gravest, meant, releases};

pub(super) const HEAD: &str =
    "VERSION \"\"\n\nNS_ :\n\tCM_\n\tBA_\n\nBS_:\n\nBU_: Body Dash Pump\n\n";
const NETWORK: &str = r#"BO_ 256 Status: 8 Pump
 SG_ Speed : 0|16@1+ (0.5,0) [0|8000] "rpm" Dash,Body
 SG_ State : 18|3@1+ (1,0) [0|7] "" Dash
 SG_ Level : 32|32@1- (1,0) [0|0] "" Vector__XXX

BO_ 2147484160 Detail: 8 Pump
 SG_ Page M : 0|8@1+ (1,0) [0|3] "" Vector__XXX
 SG_ Hours m0 : 8|16@1+ (1,0) [0|0] "h" Dash
 SG_ Starts m1 : 8|16@1+ (1,0) [0|0] "" Body

BO_ 768 Spare: 8 Pump

BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX
 SG_ Unused : 0|8@1+ (1,0) [0|0] "" Dash

BA_DEF_ BO_ "Cycle" INT 0 1000;
BA_DEF_ BO_ "Send" ENUM "cyclic","on event";
BA_DEF_DEF_ "Cycle" 20;
BA_DEF_DEF_ "Send" "cyclic";
BA_ "Cycle" BO_ 256 100;
BA_ "Send" BO_ 256 0;
VAL_ 256 State 0 "off" 1 "on" 6 "spare" 7 "spare" ;
"#;

pub(super) fn network() -> String {
    format!("{HEAD}{NETWORK}")
}

fn fan(start: u8) -> String {
    format!("BO_ 9 Fan: 8 Pump\n SG_ Duty : {start}|8@1+ (1,0) [0|0] \"%\" Dash\n")
}

const FAN_MOVED: [&str; 1] = ["changed signal Fan/Duty start bit 0>8"];

#[test]
fn any_statement_may_stand_at_the_start() {
    let long = format!("CM_ \"{}\";\n", "word ".repeat(1000));
    for statement in [
        "CM_ \"made by a script\";\n",
        "VAL_TABLE_ t 0 \"off\";\n",
        "BA_DEF_ \"Bus\" STRING;\n",
        "NEWER_ 1;\n",
        "# draft\n",
        &long,
    ] {
        for start in [
            statement.to_owned(),
            format!("{statement}{HEAD}"),
            HEAD.replacen('\n', &format!("\n{statement}"), 1),
            format!("NS_ :\n CM_\n{statement}"),
        ] {
            assert_eq!(
                changes(start.clone() + &fan(0), start.clone() + &fan(8)),
                FAN_MOVED,
                "{start}"
            );
        }
    }
}

#[test]
fn text_that_quotes_a_message_is_no_dbc() {
    let manual = |start| format!("The fan\nsends one message,\nwhich is\n{}", fan(start));
    assert_eq!(
        compare(manual(0), manual(8)).format,
        Some(ContentFormat::Text)
    );
}

#[test]
fn no_statement_swallows_the_next_message() {
    let statements: [&[u8]; 11] = [
        b"CM_ SG_ 256 State \"the quote is missing\n",
        b"VAL_ 256 State 1 \"on\"",
        b"CM_ \"note\"",
        b"BA_ \"Cycle\" BO_ 256 5",
        b"CM SG_ 256 State \"a typing error\"",
        b"CM_ \"say \\\"on\\\";\nthen wait\";",
        b"CM_ \"a 5\\\" display\";",
        b"CM_ \"in C:\\data\\\";",
        b"CM_ \"\x95\x5c\" ;\nCM_ \" indented\";",
        b"VAL_ 256 State 0 \"\x95\x5c\" 1 \"\x94\x5c\" ;",
        b"BO_ 8 Old: 1 Pump\n SG_ VERSION : 0|8@1+ (1,0) [0|0] \"\x95\x5c\" Dash",
    ];
    for statement in statements {
        let file = |start| {
            [
                network().as_bytes(),
                statement,
                b"\n",
                fan(start).as_bytes(),
            ]
            .concat()
        };
        assert_eq!(
            changes(file(0), file(8)),
            FAN_MOVED,
            "{}",
            statement.escape_ascii()
        );
    }
}

#[test]
fn a_long_name_is_the_name() {
    let file = |front: &str, rear: &str, rear_start: u8| {
        format!(
            "{HEAD}BO_ 1 Pack: 8 Pump\n SG_ {front} M : 0|8@1+ (1,0) [0|0] \"\" Dash\n SG_ {rear} m1 : {rear_start}|8@1+ (1,0) [0|0] \"\" Dash\n\
             BA_ \"SystemSignalLongSymbol\" SG_ 1 {front} \"Front\";\nBA_ \"SystemSignalLongSymbol\" SG_ 1 {rear} \"Rear\";\n\
             BA_ \"SystemNodeLongSymbol\" BU_ Dash \"Dashboard\";\nSG_MUL_VAL_ 1 {rear} {front} 1-1;\n"
        )
    };
    let content = compare(file("S_0000", "S_0001", 8), file("S_0001", "S_0000", 16));
    assert_eq!(meant(&content), ["changed signal Pack/Rear start bit 8>16"]);
    assert_eq!(gravest(&content).1, "Dashboard");
}

#[test]
fn a_signal_that_is_renamed_and_edited_is_found_by_its_bits() {
    let new = network()
        .replace("Hours m0", "Time m0")
        .replace("\"h\"", "\"min\"")
        .replace("Starts m1", "Count m1");
    assert_eq!(
        changes(network(), new),
        [
            "renamed signal Detail/Time - Hours>Time",
            "changed signal Detail/Time unit h>min",
            "renamed signal Detail/Count - Starts>Count"
        ]
    );
}

#[test]
fn identifiers_and_attributes_are_shown_as_what_they_mean() {
    for (from, to, line) in [
        ("2147484160", "2566844672", "id 0x00000200 → 0x18FEF100"),
        (
            "\"Send\" BO_ 256 0",
            "\"Send\" BO_ 256 1",
            "attribute[Send] cyclic → \"on event\"",
        ),
        (
            "BA_ \"Cycle\" BO_ 256 100;",
            "",
            "attribute[Cycle] 100 → 20 (default)",
        ),
    ] {
        let printed = releases(&[[network(), network().replace(from, to)]])
            .line("diff old new")
            .stdout;
        assert!(printed.contains(line), "{printed}");
    }
}

#[test]
fn the_last_of_two_values_counts() {
    let file = |first, last| {
        format!(
            "{}BA_ \"Cycle\" BO_ 768 {first};\nBA_ \"Cycle\" BO_ 768 {last};\n",
            network()
        )
    };
    assert_eq!(
        meant(&compare(file(10, 50), file(50, 10))),
        ["changed message Spare attribute[Cycle] 50>10"]
    );
}

#[test]
fn each_edit_has_its_impact_and_its_receivers() {
    use Impact::{Breaking, Cosmetic, Ordinary};
    let state = " SG_ State : 18|3@1+ (1,0) [0|7] \"\" Dash\n";
    #[rustfmt::skip]
    assert_impacts(&network(), &[
        (state, "", Breaking, "Dash"),
        ("0|16@1+ (0.5", "1|16@1+ (0.5", Breaking, "Body Dash"),
        ("0|16@1+ (0.5", "7|16@0+ (0.5", Breaking, "Body Dash"),
        ("18|3@1+", "18|3@1-", Breaking, "Dash"),
        ("18|3@1+", "18|4@1+", Breaking, "Dash"),
        ("(0.5,0)", "(0.25,0)", Breaking, "Body Dash"),
        ("(0.5,0)", "(0.5,-1)", Breaking, "Body Dash"),
        ("VAL_ 256", "SIG_VALTYPE_ 256 Level : 1;\nVAL_ 256", Breaking, ""),
        ("256", "257", Breaking, "Body Dash"),
        ("2147484160", "512", Breaking, "Body Dash"),
        ("Starts m1", "Starts m2", Breaking, "Body"),
        ("Starts m1", "Starts", Breaking, "Body"),
        ("Page M : 0|8", "Page M : 0|4", Breaking, "Body Dash"),
        ("VAL_ 256", "SG_MUL_VAL_ 2147484160 Starts Page 1-2;\nVAL_ 256", Breaking, "Body"),
        ("0 \"off\" 1 \"on\"", "0 \"on\" 1 \"off\"", Breaking, "Dash"),
        ("1 \"on\"", "2 \"on\"", Breaking, "Dash"),
        ("18|3@1+", "20|3@0+", Ordinary, ""),
        ("State", "Mode", Ordinary, ""),
        ("Status", "Report", Ordinary, ""),
        ("[0|8000] \"rpm\"", "[0|10] \"1/min\"", Ordinary, ""),
        ("6 \"spare\"", "6 \"blocked\"", Ordinary, ""),
        ("1 \"on\"", "1 \"running\"", Ordinary, ""),
        ("BO_ 768 Spare: 8 Pump\n", "", Ordinary, ""),
        ("Unused : 0|8", "Unused : 0|9", Ordinary, ""),
        ("BO_ 768 Spare: 8 Pump\n", "BO_ 768 Spare: 8 Pump\n SG_ New : 0|1@1+ (1,0) [0|1] \"\" Dash\n", Ordinary, ""),
        ("VAL_ 256", "SG_MUL_VAL_ 2147484160 Starts Page 1-1;\nVAL_ 256", Ordinary, ""),
        ("256 100;", "256 50;", Ordinary, ""),
        ("(0.5,0)", "(5E-001,0.0)", Cosmetic, ""),
        ("BA_ \"Send\" BO_ 256 0;", "", Cosmetic, ""),
        ("VAL_ 256", "SIG_VALTYPE_ 256 Level : 0;\nVAL_ 256", Cosmetic, ""),
        ("\tBA_\n", "", Cosmetic, ""),
    ]);
}

#[test]
fn swapped_identifiers_break_and_names_that_move_on_do_not() {
    let file = |messages: [(u8, &str, &str); 2]| {
        let message = |(id, name, signal)| {
            format!("BO_ {id} {name}: 8 Pump\n SG_ {signal} : 0|8@1+ (1,0) [0|0] \"\" Dash\n")
        };
        HEAD.to_owned() + &messages.map(message).concat()
    };
    let old = file([(1, "Left", "L"), (2, "Right", "R")]);
    let breaks = |new| {
        compare(&old, file(new))
            .changes
            .iter()
            .any(|it| it.impact == Impact::Breaking)
    };
    assert!(breaks([(2, "Left", "L"), (1, "Right", "R")]));
    assert!(!breaks([(1, "Front", "L"), (2, "Left", "R")]));
}
