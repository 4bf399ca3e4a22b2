//! Catalogs that a strict XML parser reads in its own way, or not at all.

use fastrand::Rng;

use crate::common::{Scratch, group, module};
use crate::field_formats::listing;

#[test]
fn the_schema_alone_marks_an_odx_index() {
    let s = Scratch::new();
    for (doctype, attribute, status) in [
        ("", "i:noNamespaceSchemaLocation='odx-cc.xsd'", "a=CHANGED"),
        (
            "",
            "i:schemaLocation='urn:x ..\\xsd\\ODX-CC.xsd'",
            "a=CHANGED",
        ),
        ("<!DOCTYPE CATALOG SYSTEM 'odx-cc.dtd'>", "", "a=CHANGED"),
        (
            "",
            "i:noNamespaceSchemaLocation='odx-cc/catalog.xsd'",
            "a=MOVED",
        ),
    ] {
        for (side, path) in [("old", "a.bin"), ("new", "d/a.bin")] {
            s.write(&format!("{side}/{path}"), "x");
            let block = format!(
                "<ABLOCK><SHORT-NAME>a</SHORT-NAME><FILES><FILE>{path}</FILE></FILES></ABLOCK>"
            );
            let root = format!(
                "<CATALOG xmlns:i='http://www.w3.org/2001/XMLSchema-instance' {attribute}>"
            );
            s.write(
                &format!("{side}/index.xml"),
                format!("{doctype}{root}<ABLOCKS>{block}</ABLOCKS></CATALOG>"),
            );
        }
        assert_eq!(s.changes("old", "new", &[]), status, "{attribute}");
    }
}

#[test]
fn check_warns_of_xml_that_others_refuse_and_pack_goes_on() {
    let s = Scratch::new();
    let good = "<?xml version='1.0'?>\n<CATALOG NAME='k'>\n<METADATA><OWNER>me</OWNER></METADATA></CATALOG>\n";
    s.write("k/catalog.xml", good);
    s.line("check k --strict").exits(0);
    for (from, to, line) in [
        ("me", "\x07", 3),
        ("me", "\u{ffff}", 3),
        ("me", "&#27;", 3),
        ("me", "&#X41;", 3),
        ("me", "a]]>", 3),
        ("me", "<!-- a -- b -->", 3),
        ("me", "<!-- a --->", 3),
        ("me", "<?xml version='1.0'?>", 3),
        ("<?xml", "\n<?xml", 2),
        ("version='1.0'", "encoding='UTF-8'", 1),
        ("'1.0'", "'1.0' encoding='UTF-16'", 1),
        ("'k'", "'k'STATE='s'", 2),
        ("'k'", "'k' xsi:type='t'", 2),
        (
            "<CATALOG",
            "<!DOCTYPE CATALOG [<!ELEMENT A (B,C|D)>]><CATALOG",
            2,
        ),
        ("</CATALOG>\n", "</CATALOG>\n\x1a", 4),
    ] {
        s.write("k/catalog.xml", good.replace(from, to));
        assert_eq!(s.findings("k"), [format!("{line} ill-formed")], "{to}");
        s.line("check k").exits(0);
        assert!(
            !s.line("pack k -o c.zip")
                .exits(0)
                .stderr
                .contains("ill-formed")
        );
    }
}

#[test]
fn a_vendors_namespace_hides_only_what_is_in_it() {
    let s = Scratch::new();
    s.write("k/a.c", "a");
    s.write("k/b.c", "b");
    for (root, inner) in [
        ("", "<FILE xmlns='urn:v'>theirs.c</FILE>"),
        ("", "<FILES xmlns='urn:v'><FILE>theirs.c</FILE></FILES>"),
        (
            "",
            "<X xmlns='urn:v'/><v:FILE xmlns:v='urn:v'>theirs.c</v:FILE>",
        ),
        (
            "xmlns='urn:c' xmlns:c='urn:c'",
            "<c:FILE xmlns:c='urn:v'>theirs.c</c:FILE>",
        ),
        ("xmlns='urn:c'", "<AREF xmlns='urn:v'>nobody</AREF>"),
    ] {
        let text = listing(&["a.c", "b.c"])
            .replace("<CATALOG", &format!("<CATALOG {root}"))
            .replace("<FILE>b.c", "<FILE xmlns=''>b.c")
            .replace("<FILE>a.c", &format!("{inner}<FILE>a.c"));
        s.write("k/catalog.xml", text);
        let packed = s.line("pack k -o c.zip").exits(0);
        assert_eq!(s.names("c.zip"), ["a.c", "b.c", "catalog.xml"], "{inner}");
        assert_eq!(
            packed.stderr.contains("so it is ignored"),
            !inner.contains(":FILE"),
            "{inner}"
        );
    }
}

