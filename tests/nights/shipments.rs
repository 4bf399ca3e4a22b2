//! Boxes that are not what they seem, damaged directories, dry runs and rollbacks.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::PathBuf;
use std::time::SystemTime;

use catsync::{ApplyOptions, Code, PackOptions, ReceiveOptions, SendOptions, SetOptions, Trouble};

use super::{Exchange, RECEIPT, behind, codes, is_damage};
use crate::common::{BINARY, Run, testdata};

#[test]
fn a_sender_that_lost_count_is_noticed_whether_or_not_the_receiver_deletes() {
    for deletes in [false, true] {
        let (x, options) = (Exchange::new(), ReceiveOptions::default().delete(deletes));
        x.deliver(&["v1"], &options);
        x.remove("box");
        let forgetful = SendOptions::default().store(x.path("another"));
        x.ship_with("v2", &forgetful);
        for _ in 0..2 {
            assert_eq!(behind(&x.receive_with(&options)), Some(Code::NUMBER_REUSED));
        }
        x.ship_with("v2", &forgetful);
        assert_eq!(behind(&x.receive_with(&options)), None);
        x.holds("site", "v2");
    }
}

#[test]
fn an_old_shipment_is_fetched_again_only_once_it_is_replaced() {
    let x = Exchange::new();
    x.deliver(&["v1"], &Default::default());
    let first = fs::read(x.shipment(1)).unwrap();
    let time = x.shipment(1).metadata().unwrap().modified().unwrap();
    x.remove("box");
    x.ship_with("v2", &SendOptions::default().store(x.path("another")));
    // News under the size and time of the old file can only be found by fetching it.
    let position = "site/.catsync/exchange.json";
    let size = x.shipment(1).metadata().unwrap().len();
    let noted = x
        .read(position)
        .replace(&format!("\"{}@", first.len()), &format!("\"{size}@"));
    x.write(position, noted);
    let touch = |time| {
        fs::File::open(x.shipment(1))
            .unwrap()
            .set_modified(time)
            .unwrap()
    };
    touch(time);
    assert_eq!(behind(&x.receive_with(&Default::default())), None);
    touch(SystemTime::UNIX_EPOCH);
    assert_eq!(
        behind(&x.receive_with(&Default::default())),
        Some(Code::NUMBER_REUSED)
    );
}

/// The sample knows of the mount point `/mnt/exchange`, which becomes this box.
fn with_lost_mount() -> Exchange {
    let x = Exchange::new();
    x.deliver(&["v1"], &ReceiveOptions::default().delete(true));
    let position = "site/.catsync/exchange.json";
    let sample = x.read(&testdata("frozen/receipt-1/exchange-mounts.json"));
    let mount = x.path("box").canonicalize().unwrap();
    let sample = sample.replace("/mnt/exchange", mount.to_str().unwrap());
    let [mut sample, own] =
        [sample, x.read(position)].map(|text| text.parse::<serde_json::Value>().unwrap());
    sample["applied"] = own["applied"].clone();
    x.write(position, sample.to_string());
    x.remove("box/receipts");
    x
}

#[test]
fn a_bare_mount_point_gets_a_warning_and_no_receipt() {
    let x = with_lost_mount();
    for options in [
        ReceiveOptions::default().dry_run(true),
        Default::default(),
        Default::default(),
    ] {
        assert_eq!(
            codes(&x.receive_with(&options).warnings),
            [Code::NOT_MOUNTED]
        );
        assert_eq!(fs::read_dir(x.path("box")).unwrap().count(), 0);
    }
}

#[test]
fn a_mount_is_forgotten_if_that_is_allowed_or_a_shipment_arrives() {
    let x = with_lost_mount();
    for options in [
        ReceiveOptions::default().allow([Code::NOT_MOUNTED]),
        Default::default(),
    ] {
        assert_eq!(x.receive_with(&options).warnings, []);
        x.remove(RECEIPT);
    }
    let x = with_lost_mount();
    x.deliver(&["v2"], &Default::default());
    assert!(x.path(RECEIPT).exists());
}

