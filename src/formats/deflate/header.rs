//! The header of a block with its own Huffman codes, field by field.

use super::bits::{BitReader, BitWriter, HuffmanCode};

/// The order in which a header gives the lengths of the code for its steps.
pub(super) const STEP_ORDER: [usize; 19] = [
    16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15,
];
pub(super) const REPEAT: u8 = 16;
pub(super) const FEW_ZEROS: u8 = 17;
pub(super) const MANY_ZEROS: u8 = 18;

#[derive(Debug, PartialEq)]
pub(super) struct BlockHeader {
    pub literal_count: usize,
    pub distance_count: usize,
    /// In [`STEP_ORDER`].
    pub step_lengths: Vec<u8>,
    pub steps: Vec<LengthRun>,
}

/// One code length, or a run of them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct LengthRun {
    pub symbol: u8,
    pub count: usize,
}

/// The shortest run for a step's symbol, and how many bits add to it.
fn run_of(symbol: u8) -> (usize, u8) {
    match symbol {
        REPEAT => (3, 2),
        FEW_ZEROS => (3, 3),
        MANY_ZEROS => (11, 7),
        _ => (1, 0),
    }
}

/// The two codes of a block.
pub(super) struct Codes {
    pub literals: HuffmanCode,
    pub distances: HuffmanCode,
}

impl Codes {
    pub fn fixed() -> Self {
        let length = |symbol| match symbol {
            144..256 => 9,
            256..280 => 7,
            _ => 8,
        };
        Self {
            literals: HuffmanCode::new(&std::array::from_fn::<_, 288, _>(length)),
            distances: HuffmanCode::new(&[5; 32]),
        }
    }
}

impl BlockHeader {
    pub fn read(input: &mut BitReader<'_>) -> Option<Self> {
        let (literal_count, distance_count) = (input.take(5)? + 257, input.take(5)? + 1);
        let step_lengths = (0..input.take(4)? + 4)
            .map(|_| Some(input.take(3)? as u8))
            .collect::<Option<_>>()?;
        let mut header = Self {
            literal_count,
            distance_count,
            step_lengths,
            steps: Vec::new(),
        };
        let (code, mut left) = (header.step_code(), literal_count + distance_count);
        while left > 0 {
            let symbol = code.read(input)? as u8;
            let (least, extra_bits) = run_of(symbol);
            let count = least + input.take(extra_bits)?;
            left = left.checked_sub(count)?;
            header.steps.push(LengthRun { symbol, count });
        }
        Some(header)
    }

    pub fn write(&self, out: &mut BitWriter) -> Option<()> {
        out.put(self.literal_count - 257, 5);
        out.put(self.distance_count - 1, 5);
        out.put(self.step_lengths.len() - 4, 4);
        for &length in &self.step_lengths {
            out.put(length.into(), 3);
        }
        let code = self.step_code();
        for step in &self.steps {
            code.write(out, step.symbol.into())?;
            let (least, extra_bits) = run_of(step.symbol);
            out.put(step.count - least, extra_bits);
        }
        Some(())
    }

    pub fn codes(&self) -> Option<Codes> {
        let mut lengths = Vec::new();
        for step in &self.steps {
            let length = match step.symbol {
                REPEAT => *lengths.last()?,
                FEW_ZEROS | MANY_ZEROS => 0,
                length => length,
            };
            lengths.resize(lengths.len() + step.count, length);
        }
        let (literals, distances) = lengths.split_at(self.literal_count);
        Some(Codes {
            literals: HuffmanCode::new(literals),
            distances: HuffmanCode::new(distances),
        })
    }

    fn step_code(&self) -> HuffmanCode {
        let mut lengths = [0; STEP_ORDER.len()];
        for (&symbol, &length) in STEP_ORDER.iter().zip(&self.step_lengths) {
            lengths[symbol] = length;
        }
        HuffmanCode::new(&lengths)
    }
}
