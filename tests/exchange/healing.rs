//! Each thing that can go wrong between sender and receiver, one at a time.

use std::fs;

use serde_json::json;

use crate::common::Scratch;
use crate::exchange::{RECEIPT, shipment};

fn in_step() -> Scratch {
    let s = Scratch::new();
    s.ship("pump:1 valve:1");
    s.catch_up("");
    s
}

#[test]
fn a_gap_is_bridged_once_though_the_source_is_unchanged() {
    let s = in_step();
    let before = s.content("site");
    s.ship("pump:2 valve:1");
    s.ship("pump:2 valve:1 idle:1");
    s.take(&shipment(2));
    s.receive("").exits(3).says(&["shipment 3", "[gap]"]);
    assert_eq!(
        (s.content("site"), &s.receipt()["problem"]),
        (before, &json!("gap"))
    );
    s.send("");
    assert!(s.send("").stdout.contains("Nothing new"));
    assert_eq!(
        s.names(&shipment(4)),
        ["catalog.xml", "src/idle.c", "src/pump.c"]
    );
    s.ship("pump:3 valve:1 idle:1");
    s.catch_up("");
    assert_eq!(
        s.logged("base"),
        [json!(null), json!(1), json!(2), json!(1), json!(4)]
    );
}

#[test]
fn a_lost_last_shipment_is_sent_again_after_its_transit_time() {
    let s = in_step();
    s.ship("pump:2 valve:1");
    let late = s.take(&shipment(2));
    s.receive("").exits(0);
    assert!(s.send("--transit 1h").stdout.contains("Nothing new"));
    s.send("--compact");
    assert_eq!(s.logged("reason")[2], "lost");
    let resend = s.take(&shipment(3));
    s.write(&shipment(2), late);
    s.catch_up("");
    s.write(&shipment(3), resend);
    s.catch_up("");
    assert_eq!(s.receipt()["number"], 3);
}

#[test]
fn a_slow_channel_causes_no_gap() {
    let s = in_step();
    let mut under_way = None;
    for night in 2..6 {
        s.ship(&format!("pump:{night} valve:1"));
        if let Some(bytes) = under_way.replace(s.take(&shipment(night))) {
            s.write(&shipment(night - 1), bytes);
        }
        s.receive("").exits(0);
    }
    assert_eq!(s.logged("reason")[1..], ["change"; 4]);
}

#[test]
fn a_truncated_shipment_is_refused_and_replaced() {
    let s = in_step();
    s.ship("pump:2 valve:1");
    s.write(&shipment(2), &s.bytes(&shipment(2))[..300]);
    s.receive("")
        .exits(4)
        .says(&["acme-000002.zip", "truncated"]);
    s.send("").says(&["rejected"]);
    s.catch_up("");
}

#[test]
fn damaged_files_are_reported_sent_again_and_kept() {
    for flags in ["", "--compact", "--full"] {
        let s = in_step();
        s.write("site/src/pump.c", "edited");
        s.write("site/catalog.xml", "broken");
        s.take("site/src/valve.c");
        s.receive("").exits(3).says(&["3 files missing or edited"]);
        assert_eq!(
            s.receipt()["damaged"],
            json!(["catalog.xml", "src/pump.c", "src/valve.c"])
        );
        s.send(flags);
        s.catch_up("").says(&["[kept-file]"]);
        assert!(
            s.everything("site/.catsync/conflicts")
                .values()
                .any(|bytes| bytes == b"edited")
        );
        assert!(s.send("").stdout.contains("Nothing new"));
    }
}

#[test]
fn a_file_in_the_way_waits_for_the_operator() {
    let s = in_step();
    s.write("site/src/idle.c", "the receiver's own");
    s.ship("pump:1 valve:1 idle:1");
    s.receive("").exits(3).says(&["src/idle.c", "--force"]);
    assert!(
        s.send("")
            .says(&["in the way"])
            .stdout
            .contains("Nothing new")
    );
    s.catch_up("--force");
}

#[test]
fn a_replay_never_rolls_back() {
    let s = in_step();
    let first = s.bytes(&shipment(1));
    s.ship("pump:2 valve:1");
    s.catch_up("--delete");
    s.write(&shipment(1), &first);
    s.catch_up("");
    s.write(&shipment(9), &first);
    s.receive("")
        .exits(4)
        .says(&["shipment 1 to acme, under another name"]);
    assert_eq!(s.content("site"), s.content("src"));
}

