//! The hints: the writer's effort, and then three lists, which compress better apart than mixed.
//!
//! - For each block its kind, how much it holds unless it is the last, and its header if unusual.
//! - Before each wrong prediction, how many were right.
//! - For each wrong prediction, the token.

use super::bits::{BitReader, BitWriter};
use super::block::{BlockBody, DeflateBlock, LONGEST_MATCH, Lz77Token, MOST_TOKENS};
use super::header::BlockHeader;
use super::matcher::{EFFORTS, Matcher};
use super::trees::usual_header;
use crate::formats::wire::{WireReader, WireWriter};

const STORED: usize = 0;
const FIXED_CODES: usize = 1;
const USUAL_HEADER: usize = 2;
const OWN_HEADER: usize = 3;

/// The effort for a writer that is not like zlib is chosen on this many tokens.
const SAMPLE_TOKENS: usize = 8192;

/// What [`restore`] needs beside `content`, which `stream` must inflate to.
pub(crate) fn describe(stream: &[u8], content: &[u8]) -> Option<Vec<u8>> {
    // A wrong effort mostly shows within a few tokens. Info-ZIP differs a little from the right one.
    let exact = (0..EFFORTS.len())
        .find_map(|effort| describe_with(effort, stream, content, |done_bytes| done_bytes >> 16));
    exact.or_else(|| {
        describe_with(likeliest_effort(stream, content)?, stream, content, |_| {
            usize::MAX
        })
    })
}

/// Gives up once there are more wrong predictions than `most_wrong` allows for the bytes so far.
fn describe_with(
    effort: usize,
    stream: &[u8],
    content: &[u8],
    most_wrong: fn(usize) -> usize,
) -> Option<Vec<u8>> {
    let mut matcher = Matcher::new(content, EFFORTS[effort]);
    let [mut blocks, mut runs, mut corrections] = <[WireWriter; 3]>::default();
    let (mut input, mut right, mut wrong) = (BitReader::new(stream), 0, 0);
    loop {
        let (DeflateBlock { is_last, body }, start) = (DeflateBlock::read(&mut input)?, matcher.at);
        let (kind, count, own_header) = match body {
            BlockBody::Stored { size_bytes } => {
                (STORED, matcher.skip(size_bytes).map(|()| size_bytes)?, None)
            }
            BlockBody::Coded { header, tokens } => {
                for &token in &tokens {
                    let predicted = (matcher.at < content.len()).then(|| matcher.predict())?;
                    if predicted == token {
                        right += 1;
                    } else {
                        wrong += 1;
                        (wrong <= most_wrong(matcher.at)).then_some(())?;
                        runs.count(std::mem::take(&mut right));
                        write_correction(&mut corrections, &matcher, predicted, token);
                    }
                    matcher.follow(token)?;
                }
                match header {
                    None => (FIXED_CODES, tokens.len(), None),
                    Some(header) if header == usual_header(&tokens, &content[start..]) => {
                        (USUAL_HEADER, tokens.len(), None)
                    }
                    header => (OWN_HEADER, tokens.len(), header),
                }
            }
        };
        blocks.count(kind << 1 | usize::from(is_last));
        if !is_last {
            blocks.count(count);
        }
        if let Some(header) = own_header {
            let mut bits = BitWriter::default();
            header.write(&mut bits)?;
            blocks.bytes(bits.finish());
        }
        if is_last {
            let mut hints = WireWriter::default();
            hints.count(effort).bytes(blocks.0).bytes(runs.0);
            return Some([hints.0, corrections.0].concat());
        }
    }
}

