//! Writes ZIP files as no well-behaved library would.

use std::io::Write;

#[derive(Debug, Clone, Copy)]
pub enum Method {
    Store = 0,
    Deflate = 8,
    Bzip2 = 12,
    Lzma = 14,
}

/// The host and the attributes that mark a folder.
pub const DOS_FOLDER: (u8, u32) = (0, 0x10);
pub const UNIX_FOLDER: (u8, u32) = (3, 0o040_755 << 16);

#[derive(Debug, Clone)]
pub struct Entry {
    /// Never flagged as UTF-8.
    pub name: Vec<u8>,
    pub content: Vec<u8>,
    pub method: Method,
    /// Behind the compressed stream.
    pub padding: Vec<u8>,
    pub extra: Vec<u8>,
    pub attributes: (u8, u32),
    /// What the directory says, if that is not the truth.
    pub claimed_bytes: Option<u32>,
}

pub fn entry(name: impl AsRef<[u8]>, content: impl AsRef<[u8]>) -> Entry {
    Entry {
        name: name.as_ref().into(),
        content: content.as_ref().into(),
        method: Method::Store,
        padding: Vec::new(),
        extra: Vec::new(),
        attributes: (0, 0),
        claimed_bytes: None,
    }
}

impl Entry {
    fn stored(&self) -> Vec<u8> {
        let mut out = Vec::new();
        let content = &self.content;
        match self.method {
            Method::Store => return content.clone(),
            Method::Deflate => {
                flate2::write::DeflateEncoder::new(&mut out, Default::default()).write_all(content)
            }
            Method::Bzip2 => bzip2::write::BzEncoder::new(&mut out, bzip2::Compression::fast())
                .write_all(content),
            Method::Lzma => return [lzma(content), self.padding.clone()].concat(),
        }
        .unwrap();
        [out, self.padding.clone()].concat()
    }
}

/// A stream of literals only, without an end mark, that asks for a dictionary of 3 GiB.
fn lzma(content: &[u8]) -> Vec<u8> {
    // With lc, lp and pb all 0, there is one chance for "a literal follows" and one tree for its bits.
    let mut out = vec![9_u8, 20, 5, 0, 0, 0, 0, 0, 0xc0, 0];
    let (mut chances, mut low, mut range) = ([1024_u32; 256], 0_u64, u32::MAX);
    for &byte in content {
        let bits = (0..8).map(|done| {
            (
                (0x100 | usize::from(byte)) >> (8 - done),
                byte << done >= 0x80,
            )
        });
        for (context, bit) in [(0, false)].into_iter().chain(bits) {
            let chance = &mut chances[context];
            let bound = (range >> 11) * *chance;
            if bit {
                (low, range) = (low + u64::from(bound), range - bound);
                *chance -= *chance >> 5;
            } else {
                range = bound;
                *chance += (2048 - *chance) >> 5;
            }
            if low >> 32 != 0 {
                low &= 0xffff_ffff;
                for byte in out.iter_mut().rev() {
                    *byte = byte.wrapping_add(1);
                    if *byte != 0 {
                        break;
                    }
                }
            }
            if range < 1 << 24 {
                out.push((low >> 24) as u8);
                (low, range) = ((low & 0xff_ffff) << 8, range << 8);
            }
        }
    }
    [out, (low as u32).to_be_bytes().into()].concat()
}

/// The count of entries wraps around, as in writers without ZIP64.
pub fn zip(entries: &[Entry]) -> Vec<u8> {
    let (mut body, mut directory) = (Vec::new(), Vec::new());
    for entry in entries {
        let (stored, (host, attributes)) = (entry.stored(), entry.attributes);
        let size = entry.claimed_bytes.unwrap_or(entry.content.len() as u32);
        let sums = [crc32fast::hash(&entry.content), stored.len() as u32, size];
        let lengths = [entry.name.len() as u16, entry.extra.len() as u16];
        let common = [
            [20, 0, entry.method as u16, 0, 33]
                .map(u16::to_le_bytes)
                .as_flattened(),
            sums.map(u32::to_le_bytes).as_flattened(),
            lengths.map(u16::to_le_bytes).as_flattened(),
        ]
        .concat();
        let place = [attributes, body.len() as u32].map(u32::to_le_bytes);
        let (start, name, extra) = ([b'P', b'K', 1, 2, 20, host], &entry.name, &entry.extra);
        directory.extend(
            [
                &start[..],
                &common,
                &[0; 6],
                place.as_flattened(),
                name,
                extra,
            ]
            .concat(),
        );
        body.extend([b"PK\x03\x04", &common[..], name, extra, &stored].concat());
    }
    let count = (entries.len() as u16).to_le_bytes();
    let place = [directory.len() as u32, body.len() as u32].map(u32::to_le_bytes);
    [
        &body[..],
        &directory,
        b"PK\x05\x06\0\0\0\0",
        &count,
        &count,
        place.as_flattened(),
        &[0, 0],
    ]
    .concat()
}

/// A name in a code page, by its Windows number.
pub fn encoded(name: &str, page: u16) -> Vec<u8> {
    let encoding = match page {
        932 => encoding_rs::SHIFT_JIS,
        936 => encoding_rs::GBK,
        949 => encoding_rs::EUC_KR,
        950 => encoding_rs::BIG5,
        1258 => encoding_rs::WINDOWS_1258,
        _ => {
            let table = oem_cp::code_table::ENCODING_TABLE_CP_MAP[&page];
            return oem_cp::encode_string_checked(name, table).unwrap();
        }
    };
    encoding.encode(name).0.into_owned()
}

/// A word for each OEM code page of Windows.
#[rustfmt::skip]
pub const WORDS: [(u16, &str); 23] = [
    (437, "Maß"), (720, "محرك"), (737, "αντλία"), (775, "sūknis"), (850, "pressão"), (852, "łożysko"),
    (855, "пумпа"), (857, "ışık"), (858, "5€"), (860, "ignição"), (861, "þrýstingur"), (862, "מנוע"),
    (863, "Être"), (864, "٣٤"), (865, "søyle"), (866, "насос"), (869, "βαλβίδα"), (874, "ปั๊ม"),
    (932, "ソフト表"), (936, "发动机"), (949, "펌프"), (950, "功能"), (1258, "bơm"),
];
