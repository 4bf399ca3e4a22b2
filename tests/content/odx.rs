//! ODX: references by their targets, and what breaks a tester.

use catsync::Impact::{self, Breaking, Cosmetic, Ordinary};

use crate::content::{compare, compare_all, gravest, meant, zip};

pub fn named(kind: &str, id: &str, name: &str, inner: &str) -> String {
    format!("<{kind} ID='{id}'><SHORT-NAME>{name}</SHORT-NAME>{inner}</{kind}>")
}

fn coded_type(bits: u8) -> String {
    format!(
        "<DIAG-CODED-TYPE BASE-DATA-TYPE='A_UINT32' xsi:type='STANDARD-LENGTH-TYPE'><BIT-LENGTH>{bits}</BIT-LENGTH></DIAG-CODED-TYPE>"
    )
}

fn dop(id: &str, name: &str, bits: u8, method: &str) -> String {
    let inner = format!(
        "<COMPU-METHOD>{method}</COMPU-METHOD>{}<PHYSICAL-TYPE BASE-DATA-TYPE='A_UINT32'/>",
        coded_type(bits)
    );
    named("DATA-OBJECT-PROP", id, name, &inner)
}

const IDENTICAL: &str = "<CATEGORY>IDENTICAL</CATEGORY>";

fn scale(number: u8, text: &str) -> String {
    format!(
        "<COMPU-SCALE><LOWER-LIMIT>{number}</LOWER-LIMIT><UPPER-LIMIT>{number}</UPPER-LIMIT><COMPU-CONST><VT>{text}</VT></COMPU-CONST></COMPU-SCALE>"
    )
}

fn param(sort: &str, name: &str, byte: Option<u8>, inner: &str) -> String {
    let position = byte.map_or(String::new(), |it| {
        format!("<BYTE-POSITION>{it}</BYTE-POSITION>")
    });
    format!("<PARAM xsi:type='{sort}'><SHORT-NAME>{name}</SHORT-NAME>{position}{inner}</PARAM>")
}

fn constant(name: &str, byte: u8, value: u8) -> String {
    let inner = format!("<CODED-VALUE>{value}</CODED-VALUE>{}", coded_type(8));
    param("CODED-CONST", name, Some(byte), &inner)
}

fn value(name: &str, byte: Option<u8>, dop: &str) -> String {
    param("VALUE", name, byte, &format!("<DOP-REF ID-REF='{dop}'/>"))
}

fn message(kind: &str, id: &str, name: &str, params: &[String]) -> String {
    named(
        kind,
        id,
        name,
        &format!("<PARAMS>{}</PARAMS>", params.concat()),
    )
}

fn service(id: &str, name: &str, request: &str, response: &str) -> String {
    let inner = format!(
        "<REQUEST-REF ID-REF='{request}'/><POS-RESPONSE-REFS><POS-RESPONSE-REF ID-REF='{response}'/></POS-RESPONSE-REFS>"
    );
    named("DIAG-SERVICE", id, name, &inner)
}

fn document(name: &str, layers: &str) -> String {
    format!(
        "<ODX MODEL-VERSION='2.2.0' xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'>{}</ODX>",
        named("DIAG-LAYER-CONTAINER", name, name, layers)
    )
}

fn dtc() -> String {
    named(
        "DTC",
        "_20",
        "overheat",
        "<TROUBLE-CODE>4660</TROUBLE-CODE><TEXT>Too hot</TEXT>",
    )
}

fn variant() -> String {
    let parent = "<PARENT-REFS><PARENT-REF ID-REF='_30' xsi:type='BASE-VARIANT-REF'></PARENT-REF></PARENT-REFS>";
    named(
        "ECU-VARIANT",
        "_31",
        "pump_b",
        &format!("<DIAG-COMMS></DIAG-COMMS>{parent}"),
    )
}

