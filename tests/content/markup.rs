//! XML: how nodes are named and paired, and what counts as a change.

use crate::common::{Scratch, module};
use crate::content::{changes, compare};

fn named(kind: &str, name: &str, inner: &str) -> String {
    format!("<{kind}><SHORT-NAME>{name}</SHORT-NAME>{inner}</{kind}>")
}

fn in_root(inner: impl AsRef<str>) -> String {
    named("R", "r", inner.as_ref())
}

#[test]
fn a_field_has_the_way_to_it() {
    let scale = |limit| {
        format!("<SCALES><SCALE><LOW>0</LOW></SCALE><SCALE><LOW>{limit}</LOW></SCALE></SCALES>")
    };
    let [old, new] = [5, 6].map(|limit| in_root(named("DOP", "speed", &scale(limit))));
    assert_eq!(
        changes(old, new),
        ["changed DOP r/speed SCALES/SCALE[2]/LOW 5>6"]
    );
    assert_eq!(
        changes(in_root(""), in_root("<BIT>4</BIT>")),
        ["changed R r BIT ->4"]
    );
    assert_eq!(
        changes("<a><b>1</b></a>", "<a><b>2</b></a>"),
        ["changed a a b 1>2"]
    );
}

#[test]
fn attributes_and_children_name_and_label_nodes() {
    for (markup, expected) in [
        ("<P Name='Gain'>#</P>", "changed P r/Gain - 1>2"),
        (
            "<Wire id='i7'><Identification>W1</Identification><L>#</L></Wire>",
            "changed Wire r/W1 L 1>2",
        ),
        ("<item id='7' size='#'/>", "changed item r/7 size 1>2"),
        (
            "<L-4 L='de'>0</L-4><L-4 L='en'>#</L-4>",
            "changed R r L-4[en] 1>2",
        ),
        (
            "<PV><DEFINITION-REF>/Can/Baud</DEFINITION-REF><VALUE>#</VALUE></PV>",
            "changed R r PV[Baud]/VALUE 1>2",
        ),
    ] {
        let [old, new] = ["1", "2"].map(|value| in_root(markup.replace('#', value)));
        assert_eq!(changes(old, new), [expected]);
    }
}

#[test]
fn a_rename_keeps_an_id_or_all_content() {
    let service = |id: &str, name, value| {
        in_root(format!(
            "<S {id}><SHORT-NAME>{name}</SHORT-NAME><V>{value}</V></S>"
        ))
    };
    assert_eq!(
        changes(service("UUID='u'", "a", 1), service("UUID='u'", "b", 2)),
        ["renamed S r/b - a>b", "changed S r/b V 1>2"]
    );
    assert_eq!(
        changes(service("", "a", 1), service("", "b", 1)),
        ["renamed S r/b - a>b"]
    );
    assert_eq!(
        changes(service("", "a", 1), service("", "b", 2)),
        ["removed S r/a - ->-", "added S r/b - ->-"]
    );
}

#[test]
fn a_renamed_root_still_shows_what_changed_in_it() {
    let [old, new] =
        [("a", "<V>1</V>"), ("b", "<V>2</V>")].map(|(name, inner)| named("R", name, inner));
    assert_eq!(
        changes(old, new),
        ["renamed R b - a>b", "changed R b V 1>2"]
    );
}

#[test]
fn a_wrapper_is_looked_through_and_any_other_subtree_is_one_change() {
    let services = named("S", "a", "<V>1</V>") + &named("S", "b", &named("P", "p", ""));
    assert_eq!(
        changes(in_root(""), in_root(format!("<LIST>{services}</LIST>"))),
        ["added S r/a - ->-", "added S r/b - ->-"]
    );
    assert_eq!(
        changes(
            in_root("<SCALE><LOW>1</LOW><VT>on</VT></SCALE>"),
            in_root("")
        ),
        ["removed SCALE r SCALE LOW 1, VT on>-"]
    );
}

