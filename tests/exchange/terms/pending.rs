//! A shipment that a failing box has left pending.

use catsync::SendReason;

use super::{ACME, PUMP_AND_SECRET, options, outcome};
use crate::common::Scratch;

fn left_pending(objects: &str, words: &str) -> Scratch {
    let s = Scratch::new();
    s.key("key");
    s.key("wrong");
    s.send_kit("kit:pump pump@Acme=old", words);
    s.collect();
    s.break_box("broken");
    s.kit(objects);
    assert_eq!(
        outcome(&s.send_with("src", "broken", &options(&s, words))),
        "failed"
    );
    s
}

#[test]
fn it_is_delivered_under_the_same_terms() {
    let s = left_pending(PUMP_AND_SECRET, "owner=Acme sign=key");
    let sent = s
        .send_with("src", "box", &options(&s, "owner=ACME sign=key"))
        .unwrap();
    assert!(sent.resumed == Some(2) && sent.shipment.is_none());
}

#[test]
fn it_is_given_up_under_other_terms() {
    for (before, after) in [
        ("", ACME),
        (ACME, "owner=Acme allow-owner=Acme"),
        ("", "sign=key"),
        ("sign=wrong", "sign=key"),
        (
            "encrypt-to=key.pub encrypt-to=wrong.pub",
            "encrypt-to=key.pub",
        ),
    ] {
        let s = left_pending(PUMP_AND_SECRET, before);
        assert_eq!(s.attempt(after), "sent", "{after}");
        assert!(matches!(&s.listing("box")[..], [only] if only.starts_with("acme-000003")));
        let entries = s.log_entries();
        assert!(entries[1].is_given_up() && entries[2].reason() == Some(SendReason::Replacement));
        s.collect();
        assert_eq!(s.read("site/pump.c"), "bytes of pump");
    }
}

#[test]
fn what_is_withheld_by_now_never_leaves_and_is_never_named() {
    let s = left_pending(
        "kit:pump,secret pump@Acme secret@Acme",
        "owner=Acme sign=key",
    );
    assert_eq!(
        s.send_kit(PUMP_AND_SECRET, ACME),
        "refused protection-dropped"
    );
    for pump in ["pump", "next"] {
        assert_eq!(
            s.send_kit(&format!("kit:pump pump@Acme={pump}"), "owner=Acme sign=key"),
            "sent"
        );
    }
    assert!(!s.is_in_box("secret"));
}

#[test]
fn its_warning_is_not_lost_with_the_run_that_failed() {
    let s = left_pending("kit:pump,stray pump@Acme stray", ACME);
    assert_eq!(s.attempt(ACME), "nothing new-unowned");
    assert_eq!(s.listing("box"), ["acme-000002.zip"]);
}

#[test]
fn a_refused_run_neither_delivers_nor_discards_it() {
    let s = left_pending(PUMP_AND_SECRET, ACME);
    assert_eq!(s.attempt(""), "refused cut-dropped");
    assert!(s.listing("box").is_empty());
    assert_eq!(s.attempt(ACME), "nothing");
    assert_eq!(s.listing("box"), ["acme-000002.zip"]);
}

#[test]
fn a_copy_that_reached_the_box_is_pointed_out() {
    let s = left_pending(PUMP_AND_SECRET, "");
    let (_, copy) = s.everything("store/outgoing").pop_first().unwrap();
    s.write("box/acme-000002.zip", copy);
    assert_eq!(s.attempt(ACME), "sent passed-over");
}
