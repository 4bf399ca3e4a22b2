//! XML, A2L, DCM and text; encodings; and files that are never merged.

use catsync::MergeCause::{
    BothAdded, BothChanged, CannotMerge, Fault, RemovedAndChanged, Reordered,
};
use catsync::MergeOptions;

use super::{assert_combines, conflict, conflict_of, edit, merge_with, merged, settled};

const ODX: &str = r#"<ODX>
  <DOPS>
    <DOP ID="dop.u8"><SHORT-NAME>u8</SHORT-NAME><BITS>8</BITS></DOP>
    <DOP ID="dop.u16"><SHORT-NAME>u16</SHORT-NAME><BITS>16</BITS><UNIT>rpm</UNIT></DOP>
  </DOPS>
  <REQUEST ID="rq.read" UUID="5d2f0a36-1111-4c1e-9d55-0a0b0c0d0e0f">
    <SHORT-NAME>read</SHORT-NAME>
    <DESC/>
    <PARAMS>
      <PARAM><SHORT-NAME>sid</SHORT-NAME><BYTE-POSITION>0</BYTE-POSITION><DOP-REF ID-REF="dop.u8"/></PARAM>
    </PARAMS>
  </REQUEST>
</ODX>
"#;
const U16: &str =
    "    <DOP ID=\"dop.u16\"><SHORT-NAME>u16</SHORT-NAME><BITS>16</BITS><UNIT>rpm</UNIT></DOP>\n";

fn dop(name: &str, id: &str) -> String {
    format!("    <DOP ID=\"{id}\"><SHORT-NAME>{name}</SHORT-NAME><NOTE>{name}</NOTE></DOP>\n")
}

fn with_dops(dops: &str) -> String {
    edit(ODX, &[["  </DOPS>", &format!("{dops}  </DOPS>")]])
}

#[test]
fn xml_takes_attributes_values_and_elements_into_our_layout() {
    assert_combines(
        ODX,
        &[["<DESC/>", "<DESC L=\"en\"/>"]],
        &[
            ["<BITS>8<", "<BITS>7<"],
            ["<SHORT-NAME>read<", "<SHORT-NAME>fetch<"],
        ],
    );
    let [ours, theirs, both] = [
        "<DESC L=\"en\"/>",
        "<DESC>a &amp; b</DESC>",
        "<DESC L=\"en\">a &amp; b</DESC>",
    ]
    .map(|it| edit(ODX, &[["<DESC/>", it]]));
    assert_eq!(merged(ODX, &ours, &theirs), both);

    let [one, other] = [dop("s8", "dop.s8"), dop("f32", "dop.f32")];
    let resaved = with_dops(&other).replace("  ", "\t").replace('\n', "\r\n");
    assert_eq!(
        merged(ODX, &with_dops(&one), &resaved),
        with_dops(&(one + &other))
    );
}

#[test]
fn a_new_uuid_on_both_sides_is_no_conflict() {
    let ours = edit(ODX, &[["-1111-", "-2222-"]]);
    let theirs = edit(ODX, &[["-1111-", "-3333-"], ["<BITS>8<", "<BITS>7<"]]);
    assert_eq!(
        merged(ODX, &ours, &theirs),
        edit(&ours, &[["<BITS>8<", "<BITS>7<"]])
    );
}

#[test]
fn xml_in_doubt_is_a_conflict() {
    let retarget = ["ID-REF=\"dop.u8\"", "ID-REF=\"dop.u16\""];
    assert!(
        conflict_of(ODX, &[[U16, ""]], &[retarget], Fault)
            .message
            .contains("refers to u16")
    );
    assert_eq!(
        settled(ODX, &edit(ODX, &[[U16, ""]]), &edit(ODX, &[retarget])),
        [edit(ODX, &[[U16, ""]]), edit(ODX, &[retarget])]
    );
    conflict_of(
        ODX,
        &[[U16, ""]],
        &[["<BITS>16<", "<BITS>12<"]],
        RemovedAndChanged,
    );
    conflict(
        ODX,
        &with_dops(&dop("s8", "dop.new")),
        &with_dops(&dop("f32", "dop.new")),
        Fault,
    );
    conflict(
        ODX,
        &with_dops(&dop("s8", "dop.a")),
        &with_dops(&dop("s8", "dop.b").replace("NOTE", "UNIT")),
        BothAdded,
    );
    let [one, other] = ["low", "high"]
        .map(|name| format!("<PARAM><SHORT-NAME>{name}</SHORT-NAME></PARAM></PARAMS>"));
    conflict_of(
        ODX,
        &[["</PARAMS>", &one]],
        &[["</PARAMS>", &other]],
        BothAdded,
    );
}

