//! `newly-shared` and `new-unowned`.

use std::num::NonZeroUsize;

use catsync::SetOptions;

use super::{ACME, PUMP_AND_SECRET, options};
use crate::common::Scratch;

const STOPS: &str = "refused newly-shared";
const WARNS: &str = "sent newly-shared";

#[test]
fn a_slip_stops_and_a_handover_warns_once() {
    const BEFORE: &str = "kit:ours,theirs,secret,void ours@Acme:pump pump theirs@Borealis:inner,copy \
                          inner copy=pump secret@Borealis void@Borealis=";
    for (change, expected) in [
        ("kit:ours,secret secret", STOPS),
        ("kit:ours,secret secret=edited", STOPS),
        ("kit:ours,renamed renamed=secret", STOPS),
        ("kit:ours,theirs theirs:inner inner", STOPS),
        ("kit:ours inner", STOPS),
        ("kit:ours,renamed renamed:inner inner", STOPS),
        ("kit:ours,secret secret@Acme", WARNS),
        ("kit:ours,renamed renamed@Acme=secret", WARNS),
        ("kit:ours,theirs theirs@Acme:inner inner", WARNS),
        ("kit:ours,inner inner", "sent newly-shared new-unowned"),
        // Empty files, and bytes that the partner has, are no secrets.
        ("kit:ours,blank blank@Acme=", "sent"),
        ("kit:ours,twin twin@Acme=pump", "sent"),
    ] {
        let s = Scratch::new();
        assert_eq!(s.send_kit(BEFORE, ACME), "sent");
        let objects = format!("{change} ours@Acme:pump pump");
        s.kit(&objects);
        assert_eq!(s.attempt("owner=Acme dry-run"), expected, "{change}");
        assert_eq!(s.attempt(ACME), expected, "{change}");
        if expected == STOPS {
            assert_eq!(s.listing("box").len(), 1);
            assert_eq!(s.attempt(ACME), STOPS);
            assert!(
                s.attempt("owner=Acme allow=newly-shared")
                    .starts_with("sent")
            );
        }
        let next = s.send_kit(&format!("{objects}=2"), "owner=Acme allow=unreachable");
        assert_eq!(next, "sent", "{change}");
    }
}

#[test]
fn the_memory_outlasts_quiet_nights_refusals_absence_a_prune_and_the_index() {
    let s = Scratch::new();
    s.key("key");
    let right = "owner=Acme sign=key";
    s.send_kit("kit:pump pump@Acme", right);
    assert_eq!(s.send_kit(PUMP_AND_SECRET, right), "nothing");
    let refused = s.send_kit("kit:pump,late pump@Acme=2 late@Borealis", ACME);
    assert_eq!(refused, "refused protection-dropped");
    for night in 3..6 {
        assert_eq!(
            s.send_kit(&format!("kit:pump pump@Acme={night}"), right),
            "sent"
        );
    }
    let prune = catsync::PruneOptions::default().store(s.path("store"));
    assert_eq!(
        catsync::prune(NonZeroUsize::MIN, &prune)
            .unwrap()
            .entries
            .len(),
        3
    );
    s.take("store/index.sqlite");
    for bytes in ["secret", "late"] {
        assert_eq!(
            s.send_kit(&format!("kit:pump,x pump@Acme x={bytes}"), right),
            STOPS
        );
    }
}

#[test]
fn a_wrong_cut_and_a_dry_run_leave_nothing_in_the_memory() {
    let s = Scratch::new();
    s.send_kit(PUMP_AND_SECRET, ACME);
    s.kit("kit:pump,valve,secret pump@Acme valve@Acme secret@Borealis");
    assert_eq!(s.attempt("owner=Borealis"), "refused cut-dropped");
    assert_eq!(s.attempt("owner=Acme group=pump dry-run"), "sent");
    assert_eq!(s.attempt(ACME), "sent");
}

#[test]
fn a_new_object_without_an_owner_is_pointed_out_after_the_first_shipment() {
    let s = Scratch::new();
    assert_eq!(s.send_kit("kit:a,ours a ours@Acme:b b", ACME), "sent");
    assert_eq!(
        s.send_kit("kit:a,ours a=2 ours@Acme:b,inner b inner:c c", ACME),
        "sent"
    );
    for flag in ["dry-run", "full"] {
        let found = s.send_kit("kit:a,d,ours a d ours@Acme:b b", &format!("{ACME} {flag}"));
        assert_eq!(found, "sent new-unowned");
    }
}

#[test]
fn partners_share_the_stored_traces_and_a_night_adds_only_its_changes() {
    const FILES: usize = 1000;
    let s = Scratch::new();
    let names = Vec::from_iter((0..FILES).map(|n| format!("m{n}")));
    let write = |edited: &str| {
        let secrets = format!(
            "theirs@Borealis:{} {}{edited}",
            names.join(","),
            names.join(" ")
        );
        s.kit(&format!("kit:pump,theirs pump@Acme {secrets}"));
    };
    let growth = |partner: &str| {
        let size = || {
            s.everything("store/log")
                .values()
                .map(Vec::len)
                .sum::<usize>()
        };
        let before = if s.path("store").exists() { size() } else { 0 };
        let (partner, outbox) = (partner.parse().unwrap(), s.path("box").into());
        catsync::send(s.path("src"), &partner, &outbox, &options(&s, ACME)).unwrap();
        size() - before
    };
    write("");
    assert!((20 * FILES..30 * FILES).contains(&growth("one")));
    assert!(growth("two") < 2000);
    assert_eq!(growth("one"), 0);
    write("=edited");
    assert!((1..300).contains(&growth("one")));
}

#[test]
fn the_terms_hold_for_a_folder_without_a_catalog() {
    const RIGHT: &str = "scan path=* path=!/rival/";
    let s = Scratch::new();
    s.write("src/acme/a.txt", "for acme");
    s.write("src/rival/offer.txt", "for the rival");
    assert_eq!(s.attempt(RIGHT), "sent");
    assert_eq!(s.attempt("scan"), "refused cut-dropped");
    assert_eq!(s.attempt("scan path=*"), "refused cut-dropped");
    s.write("src/rival-ag/offer.txt", s.take("src/rival/offer.txt"));
    assert_eq!(s.attempt(RIGHT), "refused unknown-cut");
    assert_eq!(s.attempt(&format!("{RIGHT} allow=unknown-cut")), STOPS);
    assert!(!s.is_in_box("rival"));
}