#[test]
fn a_move_is_found_also_into_a_new_package() {
    let signal = |length| format!("<S UUID='u'><SHORT-NAME>s</SHORT-NAME><L>{length}</L></S>");
    let old = in_root(named("P", "a", &signal(8)) + &named("P", "b", ""));
    assert_eq!(
        changes(
            &old,
            in_root(named("P", "a", "") + &named("P", "b", &signal(9)))
        ),
        ["moved S r/b/s - r/a>r/b", "changed S r/b/s L 8>9"]
    );
    assert_eq!(
        changes(
            &old,
            in_root(named("P", "a", "") + &named("P", "b", "") + &named("P", "c", &signal(8)))
        ),
        ["added P r/c - ->-", "moved S r/c/s - r/a>r/c"]
    );
}

#[test]
fn another_order_is_one_change_but_numbers_in_a_table_are_cells() {
    let list = |names: &str| {
        in_root(String::from_iter(
            names.split(' ').map(|name| named("P", name, "")),
        ))
    };
    assert_eq!(
        changes(list("a b c d"), list("d b a c")),
        ["reordered R r - ->-"]
    );
    let table = |cells: &str| {
        in_root(String::from_iter(
            cells.split(' ').map(|cell| format!("<V>{cell}</V>")),
        ))
    };
    assert_eq!(
        changes(table("/a /b /c"), table("/c /a /b")),
        ["reordered R r - ->-"]
    );
    assert_eq!(
        changes(table("0 10 20"), table("0 20 30")),
        ["changed R r V[2] 10>20", "changed R r V[3] 20>30"]
    );
    assert_eq!(
        changes(table("0 10 20"), table("0 5 10 20")),
        ["added V r V[2] ->5"]
    );
}

#[test]
fn equal_comments_between_named_nodes_cause_no_reordering() {
    let list = |names: &str, value| {
        in_root(String::from_iter(names.split(' ').map(|name| {
            named("P", name, &format!("<V>{name}{value}</V>")) + "<!-- - -->"
        })))
    };
    let found = changes(list("x a b y", 1), list("x b y", 2));
    let types = Vec::from_iter(found.iter().map(|it| it.split(' ').next().unwrap()));
    assert_eq!(
        types,
        ["changed", "removed", "removed", "changed", "changed"],
        "{found:?}"
    );
}

#[test]
fn long_lists_without_names_give_only_their_edits() {
    let mut random = fastrand::Rng::with_seed(1);
    // Three values repeat all the time, and of many each occurs once.
    for values in [3, u32::MAX] {
        let old = Vec::from_iter((0..6000).map(|_| format!("<V>{}</V>", random.u32(..values))));
        let mut new = old.clone();
        for at in (0..300).rev() {
            new.insert(20 * at + 7, "<V>-1</V>".into());
        }
        new.splice(3000..3000, (0..500).map(|at| format!("<V>-2{at}</V>")));
        let found = changes(in_root(old.concat()), in_root(new.concat()));
        let inserted = found
            .iter()
            .filter(|it| it.contains(">-1") || it.contains(">-2"));
        assert_eq!(inserted.count(), 800);
        // With this many edits the list of three values is aligned by a guess, which may cost a few more.
        assert!(
            found.len() <= if values == 3 { 820 } else { 800 },
            "{}",
            found.len()
        );
    }
}

#[test]
fn few_edits_among_many_siblings_are_found_between_the_equal_runs() {
    let old =
        Vec::from_iter((0..6000).map(|at| named("P", &format!("p{at}"), &format!("<V>{at}</V>"))));
    let mut new = old.clone();
    new[5900] = named("P", "p5900", "<V>0</V>");
    new[4000] = named("P", "other", "<V>4000</V>");
    new.remove(3000);
    let first = new.remove(10);
    new.insert(2000, first);
    assert_eq!(
        changes(in_root(old.concat()), in_root(new.concat())),
        [
            "reordered R r - ->-",
            "removed P r/p3000 - ->-",
            "renamed P r/other - p4000>other",
            "changed P r/p5900 V 5900>0"
        ]
    );
}

