//! One partner's part of a release.

use std::collections::BTreeMap;
use std::fs;

use fastrand::Rng;

use crate::common::{Scratch, testdata};

/// `NAME=reason` for what a cut leaves out.
fn left_out(s: &Scratch, source: &str, flags: &str) -> String {
    let packed = s
        .line(&format!("pack {source} -o cut.zip --format json {flags}"))
        .exits(0)
        .json();
    let all = packed["left_out"].as_array().unwrap().iter();
    Vec::from_iter(all.map(|it| format!("{}={}", it["name"], it["reason"]).replace('"', "")))
        .join(" ")
}

fn example() -> Scratch {
    let s = Scratch::new();
    s.write_all("src", &s.everything(&testdata("partners/release")));
    s
}

#[test]
fn each_rule_leaves_out_what_it_names_and_the_rest_is_a_sound_release() {
    let s = example();
    for (flags, expected) in [
        (
            "--owner supplier --owner ACME",
            "borealis_kit=owner borealis_gateway=unreached",
        ),
        ("--variant engine=diesel", "petrol_map=variant"),
        ("--variant engine=petrol --variant engine=hybrid", ""),
        ("--view customer", "bench_notes=view"),
        (
            "--group acme_kit --view workshop",
            "pump=group bench_notes=group borealis_kit=group borealis_gateway=group",
        ),
    ] {
        assert_eq!(left_out(&s, "src", flags), expected);
        s.line("check cut.zip --strict").exits(0);
        for name in expected
            .split_whitespace()
            .map(|it| it.split('=').next().unwrap())
            .filter(|name| *name != "pump")
        {
            assert!(!s.shows("cut.zip", name), "{name}");
        }
    }
}

#[test]
fn the_preview_says_what_is_left_out_and_why_and_release_notes_do_not() {
    let s = example();
    let shown = |flags: &str| {
        let line = format!("diff src src --owner Supplier --owner Acme {flags}");
        s.line(&line).exits(0)
    };
    let text = shown("").stdout;
    assert!(text.contains("borealis_kit belongs to Borealis\n  borealis_gateway is only in"));
    assert!(shown("--limit 1").stdout.contains("and 1 more"));
    assert_eq!(
        shown("--format json").json()["left_out"][0]["detail"],
        "Borealis"
    );
    assert!(!shown("--format markdown").stdout.contains("orealis"));
}

#[test]
fn a_slip_in_a_name_is_a_warning_and_a_dialect_without_the_place_an_error() {
    let s = example();
    for flags in [
        "--owner Amce",
        "--variant engin=diesel",
        "--variant engine=steam",
        "--view none",
        "--group none",
    ] {
        s.line(&format!("pack src -n {flags}"))
            .exits(0)
            .says(&["[unknown-cut]"]);
    }
    s.write("pdx/a.odx-d", "x");
    s.line("scan pdx --dialect odx").exits(0);
    for flags in ["--owner a", "--variant a=b", "--view a", "--group a"] {
        s.line(&format!("pack pdx -n {flags}"))
            .exits(2)
            .says(&["ODX", "[cannot-cut]"]);
    }
}

#[test]
fn unlisted_files_stay_and_a_shared_file_travels_with_a_warning() {
    let s = example();
    s.write("src/prices.txt", "x");
    s.write(
        "src/catalog.xml",
        s.read("src/catalog.xml").replace(
            "<FILE>borealis/gateway.c</FILE>",
            "<FILE>core/control.c</FILE>",
        ),
    );
    s.line("pack src -o cut.zip --owner Supplier --owner Acme --unlisted include")
        .exits(0)
        .says(&["core/control.c", "[shared-file]"]);
    assert!(s.shows("cut.zip", "core/control.c") && !s.shows("cut.zip", "prices"));
}

#[test]
fn a_plain_reference_is_cut_too_and_a_container_is_what_the_receiver_holds() {
    let s = example();
    let acme = "--owner Supplier --owner Acme";
    for line in [
        format!("pack src -o first.zip {acme} --variant engine=diesel"),
        "apply first.zip site".into(),
        format!("pack src -r src -o same.zip {acme}"),
    ] {
        s.line(&line).exits(0);
    }
    assert!(!s.shows("same.zip", "borealis"));
    s.line(&format!(
        "pack src -r first.zip -o next.zip {acme} --variant engine=petrol"
    ))
    .exits(0);
    s.line("apply next.zip site").exits(0);
    assert!(s.path("site/maps/petrol.csv").exists() && !s.path("site/maps/diesel.csv").exists());
}

