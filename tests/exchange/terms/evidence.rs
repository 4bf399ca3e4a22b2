//! `cut-dropped`, `protection-dropped` and `unknown-cut`.

use super::{ACME, PUMP_AND_SECRET, options, outcome};
use crate::common::{Scratch, testdata};

#[test]
fn a_typed_cut_may_be_narrower_than_the_last_one_and_never_wider() {
    const BOTH: &str = "owner=Supplier owner=Acme";
    for (first, next, is_wider) in [
        (BOTH, "", true),
        (BOTH, "owner=ACME owner=supplier", false),
        (BOTH, "owner=Supplier owner=Acme view=customer", false),
        (BOTH, "owner=Supplier owner=Acme owner=Nobody", true),
        (BOTH, "view=customer", true),
        ("variant=engine=diesel", "variant=engine=petrol", true),
        ("variant=engine=diesel view=customer", "view=customer", true),
        ("view=customer", "view=customer view=workshop", true),
        ("group=pump", "group=acme_kit", false),
        ("group=acme_kit", "group=pump", true),
        ("group=acme_kit", "group=borealis_kit", true),
        ("path=/maps/ path=/core/", "path=/core/*.c", false),
        ("path=* path=!/borealis/", "path=*", true),
        (
            "allow-owner=Supplier allow-owner=Acme group=acme_kit",
            "group=acme_kit",
            true,
        ),
    ] {
        let s = Scratch::new();
        s.write_all("src", &s.everything(&testdata("partners/release")));
        assert_eq!(s.attempt(first), "sent", "{first}");
        let found = s.attempt(&format!("{next} full"));
        assert_eq!(
            found == "refused cut-dropped",
            is_wider,
            "{first}, {next}: {found}"
        );
        assert_eq!(
            s.listing("box").len(),
            if is_wider { 1 } else { 2 },
            "{next}: {found}"
        );
    }
}

#[test]
fn a_cut_that_is_dropped_on_purpose_is_dropped_once() {
    let s = Scratch::new();
    s.send_kit(PUMP_AND_SECRET, ACME);
    s.collect();
    assert_eq!(s.attempt("dry-run"), "refused cut-dropped");
    assert_eq!(s.attempt("allow=cut-dropped"), "sent newly-shared");
    // The receipt still says that shipment 1 was cut.
    assert_eq!(
        s.send_kit("kit:pump,secret pump@Acme=2 secret@Borealis=2", ""),
        "sent"
    );
}

#[test]
fn another_store_learns_the_terms_from_the_receipt_or_the_box() {
    for is_collected in [true, false] {
        let s = Scratch::new();
        s.key("key");
        let keys = if is_collected {
            "sign=key encrypt-to=key.pub"
        } else {
            "sign=key"
        };
        s.send_kit(PUMP_AND_SECRET, &format!("{ACME} {keys}"));
        if is_collected {
            s.collect();
        }
        for (words, expected) in [
            (String::new(), "refused protection-dropped cut-dropped"),
            (keys.to_owned(), "refused cut-dropped"),
            (format!("owner=Borealis {keys}"), "refused cut-dropped"),
            (ACME.to_owned(), "refused protection-dropped"),
            (format!("{ACME} {keys}"), "sent not-stored"),
        ] {
            assert_eq!(
                s.attempt(&format!("store=other {words}")),
                expected,
                "{words}"
            );
        }
    }
}

#[test]
fn an_encrypted_shipment_that_nothing_speaks_for_counts_as_cut() {
    let s = Scratch::new();
    s.key("key");
    s.send_kit(PUMP_AND_SECRET, &format!("{ACME} encrypt-to=key.pub"));
    let attempt = |words: &str| s.attempt(&format!("store=other encrypt-to=key.pub {words}"));
    assert_eq!(attempt(""), "refused cut-dropped");
    assert!(attempt(ACME).starts_with("sent"));
}

#[test]
fn another_key_raises_nothing() {
    let s = Scratch::new();
    s.key("one");
    s.key("two");
    s.send_kit(PUMP_AND_SECRET, "sign=one encrypt-to=one.pub");
    assert_eq!(s.attempt("sign=two encrypt-to=two.pub full"), "sent");
}

#[test]
fn a_cut_counts_from_a_night_with_nothing_to_send() {
    let s = Scratch::new();
    s.send_kit("kit:pump pump@Acme", "view=customer");
    assert_eq!(
        s.send_kit(PUMP_AND_SECRET, "view=customer owner=Acme"),
        "nothing unknown-cut"
    );
    assert_eq!(s.attempt("view=customer"), "refused cut-dropped");
}

#[test]
fn a_name_that_matched_and_matches_no_more_is_a_guard() {
    for (words, after) in [
        (
            "group=common group=ours",
            "kit:common,new common:a a new:b b",
        ),
        (
            "owner=Acme owner=Supplier",
            "kit:common,ours common@Supplier:a a ours@Acne:b b",
        ),
        ("path=a.c path=b.c", "kit:common,ours common:a a ours:c c"),
    ] {
        let s = Scratch::new();
        assert_eq!(
            s.send_kit("kit:common,ours common@Supplier:a a ours@Acme:b b", words),
            "sent"
        );
        assert_eq!(s.send_kit(after, words), "refused unknown-cut", "{words}");
        assert_eq!(s.attempt(&format!("{words} allow=unknown-cut")), "sent");
        assert_eq!(s.attempt(&format!("{words} full")), "sent unknown-cut");
    }
}

#[test]
fn a_stored_shipment_is_cut_for_its_own_partner_and_within_the_present_cut() {
    let s = Scratch::new();
    let again = |name| outcome(&s.send_with(name, "box", &options(&s, "")));
    s.send_kit(
        "kit:a,b,secret a@Acme b@Supplier secret@Borealis",
        "owner=Acme owner=Supplier",
    );
    s.send_kit(
        "kit:a,b,secret a@Acme=2 b@Supplier secret@Borealis",
        "owner=Acme owner=Supplier",
    );
    assert_eq!(again("store:acme@1"), "sent");
    assert_eq!(s.attempt(""), "refused cut-dropped");
    assert_eq!(s.attempt(ACME), "sent");
    assert_eq!(again("store:acme@1"), "refused cut-dropped");

    let (rival, outbox) = ("rival".parse().unwrap(), s.path("box").into());
    catsync::send(
        s.path("src"),
        &rival,
        &outbox,
        &options(&s, "owner=Borealis"),
    )
    .unwrap();
    assert_eq!(again("store:rival@1"), "refused cut-dropped");
}

#[test]
fn the_receipt_of_an_older_receiver_cannot_vouch_for_a_whole_release() {
    let s = Scratch::new();
    s.send_kit(PUMP_AND_SECRET, ACME);
    s.collect();
    let mut receipt = s.receipt();
    receipt.as_object_mut().unwrap().remove("terms");
    s.write(crate::exchange::RECEIPT, receipt.to_string());
    assert_eq!(s.attempt("store=other"), "sent not-stored");
}