#[test]
#[ignore = "needs unshare"]
fn a_share_that_is_unmounted_is_noticed() {
    for (mounted, line) in [
        ("box", "receive mnt site --as acme"),
        ("v4", "receive box site --receipts mnt/back"),
    ] {
        let x = Exchange::new();
        x.ship("v1");
        fs::create_dir(x.path("mnt")).unwrap();
        let script = format!("mount --bind {mounted} mnt && exec \"$0\" --terse {line}");
        let mut under = x.program("unshare", &["-rm", "sh", "-c", &script, BINARY]);
        assert_eq!(Run::of(&mut under).exits(0).stderr, "");
        x.line(line).exits(0).says(&["[not-mounted]"]);
        assert_eq!(fs::read_dir(x.path("mnt")).unwrap().count(), 0);
        assert_eq!(Run::of(&mut under).exits(0).stderr, "");
    }
}

/// The file with one bit flipped in each byte of its ZIP directory, in turn.
fn flips(sound: Vec<u8>) -> impl Iterator<Item = (usize, Vec<u8>)> {
    let start = u32::from_le_bytes(*sound[sound.len() - 6..].first_chunk().unwrap());
    (start as usize..sound.len()).flat_map(move |at| {
        // The one bit turns on a password, and the other makes a file a link.
        [0x01, 0x20].map(|bit| {
            let mut bytes = sound.clone();
            bytes[at] ^= bit;
            (at, bytes)
        })
    })
}

#[test]
fn a_flipped_bit_in_the_directory_of_a_container_is_damage_or_harmless() {
    let x = Exchange::new();
    let (delta, dry_run) = (x.path("delta.zip"), ApplyOptions::default().dry_run(true));
    for compact in [false, true] {
        let mut options = PackOptions::default().level(1);
        options.compact = compact;
        catsync::pack(x.path("v2"), Some(&x.path("v1")), &delta, &options).unwrap();
        let mut damaged = 0;
        for (at, bytes) in flips(fs::read(&delta).unwrap()) {
            fs::write(&delta, bytes).unwrap();
            match catsync::apply(&delta, x.path("v1"), &dry_run) {
                Ok(applied) => assert_eq!(applied.written, ["src/pump.c", "catalog.xml"], "{at}"),
                Err(error) if is_damage(&error) => damaged += 1,
                Err(error) => panic!("byte {at}: {error}"),
            }
        }
        assert!(damaged > 50);
    }
}

#[test]
fn a_shipment_whose_envelope_has_a_damaged_name_is_not_passed_over() {
    let x = Exchange::new();
    x.ship("v1");
    let mut bytes = fs::read(x.shipment(1)).unwrap();
    let at = memchr::memmem::rfind(&bytes, b"shipment.json").unwrap();
    bytes[at] ^= 1;
    fs::write(x.shipment(1), bytes).unwrap();
    let trouble = x.receive_with(&Default::default()).trouble;
    assert!(
        matches!(&trouble, Some(Trouble::Refused(error)) if is_damage(error)),
        "{trouble:?}"
    );
}

/// The ctime of everything in the scratch folder.
fn change_times(x: &Exchange) -> BTreeMap<PathBuf, (i64, i64)> {
    let entries = walkdir::WalkDir::new(x.path(""))
        .into_iter()
        .map(Result::unwrap);
    let time = |entry: walkdir::DirEntry| {
        let found = entry.metadata().unwrap();
        (entry.into_path(), (found.ctime(), found.ctime_nsec()))
    };
    entries.map(time).collect()
}

#[test]
fn a_dry_run_changes_no_ctime_and_foretells_the_real_run() {
    let x = Exchange::new();
    let options = x.publishing().output(x.path("all.zip")).delete(true);
    x.deliver(&["v1"], &options);
    x.write("site/own/notes.txt", "mine");
    symlink("src/valve.c", x.path("site/shortcut")).unwrap();
    x.set_mode("v3/src/valve.c", 0o755);
    x.ship("v2");
    let mut compact = x.sending();
    compact.pack.compact = true;
    x.ship_with("v3", &compact);

    let before = change_times(&x);
    let rehearsed = x.receive_with(&options.clone().dry_run(true));
    catsync::apply(
        x.shipment(2),
        x.path("site"),
        &ApplyOptions::default().dry_run(true),
    )
    .unwrap();
    assert_eq!(change_times(&x), before);

    let mut preview = Vec::new();
    let diff = rehearsed.preview.as_ref().unwrap();
    diff.preview(&Default::default())
        .unwrap()
        .write_text(&mut preview, catsync::TextStyle::PLAIN)
        .unwrap();
    let preview = String::from_utf8(preview).unwrap();
    assert!(
        preview.contains("src/pump.c") && preview.contains("executable"),
        "{preview}"
    );
    let steps = |received: catsync::Received| {
        assert!(received.trouble.is_none(), "{received:?}");
        Vec::from_iter(
            received
                .shipments
                .iter()
                .map(|it| (it.number, it.applied.written.clone())),
        )
    };
    assert_eq!(steps(rehearsed), steps(x.receive_with(&options)));
}

