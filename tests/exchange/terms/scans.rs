//! What a scan passes on when one file goes and another of its name comes.

use super::codes;
use crate::common::Scratch;

const OFFER: &str = "<FILE>alpha/offer.txt";

#[test]
fn what_decides_a_cut_follows_only_the_same_bytes() {
    let variant = "<USABLE-FOR-VARIANTS><USABLE-FOR-VARIANT NAME='e'><V>mark</V></USABLE-FOR-VARIANT></USABLE-FOR-VARIANTS>";
    for (from, to) in [
        (
            OFFER,
            format!("<METADATA><OWNER>mark</OWNER></METADATA>{OFFER}"),
        ),
        (OFFER, format!("<METADATA>{variant}</METADATA>{OFFER}")),
        (
            ">offer.txt</AREF>",
            " VIEW=\"mark\">offer.txt</AREF>".into(),
        ),
        (
            "</CATALOG>",
            "<ABLOCK NAME='kit'><AREF SEQUENCE='mark'>offer.txt</AREF></ABLOCK></CATALOG>".into(),
        ),
    ] {
        for (bytes, follows) in [("for alpha", true), ("for bravo", false)] {
            let s = Scratch::new();
            s.write("src/alpha/offer.txt", "for alpha");
            s.rescan();
            s.edit_catalog(from, &to);
            s.take("src/alpha/offer.txt");
            s.write("src/bravo/offer.txt", bytes);
            assert_eq!(
                codes(&s.rescan()),
                if follows { "" } else { " dropped-object" },
                "{to}"
            );
            assert_eq!(s.read("src/catalog.xml").contains("mark"), follows, "{to}");
            if !follows {
                s.write("src/alpha/offer.txt", "for alpha");
                s.rescan();
                assert!(s.read("src/catalog.xml").contains("mark"), "{to}");
            }
        }
    }
}

#[test]
fn an_owner_does_not_follow_bytes_that_are_not_known() {
    for objects in ["offer@Alpha", "kit@Alpha:offer offer"] {
        let s = Scratch::new();
        s.kit(objects);
        s.write("src/bravo/offer.c", s.take("src/offer.c"));
        assert_eq!(codes(&s.rescan()), " dropped-object");
        assert!(!s.read("src/catalog.xml").contains("NAME='offer'"));
    }
}

#[test]
fn a_name_with_the_old_path_does_not_pass_to_other_bytes() {
    for dialect in [catsync::Dialect::Msr, catsync::Dialect::Odx] {
        let s = Scratch::new();
        let scan = || {
            catsync::scan(
                s.path("src"),
                &catsync::ScanOptions::default().dialect(dialect),
            )
            .unwrap()
        };
        s.write("src/falcon/offer.txt", "for alpha");
        s.write("src/common/offer.txt", "for all");
        scan();
        s.take("src/falcon/offer.txt");
        s.write("src/bravo/offer.txt", "for bravo");
        assert!(
            !String::from_utf8(s.bytes(scan().catalog.to_str().unwrap()))
                .unwrap()
                .contains("falcon")
        );
    }
}
