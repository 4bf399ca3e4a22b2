//! DBC, where one signal stands in many statements.

use catsync::MergeCause::{BothAdded, BothChanged, Fault, RemovedAndChanged};

use super::{assert_combines, conflict_of, edit, merged, settled};

const BASE: &str = r#"VERSION ""

BS_:

BU_: Pump Dash

BO_ 256 Status: 8 Pump
 SG_ Speed : 0|8@1+ (1,0) [0|250] "rpm" Dash
 SG_ Mode : 56|2@1+ (1,0) [0|3] "" Dash

BO_ 512 Command: 2 Dash
 SG_ Target : 0|8@1+ (1,0) [0|250] "rpm" Pump

CM_ BO_ 512 "From the dash";
BA_DEF_ BO_ "SendType" ENUM "cyclic","event";
BA_DEF_DEF_ "SendType" "cyclic";
VAL_ 256 Mode 0 "off" 1 "on" ;
"#;
const MODE: &str = " SG_ Mode : 56|2@1+ (1,0) [0|3] \"\" Dash\n";
const COMMENT: &str = "CM_ BO_ 512 \"From the dash\";\n";
const DEFAULT: &str = "BA_DEF_DEF_ \"SendType\" \"cyclic\";\n";

fn signal(name: &str, layout: &str) -> String {
    format!(" SG_ {name} : {layout}+ (1,0) [0|0] \"\" Dash\n")
}

fn with_signals(signals: &[String]) -> String {
    edit(BASE, &[[MODE, &format!("{MODE}{}", signals.concat())]])
}

#[test]
fn an_edit_never_follows_a_doubtful_rename() {
    let factor = [["Target : 0|8@1+ (1,0)", "Target : 0|8@1+ (2,0)"]];
    let replaced = [[
        "Target : 0|8@1+ (1,0) [0|250] \"rpm\"",
        "Pressure : 0|8@1+ (1,0) [0|99] \"kPa\"",
    ]];
    conflict_of(BASE, &factor, &replaced, BothChanged);
    // The identifier of Command goes to a new message.
    let renumbered = [[
        "BO_ 512 Command",
        "BO_ 512 Fan: 2 Dash\n SG_ Target : 0|8@1+ (1,0) [0|250] \"rpm\" Pump\n\nBO_ 513 Command",
    ]];
    let [ours, theirs] = [&factor, &renumbered].map(|pieces| edit(BASE, pieces));
    let sides = [BASE, &ours, &theirs].map(str::as_bytes);
    let (merge, written) = super::merge_with(Default::default(), sides);
    assert_eq!((merge.conflicts[0].cause, written), (BothChanged, None));
}

