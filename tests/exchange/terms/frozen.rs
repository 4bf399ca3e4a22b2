//! Terms that were stored must hold in every later release. The samples are never written again.
//!
//! `store-2-cut` has format 2, with three shipments to acme: cut to the owner Acme, whole, and cut and signed.
//! `terms-1` has what the first release with terms wrote. Its shipment 1 was cut so and signed, and had
//! `secret` withheld. Shipment 2 was given up, shipment 3 replaced it, a quiet night added the view `customer`,
//! and then acme was forgotten.

use super::{ACME, PUMP_AND_SECRET, options, outcome};
use crate::common::{Scratch, testdata};

/// Copies parts of a sample, each to the folder of its second name.
fn thawed(parts: &[(&str, &str)]) -> Scratch {
    let s = Scratch::new();
    for (sample, folder) in parts {
        s.write_all(
            folder,
            &s.everything(&testdata(&format!("frozen/{sample}"))),
        );
    }
    s.key("key");
    s.kit(PUMP_AND_SECRET);
    s
}

#[test]
fn the_habits_of_format_2_are_the_terms_of_their_entries() {
    let s = thawed(&[("store-2-cut", "store")]);
    assert_eq!(s.attempt(""), "refused protection-dropped cut-dropped");
    let again = |name| outcome(&s.send_with(name, "box", &options(&s, "sign=key dry-run")));
    assert_eq!(again("store:acme@1"), "sent");
    assert_eq!(again("store:acme@2"), "refused cut-dropped");
    assert_eq!(s.attempt("owner=Borealis sign=key"), "refused cut-dropped");
    assert_eq!(s.attempt("owner=Acme sign=key"), "sent");
}

#[test]
fn a_store_keeps_its_terms_and_its_memory() {
    let s = thawed(&[("terms-1/store", "store")]);
    assert!(
        !s.line("status --offline --store store")
            .exits(0)
            .stdout
            .contains("acme")
    );
    let right = "owner=Acme view=customer allow-owner=Acme sign=key allow=unknown-cut";
    for word in right.split(' ').skip(1).take(3) {
        let found = s.attempt(&right.replacen(word, "", 1));
        assert!(
            found.starts_with("refused") && found.ends_with("-dropped"),
            "{word}: {found}"
        );
    }
    for objects in [
        "kit:pump,secret pump@Acme secret=2",
        "kit:pump,x pump@Acme x=secret",
    ] {
        assert_eq!(s.send_kit(objects, right), "refused newly-shared");
    }
    assert_eq!(s.send_kit(PUMP_AND_SECRET, right), "sent");
    assert!(s.log_entries()[1].is_given_up());
}

#[test]
fn a_shipment_a_receipt_and_a_target_each_carry_the_terms() {
    for part in [
        ("terms-1/shipments", "box"),
        ("terms-1/receipts", "box/receipts"),
        ("terms-1/site.zip", "site"),
    ] {
        let s = thawed(&[part]);
        if part.1 == "site" {
            s.write("box/empty", "");
            s.collect();
        }
        assert_eq!(
            s.attempt("owner=Borealis"),
            "refused protection-dropped cut-dropped",
            "{part:?}"
        );
        assert_eq!(s.attempt(&format!("{ACME} sign=key")), "sent not-stored");
    }
}
