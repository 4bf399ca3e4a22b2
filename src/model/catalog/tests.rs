use super::*;
use crate::base::finding::Finding;

fn read_with(body: &str, versioning: &Versioning) -> (Catalog, Vec<Finding>) {
    let text = format!("<?xml version='1.0'?><CATALOG>{body}</CATALOG>");
    Catalog::read(Document::parse("c.xml", text.into()).unwrap(), versioning)
}

fn codes(body: &str) -> Vec<&'static str> {
    read_with(body, &Versioning::default())
        .1
        .iter()
        .map(|finding| finding.code.as_str())
        .collect()
}

fn version(body: &str, company: Option<&str>, revisions: Option<Revisions>) -> String {
    let (catalog, findings) = read_with(
        body,
        &Versioning {
            company: company.map(Into::into),
            revisions,
            lenient: false,
        },
    );
    match findings.first() {
        Some(finding) => finding.code.to_string(),
        None => catalog
            .object(0)
            .version()
            .map_or("none".into(), |version| version.to_string()),
    }
}

fn history(dates: &[&str]) -> String {
    let revisions = dates
        .iter()
        .enumerate()
        .map(|(n, date)| format!("<REVISION DATE='{date}'><CRI REV='{n}'/></REVISION>"));
    let body = format!(
        "<ABLOCK NAME='a'><METADATA><REVISIONS>{}</REVISIONS></METADATA></ABLOCK>",
        String::from_iter(revisions)
    );
    version(&body, None, None)
}

#[test]
fn the_latest_revision_goes_by_parsed_date() {
    assert_eq!(history(&["2020-12-01", "2020/03/01"]), "0");
    assert_eq!(
        history(&["2021-01-01T00:30:00+02:00", "31.12.2020 23:00"]),
        "1"
    );
    assert_eq!(history(&["2020-12-01", ""]), "1");
    assert_eq!(history(&["2020-12-01", "2020.12.01"]), "1");
}

#[test]
fn an_unclear_date_is_an_error_only_where_it_decides() {
    assert_eq!(history(&["2021-01-01", "01/02/2020"]), "0");
    assert_eq!(history(&["soon"]), "0");
    assert_eq!(history(&["2020-01-15", "01/02/2020"]), "ambiguous-date");
    assert_eq!(history(&["2020-01-15", "soon"]), "ambiguous-date");
}

#[test]
fn company_and_revisions_choose_the_version() {
    let body = "<ABLOCK NAME='a' REV='7' VAR='b'><METADATA><REVISIONS>
        <REVISION DATE='2020-01-01'><CRI COMPANY='tier2' REV='0'/></REVISION>
        <REVISION DATE='2020-02-01'><CRI COMPANY='oem' LABEL='x'/><CRI COMPANY='tier1' REV='2'/></REVISION>
        </REVISIONS></METADATA></ABLOCK>";
    let metadata = Some(Revisions::Metadata);
    assert_eq!(version(body, None, None), "7 var b");
    assert_eq!(version(body, None, metadata), "ambiguous-company");
    assert_eq!(version(body, Some("OEM"), metadata), "x");
    assert_eq!(version(body, Some("tier2"), metadata), "none");
}

#[test]
fn odx_companies_go_by_their_short_name() {
    let body = "<COMPANY-DATAS><COMPANY-DATA ID='c1'><SHORT-NAME>oem</SHORT-NAME></COMPANY-DATA></COMPANY-DATAS>
        <ABLOCKS><ABLOCK><SHORT-NAME/><ADMIN-DATA><DOC-REVISIONS><DOC-REVISION><REVISION-LABEL>1.0</REVISION-LABEL>
        <COMPANY-REVISION-INFOS><COMPANY-REVISION-INFO><COMPANY-DATA-REF ID-REF='c1'/><REVISION-LABEL>B</REVISION-LABEL>
        </COMPANY-REVISION-INFO></COMPANY-REVISION-INFOS></DOC-REVISION></DOC-REVISIONS></ADMIN-DATA></ABLOCK></ABLOCKS>";
    assert_eq!(version(body, None, None), "1.0");
    assert_eq!(version(body, Some("oem"), None), "B");
}

#[test]
fn every_bad_reference_is_reported() {
    let body = "<AREF>nobody</AREF><AREF>a</AREF><AREF IDREF='i'>b</AREF><AREF CLASS='x'>a</AREF><AREF>gone</AREF>
        <ABLOCK CLASS='x' NAME='a' ID='i'/><ABLOCK CLASS='y' NAME='a'/><ABLOCK NAME='gone' UPD='UNUSED'/>";
    assert_eq!(
        codes(body),
        [
            "dangling-reference",
            "ambiguous-reference",
            "reference-mismatch"
        ]
    );
    assert_eq!(read_with(body, &Versioning::default()).0.roots().len(), 1);
}

#[test]
fn an_object_that_would_be_overlooked_is_an_error() {
    assert_eq!(
        codes("<ABLOCK NAME='a'><ABLOCK NAME='b'/></ABLOCK>"),
        ["misplaced-element"]
    );
    assert_eq!(
        codes("<ABLOCK NAME='a'><File>a.c</File></ABLOCK>"),
        ["misplaced-element"]
    );
    assert_eq!(codes("<ABLOCK/>"), ["missing-name"]);
    assert_eq!(codes("<VENDOR><ABLOCK/></VENDOR>"), [""; 0]);
}

#[test]
fn marks_come_off_without_a_trace() {
    let body = "\n <ABLOCK NAME='g' ID='I1' >\n  <AREF>a</AREF>\n </ABLOCK>\n <ABLOCK NAME='a'/>\n";
    let (catalog, _) = read_with(body, &Versioning::default());
    let (old, _) = read_with(
        "<ABLOCK NAME='o' ID='i1' REV='3'><METADATA/><FILE>o.c</FILE></ABLOCK>",
        &Versioning::default(),
    );
    let mut marks = Marks::new(&catalog);
    for object in catalog.objects() {
        marks.set_upd(object, "CHANGED");
    }
    marks.set_moved(
        catalog.object(0),
        &[(catalog.object(1), catalog.object(1).element())],
    );
    marks.add_tombstone(old.object(0));
    let marked = Document::parse("c.xml", marks.into_edits().apply()).unwrap();
    let tombstone = "<ABLOCK ID=\"unused-1\" NAME=\"o\" REV=\"3\" UPD=\"UNUSED\">\n   <METADATA></METADATA>\n </ABLOCK>";
    assert!(
        marked.source().text().contains(tombstone),
        "{}",
        marked.source().text()
    );
    assert_eq!(
        unmarked(&marked).unwrap(),
        catalog.document().source().bytes()
    );
}
