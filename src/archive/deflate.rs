//! Compresses members on all cores, in order and in bounded memory.
//!
//! The work is cut into jobs of about [`JOB_BYTES`]: a run of small files, or one piece of a large
//! file, primed with the 32 KiB before it. The cuts depend only on the files, so the output does not
//! depend on the number of threads. While one window of jobs is compressed, the previous one is
//! written and the next one read.

use std::io::{self, Seek, Write};

use flate2::{Compress, Compression, FlushCompress, Status};
use rayon::prelude::*;

use super::input::{Input, Source};
use super::{Member, Method, ZipWriter};
use crate::error::{Error, Result};
use crate::meter::{Meter, Phase};

const JOB_BYTES: u64 = 1 << 20;
const WINDOW_BYTES: usize = 32 << 10;

/// How hard to compress, from 0 (not at all) to 9.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Level(pub u8);

impl Level {
    pub const DEFAULT: Self = Self(3);
}

impl<W: Write + Seek + Send> ZipWriter<W> {
    /// Adds members in the order given.
    pub fn add<I: Input>(&mut self, inputs: &[I], level: Level, meter: &Meter) -> Result<()> {
        meter.expect(Phase::Packing, inputs.len());
        let window = (rayon::current_num_threads() * 8).min(48);
        let mut jobs = Jobs {
            rest: inputs,
            large: None,
        };
        let (mut next, mut done) = (jobs.take(window)?, Vec::new());
        while !(next.is_empty() && done.is_empty()) {
            let current = std::mem::take(&mut next);
            let (taken, compressed) = rayon::join(
                || {
                    done.drain(..)
                        .try_for_each(|step| self.write(step))
                        .and_then(|()| jobs.take(window))
                },
                || {
                    current
                        .into_par_iter()
                        .with_max_len(1)
                        .map(|job| job.run(level, meter))
                        .collect::<Result<Vec<_>>>()
                },
            );
            (next, done) = (taken?, compressed?);
        }
        Ok(())
    }

    fn write(&mut self, step: Step) -> Result<()> {
        match step {
            Step::Members(members, bytes) => {
                let mut rest = &bytes[..];
                for member in members {
                    let own;
                    (own, rest) = rest.split_at(member.stored_bytes as usize);
                    self.begin(member)?;
                    self.put(own)?;
                }
                Ok(())
            }
            Step::Begin(member) => self.begin(member),
            Step::Put(bytes) => self.put(&bytes),
            Step::End { crc32 } => self.amend(crc32),
        }
    }
}

/// What the writer does next.
enum Step {
    /// Whole members, with their stored bytes end to end.
    Members(Vec<Member>, Vec<u8>),
    Begin(Member),
    Put(Vec<u8>),
    End {
        crc32: u32,
    },
}

enum Job<'a, I> {
    Small(&'a [I]),
    /// `bytes[..primer]` is what came before.
    Piece {
        bytes: Vec<u8>,
        primer: usize,
        is_last: bool,
    },
    Ready(Step),
}