/// A group `g` with the one member `m`, on line 2, and `more` objects.
fn with_upd(group: &str, member: &str, more: &str) -> Vec<String> {
    let s = Scratch::new();
    let file = if member == "UNUSED" {
        ""
    } else {
        "<FILE>m.c</FILE>"
    };
    if !file.is_empty() {
        s.write("k/m.c", "m");
    }
    s.write(
        "k/catalog.xml",
        format!(
            "<CATALOG NAME='k'>\n<ABLOCK NAME='g' REV='1' UPD='{group}'><AREF>m</AREF></ABLOCK>\n\
             <ABLOCK NAME='m' REV='1' UPD='{member}'>{file}</ABLOCK>{more}</CATALOG>"
        ),
    );
    s.findings("k")
}

#[test]
fn the_upd_of_a_group_is_held_against_its_members() {
    const MEMBERS: [&str; 6] = ["NEW", "REUSED", "CHANGED", "MOVED", "UNCHANGED", "UNUSED"];
    let (group, conflict) = ("2 group-upd", "2 upd-conflict");
    for (upd, expected) in [
        ("NEW", ["", "", "", "", group, group]),
        ("REUSED", ["", "", "", "", group, group]),
        ("CHANGED", [""; 6]),
        ("MOVED", [group, group, group, "", group, group]),
        ("UNCHANGED", [conflict, conflict, conflict, "", "", group]),
    ] {
        assert_eq!(
            MEMBERS.map(|member| with_upd(upd, member, "").join(", ")),
            expected,
            "{upd}"
        );
    }
    let stays = "<ABLOCK NAME='h' REV='1' UPD='UNCHANGED'><AREF>m</AREF></ABLOCK>";
    assert_eq!(with_upd("MOVED", "UNCHANGED", stays), [""; 0]);
}

#[test]
fn our_own_marks_never_contradict_each_other() {
    const NAMES: [&str; 7] = ["a", "b", "c", "d", "e", "f", "g"];
    let mut seen = String::new();
    for seed in 0..40 {
        let (s, mut random) = (Scratch::new(), Rng::with_seed(seed));
        for side in ["old", "new"] {
            // The same graph on both sides, and then a few differences.
            let mut shared = Rng::with_seed(seed + 1000);
            let is_present = NAMES.map(|_| random.usize(..8) > 0);
            let objects = (0..NAMES.len()).map(|at| {
                let mut is_member = |&other: &usize| {
                    ((shared.usize(..3) == 0) ^ (random.usize(..20) == 0)) && is_present[other]
                };
                let members = Vec::from_iter(
                    (at + 1..NAMES.len())
                        .filter(&mut is_member)
                        .map(|other| NAMES[other]),
                );
                let mut object = module(NAMES[at], if random.usize(..12) == 0 { "2" } else { "1" });
                object.members = group("", &members).members;
                is_present[at].then_some(object)
            });
            let objects = Vec::from_iter(objects.flatten());
            s.release(side, &objects);
        }
        s.line("diff old new --catalog-out marked.xml").exits(0);
        seen += &s.read("marked.xml");
        s.write("new/catalog.xml", s.read("marked.xml"));
        assert_eq!(s.findings("new"), [""; 0], "seed {seed}");
    }
    for upd in ["NEW", "CHANGED", "MOVED", "UNCHANGED", "UNUSED"] {
        assert!(seen.contains(&format!("UPD=\"{upd}\"")), "{upd}");
    }
}
