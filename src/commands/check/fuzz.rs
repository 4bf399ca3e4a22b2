//! A seeded mutation fuzzer for the catalog, SGML and manifest readers, and for what works on their results.
//!
//! `CATSYNC_FUZZ_SEEDS=1000..900000 cargo test --lib fuzz` runs it for longer.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use fastrand::Rng;

use crate::base::finding::Finding;
use crate::formats::xml::{Decoded, Document, Element, Syntax};
use crate::model::catalog::indent::{indent, indent_as_xml};
use crate::model::catalog::{Catalog, Marks, Versioning};
use crate::model::check::check_catalog;
use crate::model::manifest::{CatalogRecord, FileRecord, Manifest};
use crate::opener::Source;
use crate::options::Options;
use crate::storage::source::unhashed;
use crate::views::TextStyle;
use crate::views::findings::write_findings;

const SGML: &str = include_str!("../../../testdata/sgml/kit/catalog.sgm");
const MSR: &str = r#"<!DOCTYPE CATALOG [<!ENTITY d "s/&e;"><!ENTITY e "ü"><!ATTLIST FILE ROLE (PRIMARY) "PRIMARY">]>
<CATALOG NAME="k"><AREF IDREF="a"/><!-- c -->
 <ABLOCK ID="a" CLASS="g" NAME="a" REV="1" UPD="NEW"><AREF CLASS="m">b</AREF><AREF-MOVED>b</AREF-MOVED></ABLOCK>
 <ABLOCK CLASS="m" NAME="b"><METADATA><REVISIONS><REVISION DATE="01/02/2020"><CRI COMPANY="x" REV="1"/></REVISION>
  <REVISION DATE="2020-03-01T10:00:00+01:00"><CRI REV="2"/></REVISION></REVISIONS></METADATA>
  <FILE>&d;<![CDATA[.c]]></FILE><FILE>b.c</FILE></ABLOCK>
</CATALOG>"#;
const ASAM: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?><c:CATALOG xmlns:c="u"><c:SHORT-NAME>k</c:SHORT-NAME><ABLOCKS>
<ABLOCK ID="a"><SHORT-NAME>a</SHORT-NAME><AREFS><AREF ID-REF="b"/></AREFS></ABLOCK>
<ABLOCK ID="b"><SHORT-NAME>b</SHORT-NAME><ADMIN-DATA><DOC-REVISIONS><DOC-REVISION><REVISION-LABEL>1</REVISION-LABEL>
<DATE>31.12.2020</DATE></DOC-REVISION></DOC-REVISIONS></ADMIN-DATA><FILES><FILE>.\b.c</FILE></FILES></ABLOCK></ABLOCKS></c:CATALOG>"#;

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "<", ">", "</>", "/>", "</", "<!", "<!>", "<!--", "-->", "--", "<?", "?>", "<![CDATA[", "]]>", "[", "]", "(", ")", "&", "&#", "&#x",
    ";", "&#32;", "&uuml", "\"", "'", "=", ":", " ", "\r", "\n", "\t", "\x1a", "ü", "😀", "\u{feff}", "\u{a0}", "../", "\\", "<ablock name=z>",
    "<file>", "<x>", "</x>", " unused", "</ABLOCK>", "{", "}", ",", "null", "-1", "18446744073709551615", "\\ud800",
];

