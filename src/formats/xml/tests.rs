use super::*;

fn parse(text: &str) -> Document {
    Document::parse("t.xml", text.into()).unwrap()
}

fn refusal(text: impl Into<Vec<u8>>) -> String {
    let finding = Document::parse("t.xml", text.into()).unwrap_err();
    format!(
        "{}:{} {}",
        finding.line.unwrap(),
        finding.column.unwrap(),
        finding.code
    )
}

#[test]
fn references_and_cdata_keep_the_spaces_around_them() {
    let document = parse("<A N='x &amp;\r\ny'>R &amp; D<!-- c --><![CDATA[ <&> ]]>&#xfc;\r\n</A>");
    assert_eq!(document.root().text(), "R & D <&> ü\n");
    assert_eq!(document.root().value("N"), Some("x & y"));
}

#[test]
fn the_internal_subset_gives_entities_and_defaults() {
    let document = parse(
        "<!DOCTYPE A SYSTEM 'absent[1].dtd' [ <!-- it's > --> <!ELEMENT A (B|(C,D))*>
         <!ENTITY dir 'src/&sub;'> <!ENTITY sub 'a>b'>
         <!ATTLIST A K (x|y) 'y' L CDATA #IMPLIED M CDATA #FIXED 'm'> ]><A K='x'>&dir;</A>",
    );
    let root = document.root();
    assert_eq!(
        (
            root.text(),
            root.value("K"),
            root.value("L"),
            root.value("M")
        ),
        ("src/a>b", Some("x"), None, Some("m"))
    );
}

#[test]
fn only_prefixes_of_the_roots_namespace_are_dropped() {
    let document = parse("<c:A xmlns:c='u' xmlns:v='w'><c:B/><v:B/><d:B xmlns:d='u'/><B/></c:A>");
    let names: Vec<_> = document.elements().map(Element::name).collect();
    assert_eq!(names, ["A", "B", "v:B", "B", "B"]);
}

#[test]
fn faults_have_a_line_and_a_column() {
    let declared = |body: &str| refusal(format!("<?xml version='1.0'?>\n{body}"));
    assert_eq!(declared("<A>\r\n ü<B></A>"), "3:6 syntax");
    assert_eq!(declared("<A><B/>"), "2:8 syntax");
    assert_eq!(declared("<A N='1' N='2'/>"), "2:10 syntax");
    assert_eq!(declared("<A/><A/>"), "2:5 syntax");
    assert_eq!(declared("<A>R & D</A>"), "2:6 syntax");
    assert_eq!(declared("<A>\0</A>"), "2:4 encoding");
    assert_eq!(
        declared("<!DOCTYPE A [<!ENTITY e SYSTEM 'e.txt'>]>\n<A>&e;</A>"),
        "3:4 entity"
    );
    assert_eq!(
        declared("<!DOCTYPE A [<!ENTITY e '&e;'>]>\n<A>&e;</A>"),
        "3:4 limit"
    );
    assert_eq!(
        refusal(*b"<?xml version='1.0' encoding='UTF-8'?>\n<A>\xfc</A>"),
        "2:4 encoding"
    );
}

#[test]
fn edits_keep_layout_prefix_and_encoding() {
    let text =
        "\u{feff}<c:A xmlns:c='u'>\r\n\t<c:B U='x' />\r\n\t<c:C/>\r\n\t<c:D>😀</c:D>\r\n</c:A>";
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let document = Document::parse("t.xml", utf16(text)).unwrap();
    let root = document.root();
    let mut edits = Edits::new(&document);
    edits.append(root, [Markup::new("E").child(Markup::new("F").text("<ü>"))]);
    edits.append(root.child("B").unwrap(), [Markup::new("G")]);
    edits.set_attribute(root.child("B").unwrap(), "U", "\"");
    edits.set_attribute(root.child("B").unwrap(), "V", "v");
    edits.remove(root.child("C").unwrap());
    let expected = "\u{feff}<c:A xmlns:c='u'>\r\n\t<c:B U=\"&quot;\" V=\"v\" >\r\n\t\t<c:G></c:G>\r\n\t</c:B>\
        \r\n\t<c:D>😀</c:D>\r\n\t<c:E>\r\n\t\t<c:F>&lt;ü&gt;</c:F>\r\n\t</c:E>\r\n</c:A>";
    assert_eq!(edits.apply(), utf16(expected));
}

#[test]
fn what_latin_1_lacks_is_written_as_a_reference() {
    let document = Document::parse(
        "t.xml",
        b"<?xml version='1.0' encoding='latin1'?><A B='\xe4'/>".into(),
    )
    .unwrap();
    let mut edits = Edits::new(&document);
    edits.set_attribute(document.root(), "N", "ü€");
    assert!(edits.apply().ends_with(b"<A B='\xe4' N=\"\xfc&#8364;\"/>"));
}

#[test]
fn character_references_in_an_entity_are_replaced_where_it_is_declared() {
    let read = |literal: &str| {
        let document = parse(&format!(
            "<!DOCTYPE A [<!ENTITY e '{literal}'>]><A N='&e;'>&e;</A>"
        ));
        let root = document.root();
        [root.text(), root.attribute("N").unwrap().value()].map(str::to_owned)
    };
    assert_eq!(read("&#38;#60;&#38;amp;"), ["<&", "<&"]);
    assert_eq!(read("a\r\nb\tc"), ["a\nb\tc", "a b c"]);
    assert_eq!(read("&#13;&#10;"), ["\r\n", "  "]);
    assert_eq!(read("&#38;#9;"), ["\t", "\t"]);
    // Not well-formed, but its meaning is clear.
    assert_eq!(read("R&#38;D &#60; 3"), ["R&D < 3", "R&D < 3"]);
    assert_eq!(
        refusal("<!DOCTYPE A [<!ENTITY e '&#60;B/>'>]>\n<A>&e;</A>"),
        "2:4 entity"
    );
}

#[test]
fn the_first_declaration_of_an_attribute_decides_its_spaces_and_default() {
    let document = parse(
        "<!DOCTYPE A [<!ATTLIST A T NMTOKENS #IMPLIED C CDATA #IMPLIED N CDATA #IMPLIED D (x) ' x '>
         <!ATTLIST A C ID #IMPLIED N CDATA 'late'>]><A T=' a \n b ' C=' a  b '/>",
    );
    let values = Vec::from_iter(document.root().attributes().map(Attribute::value));
    assert_eq!(values, ["a b", " a  b ", "x"]);
}
