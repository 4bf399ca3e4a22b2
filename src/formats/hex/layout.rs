//! Splits a file into the data of its records and a layout, from which the same text comes back.
//!
//! The layout is a list of runs. A run is text as it stands, or records that differ only in their
//! data and go on where the one before ended. A line that is not a sound record in one letter case is
//! text, so any bytes can be split.
//!
//! A receiver splits its old file to get the bytes that the sender built on. So what [`split`] gives
//! is part of compact format 2 and must never change, nor may what `Record::parse` accepts.

use std::io::Write;

use super::record::{Family, HexLine, HexRecord, lines};
use crate::formats::wire::{WireReader, WireWriter};

const TEXT: usize = 0;

/// All that the records of a run have in common.
#[derive(Clone, Copy, PartialEq)]
struct Style<'a> {
    family: Family,
    is_lower_case: bool,
    kind: u8,
    data_bytes: u8,
    /// What follows the checksum, through the line end.
    ending: &'a [u8],
}

impl Style<'_> {
    /// Other records keep their few bytes in the layout, so that the data is the image alone.
    fn has_image_data(&self) -> bool {
        matches!(
            (self.family, self.kind),
            (Family::Intel, 0) | (Family::Motorola, 1..=3)
        )
    }

    /// The address field of the record after one at `address`.
    fn after(&self, address: u32) -> u32 {
        let unused_bits = 32 - 8 * self.family.address_bytes(self.kind);
        address.wrapping_add(self.data_bytes.into()) & (u32::MAX >> unused_bits)
    }
}

enum Run<'a> {
    Text(&'a [u8]),
    Records {
        style: Style<'a>,
        address: u32,
        count: usize,
    },
}

/// The data and the layout in one, with the length of the data first.
pub(crate) fn split(text: &[u8]) -> Vec<u8> {
    let mut splitter = Splitter {
        out: vec![0; 4],
        layout: WireWriter::default(),
        run: None,
        next: 0,
        before_run: 0,
    };
    splitter.out.reserve(text.len() / 2);
    let mut at = 0;
    for line in lines(text) {
        let end = at + line.text.len() + line.end.len();
        match (styled(&line, &text[at..end]), &mut splitter.run) {
            (Some((style, record)), _) => splitter.add_record(style, &record),
            (None, Some(Run::Text(before))) => *before = &text[at - before.len()..end],
            (None, _) => splitter.begin(Some(Run::Text(&text[at..end]))),
        }
        at = end;
    }
    splitter.begin(None);
    let data_bytes = splitter.out.len() as u32 - 4;
    splitter.out[..4].copy_from_slice(&data_bytes.to_le_bytes());
    splitter.out.append(&mut splitter.layout.0);
    splitter.out
}

/// `whole` is the line with its end.
fn styled<'a>(line: &HexLine<'_>, whole: &'a [u8]) -> Option<(Style<'a>, HexRecord)> {
    let text = line.text.trim_ascii_end();
    if text.starts_with(b"s") {
        return None;
    }
    let family = Family::claiming(text)?;
    let record = HexRecord::parse(family, text).ok()?;
    let is_lower_case = text.iter().any(u8::is_ascii_lowercase);
    let style = Style {
        family,
        is_lower_case,
        kind: record.kind,
        data_bytes: record.data().len() as u8,
        ending: &whole[text.len()..],
    };
    (!is_lower_case || !text[1..].iter().any(u8::is_ascii_uppercase)).then_some((style, record))
}

struct Splitter<'a> {
    out: Vec<u8>,
    layout: WireWriter,
    run: Option<Run<'a>>,
    /// The address at which the image data goes on, now and before this run.
    next: u32,
    before_run: u32,
}