#[test]
fn a_longer_parameter_and_a_new_one_must_not_overlap() {
    let coded = "<DIAG-CODED-TYPE><BIT-LENGTH>8</BIT-LENGTH></DIAG-CODED-TYPE>";
    let base = edit(ODX, &[["<BITS>8</BITS>", coded]]);
    let longer = [["<BIT-LENGTH>8<", "<BIT-LENGTH>16<"]];
    let [near, far] = [1, 2].map(|byte| {
        format!("<PARAM><SHORT-NAME>mode</SHORT-NAME><BYTE-POSITION>{byte}</BYTE-POSITION></PARAM></PARAMS>")
    });
    let [ours, near, far] =
        [&longer, &[["</PARAMS>", &*near]], &[["</PARAMS>", &*far]]].map(|it| edit(&base, it));
    let causes = |theirs: &str| {
        let (merge, _) = merge_with(
            MergeOptions::default(),
            [&base, &ours, theirs].map(str::as_bytes),
        );
        merge.conflicts.first().map(|it| it.cause)
    };
    assert_eq!([causes(&near), causes(&far)], [Some(Fault), None]);
}

#[test]
fn a_counted_id_is_never_taken_for_another_node() {
    let base = ODX.replace("dop.u8", "_1").replace("dop.u16", "_2");
    // Our tool has numbered them the other way round.
    let ours = ODX.replace("dop.u8", "_2").replace("dop.u16", "_1");
    conflict(
        &base,
        &edit(&ours, &[["<BITS>8<", "<BITS>8</BITS><BITS>9<"]]).replace("<BITS>8</BITS>", ""),
        &edit(&base, &[["<BITS>8<", "<BITS>7<"]]),
        BothChanged,
    );
    let theirs = edit(&base, &[["ID-REF=\"_1\"", "ID-REF=\"_2\""]]);
    let (report, _) = merge_with(
        MergeOptions::default(),
        [&base, &ours, &theirs].map(|it| it.as_bytes()),
    );
    assert!(
        report.conflicts.iter().map(|it| it.cause).eq([Fault]),
        "{report:#?}"
    );
}

#[test]
fn an_order_comes_from_one_side_only() {
    let list = |names: &str| {
        format!(
            "<STEPS>{}</STEPS>",
            names
                .chars()
                .map(|it| format!("\n<STEP NAME=\"{it}\"><TIME>{it}</TIME></STEP>"))
                .collect::<String>()
        )
    };
    assert_eq!(
        merged(&list("abcd"), &list("abcde"), &list("bcad")),
        list("bcade")
    );
    conflict(&list("abcd"), &list("bacd"), &list("abdc"), Reordered);
}

#[test]
fn the_schema_order_of_two_new_fields_is_learnt_from_the_file() {
    let base = "<L><A NAME=\"full\"><X>1</X><Y>2</Y></A><A NAME=\"bare\"><Z>3</Z></A></L>";
    let [x, y, both] = ["<X>4</X>", "<Y>5</Y>", "<X>4</X><Y>5</Y>"]
        .map(|it| edit(base, &[["<Z>3</Z>", &format!("<Z>3</Z>{it}")]]));
    assert_eq!(
        [merged(base, &x, &y), merged(base, &y, &x)],
        [both.clone(), both]
    );
    conflict(base, &x, &x.replace("<X>4</X>", "<W>4</W>"), BothAdded);
}

const A2L: &str = r#"ASAP2_VERSION 1 71
/begin PROJECT P ""
  /begin MODULE M ""
    /begin COMPU_METHOD rpm "" IDENTICAL "%4.0" "1/min" /end COMPU_METHOD
    /begin MEASUREMENT speed "" UWORD NO_COMPU_METHOD 0 0 0 8000 // of the rotor
      ECU_ADDRESS 0x10
    /end MEASUREMENT
    /begin COMPU_VTAB modes "" TAB_VERB 2 0 "off" 1 "on" /end COMPU_VTAB
    /begin GROUP all "" /begin REF_MEASUREMENT speed /end REF_MEASUREMENT /end GROUP
  /end MODULE
/end PROJECT
"#;

#[test]
fn a2l_is_merged_by_field_and_a_table_is_one_field() {
    assert_combines(
        A2L,
        &[["0x10", "0x20\n      READ_WRITE"]],
        &[["0 8000", "0 9000"], ["GROUP all", "GROUP every"]],
    );
    let [ours, theirs, both] = ["a", "b", "a b"]
        .map(|it| edit(A2L, &[["speed /end REF", &format!("speed {it} /end REF")]]));
    assert_eq!(merged(A2L, &ours, &theirs), both);
    conflict_of(
        A2L,
        &[["2 0 \"off\"", "3 7 \"hot\" 0 \"off\""]],
        &[["2 0 \"off\" 1 \"on\"", "3 0 \"off\" 1 \"on\" 2 \"eco\""]],
        BothChanged,
    );
    let method =
        "    /begin COMPU_METHOD rpm \"\" IDENTICAL \"%4.0\" \"1/min\" /end COMPU_METHOD\n";
    conflict_of(A2L, &[[method, ""]], &[["NO_COMPU_METHOD", "rpm"]], Fault);
}