#[test]
fn a_kill_before_the_number_is_noted_allows_no_rollback() {
    let s = in_step();
    s.source("pump:2");
    s.send("--full");
    s.source("pump:3");
    s.send("--full");
    s.catch_up("");
    let applying = json!({ "number": 3, "release": s.receipt()["release"] });
    let position = json!({ "format": 1, "partner": "acme", "number": 1, "applying": applying });
    s.write("site/.catsync/exchange.json", position.to_string());
    s.take(&shipment(3));
    s.catch_up("");
}

#[test]
fn a_wiped_target_gets_a_full_shipment() {
    let s = in_step();
    s.catch_up("--delete");
    fs::remove_dir_all(s.path("site")).unwrap();
    s.receive("--as acme").exits(0);
    s.send("");
    s.catch_up("");
}

#[test]
fn a_sender_that_lost_its_store_carries_on_from_the_receipt() {
    let s = in_step();
    s.ship("pump:2 valve:1");
    s.catch_up("--delete");
    fs::remove_dir_all(s.path(".data")).unwrap();
    s.ship("pump:3");
    assert_eq!(s.listing("box"), ["acme-000003.zip"]);
    s.catch_up("");
}

/// The state after a kill between spooling shipment 2 and recording it as sent.
fn with_pending_shipment() -> (Scratch, Vec<u8>) {
    let s = in_step();
    s.ship("pump:2 valve:1");
    let bytes = s.bytes(&shipment(2));
    // The log is cut back to the record of the shipment, and the copy that it names is put back.
    for (name, record) in s.everything(".data/catsync/log").iter().rev() {
        let text = String::from_utf8(zstd::decode_all(&record[..]).unwrap()).unwrap();
        if let Some((_, spool)) = text.split_once(r#""spool":""#) {
            s.write(&format!(".data/catsync/outgoing/{}", &spool[..32]), &bytes);
            break;
        }
        s.take(&format!(".data/catsync/log/{name}"));
    }
    (s, bytes)
}

#[test]
fn a_pending_shipment_keeps_its_number_and_its_bytes() {
    for is_in_box in [true, false] {
        let (s, bytes) = with_pending_shipment();
        if !is_in_box {
            s.take(&shipment(2));
        }
        s.ship("pump:3 valve:1");
        assert_eq!(s.bytes(&shipment(2)), bytes);
        assert_eq!(s.logged("number"), [1, 2, 3]);
        s.catch_up("");
    }
}

#[test]
fn a_number_that_another_sender_took_is_left_alone() {
    let (s, _) = with_pending_shipment();
    s.write(&shipment(2), "another sender's");
    s.line("send src --to acme --outbox box")
        .exits(2)
        .says(&["[number-taken]"]);
    s.send("");
    assert_eq!(s.read(&shipment(2)), "another sender's");
    assert_eq!(s.logged("number"), [1, 3]);
    s.catch_up("");
}

#[test]
fn plain_text_that_is_pending_does_not_follow_once_encryption_is_asked_for() {
    let (s, _) = with_pending_shipment();
    s.take(&shipment(2));
    s.key("plant");
    s.send("--encrypt-to plant.pub");
    assert_eq!(s.listing("box"), ["acme-000001.zip", "acme-000003.zip.age"]);
    s.catch_up("--identity plant");
}

#[test]
fn a_pending_shipment_is_given_up_only_for_one_that_replaces_it() {
    for is_lost in [false, true] {
        let (s, _) = with_pending_shipment();
        s.take(&shipment(2));
        s.key("plant");
        let flags = if is_lost {
            ""
        } else {
            "--encrypt-to plant.pub"
        };
        for name in s.names(".data/catsync/outgoing").iter().filter(|_| is_lost) {
            s.take(&format!(".data/catsync/outgoing/{name}"));
        }
        s.release("empty", &[]);
        s.line(&format!("send empty --to acme --outbox box {flags}"))
            .exits(2)
            .says(&["[empty-release]"]);
        assert_eq!(s.logged("pending"), [false, true]);
        let dry = s.send(&format!("{flags} --dry-run")).stdout;
        assert!(dry.contains("Shipment 3 to acme would be"), "{dry}");
        s.send(flags);
        assert_eq!(s.logged("pending"), [false; 3]);
        assert!(s.names(".data/catsync/outgoing").is_empty());
        s.catch_up("--identity plant");
        s.line("check store: --strict").exits(0);
    }
}

