//! Compresses members on all cores, in order and in bounded memory.
//!
//! The work is cut into jobs of about [`JOB_BYTES`]: a run of small files, or one piece of a large
//! file. The cuts depend only on the files, so the output does not depend on the number of threads.
//! While one window of jobs is compressed, the previous one is written and the next one read.

use std::io::{Seek, Write};

use rayon::prelude::*;

use super::input::{Input, OpenInput};
use super::piece::{Deflater, Level};
use super::{Method, ZipMember, ZipWriter};
use crate::base::error::{Error, Result};
use crate::base::progress::{Meter, Phase};

const JOB_BYTES: u64 = 1 << 20;

impl<W: Write + Seek + Send> ZipWriter<W> {
    /// Adds members in the order given. Without a level, each gets one by its size.
    pub fn add<I: Input>(
        &mut self,
        inputs: &[I],
        level: Option<Level>,
        meter: &Meter,
    ) -> Result<()> {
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

    fn write(&mut self, step: WriteStep) -> Result<()> {
        match step {
            WriteStep::Members(members, bytes) => {
                let mut rest = &bytes[..];
                for member in members {
                    let own;
                    (own, rest) = rest.split_at(member.stored_bytes as usize);
                    self.begin(member)?;
                    self.put(own)?;
                }
                Ok(())
            }
            WriteStep::Begin(member) => self.begin(member),
            WriteStep::Put(bytes) => self.put(&bytes),
            WriteStep::End { crc32 } => self.amend(crc32),
        }
    }
}

/// What the writer does next.
enum WriteStep {
    /// Whole members, with their stored bytes end to end.
    Members(Vec<ZipMember>, Vec<u8>),
    Begin(ZipMember),
    Put(Vec<u8>),
    End {
        crc32: u32,
    },
}

enum DeflateJob<'a, I> {
    Small(&'a [I]),
    Piece { bytes: Vec<u8>, is_last: bool },
    Ready(WriteStep),
}

impl<I: Input> DeflateJob<'_, I> {
    fn run(self, level: Option<Level>, meter: &Meter) -> Result<WriteStep> {
        let deflater = || Deflater::new(level);
        let failed = |cause| Error::io("compress", "a member", cause);
        let mut out = Vec::new();
        match self {
            Self::Ready(step) => {
                meter.advance(usize::from(matches!(step, WriteStep::End { .. })), 0)?;
                Ok(step)
            }
            Self::Piece { bytes, is_last } => {
                meter.advance(0, bytes.len() as u64)?;
                let packed = match is_last {
                    true => deflater().finish(&bytes, &mut out).map(|()| out),
                    false => deflater().open_ended(bytes),
                };
                packed.map(WriteStep::Put).map_err(failed)
            }
            Self::Small(inputs) => {
                let (mut deflater, mut bytes, mut members) = (deflater(), Vec::new(), Vec::new());
                for input in inputs {
                    let (mut source, start) = (OpenInput::open(input)?, out.len());
                    bytes.clear();
                    source.read_piece(&mut bytes, u64::MAX)?;
                    let mut member = header(input);
                    if !source.is_deflated() {
                        deflater.finish(&bytes, &mut out).map_err(failed)?;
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
                meter.advance(inputs.len(), inputs.iter().map(I::size_bytes).sum())?;
                Ok(WriteStep::Members(members, out))
            }
        }
    }
}

fn header(input: &impl Input) -> ZipMember {
    ZipMember::new(input.name(), input.size_bytes(), input.executable())
}

/// Cuts the inputs into jobs.
struct Jobs<'a, I> {
    rest: &'a [I],
    /// The large file that is being read.
    large: Option<OpenInput<'a, I>>,
}

impl<'a, I: Input> Jobs<'a, I> {
    fn take(&mut self, count: usize) -> Result<Vec<DeflateJob<'a, I>>> {
        let mut jobs = Vec::new();
        while jobs.len() < count {
            if let Some(mut source) = self.large.take() {
                let mut bytes = Vec::new();
                let is_last = source.read_piece(&mut bytes, JOB_BYTES)?;
                jobs.push(match source.is_deflated() {
                    true => DeflateJob::Ready(WriteStep::Put(bytes)),
                    false => DeflateJob::Piece { bytes, is_last },
                });
                if is_last {
                    jobs.push(DeflateJob::Ready(WriteStep::End {
                        crc32: source.finish()?,
                    }));
                } else {
                    self.large = Some(source);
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
                jobs.push(DeflateJob::Ready(WriteStep::Begin(header(first))));
                (self.large, self.rest) = (Some(OpenInput::open(first)?), &rest[1..]);
            } else {
                jobs.push(DeflateJob::Small(small));
                self.rest = rest;
            }
        }
        Ok(jobs)
    }
}
