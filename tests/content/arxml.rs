//! ARXML: what breaks a receiver or a component, and ECUC values.

use catsync::Impact::{self, Breaking, Cosmetic, Ordinary};

use crate::content::{changes, compare, compare_all, gravest, meant, releases, zip};

fn named(kind: &str, name: &str, inner: &str) -> String {
    format!("<{kind}><SHORT-NAME>{name}</SHORT-NAME>{inner}</{kind}>")
}

fn file(elements: &str) -> String {
    let package = named(
        "AR-PACKAGE",
        "P",
        &format!("<ELEMENTS>{elements}</ELEMENTS>"),
    );
    format!("<AUTOSAR><AR-PACKAGES>{package}</AR-PACKAGES></AUTOSAR>")
}

fn signal(name: &str, bits: u8) -> String {
    let inner = format!(
        "<LENGTH>{bits}</LENGTH><BASE-TYPE-REF>/P/u8</BASE-TYPE-REF><SYSTEM-SIGNAL-REF>/P/{name}Value</SYSTEM-SIGNAL-REF>"
    );
    named("I-SIGNAL", name, &inner)
        + &named(
            "SYSTEM-SIGNAL",
            &format!("{name}Value"),
            "<COMPU-METHOD-REF>/P/Half</COMPU-METHOD-REF>",
        )
}

fn mapping(name: &str, order: &str, start: u8) -> String {
    let inner = format!(
        "<I-SIGNAL-REF>/P/{name}</I-SIGNAL-REF><PACKING-BYTE-ORDER>MOST-SIGNIFICANT-BYTE-{order}</PACKING-BYTE-ORDER><START-POSITION>{start}</START-POSITION>"
    );
    named("I-SIGNAL-TO-I-PDU-MAPPING", &format!("{name}Bits"), &inner)
}

fn method(name: &str, factor: &str) -> String {
    named(
        "COMPU-METHOD",
        name,
        &format!(
            "<COMPU-INTERNAL-TO-PHYS><COMPU-SCALES><COMPU-SCALE><COMPU-RATIONAL-COEFFS><COMPU-NUMERATOR><V>0</V><V>{factor}</V></COMPU-NUMERATOR></COMPU-RATIONAL-COEFFS></COMPU-SCALE></COMPU-SCALES></COMPU-INTERNAL-TO-PHYS>"
        ),
    )
}

fn port() -> String {
    named(
        "R-PORT-PROTOTYPE",
        "SpeedIn",
        "<REQUIRED-INTERFACE-TREF>/P/SpeedIf</REQUIRED-INTERFACE-TREF>",
    )
}

fn element() -> String {
    named(
        "VARIABLE-DATA-PROTOTYPE",
        "Rpm",
        "<TYPE-TREF>/P/Byte</TYPE-TREF>",
    )
}

/// Dash and Logger receive the frame, and only Dash its signal Speed.
pub fn system() -> String {
    let ecu = |name, way| {
        let direction = format!("<COMMUNICATION-DIRECTION>{way}</COMMUNICATION-DIRECTION>");
        named(
            "ECU-INSTANCE",
            name,
            &(named("FRAME-PORT", "F", &direction) + &named("I-SIGNAL-PORT", "S", &direction)),
        )
    };
    let ports = |kind: &str, paths: &[&str]| {
        let references = paths
            .iter()
            .map(|path| format!("<{kind}>/P/{path}</{kind}>"));
        format!("<{kind}S>{}</{kind}S>", String::from_iter(references))
    };
    let frame_ports = ports("FRAME-PORT-REF", &["Pump/F", "Dash/F", "Logger/F"]);
    let mappings = mapping("Speed", "LAST", 0) + &mapping("Level", "LAST", 8);
    let in_frame = named(
        "PDU-TO-FRAME-MAPPING",
        "M",
        "<PDU-REF>/P/Pdu</PDU-REF><START-POSITION>0</START-POSITION>",
    );
    file(&[
        ecu("Pump", "OUT"),
        ecu("Dash", "IN"),
        ecu("Logger", "IN"),
        named("CAN-FRAME-TRIGGERING", "FT", &format!("{frame_ports}<FRAME-REF>/P/Status</FRAME-REF><IDENTIFIER>256</IDENTIFIER>")),
        named("I-SIGNAL-TRIGGERING", "ST", &(ports("I-SIGNAL-PORT-REF", &["Pump/S", "Dash/S"]) + "<I-SIGNAL-REF>/P/Speed</I-SIGNAL-REF>")),
        named("CAN-FRAME", "Status", &format!("<FRAME-LENGTH>4</FRAME-LENGTH><PDU-TO-FRAME-MAPPINGS>{in_frame}</PDU-TO-FRAME-MAPPINGS>")),
        named("I-SIGNAL-I-PDU", "Pdu", &format!("<PERIOD>0.1</PERIOD><I-SIGNAL-TO-PDU-MAPPINGS>{mappings}</I-SIGNAL-TO-PDU-MAPPINGS>")),
        signal("Speed", 8),
        signal("Level", 4),
        method("Half", "0.5"),
        method("Halved", "0.5"),
        method("Double", "2"),
        named("SW-BASE-TYPE", "u8", "<BASE-TYPE-ENCODING>NONE</BASE-TYPE-ENCODING>"),
        named("APPLICATION-SW-COMPONENT-TYPE", "Gauge", &format!("<PORTS>{}</PORTS>", port())),
        named("SENDER-RECEIVER-INTERFACE", "SpeedIf", &format!("<DATA-ELEMENTS>{}</DATA-ELEMENTS>", element())),
    ].concat())
}

