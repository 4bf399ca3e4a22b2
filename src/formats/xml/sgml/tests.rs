use std::fmt::Write;
use std::process::Command;

use super::ElementType;
use crate::formats::xml::{Document, Edits, Element, Markup, Syntax};

const DOCTYPE: &str = "<!doctype catalog system>\n";
const SAMPLE: &str = include_str!("../../../../testdata/sgml/kit/catalog.sgm");

fn parse(text: &str) -> Document {
    Document::parse("t.sgm", text.into()).unwrap_or_else(|finding| panic!("{finding}\n{text}"))
}

fn outline(element: Element<'_>) -> String {
    let attributes: String = element
        .attributes()
        .map(|a| format!(" {}={}", a.name(), a.value()))
        .collect();
    let children: String = element.children().map(outline).collect();
    format!(
        "({}{attributes}|{}{children})",
        element.name(),
        element.text()
    )
}

fn read(body: &str) -> String {
    outline(parse(&format!("{DOCTYPE}{body}")).root())
}

#[test]
fn minimised_markup_is_written_out() {
    assert_eq!(
        read(
            "<catalog><aref>a\n<Ablock new name = a rev='1 &szlig'><file secondary>x & y.c</><ablock>\n</CATALOG >"
        ),
        "(CATALOG|(AREF|a)(ABLOCK UPD=new NAME=a REV=1 ß|(FILE ROLE=secondary|x & y.c))(ABLOCK|))"
    );
}

#[test]
fn text_loses_only_the_line_ends_next_to_its_tags() {
    assert_eq!(
        read(
            "<catalog><aref>\r\n a\r\n\r\n</aref><aref>&nbsp;&yuml<![ cdata [<b>]]>&#32; \n</catalog>"
        ),
        "(CATALOG|(AREF| a\n)(AREF|\u{a0}ÿ<b> ))"
    );
}

#[test]
fn the_subset_gives_entities_and_defaults() {
    let text = "<!SGML \"ISO 8879:1986\" -- it's > -- >\n<!DOCTYPE catalog PUBLIC 'x' [ <!entity % l public 'y'> %l;
        <!entity uuml cdata 'ue'> <!attlist (ablock|aref) class name part upd (new|moved) #implied> ]>
        <catalog><ablock name='T&uuml;r'></catalog>";
    assert_eq!(
        outline(parse(text).root()),
        "(CATALOG|(ABLOCK NAME=Tuer CLASS=part|))"
    );
}

#[test]
fn the_rest_is_refused_by_name() {
    for (body, cause) in [
        ("<catalog><aref>a<>b</catalog>", "empty start tag"),
        ("<catalog><aref/a/</catalog>", "null end tag"),
        ("<catalog<aref>a</catalog>", "unclosed tag"),
        (
            "<catalog><![ ignore [<ablock>]]></catalog>",
            "marked section",
        ),
        ("<catalog><!usemap m></catalog>", "USEMAP"),
        ("<catalog><vendor><ablock></catalog>", "end tag of <vendor>"),
        (
            "<catalog><ablock name='a><ablock name='b'></catalog>",
            "runs over a tag",
        ),
        (
            "<catalog><!-- a <ablock> <!-- b --></catalog>",
            "lost its end",
        ),
        ("<catalog><ablock>file>a</catalog>", "lost its <"),
        ("<catalog><ablock name=a b></catalog>", "with quotes"),
        ("<catalog><aref>&euro;</catalog>", "not declared"),
        ("<catalog><ablock>", "truncated"),
    ] {
        let finding = Document::parse("t.sgm", format!("{DOCTYPE}{body}").into()).unwrap_err();
        assert!(
            finding.message.contains(cause) && finding.line == Some(2),
            "{body}: {finding}"
        );
    }
}

#[test]
fn sgml_is_chosen_on_a_sign_or_with_a_warning() {
    let chosen = |text: &str| {
        let document = Document::parse("t", text.into()).ok()?;
        Some((document.syntax(), document.warnings().len()))
    };
    assert_eq!(
        chosen("<CATALOG><ABLOCK/></CATALOG>"),
        Some((Syntax::Xml, 0))
    );
    assert_eq!(
        chosen("<CATALOG><ABLOCK name='a'/></CATALOG>"),
        Some((Syntax::Sgml, 0))
    );
    assert_eq!(
        chosen("<!DOCTYPE CATALOG PUBLIC 'x'><CATALOG><ABLOCK></CATALOG>"),
        Some((Syntax::Sgml, 0))
    );
    assert_eq!(
        chosen("<CATALOG><ABLOCK></CATALOG>"),
        Some((Syntax::Sgml, 1))
    );
    assert_eq!(
        chosen("<?xml version='1.0'?><CATALOG><ABLOCK></CATALOG>"),
        None
    );
    assert_eq!(
        chosen("<CATALOG><Tool name='a'><File/></Tool></CATALOG>"),
        Some((Syntax::Xml, 0))
    );
    assert_eq!(
        chosen("<CATALOG><ABLOCKS><ABLOCK></ABLOCKS></CATALOG>"),
        None
    );
    assert_eq!(
        chosen("<Other><Name>a</Name></Other>"),
        Some((Syntax::Xml, 0))
    );
}

#[test]
fn no_truncation_is_read() {
    for (end, _) in SAMPLE.trim_end().char_indices() {
        assert!(
            Document::parse("t.sgm", SAMPLE[..end].into()).is_err(),
            "{end}"
        );
    }
}