/// Two services of a pump, with counted IDs.
pub fn pump() -> String {
    let modes = format!(
        "<CATEGORY>TEXTTABLE</CATEGORY><COMPU-INTERNAL-TO-PHYS><COMPU-SCALES>{}{}</COMPU-SCALES></COMPU-INTERNAL-TO-PHYS>",
        scale(0, "off"),
        scale(1, "on")
    );
    let dops = [
        dop("_1", "byte", 8, IDENTICAL),
        dop("_2", "octet", 8, IDENTICAL),
        dop("_3", "word", 16, IDENTICAL),
        dop("_4", "mode", 8, &modes),
    ];
    let codes = format!(
        "{}<PHYSICAL-TYPE BASE-DATA-TYPE='A_UINT32'/><COMPU-METHOD>{IDENTICAL}</COMPU-METHOD><DTCS>{}</DTCS>",
        coded_type(24),
        dtc()
    );
    let setting = [value("target", Some(0), "_4"), value("ramp", Some(1), "_1")];
    let status = [
        constant("sid", 0, 98),
        value("speed", Some(1), "_3"),
        value("level", None, "_1"),
    ];
    let parts = [
        "<DIAG-DATA-DICTIONARY-SPEC><DTC-DOPS>",
        &named("DTC-DOP", "_19", "faults", &codes),
        "</DTC-DOPS><DATA-OBJECT-PROPS>",
        &dops.concat(),
        "</DATA-OBJECT-PROPS><STRUCTURES>",
        &message("STRUCTURE", "_5", "setting", &setting),
        "</STRUCTURES></DIAG-DATA-DICTIONARY-SPEC><DIAG-COMMS>",
        &service("_6", "read", "_8", "_10"),
        &service("_7", "write", "_9", "_11"),
        "</DIAG-COMMS><REQUESTS>",
        &message("REQUEST", "_8", "rq_read", &[constant("sid", 0, 34)]),
        &message(
            "REQUEST",
            "_9",
            "rq_write",
            &[constant("sid", 0, 46), value("data", Some(1), "_5")],
        ),
        "</REQUESTS><POS-RESPONSES>",
        &message("POS-RESPONSE", "_10", "pr_read", &status),
        &message(
            "POS-RESPONSE",
            "_11",
            "pr_write",
            &[constant("sid", 0, 110)],
        ),
        "</POS-RESPONSES>",
    ];
    let base = named("BASE-VARIANT", "_30", "pump", &parts.concat());
    let layers = format!(
        "<BASE-VARIANTS>{base}</BASE-VARIANTS><ECU-VARIANTS>{}</ECU-VARIANTS>",
        variant()
    );
    document("cooling", &layers)
}

/// Adds to each counted ID from `first` on, as an export does after an insertion.
pub fn renumbered(text: &str, first: u32) -> String {
    let mut parts = text.split("='_");
    let start = parts.next().unwrap().to_owned();
    parts.fold(start, |all, part| {
        let (number, rest) = part.split_once('\'').unwrap();
        let number: u32 = number.parse().unwrap();
        format!("{all}='_{}'{rest}", number + u32::from(number >= first))
    })
}

#[track_caller]
fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from}");
    text.replacen(from, to, 1)
}

