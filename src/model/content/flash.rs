//! Compares two flash images by address. A gap is not the same as any bytes.

use std::fmt::Write;

use super::align::{align, gaps};
use super::change::{ChangeType, ContentChange, ContentDiff, ContentFormat};
use super::tree::hash_of;
use crate::formats::hex::{Image, Range};

/// A range up to this long has its bytes as the old and the new value.
const MOST_SHOWN_BYTES: usize = 16;

pub(super) fn diff_images(images: [&Image; 2]) -> ContentDiff {
    let mut diff = ContentDiff::new(ContentFormat::Hex);
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let fields = [
        ("records", images.map(|it| Some(format!("{:?}", it.family)))),
        ("header", images.map(|it| it.header.as_deref().map(text))),
        (
            "entry address",
            images.map(|it| it.entry.map(|entry| entry.to_string())),
        ),
        (
            "end record",
            images.map(|it| it.has_end.then(|| "present".to_owned())),
        ),
    ];
    diff.extend(
        fields
            .into_iter()
            .filter_map(|(field, values)| ContentChange::of_file(field, values)),
    );
    let [old, new] =
        images.map(|it| Vec::from_iter(it.other.iter().map(|line| hash_of(&line.text))));
    for runs in gaps(&align(&old, &new), (old.len(), new.len())) {
        let values = [0, 1].map(|side| {
            let lines = images[side].other[runs[side].clone()].iter();
            lines
                .map(|line| text(&line.text))
                .reduce(|all, line| all + "\n" + &line)
        });
        diff.extend(ContentChange::of_file("other lines", values));
    }
    diff_data(images.map(|image| &image.ranges[..]), &mut diff);
    diff.extents = images.map(|it| {
        it.ranges
            .iter()
            .map(|range| range.start..range.end())
            .collect()
    });
    diff
}

fn diff_data(ranges: [&[Range]; 2], diff: &mut ContentDiff) {
    let all = ranges.into_iter().flatten();
    let mut borders = Vec::from_iter(all.flat_map(|range| [range.start, range.end()]));
    borders.sort_unstable();
    borders.dedup();
    // Between two borders, each image has either all of the bytes or none.
    for border in borders.windows(2) {
        let (start, end) = (border[0], border[1]);
        let bytes = ranges.map(|ranges| {
            let range = ranges.get(ranges.partition_point(|range| range.end() <= start))?;
            let offset = start.checked_sub(range.start)? as usize;
            Some(&range.bytes[offset..][..(end - start) as usize])
        });
        match bytes {
            [None, None] => {}
            [Some(old), Some(new)] => {
                let mut at = 0;
                while let Some(equal) =
                    (old[at..].iter().zip(&new[at..])).position(|(old, new)| old != new)
                {
                    at += equal;
                    let length = (old[at..].iter().zip(&new[at..]))
                        .take_while(|(old, new)| old != new)
                        .count();
                    diff.push(|| {
                        of_range(
                            start + at as u64,
                            [old, new].map(|it| Some(&it[at..at + length])),
                        )
                    });
                    at += length;
                }
            }
            _ => diff.push(|| of_range(start, bytes)),
        }
    }
}

fn of_range(start: u64, bytes: [Option<&[u8]>; 2]) -> ContentChange {
    let change = match bytes {
        [None, _] => ChangeType::Added,
        [_, None] => ChangeType::Removed,
        _ => ChangeType::Changed,
    };
    let [old, new] = bytes.map(|bytes| {
        let bytes = bytes.filter(|bytes| bytes.len() <= MOST_SHOWN_BYTES)?;
        let mut digits = String::new();
        bytes
            .iter()
            .for_each(|byte| _ = write!(digits, "{byte:02X}"));
        Some(digits)
    });
    ContentChange {
        old,
        new,
        start: Some(start),
        length: bytes[0].or(bytes[1]).map(|bytes| bytes.len() as u64),
        ..ContentChange::new(change, "range", vec![format!("0x{start:08X}")])
    }
}