#[test]
fn edits_work_without_end_tags() {
    let document = parse(
        "<catalog>\n <ablock new>\n  <file>a\n  <file>b\n  <file>c\n <ablock moved rev=1>\n</catalog>",
    );
    let [first, second] = document.root().children().collect::<Vec<_>>()[..] else {
        panic!()
    };
    let mut edits = Edits::new(&document);
    edits.set_attribute(first, "UPD", "CHANGED");
    first.children().take(2).for_each(|file| edits.remove(file));
    edits.remove_attribute(second, "UPD");
    edits.set_attribute(second, "ID", "i");
    edits.append(second, [Markup::new("FILE").text("d")]);
    edits.append(document.root(), [Markup::new("ABLOCK")]);
    let edited = parse(&String::from_utf8(edits.apply()).unwrap());
    assert_eq!(
        outline(edited.root()),
        "(CATALOG|(ABLOCK UPD=CHANGED|(FILE|c))(ABLOCK REV=1 ID=i|(FILE|d))(ABLOCK|))"
    );
}

/// Writes a random element with random minimisation, and says whether it got an end tag.
fn generate(name: &str, random: &mut fastrand::Rng, out: &mut String) -> bool {
    let pick = |random: &mut fastrand::Rng, options: &[&'static str]| {
        options[random.usize(..options.len())]
    };
    let attributes = match name {
        "ABLOCK" => pick(
            random,
            &[
                "",
                " new",
                " Name='a &uuml;\n b' MOVED",
                " rev = 1.0 upd=Unused",
                " class=Part",
            ],
        ),
        "FILE" => pick(random, &["", " secondary", " role='primary'"]),
        _ => "",
    };
    let spelled = if random.bool() {
        name.to_lowercase()
    } else {
        name.to_owned()
    };
    let _ = write!(
        out,
        "<{spelled}{attributes}>{}",
        pick(random, &["", "\n", "\n  "])
    );
    let kind = ElementType::named(name).unwrap();
    if kind.holds_text() {
        let texts = [
            "",
            "a.c",
            " R & D ",
            "x\n\ny\n",
            "&szlig &#252;&lt;",
            "a < b",
            "a<!-- c -->b",
            "<![CDATA[<&]]>",
            "T&uuml\nr",
        ];
        out.push_str(pick(random, &texts));
    }
    let mut is_innermost = true;
    for child in kind.children {
        let may_repeat = kind.children.len() == 1 || ["AREF", "FILE", "ABLOCK"].contains(child);
        for _ in 0..random.usize(..if may_repeat { 4 } else { 2 }) {
            is_innermost = generate(child, random, out);
        }
    }
    match random.usize(..3) {
        0 if name != "CATALOG" => return false,
        1 if is_innermost => out.push_str("</>"),
        _ => out.extend(["</", &spelled, ">"]),
    }
    out.push_str(pick(random, &["", "\n", "<!-- c -- -- d -->\n"]));
    true
}

/// Walks our tree along the output of onsgmls.
fn assert_agrees<'a>(
    element: Element<'_>,
    lines: &mut std::iter::Peekable<impl Iterator<Item = &'a str>>,
) {
    let whole = element.document().source().text();
    let mut count = 0;
    while let Some(line) = lines.next_if(|line| line.starts_with('A')) {
        if let [name, kind, value] = line[1..].splitn(3, ' ').collect::<Vec<_>>()[..] {
            let ours = element.attribute(name).unwrap().value();
            assert!(
                ours == value || (kind == "TOKEN" && ours.eq_ignore_ascii_case(value)),
                "{line}\n{whole}"
            );
            count += 1;
        }
    }
    assert_eq!(element.attributes().count(), count, "{whole}");
    assert_eq!(
        lines.next().unwrap(),
        format!("({}", element.name()),
        "{whole}"
    );
    let text = lines
        .next_if(|line| line.starts_with('-'))
        .map_or("", |line| &line[1..]);
    let text = text.replace("\\n", "\n").replace("\\012", "");
    let has_end_tag = element.content().end < element.span().end;
    assert_eq!(
        element.text(),
        if has_end_tag { &text } else { text.trim_end() },
        "{whole}"
    );
    for child in element.children() {
        assert_agrees(child, lines);
    }
    assert_eq!(
        lines.next().unwrap(),
        format!("){}", element.name()),
        "{whole}"
    );
}

#[test]
#[ignore = "needs onsgmls"]
fn onsgmls_reads_the_same() {
    let scratch = tempfile::tempdir().unwrap();
    let dtd = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/sgml/catalog.dtd");
    let generated = (0..300).map(|seed| {
        let mut text = format!("<!doctype catalog system '{dtd}'>\n");
        generate("CATALOG", &mut fastrand::Rng::with_seed(seed), &mut text);
        text
    });
    for text in generated.chain([SAMPLE.replace("../catalog.dtd", dtd)]) {
        let path = scratch.path().join("catalog.sgm");
        std::fs::write(&path, &text).unwrap();
        let environment = [("SP_CHARSET_FIXED", "1"), ("SP_ENCODING", "utf-8")];
        let output = Command::new("onsgmls")
            .arg(&path)
            .envs(environment)
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}\n{text}",
            String::from_utf8_lossy(&output.stderr)
        );
        let events = String::from_utf8(output.stdout).unwrap();
        assert_agrees(parse(&text).root(), &mut events.lines().peekable());
    }
}
