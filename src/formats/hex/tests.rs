use super::*;

fn read(text: &str) -> Image {
    Image::read(text.as_bytes()).unwrap()
}

fn fault(text: &str) -> String {
    Image::read(text.as_bytes()).unwrap_err().to_string()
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
    assert_eq!(image.entry, Some(Entry::Linear(0x800_0001)));
    assert_eq!(image.other, []);
}

#[test]
fn what_is_not_data_is_kept() {
    let image = read("; pump\n:0100000A07EE\n:0400000312345678E5\n:00000001FF\n:0100000001FE\n");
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
        format!("line 2: {}", Cause::BadDigit)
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