#[test]
fn both_add_signals_at_one_place_and_values_to_one_table() {
    let [level, heat] = [signal("Level", "8|8@1"), signal("Heat", "16|8@1")];
    let [ours, theirs] = [&level, &heat].map(|it| with_signals(std::slice::from_ref(it)));
    assert_eq!(merged(BASE, &ours, &theirs), with_signals(&[level, heat]));
    let [ours, theirs, both] = [r#"2 "eco" "#, r#"3 "max" "#, r#"2 "eco" 3 "max" "#]
        .map(|it| edit(BASE, &[["\"on\" ;", &format!("\"on\" {it};")]]));
    assert_eq!(merged(BASE, &ours, &theirs), both);
}

#[test]
fn fields_of_one_line_come_from_both_sides() {
    assert_combines(
        BASE,
        &[["Speed : 0|8@1+", "Speed : 0|8@1-"]],
        &[["[0|250] \"rpm\" Dash", "[0|200] \"1/min\" Dash,Pump"]],
    );
    assert_combines(
        BASE,
        &[["BU_: Pump Dash", "BU_: Pump Dash Fan"]],
        &[["SG_ Mode :", "SG_ Mode M :"]],
    );
}

#[test]
fn our_statements_follow_their_new_name_and_identifier() {
    let renamed = [
        ["BO_ 256 ", "BO_ 260 "],
        ["SG_ Speed", "SG_ Rpm"],
        ["VAL_ 256", "VAL_ 260"],
    ];
    let describe = |text: &str, subject: &str| {
        let (comment, value) = (
            format!("{COMMENT}CM_ SG_ {subject} \"Of the rotor\";\n"),
            format!("{DEFAULT}BA_ \"SendType\" BO_ {} 1;\n", &subject[..3]),
        );
        edit(text, &[[COMMENT, &comment], [DEFAULT, &value]])
    };
    let (ours, theirs) = (describe(BASE, "256 Speed"), edit(BASE, &renamed));
    let both = describe(&theirs, "260 Rpm");
    assert_eq!(merged(BASE, &ours, &theirs), both);
    assert_eq!(merged(BASE, &theirs, &ours), both);
}

#[test]
fn a_signal_goes_with_its_table_and_a_message_comes_with_its_statements() {
    let table = "VAL_ 256 Mode 0 \"off\" 1 \"on\" ;\n";
    let fan = [
        "\nCM_ BO_ 512",
        "\nBO_ 768 Fan: 1 Pump\n SG_ Duty : 0|8@1+ (1,0) [0|0] \"\" Dash\n\nCM_ BO_ 512",
    ];
    let comment = ["dash\";\n", "dash\";\nCM_ SG_ 768 Duty \"In percent\";\n"];
    assert_combines(BASE, &[[MODE, ""], [table, ""]], &[fan, comment]);
}

#[test]
fn a_conflict_names_signal_and_field() {
    let found = conflict_of(
        BASE,
        &[["Speed : 0|", "Speed : 8|"]],
        &[["Speed : 0|", "Speed : 16|"]],
        BothChanged,
    );
    assert_eq!(
        (found.path, found.field),
        (
            vec!["Status".to_owned(), "Speed".to_owned()],
            Some("start bit".to_owned())
        )
    );
    assert_eq!(
        [found.base, found.ours, found.theirs].map(Option::unwrap),
        ["0", "8", "16"]
    );
    conflict_of(
        BASE,
        &[["SG_ Speed", "SG_ Rpm"]],
        &[["SG_ Speed", "SG_ Turns"]],
        BothChanged,
    );
    conflict_of(
        BASE,
        &[[" SG_ Speed : 0|8@1+ (1,0) [0|250] \"rpm\" Dash\n", ""]],
        &[["Speed : 0|8", "Speed : 0|9"]],
        RemovedAndChanged,
    );
    super::conflict(
        BASE,
        &with_signals(&[signal("Level", "8|8@1")]),
        &with_signals(&[signal("Level", "16|8@1")]),
        BothAdded,
    );
}

#[test]
fn two_comments_on_a_signal_that_is_not_there_conflict_too() {
    let [ours, theirs] = ["one", "two"]
        .map(|text| format!("{BASE}CM_ SG_ 9 A \"{text}\";\nCM_ SG_ 9 {text} \"x\";\n"));
    super::conflict(BASE, &ours, &theirs, BothAdded);
}

#[test]
fn a_number_in_another_spelling_never_conflicts() {
    let [respelled, changed] =
        ["(1.0,0) [0|3]", "(2,0) [0|3]"].map(|it| edit(BASE, &[["(1,0) [0|3]", it]]));
    assert_eq!(merged(BASE, &respelled, &changed), changed);
    assert_eq!(merged(BASE, &changed, &respelled), changed);
}

#[test]
fn faults_that_neither_side_had_are_conflicts() {
    // The second starts in byte 2, and runs on into byte 3.
    for (one, other) in [("8|8@1", "12|8@1"), ("24|4@1", "19|12@0")] {
        let [ours, theirs] =
            [signal("Level", one), signal("Heat", other)].map(|it| with_signals(&[it]));
        assert!(
            super::conflict(BASE, &ours, &theirs, Fault)
                .message
                .contains("Heat and Level overlap")
        );
        assert_eq!(settled(BASE, &ours, &theirs), [ours, theirs]);
    }
    let [ours, theirs] = ["Fan", "Valve"].map(|name| {
        edit(
            BASE,
            &[["\nCM_", &format!("\nBO_ 768 {name}: 1 Pump\n\nCM_")]],
        )
    });
    assert!(
        super::conflict(BASE, &ours, &theirs, Fault)
            .message
            .contains("768 is there twice")
    );
    assert_eq!(settled(BASE, &ours, &theirs), [ours, theirs]);

    conflict_of(
        BASE,
        &[["Command: 2", "Command: 1"]],
        &[["Target : 0|8", "Target : 0|16"]],
        Fault,
    );
    let with_fan = edit(BASE, &[["Pump Dash", "Pump Dash Fan"]]);
    conflict_of(
        &with_fan,
        &[[" Fan", ""]],
        &[["\"rpm\" Pump", "\"rpm\" Fan"]],
        Fault,
    );
    let event = format!("{DEFAULT}BA_ \"SendType\" BO_ 256 1;\n");
    conflict_of(
        BASE,
        &[[DEFAULT, &event]],
        &[["\"cyclic\",\"event\"", "\"cyclic\",\"never\",\"event\""]],
        Fault,
    );
}

#[test]
fn signals_may_share_bits_under_a_switch_and_where_a_side_has_them_so() {
    let base = edit(BASE, &[["SG_ Speed :", "SG_ Speed M :"]]);
    let with = |signals: &[&str]| {
        edit(
            &base,
            &[[
                MODE,
                &(MODE.to_owned()
                    + &signals
                        .iter()
                        .map(|it| signal(it, "8|8@1"))
                        .collect::<String>()),
            ]],
        )
    };
    assert_eq!(
        merged(&base, &with(&["A m1"]), &with(&["B m2"])),
        with(&["A m1", "B m2"])
    );
    super::conflict(&base, &with(&["A m1"]), &with(&["B m1"]), Fault);
    assert_combines(
        &with(&["A", "B"]),
        &[["Command: 2", "Command: 3"]],
        &[["[0|3]", "[0|2]"]],
    );
}