/// The stream. None if the hints are malformed, or if it would be longer than `most_bytes`.
pub(crate) fn restore(content: &[u8], hints: &[u8], most_bytes: usize) -> Option<Vec<u8>> {
    let mut corrections = WireReader(hints);
    let mut matcher = Matcher::new(content, *EFFORTS.get(corrections.count()?)?);
    let (mut blocks, mut runs) = (
        WireReader(corrections.bytes()?),
        WireReader(corrections.bytes()?),
    );
    let (mut out, mut right) = (BitWriter::default(), runs.count());
    while out.size_bytes() <= most_bytes {
        let (mark, start) = (blocks.count()?, matcher.at);
        let (kind, is_last) = (mark >> 1, mark & 1 == 1);
        let count = if is_last { None } else { Some(blocks.count()?) };
        let body = if kind == STORED {
            let size_bytes = count.unwrap_or(content.len() - start);
            matcher.skip(size_bytes)?;
            BlockBody::Stored { size_bytes }
        } else {
            let mut tokens = Vec::new();
            while count.map_or(matcher.at < content.len(), |count| tokens.len() < count) {
                let mut token = (matcher.at < content.len() && tokens.len() < MOST_TOKENS)
                    .then(|| matcher.predict())?;
                if right == Some(0) {
                    token = read_correction(&mut corrections, &matcher, token)?;
                    right = runs.count();
                } else {
                    right = right.map(|right| right - 1);
                }
                matcher.follow(token)?;
                tokens.push(token);
            }
            let header = match kind {
                FIXED_CODES => None,
                USUAL_HEADER => Some(usual_header(&tokens, &content[start..])),
                OWN_HEADER => Some(BlockHeader::read(&mut BitReader::new(blocks.bytes()?))?),
                _ => return None,
            };
            BlockBody::Coded { header, tokens }
        };
        DeflateBlock { is_last, body }.write(&mut out, &content[start..matcher.at])?;
        if is_last {
            return Some(out.finish()).filter(|stream| stream.len() <= most_bytes);
        }
    }
    None
}

/// The length, as a step from the predicted one, and the distance by its rank if it has one.
fn write_correction(
    out: &mut WireWriter,
    matcher: &Matcher<'_>,
    predicted: Lz77Token,
    token: Lz77Token,
) {
    if token == Lz77Token::LITERAL {
        out.count(0);
        return;
    }
    let step = token.length().abs_diff(predicted.length());
    out.count(1 + 2 * step + usize::from(token.length() < predicted.length()));
    match matcher
        .distances(token.length())
        .position(|distance| distance == token.distance())
    {
        Some(rank) => out.count(rank + 1),
        None => out.count(0).count(token.distance()),
    };
}

fn read_correction(
    input: &mut WireReader<'_>,
    matcher: &Matcher<'_>,
    predicted: Lz77Token,
) -> Option<Lz77Token> {
    let Some(mark) = input.count()?.checked_sub(1) else {
        return Some(Lz77Token::LITERAL);
    };
    let length = match mark % 2 {
        0 => predicted.length() + (mark / 2).min(LONGEST_MATCH),
        _ => predicted.length().checked_sub(mark / 2)?,
    };
    let distance = match input.count()? {
        0 => input.count()?,
        rank => matcher.distances(length).nth(rank - 1)?,
    };
    Lz77Token::matching(length, distance)
}

/// The effort that predicts the start of the stream best.
fn likeliest_effort(stream: &[u8], content: &[u8]) -> Option<usize> {
    let (mut input, mut sample, mut tokens_seen) = (BitReader::new(stream), Vec::new(), 0);
    loop {
        let mut block = DeflateBlock::read(&mut input)?;
        if let BlockBody::Coded { tokens, .. } = &mut block.body {
            tokens.truncate(SAMPLE_TOKENS - tokens_seen);
            tokens_seen += tokens.len();
        }
        sample.push(block.body);
        if block.is_last || tokens_seen == SAMPLE_TOKENS || sample.len() == SAMPLE_TOKENS {
            break;
        }
    }
    let (mut best, mut fewest) = (0, usize::MAX);
    for (number, &effort) in EFFORTS.iter().enumerate() {
        if let Some(wrong) = wrong_predictions(Matcher::new(content, effort), &sample, fewest) {
            (best, fewest) = (number, wrong);
        }
    }
    Some(best)
}

/// None once they are `too_many`.
fn wrong_predictions(
    mut matcher: Matcher<'_>,
    sample: &[BlockBody],
    too_many: usize,
) -> Option<usize> {
    let mut wrong = 0;
    for body in sample {
        match body {
            BlockBody::Stored { size_bytes } => matcher.skip(*size_bytes)?,
            BlockBody::Coded { tokens, .. } => {
                for &token in tokens {
                    wrong += usize::from(matcher.predict() != token);
                    matcher.follow(token).filter(|()| wrong < too_many)?;
                }
            }
        }
    }
    Some(wrong)
}
