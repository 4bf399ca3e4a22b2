//! Compares two flash images by address. A gap is not the same as any bytes.

use super::align::{align, gaps};
use super::change::{ContentChange, ContentDiff, ContentFormat};
use super::tree::hash_of;
use crate::formats::hex::{HexFile, Image, Range};

/// A file whose records do not show the size of a word has that of the other.
pub(super) fn common_word_bytes(files: &[HexFile; 2]) -> Result<u8, String> {
    match files.each_ref().map(HexFile::word_bytes) {
        [Some(old), Some(new)] if old != new => Err(format!(
            "an address holds {} bits in the old file, and {} in the new one",
            8 * old,
            8 * new
        )),
        [old, new] => Ok(old.or(new).unwrap_or(1)),
    }
}

/// What stands before the paths of the changes in an image of a file, counted from 0.
pub(super) fn image_name(at: usize) -> Option<String> {
    (at > 0).then(|| format!("image {}", at + 1))
}

/// The images of the two files pair in their order.
pub(super) fn diff_images(files: [&[Image]; 2]) -> ContentDiff {
    let mut diff = ContentDiff::new(ContentFormat::Hex);
    for at in 0..files[0].len().max(files[1].len()) {
        let images = files.map(|images| images.get(at));
        let mut add = |change: &dyn Fn() -> ContentChange| {
            diff.push(|| {
                let mut change = change();
                change.path.splice(..0, image_name(at));
                change
            });
        };
        for change in other_changes(images) {
            add(&|| change.clone());
        }
        let word_bytes = images[0].or(images[1]).map_or(1, |image| image.word_bytes);
        let ranges = images.map(|image| image.map_or(&[][..], |image| &image.ranges));
        for_each_difference(ranges, word_bytes, |start, bytes| {
            add(&|| ContentChange {
                word_bytes: (word_bytes > 1).then_some(word_bytes),
                ..ContentChange::of_range(start / u64::from(word_bytes), bytes)
            });
        });
    }
    diff.extents = files.map(|images| {
        let addresses = |image: &Image| {
            let word_bytes = u64::from(image.word_bytes);
            Vec::from_iter(
                image
                    .ranges
                    .iter()
                    .map(|it| it.start / word_bytes..it.end().div_ceil(word_bytes)),
            )
        };
        images.iter().flat_map(addresses).collect()
    });
    diff
}

/// The changes in all that is not data.
fn other_changes(images: [Option<&Image>; 2]) -> Vec<ContentChange> {
    fn text(bytes: &[u8]) -> String {
        String::from_utf8_lossy(bytes).into_owned()
    }
    let field = |name, value: fn(&Image) -> Option<String>| {
        ContentChange::of_file(name, images.map(|image| value(image?)))
    };
    let fields = [
        field("records", |it| Some(format!("{:?}", it.family))),
        field("header", |it| it.header.as_deref().map(text)),
        field("entry address", |it| Some(it.entry?.to_string())),
        field("end record", |it| it.has_end.then(|| "present".to_owned())),
    ];
    let mut changes: Vec<_> = fields.into_iter().flatten().collect();
    let lines = images.map(|image| image.map_or(&[][..], |image| &image.other));
    let [old, new] =
        lines.map(|lines| Vec::from_iter(lines.iter().map(|line| hash_of(&line.text))));
    for runs in gaps(&align(&old, &new), (old.len(), new.len())) {
        let values = [0, 1].map(|side| {
            let run = lines[side][runs[side].clone()].iter();
            run.map(|line| text(&line.text))
                .reduce(|all, line| all + "\n" + &line)
        });
        changes.extend(ContentChange::of_file("other lines", values));
    }
    changes
}

/// `found` gets the offset of each range that differs, and the bytes that each side has there.
fn for_each_difference(
    ranges: [&[Range]; 2],
    word_bytes: u8,
    mut found: impl FnMut(u64, [Option<&[u8]>; 2]),
) {
    let all = ranges.into_iter().flatten();
    let mut borders: Vec<_> = all.flat_map(|range| [range.start, range.end()]).collect();
    borders.sort_unstable();
    borders.dedup();
    // Between two borders, each image has either all of the bytes or none.
    for border in borders.windows(2) {
        let (start, end) = (border[0], border[1]);
        match ranges.map(|ranges| Range::bytes_at(ranges, start, end - start)) {
            [None, None] => {}
            [Some(old), Some(new)] => {
                for run in differing_runs([old, new], word_bytes.into()) {
                    let bytes = [old, new].map(|bytes| Some(&bytes[run.clone()]));
                    found(start + run.start as u64, bytes);
                }
            }
            bytes => found(start, bytes),
        }
    }
}

/// The runs of words that differ, as far as the shorter side goes.
pub(super) fn differing_runs(
    [old, new]: [&[u8]; 2],
    word_bytes: usize,
) -> impl Iterator<Item = std::ops::Range<usize>> {
    let (length, mut at) = (old.len().min(new.len()), 0);
    std::iter::from_fn(move || {
        let mut bytes = old[at..].iter().zip(&new[at..]);
        let equal = bytes.position(|(old, new)| old != new)?;
        let start = at + equal - equal % word_bytes;
        let [olds, news] = [old, new].map(|side| side[start..length].chunks(word_bytes));
        let words = olds.zip(news).take_while(|(old, new)| old != new).count();
        at = length.min(start + words * word_bytes);
        Some(start..at)
    })
}