#[test]
fn no_page_or_transmittal_shows_what_is_left_out() {
    let s = example();
    s.write("src/borealis/forgotten.c", "x");
    let cut = "-r src --owner Supplier --owner Acme";
    for format in ["transmittal", "vec", "iec82045"] {
        s.line(&format!("export src --as {format} -o out {cut}"))
            .exits(0);
        assert!(!s.read("out").to_lowercase().contains("borealis"));
    }
    let unpacked = |flags: &str| {
        s.line(&format!("inspect src -o page.html {flags}"))
            .exits(0);
        let page = s.read("page.html");
        let mut text = page.clone().into_bytes();
        for block in page.split(['<', '>']) {
            use base64::Engine;
            let bytes = base64::prelude::BASE64_STANDARD
                .decode(block.trim())
                .unwrap_or_default();
            let _ = std::io::Read::read_to_end(
                &mut flate2::read::DeflateDecoder::new(&bytes[..]),
                &mut text,
            );
        }
        String::from_utf8_lossy(&text).to_lowercase()
    };
    assert!(
        unpacked("").contains("borealis")
            && !unpacked(cut).contains("borealis")
            && !unpacked(&cut[7..]).contains("borealis")
    );
}

#[test]
fn a_scanned_folder_does_not_change_with_what_is_left_out() {
    let s = Scratch::new();
    let hide = |path: &str| {
        s.write(&format!("src/{path}"), path);
        s.line("scan src").exits(0);
        let file = format!("<FILE>{path}</FILE>");
        s.write(
            "src/catalog.xml",
            s.read("src/catalog.xml").replace(
                &file,
                &format!("<METADATA><OWNER>Rival</OWNER></METADATA>{file}"),
            ),
        );
        s.send("--owner Acme");
    };
    s.write("src/lib/ours.c", "x");
    for path in [
        "lib/hidden1.c",
        "hidden2.c",
        "lib/hidden3/deep/a.c",
        "hidden4/b.c",
    ] {
        hide(path);
    }
    assert_eq!(s.listing("box").len(), 1);
    assert!(
        s.shows(&crate::exchange::shipment(1), "ours.c")
            && !s.shows(&crate::exchange::shipment(1), "hidden")
    );
}

#[test]
fn comments_and_entities_of_what_is_left_out_go_in_sgml_and_xml() {
    let s = Scratch::new();
    let subset = "[<!-- secret 1 --><!ENTITY own 'ours &inner;'><!ENTITY inner 'too'><!ENTITY theirs 'secret > 2'>]";
    let hidden = "<ABLOCK NAME='secret' LABEL='&theirs;'><METADATA><OWNER>Rival</OWNER></METADATA>";
    for text in [
        format!(
            "<?xml version='1.0'?><!-- secret 0 --><!DOCTYPE CATALOG {subset}><CATALOG NAME='k'><ABLOCK NAME='a' LABEL='&own;'><!-- kept --><FILE>a.c</FILE></ABLOCK><?secret?><!-- secret -->{hidden}</ABLOCK></CATALOG><!-- secret -->"
        ),
        format!(
            "<!DOCTYPE CATALOG {subset}>\n<CATALOG NAME=k>\n<ABLOCK NAME=a LABEL='&own;'><!-- kept --><FILE>a.c</FILE></ABLOCK>\n<!-- secret -->\n{hidden}</ABLOCK></CATALOG>\n"
        ),
    ] {
        s.write("src/catalog.xml", text);
        s.write("src/a.c", "x");
        assert_eq!(left_out(&s, "src", "--owner Acme"), "secret=owner");
        assert!(!s.shows("cut.zip", "secret") && s.shows("cut.zip", "kept"));
        assert_eq!(
            s.line("diff cut.zip cut.zip --format json").exits(0).json()["objects"][0]["new_version"],
            "ours too"
        );
    }
}

/// Objects by number. Each has a revision, and is in the group of its parity.
type Objects = BTreeMap<u8, u32>;

