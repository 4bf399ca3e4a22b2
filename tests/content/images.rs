//! Flash images, by address.

use std::collections::BTreeMap;

use catsync::{ChangeType, ContentFormat};
use fastrand::Rng;

use crate::content::{
    assert_formatting_only, changes, compare, compare_all, releases, saved_anyhow,
};

type Memory = BTreeMap<u32, u8>;

fn record(start: &str, bytes: &[u8], checksum: fn(u8) -> u8) -> String {
    let sum = bytes.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte));
    bytes
        .iter()
        .chain([&checksum(sum)])
        .fold(start.to_owned(), |line, byte| format!("{line}{byte:02X}"))
        + "\n"
}

fn intel(address: u32, data: &[u8]) -> String {
    let [a, b, c, d] = address.to_be_bytes();
    record(":", &[2, 0, 0, 4, a, b], u8::wrapping_neg)
        + &record(
            ":",
            &[&[data.len() as u8, c, d, 0], data].concat(),
            u8::wrapping_neg,
        )
}

fn motorola(address: u32, data: &[u8]) -> String {
    record(
        "S3",
        &[&[data.len() as u8 + 5], &address.to_be_bytes()[..], data].concat(),
        |sum| !sum,
    )
}

/// An Intel file whose addresses count words of so many bytes.
pub(super) fn intel_file(start: u32, bytes: &[u8], word_bytes: u32) -> String {
    let records = (0..)
        .zip(bytes.chunks(16))
        .map(|(at, data)| intel(start + 16 * at / word_bytes, data));
    String::from_iter(records) + FAMILIES[0].1
}

type Family = (fn(u32, &[u8]) -> String, &'static str);
const FAMILIES: [Family; 2] = [(intel, ":00000001FF\n"), (motorola, "S70500000000FA\n")];

/// With records of any length, in any order and letter case.
fn saved(memory: &Memory, (write, end): Family, random: &mut Rng) -> Vec<u8> {
    let (cells, mut records) = (Vec::from_iter(memory), Vec::new());
    for run in cells.chunk_by(|one, next| one.0 + 1 == *next.0) {
        for part in run.chunks(random.usize(1..40)) {
            records.push(write(
                *part[0].0,
                &Vec::from_iter(part.iter().map(|cell| *cell.1)),
            ));
        }
    }
    random.shuffle(&mut records);
    let text = records.concat() + end;
    saved_anyhow(
        &if random.bool() {
            text.to_lowercase().replace('s', "S")
        } else {
            text
        },
        random,
    )
}

fn generate(random: &mut Rng) -> Memory {
    let mut memory = Memory::new();
    for _ in 0..3 {
        let start = 0x0800_0000 + random.u32(..600);
        // Zeros are frequent, as they must not pass for a gap.
        memory.extend((start..start + random.u32(1..120)).map(|address| (address, random.u8(..3))));
    }
    memory
}

#[test]
fn the_changes_are_exactly_the_addresses_that_differ() {
    let random = &mut Rng::with_seed(1);
    let memories = Vec::from_iter((0..100).map(|_| [generate(random), generate(random)]));
    let pair = |(at, memories): (usize, &[Memory; 2])| {
        memories
            .each_ref()
            .map(|it| saved(it, FAMILIES[at % 2], random))
    };
    let pairs = Vec::from_iter(memories.iter().enumerate().map(pair));
    for (content, [old, new]) in compare_all(&pairs).into_iter().zip(&memories) {
        let of_address = |&address: &u32| match (old.get(&address), new.get(&address)) {
            (None, _) => Some((address.into(), ChangeType::Added)),
            (_, None) => Some((address.into(), ChangeType::Removed)),
            (old, new) => (old != new).then_some((address.into(), ChangeType::Changed)),
        };
        let cells = Vec::from_iter(BTreeMap::<u64, _>::from_iter(
            old.keys().chain(new.keys()).filter_map(of_address),
        ));
        let runs = cells.chunk_by(|one, next| (one.0 + 1, one.1) == *next);
        let expected =
            Vec::from_iter(runs.map(|run| (run[0].1, Some(run[0].0), Some(run.len() as u64))));
        assert_eq!(
            Vec::from_iter(
                content
                    .unwrap()
                    .changes
                    .iter()
                    .map(|it| (it.change, it.start, it.length))
            ),
            expected
        );
    }
}

#[test]
fn other_records_for_the_same_bytes_are_no_change() {
    let random = &mut Rng::with_seed(2);
    let pair = |at: usize| {
        let memory = generate(random);
        [(); 2].map(|()| saved(&memory, FAMILIES[at % 2], random))
    };
    assert_formatting_only(&Vec::from_iter((0..100).map(pair)), ContentFormat::Hex);
}

#[test]
fn what_is_not_data_is_compared_too() {
    let (data, end) = (intel(0x10, &[1, 2]), FAMILIES[0].1);
    let entry = record(":", &[4, 0, 0, 5, 0, 0, 0, 0x10], u8::wrapping_neg);
    for (new, expected) in [
        (
            intel(0x10, &[1, 0xAB]) + end,
            "changed range 0x00000011 - 02>AB",
        ),
        (
            format!("{data}{entry}{end}"),
            "changed file  entry address ->0x00000010",
        ),
        (data.clone(), "changed file  end record present>-"),
        (
            format!("; build 7\n{data}{end}"),
            "changed file  other lines ->; build 7",
        ),
    ] {
        assert_eq!(changes(data.clone() + end, new), [expected]);
    }
}

#[test]
fn addresses_may_count_words() {
    let old = Vec::from_iter(0..64);
    let mut new = old.clone();
    new[41] = 0xFF;
    for (word_bytes, expected) in [
        (2, "0x00002014 - 2829>28FF"),
        (4, "0x0000200A - 28292A2B>28FF2A2B"),
    ] {
        let [old, new] = [&old, &new].map(|bytes| intel_file(0x2000, bytes, word_bytes));
        assert_eq!(changes(old, new), [format!("changed range {expected}")]);
    }
    let grown = compare(intel_file(0, &old[..16], 2), intel_file(0, &old, 2));
    let [added] = &grown.changes[..] else {
        panic!("{grown:?}")
    };
    assert_eq!(
        (added.start, added.length, added.word_bytes),
        (Some(8), Some(48), Some(2))
    );
    assert_eq!(
        compare(intel_file(0, &old, 1), intel_file(0, &old, 2))
            .reason
            .unwrap(),
        "an address holds 8 bits in the old file, and 16 in the new one"
    );
}

#[test]
fn an_image_after_the_end_record_is_compared_by_address_too() {
    let file = |last| intel_file(0, &[1, 2], 1) + &intel_file(0, &[3, last], 1);
    assert_eq!(
        changes(file(4), file(5)),
        ["changed range image 2/0x00000001 - 04>05"]
    );
}

#[test]
fn in_brief_the_largest_ranges_come_first() {
    let file = |byte| {
        String::from_iter(
            (1..=12).map(|at| intel(at << 16, &vec![byte; if at == 9 { 40 } else { 1 }])),
        )
    };
    let printed = releases(&[[file(0), file(1)]]).line("diff old new").stdout;
    let first = printed.lines().find(|line| line.contains(" at 0x"));
    assert!(first.unwrap().contains("40 B at 0x00090000"), "{printed}");
}