#[test]
fn nothing_but_layout_is_hidden() {
    for [old, new] in [
        ["<a><!-- one --></a>", "<a><!-- two --></a>"],
        ["<?style a?><a/>", "<?style b?><a/>"],
        [
            "<!DOCTYPE a [<!ENTITY e '1'>]><a>&e;</a>",
            "<!DOCTYPE a [<!ENTITY e '2'>]><a>&e;</a>",
        ],
        ["<a>&e;</a>", "<a>&amp;e;</a>"],
        ["<a v='&e;'/>", "<a v='&amp;e;'/>"],
        ["<a>x y</a>", "<a>x  y</a>"],
        ["<a>x</a>", "<a>x </a>"],
        ["<a></a>", "<a> </a>"],
        ["<a>x</a>", "<a>x&#10;</a>"],
        [
            "<a><![CDATA[if x:\n  y]]></a>",
            "<a><![CDATA[if x:\ny]]></a>",
        ],
        [
            "<a xml:space='preserve'>x\n y</a>",
            "<a xml:space='preserve'>x\n  y</a>",
        ],
        ["<a>x<b/>y</a>", "<a>x<b/>z</a>"],
        ["<a><b/></a>", "<a><b/><c/></a>"],
        [
            "<a xmlns='urn:1'><b/><c/></a>",
            "<a xmlns='urn:2'><b/><c/></a>",
        ],
        [
            "<a xmlns:t='urn:1' type='t:x'/>",
            "<a xmlns:t='urn:2' type='t:x'/>",
        ],
        ["<?xml version='1.0'?><a/>", "<?xml version='1.1'?><a/>"],
    ] {
        assert_eq!(changes(old, new).len(), 1, "{old} {new}");
    }
    assert_eq!(changes("<a b='1'/>", "<a><b>1</b></a>").len(), 2);
}

#[test]
fn other_spellings_of_the_same_are_no_change() {
    let schema = "http://www.w3.org/2001/XMLSchema-instance";
    let typed = |own: &str, xsi: &str| {
        format!(
            "<{own}:a xmlns:{own}='urn:1' xmlns:{xsi}='{schema}'><b {xsi}:type='{own}:T'/></{own}:a>"
        )
    };
    for [old, new] in [
        [&*typed("vec", "xsi"), &*typed("ns2", "i")],
        ["<a>1 &lt; 2</a>", "<a><![CDATA[1 < 2]]></a>"],
        ["<a>one\n  two</a>", "<a>\r\n\tone\r\n\ttwo\r\n</a>"],
        ["<a b='1\n   2'/>", "<a b='1 2'></a>"],
        ["<a><!-- one\n two --></a>", "<a>\n<!--one two-->\n</a>"],
    ] {
        assert!(compare(old, new).is_formatting_only(), "{old} {new}");
    }
}

#[test]
fn a_reference_has_the_name_of_its_target_in_any_file_of_the_release() {
    let types = |document, names: [&str; 2]| {
        let [one, two] = names.map(|name| format!("<SHORT-NAME>{name}</SHORT-NAME>"));
        named(
            "C",
            document,
            &format!("<DOP ID='_1'>{one}</DOP><DOP ID='_2'>{two}</DOP>"),
        )
    };
    let (others, shared) = (
        types("others", ["wrong", "also_wrong"]),
        types("shared", ["uint8", "uint16"]),
    );
    let scratch = Scratch::new();
    for (side, id) in [("old", "_1"), ("new", "_2")] {
        let references =
            format!("<A ID-REF='{id}' DOCREF='shared'/><B ID-REF='{id}'/><D ID-REF='lost{id}'/>");
        let own = in_root(references + &types("own", ["bit", "byte"]));
        scratch.release(
            side,
            &[module("m", "1").with_files(&[("a", &others), ("b", &shared), ("ecu", &own)])],
        );
    }
    let printed = scratch.line("diff old new").stdout;
    for line in [
        "A uint8 → uint16\n",
        "B bit → byte\n",
        "D lost_1 → lost_2\n",
    ] {
        assert!(printed.contains(line), "{printed}");
    }
    let report = scratch.line("diff old new --content --format json").json();
    let change = &report["objects"][0]["files"][2]["content"]["changes"][0];
    assert_eq!([&change["new"], &change["new_target"]], ["_2", "uint16"]);
}