fn seeds() -> Range<u64> {
    std::env::var("CATSYNC_FUZZ_SEEDS").map_or(0..1500, |range| {
        let (first, end) = range.split_once("..").expect("FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    })
}

fn mutate(sample: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for _ in 0..=random.usize(..3) {
        let mut start = random.usize(..=bytes.len());
        // Between tags a change is more likely to leave something that reads, and so to reach further.
        if random.bool() {
            start = bytes[..start]
                .iter()
                .rposition(|&byte| byte == b'>')
                .map_or(0, |at| at + 1);
        }
        let end = bytes.len().min(start + random.usize(..40));
        let (range, new) = match random.usize(..6) {
            0 => (start..end, Vec::new()),
            1 => (start..end.min(start + 1), vec![random.u8(..)]),
            2 => (end..end, bytes[start..end].to_vec()),
            _ => (start..start, PIECES[random.usize(..PIECES.len())].into()),
        };
        bytes.splice(range, new);
    }
    bytes
}

/// `exercise` says whether the input was accepted; a run in which all or none are tests too little.
fn fuzz(samples: &[&[u8]], exercise: impl Fn(&[u8]) -> bool) {
    let mut accepted = 0;
    for seed in seeds() {
        let mut random = Rng::with_seed(seed);
        let bytes = mutate(samples[random.usize(..samples.len())], &mut random);
        match catch_unwind(AssertUnwindSafe(|| exercise(&bytes))) {
            Ok(was_accepted) => accepted += usize::from(was_accepted),
            Err(_) => panic!("seed {seed}:\n{}", String::from_utf8_lossy(&bytes)),
        }
    }
    assert!((1..seeds().count()).contains(&accepted), "{accepted}");
}

fn read(bytes: &[u8]) -> Result<(Catalog, Vec<Finding>), Finding> {
    Catalog::parse("t", bytes.to_vec(), &Versioning::default())
}

/// What no layout, mark or syntax may change.
fn meaning(catalog: &Catalog) -> Vec<String> {
    let objects = catalog.objects().map(|object| {
        let (members, files) = (
            object.members().iter().map(|member| member.target),
            object.file_texts(),
        );
        let text = format!(
            "{} {:?} {:?} {:?}",
            object.name(),
            object.version(),
            Vec::from_iter(members),
            Vec::from_iter(files)
        );
        text + &object.class().to_uppercase()
    });
    objects.collect()
}

fn exercise_catalog(bytes: &[u8]) -> bool {
    let (catalog, mut found) = match read(bytes) {
        Ok(read) => read,
        Err(finding) => {
            let text = Decoded::new("t".into(), bytes.to_vec()).ok();
            write_findings(&mut Vec::new(), &[finding], text.as_ref(), TextStyle::PLAIN).unwrap();
            return false;
        }
    };
    let (document, is_whole) = (catalog.document(), !found.iter().any(Finding::is_error));
    check_catalog(&catalog, &mut found);
    write_findings(
        &mut Vec::new(),
        &found,
        Some(document.source()),
        TextStyle::PLAIN,
    )
    .unwrap();
    if !is_whole {
        return false;
    }
    let expected = meaning(&catalog);
    let indented = indent(document);
    let (again, _) = read(&indented).unwrap();
    assert_eq!(meaning(&again), expected, "indent changed it");
    assert!(
        indent(again.document()) == indented,
        "indent is not idempotent"
    );
    match indent_as_xml(document) {
        Ok(xml) => assert_eq!(meaning(&read(&xml).unwrap().0), expected, "the XML differs"),
        Err(error) => assert!(error.to_string().contains("converting"), "{error}"),
    }
    let mut marks = Marks::new(&catalog);
    for object in catalog.objects() {
        marks.set_upd(object, "CHANGED");
        marks.set_moved(object, &[(object, object.element())]);
    }
    catalog
        .objects()
        .for_each(|object| marks.add_tombstone(object));
    let (marked, _) = read(&marks.into_edits().apply()).unwrap();
    // A guess at the encoding can rest on one byte, which an edit may remove.
    if marked.document().source().encoding() == document.source().encoding() {
        assert_eq!(meaning(&marked), expected, "marks changed it");
    }
    unhashed(catalog, "catalog.xml".parse().unwrap(), &[]).is_ok()
}

#[test]
fn xml_catalogs() {
    let declared = format!("<?xml version='1.0'?>{MSR}");
    let utf_16: Vec<_> = format!("\u{feff}{MSR}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    fuzz(
        &[
            MSR.as_bytes(),
            declared.as_bytes(),
            ASAM.as_bytes(),
            &utf_16,
        ],
        exercise_catalog,
    );
}

/// Prints for each file what expat reads in it, as [`content`] does, or `null`.
const EXPAT: &str = "
import json, sys, xml.parsers.expat as expat
for line in open(sys.argv[1]):
    data, found, open_ = bytes(json.loads(line)), [], []
    def start(name, attributes):
        found.append([''] + attributes[1::2])
        open_.append(found[-1])
    def text(run):
        open_[-1][0] += run
    parser = expat.ParserCreate()
    parser.ordered_attributes = True
    parser.StartElementHandler, parser.CharacterDataHandler = start, text
    parser.EndElementHandler = lambda name: open_.pop()
    try:
        expat.ParserCreate(namespace_separator='\\x01').Parse(data, True)
        parser.Parse(data, True)
        print(json.dumps([[''.join(c for c in own[0] if c not in ' \\t\\r\\n')] + own[1:] for own in found]))
    except (expat.ExpatError, LookupError, ValueError):
        print('null')
";

/// For each element its text without white space, and then the values of its attributes.
fn content(document: &Document) -> Vec<Vec<String>> {
    let of = |element: Element<'_>| {
        let values = element.attributes().map(|it| it.value().to_owned());
        let text = element.text().replace([' ', '\t', '\r', '\n'], "");
        [text].into_iter().chain(values).collect()
    };
    document.elements().map(of).collect()
}

#[test]
#[ignore = "needs python3"]
fn expat_refuses_what_is_ill_formed_and_reads_the_same_in_the_rest() {
    const DECLARATIONS: &str = r#"<?xml version="1.0" standalone="yes"?><?style a?><!DOCTYPE A PUBLIC "-//x" 'a.dtd' [
<!ELEMENT A (B?,(C|D)*)+><!ELEMENT B (#PCDATA|C)*><!ELEMENT C EMPTY><!NOTATION n PUBLIC "p"><!-- c --><?p?>
<!ENTITY % p "x"><!ENTITY u SYSTEM "u" NDATA n><!ENTITY e "a&#9;b&#38;#60;
c"><!ATTLIST B T NMTOKENS " a  b" K (x|y) #FIXED 'x' N NOTATION (n) #IMPLIED>]>
<A xmlns:p="u" xml:lang="en" p:a='&e;'><B T=" c &e;">&e;&#xE4;</B><p:C/></A>"#;
    let declared = format!("<?xml version='1.0'?>{MSR}");
    // Here ISO-8859-1 is read as Windows-1252, on purpose.
    let samples = [
        &declared,
        &ASAM.replace("ISO-8859-1", "UTF-8"),
        DECLARATIONS,
    ];
    let mutants = seeds().map(|seed| {
        mutate(
            samples[seed as usize % 3].as_bytes(),
            &mut Rng::with_seed(seed),
        )
    });
    let documents = Vec::from_iter(mutants.flat_map(|bytes| Document::parse("t", bytes)));
    let list = tempfile::NamedTempFile::new().unwrap();
    let lines = documents
        .iter()
        .map(|it| format!("{:?}\n", it.source().bytes()));
    std::fs::write(&list, String::from_iter(lines)).unwrap();
    let mut python = std::process::Command::new("python3");
    let answers = python
        .args(["-c", EXPAT])
        .arg(list.path())
        .output()
        .unwrap();
    assert!(answers.status.success(), "{answers:?}");
    let (mut refused, mut differences) = (0, Vec::new());
    for (document, answer) in documents
        .iter()
        .zip(answers.stdout.split(|&byte| byte == b'\n'))
    {
        let expected: Option<Vec<Vec<String>>> = serde_json::from_slice(answer).unwrap();
        let flaws = document.ill_formed();
        refused += usize::from(expected.is_none());
        // What is guessed has its own warning.
        let is_guessed = document.syntax() == Syntax::Sgml || !document.warnings().is_empty();
        if !is_guessed && flaws.is_empty().then(|| content(document)) != expected {
            let (text, flaw) = (
                document.source().text(),
                flaws.first().map(Finding::to_string),
            );
            differences.push(format!("{text}\n=> {flaw:?}, expat: {expected:?}"));
        }
    }
    println!(
        "{} were read, and expat refused {refused} of them",
        documents.len()
    );
    assert!(differences.is_empty(), "{}", differences.join("\n\n"));
    assert!((1..documents.len()).contains(&refused));
}

#[test]
fn sgml_catalogs() {
    fuzz(&[SGML.as_bytes()], exercise_catalog);
}

#[test]
fn manifests() {
    let release = Source::open(Path::new("testdata/sgml/kit"), &Options::default())
        .and_then(|source| source.release(&Options::default()))
        .unwrap();
    let files = release
        .snapshot
        .files
        .iter()
        .filter_map(FileRecord::of)
        .collect();
    let retired = release
        .snapshot
        .catalog
        .objects()
        .map(crate::model::snapshot::Retired::of)
        .collect();
    let mut manifest = Manifest::new(CatalogRecord::of(&release.snapshot), files, retired);
    let change = crate::model::manifest::PathChange {
        path: "a.c".parse().unwrap(),
        old: crate::model::manifest::OldContent::Hash(manifest.release),
    };
    manifest.reference = Some(crate::model::manifest::ManifestReference {
        release: None,
        catalog: manifest.catalog.clone(),
        catalog_damaged: true,
        changes: vec![change],
    });
    let hashes = |manifest: &Manifest| {
        Vec::from_iter(
            manifest
                .files
                .iter()
                .map(|file| (file.path.clone(), file.blake3)),
        )
    };
    fuzz(&[&manifest.to_bytes()], |bytes| {
        let Ok(read) = Manifest::parse(bytes, Path::new("m")) else {
            return false;
        };
        assert_eq!(hashes(&read), hashes(&manifest));
        assert_eq!(
            Manifest::parse(&read.to_bytes(), Path::new("m")).unwrap(),
            read
        );
        true
    });
}

/// XML without a declaration falls back on SGML, which must not make a slip look like a removal.
#[test]
fn one_lost_character_never_loses_an_object_or_a_file() {
    let size = |catalog: &Catalog| (catalog.len(), catalog.file_refs().len());
    let whole = size(&read(MSR.as_bytes()).unwrap().0);
    let keeps_all = |(objects, files)| objects >= whole.0 && files >= whole.1;
    for (at, c) in MSR.char_indices() {
        let text = [&MSR[..at], &MSR[at + c.len_utf8()..]].concat();
        if let Ok((catalog, findings)) = read(text.as_bytes()) {
            assert!(
                findings.iter().any(Finding::is_error) || keeps_all(size(&catalog)),
                "{text}"
            );
        }
    }
}