#[test]
fn each_edit_has_its_impact_and_names_its_services() {
    let (speed, level) = (value("speed", Some(1), "_3"), value("level", None, "_1"));
    let (ramp, target) = (value("ramp", Some(1), "_1"), value("target", Some(0), "_4"));
    let (read, write) = (
        service("_6", "read", "_8", "_10"),
        service("_7", "write", "_9", "_11"),
    );
    let (sid, word) = (constant("sid", 0, 34), dop("_3", "word", 16, IDENTICAL));
    let (extra, on) = (value("extra", Some(5), "_1"), scale(1, "on"));
    let excluded = "<NOT-INHERITED-DIAG-COMMS><NOT-INHERITED-DIAG-COMM><DIAG-COMM-SNREF SHORT-NAME='read'/></NOT-INHERITED-DIAG-COMM></NOT-INHERITED-DIAG-COMMS></PARENT-REF>";
    let own_read = format!(
        "<DIAG-COMMS>{}</DIAG-COMMS>",
        service("_40", "read", "_9", "_10")
    );
    #[rustfmt::skip]
    let rows: &[(&str, &str, Impact, &str)] = &[
        (&read, "", Breaking, "read"),
        (&variant(), "", Breaking, ""),
        (&dtc(), "", Breaking, ""),
        (&level, "", Breaking, "read"),
        (&word, "", Breaking, "read"),
        (">4660<", ">4661<", Breaking, ""),
        (">34<", ">35<", Breaking, "read"),
        (">16<", ">12<", Breaking, "read"),
        (&word, &word.replace("xsi:type", "IS-HIGHLOW-BYTE-ORDER='false' xsi:type"), Breaking, "read"),
        (&dop("_1", "byte", 8, IDENTICAL), &dop("_1", "byte", 7, IDENTICAL), Breaking, "read write"),
        (&speed, &value("speed", Some(2), "_3"), Breaking, "read"),
        (&ramp, &value("ramp", Some(1), "_3"), Breaking, "write"),
        (&level, &value("level", Some(4), "_1"), Breaking, "read"),
        (&sid, &(sid.clone() + &extra), Breaking, "read"),
        (&ramp, &(ramp.clone() + &extra), Breaking, "write"),
        (&speed, &(speed.clone() + &extra), Breaking, "read"),
        (&(speed.clone() + &level), &(level.clone() + &speed), Breaking, "read"),
        (&on, &scale(2, "on"), Breaking, "write"),
        (&on, "", Breaking, "write"),
        (&(scale(0, "off") + &on), &(scale(0, "on") + &scale(1, "off")), Breaking, "write"),
        ("<REQUEST-REF ID-REF='_8'", "<REQUEST-REF ID-REF='_9'", Breaking, "read"),
        ("</PARENT-REF>", excluded, Breaking, ""),
        ("<DIAG-COMMS></DIAG-COMMS>", &own_read, Breaking, "read"),
        (&read, &(read.clone() + &service("_40", "poll", "_8", "_10")), Ordinary, ""),
        (&level, &(level.clone() + &extra), Ordinary, ""),
        (&level, &value("level", Some(3), "_1"), Ordinary, ""),
        (&ramp, &value("ramp", Some(1), "_2"), Ordinary, ""),
        (&ramp, &ramp.replace("DOP-REF ID-REF='_1'", "DOP-SNREF SHORT-NAME='byte'"), Ordinary, ""),
        (&dop("_2", "octet", 8, IDENTICAL), "", Ordinary, ""),
        (&on, &(on.clone() + &scale(2, "boost")), Ordinary, ""),
        (">on<", ">running<", Ordinary, ""),
        (">Too hot<", ">Overheated<", Ordinary, ""),
        (">speed<", ">rpm<", Ordinary, ""),
        (">word<", ">u16<", Ordinary, ""),
        (">pump<", ">coolant_pump<", Ordinary, ""),
        (">34<", ">0x22<", Cosmetic, ""),
        (&word, &word.replace("xsi:type", "IS-HIGHLOW-BYTE-ORDER='true' xsi:type"), Cosmetic, ""),
        (&(read.clone() + &write), &(write.clone() + &read), Cosmetic, ""),
        (&(target.clone() + &ramp), &(ramp.clone() + &target), Cosmetic, ""),
    ];
    // Neither the verdict nor those whom it hits may depend on the IDs.
    for first in [99, 2] {
        let pair = |&(from, to, ..): &(&str, &str, _, _)| {
            [pump(), renumbered(&edited(&pump(), from, to), first)]
        };
        let contents = compare_all(&Vec::from_iter(rows.iter().map(pair)));
        for (content, &(from, to, impact, affects)) in contents.iter().zip(rows) {
            let content = content.as_ref().unwrap();
            assert_eq!(
                gravest(content),
                (impact, affects.to_owned()),
                "{from} → {to}: {:#?}",
                meant(content)
            );
        }
    }
}

#[test]
fn new_numbers_for_all_ids_mean_nothing() {
    let content = compare(pump(), renumbered(&pump(), 3));
    assert!(content.changes.len() > 15);
    assert_eq!(meant(&content), [""; 0]);
}

#[test]
fn the_same_id_with_another_target_is_a_change() {
    let file = |dops: [(&str, u8); 2]| {
        let [one, two] = [0, 1].map(|at| dop(&format!("_{at}"), dops[at].0, dops[at].1, IDENTICAL));
        document("d", &(one + &two + &value("speed", None, "_1")))
    };
    let content = compare(
        file([("byte", 8), ("word", 16)]),
        file([("word", 16), ("byte", 8)]),
    );
    let change = content
        .changes
        .iter()
        .find(|it| it.impact == Breaking)
        .unwrap();
    assert_eq!(change.path, ["d", "speed"]);
    let targets = [&change.old_target, &change.new_target].map(|it| it.as_deref().unwrap());
    assert_eq!(targets, ["word", "byte"]);
}

#[test]
fn a_service_goes_by_its_request_and_not_by_a_counted_id() {
    let renamed = edited(
        &pump(),
        ">read</SHORT-NAME>",
        ">poll</SHORT-NAME><LONG-NAME>Poll</LONG-NAME>",
    );
    assert_eq!(
        meant(&compare(pump(), renumbered(&renamed, 2))),
        [
            "renamed DIAG-SERVICE cooling/pump/poll - read>poll",
            "changed DIAG-SERVICE cooling/pump/poll LONG-NAME ->Poll"
        ]
    );
    let replaced = renamed
        .replace("rq_read", "rq_poll")
        .replace(">34<", ">49<");
    let found = meant(&compare(pump(), replaced));
    assert!(
        found.contains(&"removed DIAG-SERVICE cooling/pump/read - ->-".to_owned()),
        "{found:?}"
    );
}