impl<I: Input> Job<'_, I> {
    fn run(self, level: Level, meter: &Meter) -> Result<Step> {
        let deflater = || Compress::new(Compression::new(level.0.into()), false);
        let failed = |cause| Error::io("compress", "a member", cause);
        let mut out = Vec::new();
        match self {
            Self::Ready(step) => {
                meter.advance(usize::from(matches!(step, Step::End { .. })), 0);
                Ok(step)
            }
            Self::Piece {
                bytes,
                primer,
                is_last,
            } => {
                let (mut deflater, (primer, piece)) = (deflater(), bytes.split_at(primer));
                deflater
                    .set_dictionary(primer)
                    .map_err(|cause| failed(cause.into()))?;
                let flush = if is_last {
                    FlushCompress::Finish
                } else {
                    FlushCompress::Sync
                };
                deflate(&mut deflater, piece, &mut out, flush).map_err(failed)?;
                meter.advance(0, piece.len() as u64);
                Ok(Step::Put(out))
            }
            Self::Small(inputs) => {
                let (mut deflater, mut bytes, mut members) = (deflater(), Vec::new(), Vec::new());
                for input in inputs {
                    let (mut source, start) = (Source::open(input)?, out.len());
                    bytes.clear();
                    source.read_piece(&mut bytes, u64::MAX)?;
                    let mut member = header(input);
                    if !source.is_deflated() {
                        deflater.reset();
                        deflate(&mut deflater, &bytes, &mut out, FlushCompress::Finish)
                            .map_err(failed)?;
                        if out.len() - start >= bytes.len() {
                            member.method = Method::Store;
                            out.truncate(start);
                        }
                    }
                    if out.len() == start {
                        out.extend_from_slice(&bytes);
                    }
                    (member.crc32, member.stored_bytes) =
                        (source.finish()?, (out.len() - start) as u64);
                    members.push(member);
                }
                meter.advance(inputs.len(), inputs.iter().map(I::size_bytes).sum());
                Ok(Step::Members(members, out))
            }
        }
    }
}

fn deflate(
    deflater: &mut Compress,
    bytes: &[u8],
    out: &mut Vec<u8>,
    flush: FlushCompress,
) -> io::Result<()> {
    // Room for the worst case, so that one call does it all.
    let start = out.len();
    out.resize(start + bytes.len() + bytes.len() / 4 + 1024, 0);
    let (read, written) = (deflater.total_in(), deflater.total_out());
    let status = deflater.compress(bytes, &mut out[start..], flush)?;
    out.truncate(start + (deflater.total_out() - written) as usize);
    let is_whole = deflater.total_in() - read == bytes.len() as u64
        && (status == Status::StreamEnd) == (flush == FlushCompress::Finish);
    if is_whole {
        Ok(())
    } else {
        Err(io::ErrorKind::WriteZero.into())
    }
}

fn header(input: &impl Input) -> Member {
    Member::new(input.name(), input.size_bytes(), input.executable())
}

/// Cuts the inputs into jobs.
struct Jobs<'a, I> {
    rest: &'a [I],
    /// The large file that is being read, and the end of its last piece.
    large: Option<(Source<'a, I>, Vec<u8>)>,
}

impl<'a, I: Input> Jobs<'a, I> {
    fn take(&mut self, count: usize) -> Result<Vec<Job<'a, I>>> {
        let mut jobs = Vec::new();
        while jobs.len() < count {
            if let Some((mut source, mut bytes)) = self.large.take() {
                let primer = bytes.len();
                let is_last = source.read_piece(&mut bytes, JOB_BYTES)?;
                let tail = bytes[bytes.len().saturating_sub(WINDOW_BYTES)..].to_vec();
                let (job, tail) = match source.is_deflated() {
                    true => (Job::Ready(Step::Put(bytes)), Vec::new()),
                    false => (
                        Job::Piece {
                            bytes,
                            primer,
                            is_last,
                        },
                        tail,
                    ),
                };
                jobs.push(job);
                if is_last {
                    jobs.push(Job::Ready(Step::End {
                        crc32: source.finish()?,
                    }));
                } else {
                    self.large = Some((source, tail));
                }
                continue;
            }
            let Some(first) = self.rest.first() else {
                break;
            };
            let mut total = 0;
            let fits = |input: &&I| {
                // Opening a file costs about as much as compressing this many bytes.
                total += input.size_bytes() + 512;
                total <= JOB_BYTES
            };
            let (small, rest) = self
                .rest
                .split_at(self.rest.iter().take_while(fits).count());
            if small.is_empty() {
                jobs.push(Job::Ready(Step::Begin(header(first))));
                (self.large, self.rest) = (Some((Source::open(first)?, Vec::new())), &rest[1..]);
            } else {
                jobs.push(Job::Small(small));
                self.rest = rest;
            }
        }
        Ok(jobs)
    }
}