#[test]
fn the_values_of_a_curve_are_one_field() {
    let base = "KONSERVIERUNG_FORMAT 2.0\n\nKENNLINIE flow 3\n  LANGNAME \"Flow\"\n  ST/X 0 50 100\n  WERT 1 2 3\nEND\n\nFESTWERT gain\n  WERT 4\nEND\n";
    assert_combines(
        base,
        &[["\"Flow\"", "\"Flow rate\""]],
        &[["1 2 3", "1 2.5 3.5"]],
    );
    assert_combines(
        base,
        &[["WERT 4", "WERT 5"]],
        &[
            ["flow 3", "flow 4"],
            ["50 100", "25 50 100"],
            ["1 2 3", "1 1 2 3"],
        ],
    );
    let [ours, theirs] = ["9 2 3", "1 2 9"].map(|it| edit(base, &[["1 2 3", it]]));
    assert_eq!(
        conflict(base, &ours, &theirs, BothChanged).field.unwrap(),
        "values"
    );
    assert_eq!(settled(base, &ours, &theirs), [ours, theirs]);
    let curve = "<CURVE><SW-VALUES-PHYS><V>1</V><V>2</V><V>3</V></SW-VALUES-PHYS></CURVE>";
    conflict_of(
        curve,
        &[["<V>1<", "<V>9<"]],
        &[["<V>3<", "<V>9<"]],
        BothChanged,
    );
}

#[test]
fn text_is_merged_by_lines_that_do_not_touch() {
    assert_eq!(
        merged("a\nb\nc\nd", "A\r\nb\r\nc\r\nd", "a\nb\nc\nD\n"),
        "A\r\nb\r\nc\r\nD\r\n"
    );
    let found = conflict("a\nb\nc\n", "A\nb\nc\n", "a\nB\nc\n", BothChanged);
    assert_eq!(
        [found.field, found.base, found.theirs].map(Option::unwrap),
        ["line 1", "a\nb", "a\nB"]
    );
}

#[test]
fn our_encoding_stays() {
    let utf16 = |text: &str| -> Vec<u8> {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect()
    };
    let latin = |text: &str| -> Vec<u8> { text.chars().map(|c| c as u8).collect() };
    let with = |oil: &str, top: &str| {
        edit(
            A2L,
            &[
                ["MODULE M \"\"", &format!("MODULE M \"{oil}\"")],
                ["PROJECT P \"\"", &format!("PROJECT P \"{top}\"")],
            ],
        )
    };
    for encode in [utf16, latin] {
        let (_, written) = merge_with(
            MergeOptions::default(),
            [
                A2L.as_bytes(),
                &encode(&with("Öl", "")),
                with("", "Größe").as_bytes(),
            ],
        );
        assert_eq!(written.unwrap(), encode(&with("Öl", "Größe")));
    }
    let (_, written) = merge_with(
        MergeOptions::default(),
        [
            A2L.as_bytes(),
            with("oil", "").as_bytes(),
            &latin(&with("", "Größe")),
        ],
    );
    assert_eq!(written.unwrap(), latin(&with("oil", "Größe")));
    let (report, _) = merge_with(
        MergeOptions::default(),
        [
            A2L.as_bytes(),
            &latin(&with("Öl", "")),
            with("", "油").as_bytes(),
        ],
    );
    assert_eq!(report.conflicts[0].cause, CannotMerge);
}

#[test]
fn images_binary_files_and_damaged_files_are_never_merged() {
    let image = |first: &str, last: &str| {
        format!("{first}\n:0100100000EF\n:0100200000DF\n{last}\n:00000001FF\n")
    };
    let [a, b] = [":0100000000FF", ":0100300000CF"];
    conflict(
        &image(a, b),
        &image(":0100000001FE", b),
        &image(a, ":0100300001CE"),
        CannotMerge,
    );
    conflict(
        "a\n\0\nb\nc\n",
        "A\n\0\nb\nc\n",
        "a\n\0\nb\nC\n",
        CannotMerge,
    );
    let found = conflict_of(
        ODX,
        &[["<BITS>8<", "<BITS>7<"]],
        &[["</ODX>", ""]],
        CannotMerge,
    );
    assert!(
        found.message.contains("theirs cannot be read as XML"),
        "{found:?}"
    );
}

#[test]
fn damage_never_panics_and_never_passes_for_a_merge() {
    let random = &mut fastrand::Rng::with_seed(24);
    let dbc = std::fs::read_to_string(crate::common::testdata("ecu/old/pump.dbc")).unwrap();
    for base in [ODX, A2L, &dbc].into_iter().cycle().take(240) {
        let [ours, theirs] = [(); 2].map(|()| {
            let mut words: Vec<_> = base.split_inclusive([' ', '>', '\n']).collect();
            let [at, other] = [(); 2].map(|()| random.usize(..words.len()));
            match random.u8(..3) {
                0 => _ = words.remove(at),
                1 => words.insert(at, words[other]),
                _ => words.swap(at, other),
            }
            words.concat()
        });
        let (_, written) = merge_with(
            MergeOptions::default(),
            [base, &ours, &theirs].map(str::as_bytes),
        );
        if let Some(result) = written {
            let again = merge_with(
                MergeOptions::default(),
                [base.as_bytes(), &result, theirs.as_bytes()],
            )
            .1;
            assert!(
                again.is_none_or(|again| again == result),
                "\n{ours}\n{theirs}"
            );
        }
    }
}