#[test]
fn a_service_may_move_to_the_layer_that_passes_it_on() {
    let read = service("_6", "read", "_8", "_10");
    let in_variant =
        edited(&pump(), &read, "").replace("<DIAG-COMMS></", &format!("<DIAG-COMMS>{read}</"));
    assert_eq!(gravest(&compare(&in_variant, pump())).0, Ordinary);
    assert_eq!(gravest(&compare(pump(), &in_variant)).0, Breaking);
}

/// The types are in one file, and the service that uses `used` is in another.
fn package(dops: &[(&str, u8)], used: usize) -> Vec<u8> {
    let types = (dops.iter().enumerate())
        .map(|(at, &(name, bits))| dop(&format!("_{at}"), name, bits, IDENTICAL));
    let shared = document(
        "shared",
        &named(
            "ECU-SHARED-DATA",
            "types",
            "types",
            &String::from_iter(types),
        ),
    );
    let speed = value("speed", Some(1), &format!("_{used}' DOCREF='shared"));
    let layer =
        service("s", "read", "rq", "pr") + &message("POS-RESPONSE", "pr", "pr_read", &[speed]);
    let remark = format!("<LONG-NAME>{} types</LONG-NAME>", dops.len());
    let ecu = document(
        "ecu",
        &named("BASE-VARIANT", "pump", "pump", &(remark + &layer)),
    );
    zip(&[
        ("ecu.odx-d", ecu.as_bytes()),
        ("shared.odx-d", shared.as_bytes()),
    ])
}

#[test]
fn references_are_followed_across_the_files_of_a_package() {
    let old = package(&[("byte", 8), ("word", 16)], 1);
    let verdict = |dops, used| gravest(&compare(&old, package(dops, used)));
    let broken = (Breaking, "read".to_owned());
    assert_eq!(verdict(&[("byte", 8), ("word", 32)], 1), broken);
    assert_eq!(verdict(&[("byte", 8), ("word", 16)], 0), broken);
    assert_eq!(verdict(&[("byte", 8)], 1), broken);
    // The ID is the same, in a file that changed and in one that did not.
    assert_eq!(verdict(&[("bit", 1), ("byte", 8), ("word", 16)], 1), broken);
    assert_eq!(verdict(&[("word", 16), ("byte", 8)], 1), broken);
    assert_eq!(
        verdict(&[("bit", 1), ("byte", 8), ("word", 16)], 2).0,
        Ordinary
    );
    assert_eq!(
        verdict(&[("byte", 8), ("word", 16), ("u16", 16)], 2).0,
        Ordinary
    );
}

#[test]
fn a_reference_leads_to_the_nearest_variant_of_its_document() {
    let layer = |name, inner: &str| document(name, &named("BASE-VARIANT", "layer", name, inner));
    let user = |name| {
        let speed = value("speed", None, "_1' DOCREF='shared");
        layer(
            "ecu",
            &(service("s", name, "rq", "pr") + &message("POS-RESPONSE", "pr", "pr", &[speed])),
        )
    };
    let release = |bits| {
        let [front, rear] =
            [8, bits].map(|bits| layer("shared", &dop("_1", "speed", bits, IDENTICAL)));
        zip(&[
            ("front/ecu.odx-d", user("read_front").as_bytes()),
            ("front/shared.odx-d", front.as_bytes()),
            ("rear/ecu.odx-d", user("read_rear").as_bytes()),
            ("rear/shared.odx-d", rear.as_bytes()),
        ])
    };
    assert_eq!(
        gravest(&compare(release(8), release(16))),
        (Breaking, "read_rear".to_owned())
    );
}

#[test]
fn rings_and_long_chains_of_references_end() {
    let file = |bits| {
        let link = |at: usize| {
            let next = value("next", None, &format!("_{}", (at + 1) % 3000));
            let leaf = value("leaf", None, if at == 2999 { "d" } else { "lost" });
            message(
                "STRUCTURE",
                &format!("_{at}"),
                &format!("s{at}"),
                &[next, leaf],
            )
        };
        let user = service("s", "read", "_0", &format!("_{bits}"));
        document(
            "d",
            &(String::from_iter((0..3000).map(link)) + &dop("d", "d", bits, IDENTICAL) + &user),
        )
    };
    assert_eq!(
        gravest(&compare(file(8), file(16))),
        (Breaking, "read".to_owned())
    );
}
