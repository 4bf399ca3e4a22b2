//! The nights on which nothing goes wrong, and what the reports say.

use serde_json::json;

use crate::common::Scratch;
use crate::exchange::shipment;

#[test]
fn each_shipment_holds_only_what_changed_and_needs_no_receipt() {
    let s = Scratch::new();
    s.ship("pump:1 valve:1");
    s.ship("pump:2 valve:1");
    s.ship("pump:2 idle:1");
    assert!(s.send("").stdout.contains("Nothing new"));
    assert_eq!(s.listing("box").len(), 3);
    assert_eq!(s.names(&shipment(2)), ["catalog.xml", "src/pump.c"]);
    assert_eq!(s.catch_up("").stdout.matches("Applied").count(), 3);
    assert!(!s.catch_up("").stdout.contains("Applied"));
    assert!(s.send("").stdout.contains("Nothing new"));
    assert_eq!(s.listing("box").len(), 3);
    s.catch_up("--delete");
    assert!(s.listing("box").is_empty());
    s.write("src/forgotten.c", "");
    s.send("").says(&["forgotten.c", "[unlisted-file]"]);
}

#[test]
fn a_dry_run_leaves_no_trace() {
    let s = Scratch::new();
    s.source("pump:1");
    s.send("--dry-run");
    assert!(!s.path("box").exists() && !s.path(".data").exists());
    s.send("");
    s.source("pump:2");
    assert!(s.send("--dry-run").stdout.contains("acme-000002.zip"));
    assert_eq!((s.listing("box").len(), s.logged("number").len()), (1, 1));
}

#[test]
fn compact_shipments_get_their_old_bytes_from_the_store() {
    let s = Scratch::new();
    s.source("pump:1");
    let mut noise = vec![0; 200_000];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    s.write("src/src/pump.c", &noise);
    s.send("--compact");
    s.source("pump:2");
    noise[1000] ^= 1;
    s.write("src/src/pump.c", &noise);
    assert_eq!(s.send("--compact").stderr, "");
    assert!(s.bytes(&shipment(2)).len() < 1500);
    s.catch_up("");
}

#[cfg(unix)] // Windows has no executable bit.
#[test]
fn an_executable_bit_alone_is_a_change() {
    let s = Scratch::new();
    s.ship("pump:1");
    s.catch_up("");
    s.set_mode("src/src/pump.c", 0o755);
    s.send("");
    s.catch_up("");
    assert!(s.is_executable("site/src/pump.c"));
}

#[test]
fn status_fails_until_the_acknowledgement_is_there() {
    let s = Scratch::new();
    s.source("pump:1");
    s.ok(&[
        "send",
        "src",
        "--to",
        "acme",
        "--outbox",
        "box",
        "--purpose",
        "for \x1b[2J release",
    ]);
    s.ship("pump:2");
    s.line("status --max-age 1d").exits(0);
    assert!(
        s.line("status --max-age 0 --quiet")
            .exits(1)
            .stdout
            .contains("OVERDUE")
    );
    assert!(!s.catch_up("").stdout.contains('\x1b'));
    s.line("status --max-age 0 --offline").exits(1);
    let status = s.line("status --max-age 0 --format json").exits(0).json();
    let acme = &status["partners"][0];
    assert_eq!(
        (&status["format"], &acme["state"]),
        (&json!(1), &json!("current"))
    );
    assert_eq!(acme["acknowledged"]["number"], 2);
    assert!(s.logged("acknowledged").iter().all(|time| time.is_string()));
    assert_eq!(s.logged("reason"), ["first", "change"]);
    assert!(
        s.line("log ACME")
            .exits(0)
            .stdout
            .contains("for \\u{1b}[2J release")
    );
    s.line("status acne")
        .exits(2)
        .says(&["no partner acne", "acme"]);
}

#[test]
fn partners_can_share_a_box() {
    let s = Scratch::new();
    s.ship("pump:1");
    s.line("send src --to plant-2 --outbox box").exits(0);
    s.receive("").exits(2).says(&["acme, plant-2", "--as"]);
    assert!(!s.path("site").exists());
    s.catch_up("--as acme --delete");
    assert_eq!(s.listing("box"), ["plant-2-000001.zip"]);
    s.receive("").exits(2).says(&["those to acme", "--as"]);
    s.receive("--as plant-2")
        .exits(2)
        .says(&["takes the shipments to acme"]);
}

#[test]
fn receipts_can_take_another_way() {
    let s = Scratch::new();
    s.source("pump:1");
    s.send("--receipts back");
    s.catch_up("--receipts back");
    assert!(!s.path("box/receipts").exists());
    s.line("status --max-age 0").exits(0);
}

#[test]
fn a_box_that_takes_no_receipt_still_delivers() {
    let s = Scratch::new();
    s.ship("pump:1");
    s.write("box/receipts", "");
    s.catch_up("").says(&["[no-receipt]"]);
}

#[test]
fn a_missing_box_is_an_error_and_an_empty_one_is_not() {
    let s = Scratch::new();
    s.receive("").exits(2).says(&["cannot list box"]);
    s.write("box/acme-000001.zip.part", "");
    s.receive("").exits(0);
    assert!(!s.path("site").exists());
}

#[test]
fn a_long_backlog_is_applied_in_order() {
    let s = Scratch::new();
    (1..=20).for_each(|revision| drop(s.ship(&format!("pump:{revision}"))));
    assert_eq!(s.catch_up("").stdout.matches("Applied").count(), 20);
}

#[test]
fn a_compact_shipment_has_only_a_format_that_the_partner_is_known_to_read() {
    let s = Scratch::new();
    let mut number = 0;
    let mut format = |flags: &str| {
        number += 1;
        s.source(&format!("pump:{number}"));
        s.send(flags);
        s.everything(&shipment(number))[".catsync/compact"][0]
    };
    let reads = |formats: serde_json::Value| {
        s.catch_up("");
        let mut receipt = s.receipt();
        receipt["compact_formats"] = formats;
        receipt
            .as_object_mut()
            .unwrap()
            .retain(|_, it| !it.is_null());
        s.write(crate::exchange::RECEIPT, receipt.to_string());
    };
    assert_eq!((format("--compact"), format("--compact=2")), (1, 2));
    s.catch_up("");
    assert_eq!((format("--compact"), format("--compact=1")), (2, 1));
    // The partner goes back to an earlier release of catsync, and then to a later one than ours.
    reads(serde_json::Value::Null);
    assert_eq!(format("--compact"), 1);
    reads([1, 2, 3].into());
    assert_eq!(format("--compact"), 2);
    s.catch_up("");
}
