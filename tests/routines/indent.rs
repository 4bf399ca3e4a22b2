use std::fs;

use crate::common::Scratch;

#[test]
fn only_layout_changes() {
    let scratch = Scratch::new();
    let in_1252 = |text: &str| {
        encoding_rs::WINDOWS_1252
            .encode(&text.replace('\n', "\r\n"))
            .0
            .into_owned()
    };
    let (head, field) = (
        "<?xml version='1.0' encoding='windows-1252'?>",
        "<FIELD> ü\n\n b </FIELD>",
    );
    let flat = format!(
        "{head}<CATALOG><!-- € --><ABLOCK  NAME='a'> <!--end-->\n\n{field}<X>a <B/></X></ABLOCK></CATALOG>"
    );
    let laid_out = format!(
        "{head}\n<CATALOG>\n  <!-- € -->\n  <ABLOCK  NAME='a'> <!--end-->\n    {field}\n    <X>a <B/></X>\n  </ABLOCK>\n</CATALOG>\n"
    );
    scratch.write("c.xml", in_1252(&flat));
    scratch.run(&["indent", "c.xml", "--check"]).exits(1);
    scratch.ok(&["indent", "c.xml", "--in-place"]);
    assert_eq!(fs::read(scratch.path("c.xml")).unwrap(), in_1252(&laid_out));
    scratch.ok(&["indent", "c.xml", "--check"]);
}

#[test]
fn sgml_becomes_xml_that_means_the_same() {
    let scratch = Scratch::new();
    crate::routines::sgml_kit(&scratch, "sgml");
    crate::routines::sgml_kit(&scratch, "xml");
    scratch.ok(&["indent", "xml", "--xml", "--in-place"]);
    let xml = scratch.read("xml/catalog.sgm");
    for part in [
        "<?xml",
        "<AREF IDREF=\"kit\">",
        "UPD=\"NEW\"",
        "<!-- The lock",
        ">  Closes at &lt; 5 km/h.\n\nSecond paragraph.</FIELD>",
    ] {
        assert!(xml.contains(part), "no {part} in {xml}");
    }
    scratch.ok(&["check", "xml", "--strict"]);
    assert_eq!(scratch.changes("sgml", "xml", &[]), "");
}

#[test]
fn an_archive_is_never_replaced_by_its_catalog() {
    let scratch = Scratch::new();
    crate::routines::sgml_kit(&scratch, "k");
    scratch.zip("k.zip", &scratch.content("k"));
    scratch.run(&["indent", "k.zip", "--in-place"]).exits(2);
    scratch.run(&["indent", "k.zip", "-o", "k.zip"]).exits(2);
    assert_eq!(scratch.content("k.zip"), scratch.content("k"));
}
