use super::image::{EntryPoint, OtherLine};
use super::record::{Family, RecordFault};
use super::*;

fn read(text: &str) -> Image {
    HexFile::read(text.as_bytes())
        .unwrap()
        .images(1)
        .unwrap()
        .remove(0)
}

fn fault(text: &str) -> String {
    let images = HexFile::read(text.as_bytes()).and_then(|file| file.images(1));
    images.unwrap_err().to_string()
}

fn range(start: u64, bytes: &[u8]) -> Range {
    Range {
        start,
        bytes: bytes.to_vec(),
    }
}

#[test]
fn length_order_case_and_line_ends_do_not_matter() {
    let image = read(":040010000A0B0C0DBE\n:00000001FF\n");
    assert_eq!(image.ranges, [range(0x10, &[10, 11, 12, 13])]);
    let other = "\u{feff}:020012000c0dd3 \r\n\r\n:030010000a0b0ccc\r:00000001ff\x1a";
    assert_eq!(read(other), image);
}

#[test]
fn a_segment_wraps_and_a_linear_address_does_not() {
    let data = ":02FFFF000102FD\n";
    let image = read(&format!(":020000021000EC\n{data}:020000040800F2\n{data}"));
    let expected = [
        range(0x1_0000, &[2]),
        range(0x1_ffff, &[1]),
        range(0x800_ffff, &[1, 2]),
    ];
    assert_eq!(image.ranges, expected);
    assert!(!image.has_end);
}

#[test]
fn s_records_have_a_header_and_an_entry() {
    let image = read("S0050000414277\nS307080000000102ED\nS5030001FB\nS70508000001F1\n");
    assert_eq!(image.family, Family::Motorola);
    assert_eq!(image.header.as_deref(), Some(&b"AB"[..]));
    assert_eq!(image.ranges, [range(0x800_0000, &[1, 2])]);
    assert_eq!(image.entry, Some(EntryPoint::Linear(0x800_0001)));
    assert_eq!(image.other, []);
}

#[test]
fn what_is_not_data_is_kept() {
    let image = read("; pump\n:0100000A07EE\n:0400000312345678E5\n:00000001FF\n:0100000001FF\n");
    let lines: Vec<_> = image.other.iter().map(|other| other.line).collect();
    assert_eq!(lines, [1, 2, 5]);
    assert_eq!(
        image.other[0],
        OtherLine {
            line: 1,
            text: b"; pump".to_vec()
        }
    );
    assert_eq!(image.entry.unwrap().to_string(), "1234:5678");
    assert_eq!(image.ranges, []);
}

#[test]
fn a_fault_has_its_line_and_cause() {
    let second = |line: &str| fault(&format!(":0100000001FE\n{line}\n"));
    assert_eq!(
        second(":0100010001FF"),
        "line 2: the checksum is FF and should be FD"
    );
    assert_eq!(
        second(":0200010001FC"),
        "line 2: the record has the wrong length"
    );
    assert_eq!(second(":"), "line 2: the record has the wrong length");
    assert_eq!(
        second(":01000100G1FD"),
        format!("line 2: {}", RecordFault::BadDigit)
    );
    assert_eq!(
        second(":0100000002FD"),
        "line 2: two records overlap at 0x00000000 with different bytes"
    );
}

#[test]
fn other_files_are_not_taken_for_hex() {
    for text in ["", ":", "S1", "S100", ":-) hello", "\0\n:00000001FF\n"] {
        assert!(!is_hex(text.as_bytes()), "{text:?}");
    }
}

/// Records of both families with any type, length, address, case and line end, some of them spoilt.
fn untidy_text(random: &mut fastrand::Rng) -> Vec<u8> {
    let (mut text, mut address) = (String::new(), 0u32);
    for _ in 0..random.usize(..8) {
        let family = [Family::Intel, Family::Motorola][random.usize(..2)];
        let (kind, data_bytes) = (
            random.u8(..10) >> random.u8(..4),
            random.u8(..251) >> random.u8(..8),
        );
        let (is_lower_case, end) = (
            random.bool(),
            ["\n", "\r\n", "\r", " \t\n", "", "\n\n"][random.usize(..6)],
        );
        address = [address, random.u32(..), u32::MAX - 40][random.usize(..3)];
        for _ in 0..random.usize(..6) {
            let field = &address.to_be_bytes()[4 - family.address_bytes(kind)..];
            let (start, mut bytes) = match family {
                Family::Intel => (":".to_owned(), [&[data_bytes], field, &[kind]].concat()),
                Family::Motorola => (
                    format!("S{kind}"),
                    [&[data_bytes + field.len() as u8 + 1], field].concat(),
                ),
            };
            bytes.extend((0..data_bytes).map(|_| random.u8(..)));
            bytes.push(family.checksum(&bytes) ^ u8::from(random.u8(..20) == 0));
            text += &start;
            for byte in bytes {
                text += &if is_lower_case != (random.u16(..500) == 0) {
                    format!("{byte:02x}")
                } else {
                    format!("{byte:02X}")
                };
            }
            text += end;
            address = address.wrapping_add(data_bytes.into());
        }
        text += ["", "", "; note\n", "\x1a", ":", "s1"][random.usize(..6)];
    }
    text.into_bytes()
}

#[test]
fn any_text_is_split_and_joined_exactly() {
    for seed in 0..2000 {
        let (text, mut joined) = (untidy_text(&mut fastrand::Rng::with_seed(seed)), Vec::new());
        join(&split(&text), &mut joined).unwrap();
        assert!(joined == text, "{seed}");
    }
}

#[test]
fn records_in_a_row_are_their_data_and_one_run() {
    let parts = split(b":020010000A0BD9\n:020012000C0DD3\n:020014000E0FCD\n");
    assert_eq!(
        parts,
        [6, 0, 0, 0, 10, 11, 12, 13, 14, 15, 1, 0, 2, 1, b'\n', 32, 3]
    );
}

#[test]
fn a_damaged_layout_stops_where_the_output_does() {
    let mut refused = 0;
    for seed in 0..2000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut parts = split(&untidy_text(&mut random));
        let at = parts.len() - 1 - random.usize(..parts.len().min(40));
        parts[at] = random.u8(..);
        refused += usize::from(join(&parts, &mut &mut [0; 20_000][..]).is_none());
    }
    assert!(refused > 200, "{refused}");
}