#[test]
fn each_edit_has_its_impact_and_names_whom_it_hits() {
    let (speed, level) = (mapping("Speed", "LAST", 0), mapping("Level", "LAST", 8));
    #[rustfmt::skip]
    let rows: &[(&str, &str, Impact, &str)] = &[
        (">256<", ">257<", Breaking, "Dash Logger"),
        (&speed, &mapping("Speed", "LAST", 16), Breaking, "Dash"),
        (&speed, &mapping("Speed", "FIRST", 0), Breaking, "Dash"),
        (&level, "", Breaking, "Dash Logger"),
        ("<LENGTH>8<", "<LENGTH>7<", Breaking, "Dash"),
        ("<FRAME-LENGTH>4<", "<FRAME-LENGTH>1<", Breaking, "Dash Logger"),
        (">NONE<", ">2C<", Breaking, "Level Speed"),
        (&method("Half", "0.5"), &method("Half", "0.25"), Breaking, "LevelValue SpeedValue"),
        (">/P/Half<", ">/P/Double<", Breaking, "Dash Logger"),
        (&port(), "", Breaking, "Gauge"),
        (&element(), "", Breaking, "Gauge"),
        (">SpeedIn<", ">RpmIn<", Breaking, "Gauge"),
        (">/P/Byte<", ">/P/Word<", Breaking, "Gauge"),
        (&speed, &mapping("Speed", "FIRST", 7), Ordinary, ""),
        (&level, &(level.clone() + &mapping("Fresh", "LAST", 16)), Ordinary, ""),
        ("<FRAME-LENGTH>4<", "<FRAME-LENGTH>8<", Ordinary, ""),
        (">/P/Half<", ">/P/Halved<", Ordinary, ""),
        (">0.1<", ">0.2<", Ordinary, ""),
        ("Level", "Depth", Ordinary, ""),
        ("Status", "State", Ordinary, ""),
        ("SpeedIf", "RpmIf", Ordinary, ""),
        (">256<", ">0x100<", Cosmetic, ""),
        (">0.5<", ">5E-1<", Cosmetic, ""),
        ("<I-SIGNAL>", "<I-SIGNAL UUID='u' T='2026-01-01'>", Cosmetic, ""),
        (&(speed.clone() + &level), &(level.clone() + &speed), Cosmetic, ""),
    ];
    let pairs = rows
        .iter()
        .map(|(from, to, ..)| [system(), system().replace(from, to)]);
    for (content, &(from, to, impact, affects)) in
        compare_all(&Vec::from_iter(pairs)).iter().zip(rows)
    {
        let content = content.as_ref().expect(from);
        assert_eq!(
            gravest(content),
            (impact, affects.to_owned()),
            "{from} → {to}: {:#?}",
            meant(content)
        );
    }
}

#[test]
fn a_signal_may_move_to_another_file() {
    let package = |[one, two]: [&str; 2]| {
        zip(&[
            ("a.arxml", file(one).as_bytes()),
            ("b.arxml", file(two).as_bytes()),
        ])
    };
    let old = package([&signal("Speed", 8), ""]);
    assert_eq!(
        gravest(&compare(&old, package(["", &signal("Speed", 8)]))).0,
        Ordinary
    );
    assert_eq!(
        gravest(&compare(&old, package(["", &signal("Speed", 9)]))).0,
        Breaking
    );
}

#[test]
fn another_uuid_is_another_node_only_where_uuids_last() {
    let units = |units: [(&str, &str); 2]| {
        file(&String::from_iter(units.map(|(uuid, name)| {
            format!("<UNIT UUID='{uuid}'><SHORT-NAME>{name}</SHORT-NAME><FACTOR>1</FACTOR></UNIT>")
        })))
    };
    let old = units([("a", "metre"), ("b", "volt")]);
    assert_eq!(
        meant(&compare(&old, units([("a", "metre"), ("c", "watt")]))),
        ["removed UNIT P/volt - ->-", "added UNIT P/watt - ->-"]
    );
    assert_eq!(
        meant(&compare(&old, units([("x", "metre"), ("y", "watt")]))),
        ["renamed UNIT P/watt - volt>watt"]
    );
}

fn container(values: &[(&str, u32)]) -> String {
    let value = |(name, value): &(&str, u32)| {
        format!(
            "<ECUC-NUMERICAL-PARAM-VALUE><DEFINITION-REF>/Can/{name}</DEFINITION-REF><VALUE>{value}</VALUE></ECUC-NUMERICAL-PARAM-VALUE>"
        )
    };
    let values = String::from_iter(values.iter().map(value));
    file(&named(
        "ECUC-CONTAINER-VALUE",
        "Can0",
        &format!("<PARAMETER-VALUES>{values}</PARAMETER-VALUES>"),
    ))
}

#[test]
fn one_ecuc_parameter_for_another_is_no_new_value() {
    let found = changes(container(&[("Baud", 500)]), container(&[("Delay", 2)]));
    let types = Vec::from_iter(found.iter().map(|it| it.split(' ').next().unwrap()));
    assert_eq!(types, ["removed", "added"]);
}

#[test]
fn the_text_names_ecuc_parameters_also_where_it_folds() {
    let all = |step: u32| {
        container(&[
            ("Baud", step),
            ("Prop", step + 1),
            ("Seg1", step + 2),
            ("Seg2", step + 3),
        ])
    };
    let scratch = releases(&[[all(0), all(10)], [container(&[("Other", 1)]), all(0)]]);
    let printed = scratch.line("diff old new").stdout;
    for part in [
        "P/Can0: Baud 0 → 10",
        "P/Can0: Seg2 3 → 13",
        "Can0/Baud, Can0/Prop",
        "P/Can0: Other 1\n",
    ] {
        assert!(printed.contains(part), "{part}: {printed}");
    }
}
