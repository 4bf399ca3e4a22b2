use std::io::Write;

use fastrand::Rng;

use super::block::{BlockBody, DeflateBlock, Lz77Token};
use super::*;

/// Words with skewed letters, runs and noise, so that all kinds of block and long codes come up.
fn content(random: &mut Rng, size_bytes: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < size_bytes {
        match random.u8(..100) {
            0 => bytes.extend((0..random.usize(..size_bytes / 8 + 1)).map(|_| random.u8(..))),
            1 => bytes.resize(bytes.len() + random.usize(..700), 0xff),
            2..50 => {
                let start = random.usize(..=bytes.len());
                bytes.extend_from_within(start..bytes.len().min(start + random.usize(..30)));
            }
            _ => bytes.extend((0..5).map(|_| b'a' + random.u32(..).leading_zeros() as u8)),
        }
    }
    bytes
}

/// By zlib-rs, with a flush in the middle, and by libdeflate.
fn streams(content: &[u8], level: u8) -> [Vec<u8>; 2] {
    let mut flushed =
        flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::new(level.into()));
    for part in content.chunks(content.len() / 2 + 1) {
        flushed
            .write_all(part)
            .and_then(|()| flushed.flush())
            .unwrap();
    }
    let mut whole = vec![0; 2 * content.len() + 100];
    let mut compressor = libdeflater::Compressor::new(
        libdeflater::CompressionLvl::new(i32::from(level) * 4 / 3).unwrap(),
    );
    let size_bytes = compressor.deflate_compress(content, &mut whole).unwrap();
    whole.truncate(size_bytes);
    [flushed.finish().unwrap(), whole]
}

#[test]
fn the_streams_of_any_writer_come_back() {
    for seed in 0..50 {
        let mut random = Rng::with_seed(seed);
        let content = content(
            &mut random,
            [0, 2, 300, 5000, 80_000][(seed as usize * seed as usize / 600).min(4)],
        );
        for stream in streams(&content, (seed % 10) as u8) {
            let trailed = [&stream[..], b"more"].concat();
            assert!(
                inflate(&trailed, content.len()) == Some((content.clone(), stream.len())),
                "{seed}"
            );
            let hints = describe(&stream, &content).unwrap();
            assert!(
                restore(&content, &hints, stream.len()) == Some(stream),
                "{seed}"
            );
        }
    }
}

#[test]
fn limits_are_kept() {
    let content = vec![7; 100_000];
    let [stream, ..] = streams(&content, 6);
    assert_eq!(inflate(&stream, content.len() - 1), None);
    assert_eq!(inflate(&stream[..stream.len() - 1], content.len()), None);
    assert_eq!(
        restore(
            &content,
            &describe(&stream, &content).unwrap(),
            stream.len() - 1
        ),
        None
    );
}

#[test]
fn bits_that_would_not_come_back_are_refused() {
    let block = DeflateBlock {
        is_last: true,
        body: BlockBody::Coded {
            header: None,
            tokens: vec![Lz77Token::LITERAL],
        },
    };
    let mut out = bits::BitWriter::default();
    block.write(&mut out, b"a").unwrap();
    let mut stream = out.finish();
    assert!(describe(&stream, b"a").is_some());
    *stream.last_mut().unwrap() |= 0x80;
    assert!(inflate(&stream, 1).is_some() && describe(&stream, b"a").is_none());
}

#[test]
fn damaged_hints_give_none_or_a_bounded_stream() {
    let mut random = Rng::with_seed(1);
    let content = content(&mut random, 600);
    let mut refused = 0;
    for stream in streams(&content, 9) {
        let good = describe(&stream, &content).unwrap();
        for _ in 0..400 {
            let mut hints = good.clone();
            hints[random.usize(..good.len())] = random.u8(..) >> random.u8(..8);
            match restore(&content, &hints, 1000) {
                Some(stream) => assert!(stream.len() <= 1000),
                None => refused += 1,
            }
        }
    }
    assert!(refused > 100, "{refused}");
}

/// The checksums are of what zlib 1.2.13 writes. They must never change.
#[test]
fn with_no_corrections_it_writes_what_zlib_does() {
    let (mut state, mut content) = (1u32, Vec::new());
    let mut next = || {
        state = state.wrapping_mul(1_103_515_245).wrapping_add(12_345);
        (state >> 16) as usize
    };
    while content.len() < 70_000 {
        content.push(b'a' + (next() % 4) as u8);
        let (start, length) = (
            next() % content.len(),
            next() % 16 * if next() % 32 == 0 { 20 } else { 1 },
        );
        content.extend_from_within(start..content.len().min(start + length));
    }
    // The last effort is not one of zlib's.
    let expected = [
        0x1c12_6b51,
        0x76c2_5107,
        0xe5ea_4db5,
        0x1d89_8b90,
        0xe435_8d12,
        0xdee6_9bd9,
        0x98a3_d9ae,
        0x90bd_3e02,
        0x2de9_a1cc,
        0x0b3f_254c,
    ];
    let one_usual_block = |effort| restore(&content, &[effort, 1, 5, 0], usize::MAX).unwrap();
    let streams = std::array::from_fn(|effort| one_usual_block(effort as u8));
    assert_eq!(
        streams.each_ref().map(|stream| crc32fast::hash(stream)),
        expected
    );
    assert!(
        streams
            .iter()
            .all(|stream| describe(stream, &content).unwrap().len() == 4)
    );
}

#[test]
fn codes_that_would_be_too_long_are_cut_as_zlib_cuts_them() {
    let counts = std::iter::successors(Some((1, 2)), |&(a, b)| Some((b, a + b)));
    let content: Vec<_> = (0..18)
        .zip(counts)
        .flat_map(|(byte, (count, _))| vec![byte; count])
        .collect();
    let (tokens, mut out) = (
        vec![Lz77Token::LITERAL; content.len()],
        bits::BitWriter::default(),
    );
    let header = Some(trees::usual_header(&tokens, &content));
    DeflateBlock {
        is_last: true,
        body: BlockBody::Coded { header, tokens },
    }
    .write(&mut out, &content)
    .unwrap();
    assert_eq!(crc32fast::hash(&out.finish()), 0x7aaf_1063);
}