impl<'a> Splitter<'a> {
    fn add_record(&mut self, mut style: Style<'a>, record: &HexRecord) {
        if let Some(Run::Records {
            style: known,
            count,
            ..
        }) = &mut self.run
        {
            // A record with no letters fits either case.
            let has_letters = record
                .bytes()
                .iter()
                .any(|byte| byte >> 4 > 9 || byte & 15 > 9);
            style.is_lower_case |= known.is_lower_case && !has_letters;
            if *known == style && style.has_image_data() && record.address == self.next {
                *count += 1;
                self.out.extend_from_slice(record.data());
                self.next = style.after(record.address);
                return;
            }
        }
        self.begin(Some(Run::Records {
            style,
            address: record.address,
            count: 1,
        }));
        if style.has_image_data() {
            self.out.extend_from_slice(record.data());
            self.next = style.after(record.address);
        } else {
            self.write_run();
            self.layout.0.extend_from_slice(record.data());
        }
    }

    fn begin(&mut self, run: Option<Run<'a>>) {
        self.write_run();
        (self.run, self.before_run) = (run, self.next);
    }

    fn write_run(&mut self) {
        match self.run.take() {
            None => {}
            Some(Run::Text(text)) => _ = self.layout.count(TEXT).bytes(text),
            Some(Run::Records {
                style,
                address,
                count,
            }) => {
                let mark = 1
                    + usize::from(style.family == Family::Motorola)
                    + 2 * usize::from(style.is_lower_case);
                let base = if style.has_image_data() {
                    self.before_run
                } else {
                    0
                };
                self.layout
                    .count(mark)
                    .count(style.kind.into())
                    .count(style.data_bytes.into())
                    .bytes(style.ending);
                self.layout.near(base.into(), address.into()).count(count);
            }
        }
    }
}

/// Writes the text again. None if `parts` is malformed or `out` fails, which is what bounds the text.
pub(crate) fn join(parts: &[u8], out: &mut dyn Write) -> Option<()> {
    let (&data_bytes, rest) = parts.split_first_chunk()?;
    let (mut data, layout) = rest.split_at_checked(u32::from_le_bytes(data_bytes) as usize)?;
    let (mut layout, mut next, mut line) = (WireReader(layout), 0u32, Vec::new());
    while !layout.0.is_empty() {
        let mark = layout.count().filter(|&mark| mark <= 4)?;
        if mark == TEXT {
            out.write_all(layout.bytes()?).ok()?;
            continue;
        }
        let style = Style {
            family: if mark % 2 == 1 {
                Family::Intel
            } else {
                Family::Motorola
            },
            is_lower_case: mark > 2,
            kind: layout.count()?.try_into().ok()?,
            data_bytes: layout.count()?.try_into().ok()?,
            ending: layout.bytes()?,
        };
        let base = if style.has_image_data() { next } else { 0 };
        let (mut address, count) = (
            u32::try_from(layout.near(base.into())?).ok()?,
            layout.count()?,
        );
        let source = if style.has_image_data() {
            &mut data
        } else {
            &mut layout.0
        };
        for _ in 0..count {
            write_record(
                &mut line,
                style,
                address,
                source.split_off(..style.data_bytes.into())?,
            )?;
            out.write_all(&line).ok()?;
            address = style.after(address);
        }
        if style.has_image_data() {
            next = address;
        }
    }
    data.is_empty().then_some(())
}

fn write_record(line: &mut Vec<u8>, style: Style<'_>, address: u32, data: &[u8]) -> Option<()> {
    let digits = if style.is_lower_case {
        b"0123456789abcdef"
    } else {
        b"0123456789ABCDEF"
    };
    let address = &address.to_be_bytes()[4 - style.family.address_bytes(style.kind)..];
    line.clear();
    let (count, kind) = match style.family {
        Family::Intel => {
            line.push(b':');
            (style.data_bytes, &[style.kind][..])
        }
        Family::Motorola => {
            line.extend([b'S', *digits[..10].get(usize::from(style.kind))?]);
            (
                style.data_bytes.checked_add(address.len() as u8 + 1)?,
                &[][..],
            )
        }
    };
    let mut bytes = [&[count], address, kind, data, &[0]].concat();
    *bytes.last_mut()? = style.family.checksum(&bytes);
    for byte in bytes {
        line.extend([
            digits[usize::from(byte >> 4)],
            digits[usize::from(byte & 15)],
        ]);
    }
    line.extend_from_slice(style.ending);
    Some(())
}
