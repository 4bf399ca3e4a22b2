//! `cannot-cut` for faults in what a cut selects by.

use super::ACME;
use crate::common::Scratch;

const VARIANT: &str = "variant=engine=diesel";
const VIEW: &str = "view=customer";

#[test]
fn a_fault_stops_only_the_cut_that_would_overlook_it() {
    let inside = |markup: &str| ("<FILE>secret.c", format!("{markup}<FILE>secret.c"));
    let metadata = |markup: &str| inside(&format!("<METADATA>{markup}</METADATA>"));
    let variants = |markup: &str| {
        metadata(&format!(
            "<USABLE-FOR-VARIANTS>{markup}</USABLE-FOR-VARIANTS>"
        ))
    };
    let on_block = |attribute: &str| ("NAME='secret'", format!("NAME='secret' {attribute}"));
    let on_aref = |attribute: &str| ("<AREF>secret", format!("<AREF {attribute}>secret"));
    for ((from, to), words) in [
        (inside("<OWNER>B</OWNER>"), ACME),
        (inside("<Metadata><OWNER>B</OWNER></Metadata>"), ACME),
        (metadata("<Owner>B</Owner>"), ACME),
        (metadata("<OWNR>B</OWNR>"), ACME),
        (metadata("<OWNERS><OWNER>B</OWNER></OWNERS>"), ACME),
        (metadata("<OWNER><L-4 L='en'>B</L-4></OWNER>"), ACME),
        (metadata("<OWNER NAME='B'/>"), ACME),
        (on_block("OWNER='B'"), ACME),
        (on_aref("owner='B'"), ACME),
        (
            metadata("<USABLE-FOR-VARIANT NAME='engine'><V>petrol</V></USABLE-FOR-VARIANT>"),
            VARIANT,
        ),
        (
            variants("<USABLE-FOR-VARIANT name='engine'><V>petrol</V></USABLE-FOR-VARIANT>"),
            VARIANT,
        ),
        (
            variants("<USABLE-FOR-VARIANT NAME='engine'>petrol</USABLE-FOR-VARIANT>"),
            VARIANT,
        ),
        (
            variants("<USABLE-FOR-VARIANT NAME='engine'><v>petrol</v></USABLE-FOR-VARIANT>"),
            VARIANT,
        ),
        (on_aref("view='workshop'"), VIEW),
        (on_aref("VIEW=''"), VIEW),
        (on_block("VIEW='workshop'"), VIEW),
    ] {
        let s = Scratch::new();
        s.kit("kit:pump,secret pump@Acme secret");
        s.edit_catalog(from, &to);
        assert_eq!(s.attempt(words), "refused cannot-cut", "{to}");
        let other = if words == ACME { VIEW } else { ACME };
        assert!(s.attempt(other).starts_with("sent"), "{to}");
    }
}

#[test]
fn other_faults_stop_no_cut() {
    let s = Scratch::new();
    s.kit("kit:pump,secret pump@Acme secret@Borealis");
    s.edit_catalog("NAME='pump'", "NAME='pump' COLOUR='red' DATE='today'");
    s.edit_catalog("<OWNER>Acme", "<NOTE/><OWNER>Acme");
    s.edit_catalog("<AREF>pump", "<AREF VIEW='Prüfstand'>pump");
    assert_eq!(s.attempt("owner=Acme view=Prüfstand"), "sent");
}