/// The hidden objects are left out by each rule in turn, and stand among the others.
fn write_world(s: &Scratch, folder: &str, ours: &Objects, hidden: &Objects) {
    let _ = fs::remove_dir_all(s.path(folder));
    let (mut blocks, mut groups, mut inner) =
        (String::new(), [String::new(), String::new()], String::new());
    for number in 0..10 {
        let group = &mut groups[usize::from(number % 2)];
        if let Some(revision) = hidden.get(&number) {
            let name = format!("secret{number}x{revision}");
            let metadata = [
                "<OWNER>Rival</OWNER>",
                "<USABLE-FOR-VARIANTS><USABLE-FOR-VARIANT NAME='e'><V>other</V></USABLE-FOR-VARIANT></USABLE-FOR-VARIANTS>",
                "",
                "",
            ][usize::from(number % 4)];
            let view = if number % 4 == 2 { " VIEW='house'" } else { "" };
            *(if number % 4 == 3 {
                &mut inner
            } else {
                &mut *group
            }) += &format!("\n    <!-- {name} -->\n    <AREF{view}>{name}</AREF>");
            blocks += &format!(
                "\n\n  <!-- {name} -->\n  <ABLOCK NAME='{name}' REV='1' UPD='NEW'><METADATA>{metadata}</METADATA><FILE>{name}.c</FILE></ABLOCK>"
            );
            blocks += &format!("\n  <ABLOCK NAME='{name}gone' REV='1' UPD='UNUSED'/>");
            s.write(&format!("{folder}/{name}.c"), name.repeat(40));
        }
        if let Some(revision) = ours.get(&number) {
            *group += &format!("\n    <AREF>m{number}</AREF>");
            blocks += &format!(
                "\n  <ABLOCK NAME='m{number}' REV='{revision}'><FILE>m{number}.c</FILE></ABLOCK>"
            );
            s.write(
                &format!("{folder}/m{number}.c"),
                format!("{number} {revision}\n").repeat(40),
            );
        }
    }
    let [even, odd] = groups;
    let text = format!(
        "<CATALOG NAME='k'>\n  <AREF>even</AREF>\n  <AREF>odd</AREF>\n  <AREF>secrets</AREF>\n  <ABLOCK NAME='even' REV='1'>{even}\n  </ABLOCK>\n  \
         <ABLOCK NAME='odd' REV='1'>{odd}\n  </ABLOCK>\n  <ABLOCK NAME='secrets' REV='1'><METADATA><OWNER>Rival</OWNER></METADATA>{inner}</ABLOCK>{blocks}\n</CATALOG>\n"
    );
    s.write(&format!("{folder}/catalog.xml"), text);
}

/// Two senders have the same part for the partner and quite different secrets. If all their
/// shipments are equal byte for byte, then no byte reveals a secret, however it is encoded.
#[test]
fn no_byte_of_any_shipment_depends_on_what_the_partner_never_had() {
    for (seed, flags) in [
        (1, ""),
        (2, "--compact --level 1"),
        (3, "--compact --level 1"),
        (4, ""),
    ] {
        let (s, mut rng) = (Scratch::new(), Rng::with_seed(seed));
        let (mut ours, mut secrets) = (Objects::from([(0, 0)]), [Objects::new(), Objects::new()]);
        for night in 1..9 {
            let mut edit = |objects: &mut Objects, most| {
                for _ in 0..rng.u8(..=most) {
                    _ = if rng.u8(..3) == 0 {
                        objects.remove(&rng.u8(1..10))
                    } else {
                        objects.insert(rng.u8(..10), night)
                    };
                }
            };
            edit(&mut ours, 2);
            let shipments = ["one", "two"].into_iter().zip(&mut secrets).map(|(world, hidden)| {
                edit(hidden, 6);
                write_world(&s, world, &ours, hidden);
                s.line(&format!("send {world} --to acme --outbox {world}-box --store {world}-store --owner Acme --variant e=ours --view partner {flags}")).exits(0);
                s.line(&format!("receive {world}-box {world}-site")).exits(0);
                Vec::from_iter(s.listing(&format!("{world}-box")).iter().map(|name| {
                    let path = format!("{world}-box/{name}");
                    assert!(!s.shows(&path, "secret"));
                    let mut members = s.everything(&path);
                    let mut envelope: serde_json::Value = serde_json::from_slice(&members.remove(".catsync/shipment.json").unwrap()).unwrap();
                    envelope["sent"].take();
                    (members, envelope)
                }))
            });
            let shipments: Vec<_> = shipments.collect();
            assert!(shipments[0] == shipments[1], "seed {seed}, night {night}");
            assert_eq!(s.names("one-site").len(), ours.len() + 1);
        }
    }
}

#[test]
fn an_orphan_a_dropped_cut_and_a_cut_of_nothing_are_named_and_can_be_denied() {
    let s = example();
    let acme = "--owner Supplier --owner Acme";
    assert_eq!(s.send(acme).stderr, "");
    let denied = |flags: &str, code: &str| {
        s.line(&format!(
            "send src --to acme --outbox box {flags} --deny {code}"
        ))
        .exits(2)
        .says(&[&format!("[{code}]")]);
        assert_eq!(s.listing("box").len(), 1);
    };
    denied("", "cut-dropped");
    denied("--owner Acme", "unknown-cut");
    let catalog = s.read("src/catalog.xml");
    let is_link = |line: &&str| line.contains("<AREF>borealis_gateway<");
    s.write(
        "src/catalog.xml",
        String::from_iter(catalog.lines().filter(|it| !is_link(it))),
    );
    denied(acme, "newly-shared");
    denied(&format!("{acme} --allow newly-shared"), "unreachable");
}