#[test]
fn a_dry_run_of_the_sender_changes_no_ctime() {
    let x = Exchange::new();
    x.deliver(&["v1", "v2"], &Default::default());
    let before = change_times(&x);
    for line in ["send v3 --to acme --outbox box", "prune --keep 1"] {
        x.line(&format!("{line} --store store --dry-run --no-cache"))
            .exits(0);
        assert_eq!(change_times(&x), before, "{line}");
    }
}

#[test]
fn a_rollback_takes_back_a_shipment_of_executable_bits_alone() {
    let x = Exchange::new();
    x.deliver(&["v1", "v2"], &x.publishing());
    x.set_mode("v2/src/valve.c", 0o755);
    x.deliver(&["v2"], &x.publishing());
    for is_first in [true, false] {
        let rolled = catsync::rollback(x.path("site"), &Default::default()).unwrap();
        assert_eq!(rolled.applied.is_some(), is_first);
        for place in ["site/", "current/"] {
            x.holds(place, "v2");
            assert!(!x.is_executable(&format!("{place}src/valve.c")));
        }
    }
    assert!(x.receive_with(&x.publishing()).is_rolled_back);
    x.set_mode("v3/src/valve.c", 0o755);
    x.ship("v3");
    assert!(x.receive_with(&x.publishing()).trouble.is_none());
    x.holds("current/", "v3");
    assert!(x.is_executable("current/src/valve.c"));
}

#[test]
fn a_link_or_an_archive_that_was_given_up_does_not_stop_a_rollback() {
    for (gone, replacement, follows) in [
        ("share", None, "current/"),
        ("current", Some("current/x"), "share/all.zip"),
    ] {
        let x = Exchange::new();
        fs::create_dir(x.path("share")).unwrap();
        x.deliver(
            &["v1", "v2"],
            &x.publishing().output(x.path("share/all.zip")),
        );
        x.remove(gone);
        if let Some(file) = replacement {
            x.write(file, "mine");
        }
        let rolled = catsync::rollback(x.path("site"), &Default::default()).unwrap();
        assert_eq!(codes(&rolled.warnings), [Code::PASSED_OVER]);
        x.holds("site", "v1");
        x.holds(follows, "v1");
    }
}

#[test]
fn a_repeated_rollback_fails_while_the_link_cannot_follow() {
    let x = Exchange::new();
    x.deliver(&["v1", "v2"], &x.publishing());
    // A file in place of the copies fails the run just where a kill could.
    fs::rename(x.path(".current.releases"), x.path("copies")).unwrap();
    x.write(".current.releases", "");
    let rollback = || catsync::rollback(x.path("site"), &Default::default());
    rollback().unwrap_err();
    x.holds("site", "v1");
    x.remove(".current.releases");
    fs::rename(x.path("copies"), x.path(".current.releases")).unwrap();

    x.remove("site/src/valve.c");
    assert!(rollback().unwrap_err().has_code(Code::DAMAGED_TARGET));
    fs::copy(x.path("v1/src/valve.c"), x.path("site/src/valve.c")).unwrap();
    assert_eq!(rollback().unwrap().outputs.len(), 1);
    x.holds("current/", "v1");
}

#[test]
fn a_link_that_was_turned_by_hand_keeps_its_copy_while_the_target_is_damaged() {
    let x = Exchange::new();
    x.deliver(&["v1", "v2"], &x.publishing());
    x.remove("current");
    symlink(x.path(".current.releases/1"), x.path("current")).unwrap();
    x.remove("site/src/valve.c");
    assert_eq!(
        behind(&x.receive_with(&x.publishing())),
        Some(Code::DAMAGED_TARGET)
    );
    x.holds("current/", "v1");
}
