//! What a container's catalog says of objects that are gone or have moved.

use std::fs;

use crate::common::{Run, Scratch};

/// The marked catalog, after an object with these elements was removed.
fn with_tombstone(s: &Scratch, encoding: &str, elements: &str) -> Vec<u8> {
    let index = |blocks: &str| {
        format!(
            "<?xml version='1.0' encoding='{encoding}'?>\n<CATALOG xmlns:v='urn:v' F-DTD-VERSION='ODX-2.2.0'>\n  \
             <ABLOCKS>\n    <ABLOCK><SHORT-NAME>k</SHORT-NAME></ABLOCK>{blocks}\n  </ABLOCKS>\n</CATALOG>"
        )
    };
    s.write(
        "old/index.xml",
        index(&format!(
            "<ABLOCK><SHORT-NAME>g</SHORT-NAME>{elements}</ABLOCK>"
        )),
    );
    s.write("new/index.xml", index(""));
    s.line("diff old new --catalog-out marked.xml").exits(0);
    fs::read(s.path("marked.xml")).unwrap()
}

#[test]
fn a_tombstone_keeps_the_order_and_the_spaces_of_mixed_content() {
    let same = |text| (text, text);
    for (written, copied) in [
        same("<p>Fit <b>two</b> seals, <i>not <b>one</b></i>.</p>"),
        same("<p><b>a</b> <i>b</i> &amp; c</p>"),
        same("<p> <b>a</b><i>b</i> </p>"),
        same("<p xmlns=\"urn:h\">a<b xmlns=\"urn:h\">b</b></p>"),
        ("a<!-- c --> <![CDATA[<]]><br/>b", "a &lt;<br></br>b"),
        (
            "see <v:ref>part 7</v:ref> first",
            "see <ref xmlns=\"urn:v\">part 7</ref> first",
        ),
        ("see <größe>M<b>8</b></größe> first", "see M<b>8</b> first"),
    ] {
        let marked = with_tombstone(&Scratch::new(), "UTF-8", &format!("<DESC>{written}</DESC>"));
        let marked = String::from_utf8(marked).unwrap();
        assert!(
            marked.contains(&format!("<DESC>{copied}</DESC>")),
            "{marked}"
        );
    }
}

fn long_name(text: impl Iterator<Item = char>) -> String {
    let references = String::from_iter(text.map(|c| format!("&#{};", c as u32)));
    format!("<LONG-NAME>{references}</LONG-NAME>")
}

#[test]
fn what_the_declared_encoding_lacks_becomes_a_reference() {
    for (encoding, held, bytes, lacked) in [
        ("Shift_JIS", '表', &b"\x95\x5c"[..], "①髙¥"),
        ("EUC-JP", 'あ', b"\xa4\xa2", "①−"),
        ("GB2312", '中', b"\xd6\xd0", "國€"),
        ("EUC-KR", '가', b"\xb0\xa1", "똠"),
        ("Big5", '中', b"\xa4\xa4", "碁€"),
        ("ISO-8859-9", 'ğ', b"\xf0", "€"),
        ("TIS-620", 'ก', b"\xa1", "…\u{a0}"),
        ("windows-1254", '€', b"\x80", "\u{81}"),
        ("US-ASCII", 'a', b"a", "ä"),
    ] {
        let marked = with_tombstone(
            &Scratch::new(),
            encoding,
            &long_name([held].into_iter().chain(lacked.chars())),
        );
        let expected = [
            bytes,
            &long_name(lacked.chars()).as_bytes()["<LONG-NAME>".len()..],
        ]
        .concat();
        assert!(
            marked
                .windows(expected.len())
                .any(|window| window == expected),
            "{encoding}"
        );
    }
}

#[test]
#[ignore = "needs python3"]
fn python_reads_every_character_of_a_tombstone_in_any_encoding() {
    let script = "import sys, xml.etree.ElementTree as tree
text = tree.fromstring(open('marked.xml', encoding=sys.argv[1]).read()).find('.//LONG-NAME').text
print([hex(0x80 + at) for at, c in enumerate(text) if ord(c) != 0x80 + at], len(text))";
    let all = long_name('\u{80}'..='\u{d7ff}');
    let labels = "Shift_JIS EUC-JP ISO-2022-JP GB2312 GBK GB18030 EUC-KR Big5 ISO-8859-1 ISO-8859-2 ISO-8859-7 \
                  ISO-8859-8 ISO-8859-9 ISO-8859-11 ISO-8859-15 TIS-620 KOI8-R KOI8-U windows-1250 windows-1251 \
                  windows-1252 windows-1253 windows-1255 windows-1258 IBM866 US-ASCII";
    for encoding in labels.split_whitespace() {
        let s = Scratch::new();
        with_tombstone(&s, encoding, &all);
        let read = Run::of(&mut s.program("python3", &["-c", script, encoding])).exits(0);
        assert_eq!(
            read.stdout.trim(),
            format!("[] {}", 0xd800 - 0x80),
            "{encoding}"
        );
    }
}

#[test]
fn a_moved_reference_keeps_each_of_its_views() {
    let s = Scratch::new();
    let arefs = "<AREF VIEW='oem lab'>x</AREF><AREF VIEW='plant'>x</AREF><AREF>y</AREF>";
    for (side, first, second) in [("old", arefs, ""), ("new", "", arefs)] {
        s.write(
            &format!("{side}/catalog.xml"),
            format!(
                "<CATALOG NAME='k'><ABLOCK NAME='g'>{first}</ABLOCK><ABLOCK NAME='h'>{second}</ABLOCK>\
                 <ABLOCK NAME='x'/><ABLOCK NAME='y'/></CATALOG>"
            ),
        );
    }
    s.line("diff old new --catalog-out marked.xml").exits(0);
    let expected = arefs.replace("AREF", "AREF-MOVED").replace('\'', "\"");
    assert!(s.read("marked.xml").contains(&expected));
}
