//! IDs that a tool made up, renames without them, and other noise in XML of any schema.

use crate::content::{compare, meant, releases};

/// As CANdela saves it: each ID is an address in memory.
fn candela(save: u32, types: &[(&str, u8)], used: [usize; 2]) -> String {
    let id = |at: usize| format!("_0x{:08x}", 0x01de_0000 + 4096 * save as usize + 8 * at);
    let types = types.iter().enumerate().map(|(at, (name, bits))| {
        format!("<IDENT id='{}'><NAME><TUV>{name}</TUV></NAME><QUAL>{name}</QUAL><CVALUETYPE bl='{bits}'/></IDENT>", id(at))
    });
    let data = used
        .map(|at| format!("<DATAOBJ id='{}' dtref='{}'/>", id(50 + at), id(at)))
        .concat();
    format!(
        "<CANDELA><ECUDOC saveno='{save}'><DATATYPES>{}</DATATYPES><DID id='{}'><QUAL>Speed</QUAL>{data}</DID></ECUDOC></CANDELA>",
        String::from_iter(types),
        id(99)
    )
}

#[test]
fn a_save_of_candela_shows_only_what_was_edited() {
    let types = [("u8", 8), ("u16", 16), ("u32", 32)];
    let found = |new| meant(&compare(candela(1, &types, [0, 1]), new));
    assert_eq!(found(candela(2, &types, [0, 1])), [""; 0]);
    let longer = [("u8", 9), types[1], types[2]];
    assert_eq!(
        found(candela(2, &longer, [0, 1])),
        ["changed IDENT u8 CVALUETYPE/bl 8>9"]
    );
    // The text of the references is as it was.
    let others = [types[0], types[2], types[1]];
    let content = compare(candela(1, &types, [0, 1]), candela(1, &others, [0, 1]));
    let change = content
        .changes
        .iter()
        .find(|it| it.path == ["Speed"])
        .unwrap();
    assert_eq!(change.field.as_deref(), Some("DATAOBJ[2]/dtref"));
    assert_eq!(change.new_target.as_deref(), Some("u32"));
}

#[test]
fn a_counted_id_names_nothing_but_a_chosen_one_does() {
    let file = |ids: [&str; 2], length| {
        let [wire, plug] = ids;
        format!(
            "<V><Wire id='{wire}'><L>{length}</L></Wire><Plug id='{plug}'><To>{wire}</To></Plug></V>"
        )
    };
    for [one, two] in [["_1", "_2"], ["id_00001", "id_00002"]] {
        assert_eq!(
            meant(&compare(file([one, two], 5), file([two, one], 6))),
            ["changed V V Wire/L 5>6"]
        );
    }
    let chosen = ["power", "front"];
    assert_eq!(
        meant(&compare(file(chosen, 5), file(chosen, 6))),
        ["changed Wire power L 5>6"]
    );
}

#[test]
fn a_counted_id_proves_no_rename() {
    for id in ["_403", "DOP_12", "7"] {
        let file =
            |name, inner| format!("<R><S ID='{id}'><SHORT-NAME>{name}</SHORT-NAME>{inner}</S></R>");
        for [old, new] in [["<V>1</V>", "<V>2</V>"], ["", ""]] {
            let found = meant(&compare(file("a", old), file("b", new)));
            assert_eq!(found, ["removed S a - ->-", "added S b - ->-"]);
        }
    }
}

#[test]
fn most_of_its_content_finds_a_rename_unless_all_siblings_share_it() {
    let item = |name, text, size| {
        format!(
            "<S><SHORT-NAME>{name}</SHORT-NAME><A>1</A><B>2</B><C>3</C><T>{text}</T><N>{size}</N></S>"
        )
    };
    let file = |last: String| format!("<R>{}{last}</R>", item("kept", "other", 0));
    let old = file(item("a", "flow", 1));
    assert_eq!(
        meant(&compare(&old, file(item("b", "flow", 2)))),
        ["renamed S b - a>b", "changed S b N 1>2"]
    );
    assert_eq!(
        meant(&compare(&old, file(item("b", "heat", 2)))),
        ["removed S a - ->-", "added S b - ->-"]
    );
}

#[test]
fn only_what_surely_means_nothing_is_cosmetic() {
    for (old, new, is_cosmetic) in [
        (
            "<!-- saved 2026-01-02 09:30 -->",
            "<!-- saved 2026-11-12 10:00 -->",
            true,
        ),
        ("<!-- tool 1.20 -->", "<!-- tool 1.21 -->", false),
        ("<V>1.0</V>", "<V>1</V>", true),
        ("<version>1.10</version>", "<version>1.1</version>", false),
        ("<P name='p' uuid='a'/>", "<P name='p' uuid='b'/>", true),
        ("<P name='p' id='256'/>", "<P name='p' id='257'/>", false),
        ("<DATE>2026-01-02</DATE>", "<DATE>2026-01-03</DATE>", false),
    ] {
        let content = compare(format!("<R>{old}</R>"), format!("<R>{new}</R>"));
        assert_eq!(
            (content.changes.len(), meant(&content).is_empty()),
            (1, is_cosmetic),
            "{old}"
        );
    }
}

#[test]
fn a_long_value_shows_the_part_that_differs() {
    let file = |middle| {
        format!(
            "<R><DATA>{}{middle}{}</DATA></R>",
            "ä0".repeat(5000),
            "1F".repeat(5000)
        )
    };
    let scratch = releases(&[[file("AB"), file("CDEF")]]);
    let printed = scratch.line("diff old new --content").stdout;
    assert!(
        printed.len() < 1000 && printed.contains("ä0AB1F") && printed.contains("ä0CDEF1F"),
        "{printed}"
    );
    assert!(
        printed.contains("characters 10001 to 10004 of 20004"),
        "{printed}"
    );
    let report = scratch.line("diff old new --content --format json").json();
    let change = &report["objects"][0]["files"][0]["content"]["changes"][0];
    assert_eq!(change["new"].as_str().unwrap().chars().count(), 20_004);
}