#[test]
fn a_dry_run_tells_of_a_pending_shipment_and_leaves_it() {
    let (s, _) = with_pending_shipment();
    s.take(&shipment(2));
    // A receipt that lacks it says nothing of a shipment that has yet to leave.
    s.receive("").exits(0);
    let dry = s.send("--dry-run").stdout;
    assert!(
        dry.contains("Would finish shipment 2") && dry.contains("Nothing new"),
        "{dry}"
    );
    assert_eq!(s.listing("box"), ["acme-000001.zip"]);
    fs::rename(s.path("box"), s.path("unmounted")).unwrap();
    for flag in ["--dry-run", ""] {
        s.line(&format!("send src --to acme --outbox box {flag}"))
            .exits(2)
            .says(&["[outbox-gone]"]);
    }
}

#[test]
fn a_false_receipt_costs_at_most_a_resend() {
    let forgeries = [
        json!({ "seen": u64::MAX, "number": u64::MAX, "release": null }),
        json!({ "seen": 5000 }),
        json!({ "written": "9000-01-01T00:00:00Z", "release": "0".repeat(64) }),
        json!({ "damaged": ["../../secret", "src/pump.c"] }),
        json!({ "partner": "other" }),
        json!({ "format": 2 }),
        json!({ "number": "none" }),
    ];
    for forgery in forgeries {
        let s = in_step();
        let mut receipt = s.receipt();
        receipt
            .as_object_mut()
            .unwrap()
            .extend(forgery.as_object().unwrap().clone());
        s.write(RECEIPT, receipt.to_string());
        s.send("");
        assert!(s.send("").stdout.contains("Nothing new"), "{forgery}");
        s.catch_up("");
        s.take("site/src/valve.c");
        s.receive("").exits(3);
        s.ship("pump:2 valve:1");
        s.catch_up("");
    }
}

#[test]
fn a_receipt_cannot_make_another_partners_release_the_base() {
    let s = in_step();
    s.source("secret:1");
    s.line("send src --to rival --outbox elsewhere").exits(0);
    let mut receipt = s.receipt();
    receipt["release"] = s.logged("release")[1].clone();
    receipt["written"] = "9000-01-01T00:00:00Z".into();
    s.write(RECEIPT, receipt.to_string());
    s.ship("pump:2");
    let members = s.everything(&shipment(2));
    assert!(
        members
            .values()
            .all(|bytes| !String::from_utf8_lossy(bytes).contains("secret"))
    );
}

#[cfg(unix)] // Windows has no executable bit.
#[test]
fn an_executable_bit_is_healed_like_content() {
    let s = in_step();
    let is_executable = || s.is_executable("site/src/pump.c");
    s.set_mode("src/src/pump.c", 0o755);
    s.send("");
    s.take(&shipment(2));
    s.receive("").exits(0);
    s.send("");
    s.catch_up("");
    assert!(is_executable() && s.send("").stdout.contains("Nothing new"));

    s.set_mode("site/src/pump.c", 0o644);
    s.send("--full");
    s.catch_up("");
    assert!(is_executable());
}

#[test]
fn news_under_a_used_number_is_not_deleted() {
    let s = Scratch::new();
    let receive = || s.receive("--delete --receipts elsewhere");
    s.ship("pump:1");
    receive().exits(0);
    s.source("pump:2");
    s.send("--store fresh");
    receive().exits(3).says(&["[number-reused]"]);
    assert!(s.path(&shipment(1)).exists());
    s.send("--store fresh --receipts elsewhere");
    s.catch_up("--delete --receipts elsewhere");
}

#[test]
fn a_target_that_was_rolled_back_by_hand_is_reported_and_healed() {
    let s = in_step();
    s.ship("pump:2 valve:1");
    s.catch_up("");
    s.ok(&["apply", &shipment(1), "site"]);
    s.receive("")
        .exits(3)
        .says(&["another release after shipment 2"]);
    s.send("");
    s.catch_up("");
}
