//! Bits in Deflate's order, and canonical Huffman codes.

pub(super) const LONGEST_CODE: usize = 15;

pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// At least the next 16 bits, with zeros past the end.
    fn peek(&self) -> u32 {
        let byte = |at| u32::from(self.bytes.get(self.position / 8 + at).copied().unwrap_or(0));
        (byte(0) | byte(1) << 8 | byte(2) << 16) >> (self.position % 8)
    }

    /// At most 16 bits.
    pub fn take(&mut self, count: u8) -> Option<usize> {
        let value = self.peek() & ((1 << count) - 1);
        self.position += usize::from(count);
        (self.position.div_ceil(8) <= self.bytes.len()).then_some(value as usize)
    }

    /// Goes to the next whole byte. None unless the bits on the way are zeros, as they are restored.
    pub fn align(&mut self) -> Option<()> {
        (self.take((self.position.wrapping_neg() % 8) as u8)? == 0).then_some(())
    }

    pub fn skip_bytes(&mut self, count: usize) {
        self.position += 8 * count;
    }
}

#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    pending: u32,
    pending_count: u8,
}

impl BitWriter {
    /// At most 16 bits.
    pub fn put(&mut self, value: usize, count: u8) {
        self.pending |= (value as u32) << self.pending_count;
        self.pending_count += count;
        while self.pending_count >= 8 {
            self.bytes.push(self.pending as u8);
            (self.pending, self.pending_count) = (self.pending >> 8, self.pending_count - 8);
        }
    }

    /// Fills the last byte with zeros, and adds whole ones.
    pub fn put_bytes(&mut self, bytes: &[u8]) {
        self.put(0, self.pending_count.wrapping_neg() % 8);
        self.bytes.extend_from_slice(bytes);
    }

    pub fn size_bytes(&self) -> usize {
        self.bytes.len()
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.put_bytes(&[]);
        self.bytes
    }
}

/// The Huffman code that follows from the length of each symbol's code.
pub(super) struct HuffmanCode {
    /// How many codes have each length.
    counts: [u32; LONGEST_CODE + 1],
    /// In the order of their codes.
    symbols: Vec<u16>,
    /// Each symbol's bits as they are written, and their count.
    words: Vec<(u16, u8)>,
}

impl HuffmanCode {
    pub fn new(lengths: &[u8]) -> Self {
        let mut symbols: Vec<_> = (0..lengths.len() as u16)
            .filter(|&symbol| lengths[usize::from(symbol)] > 0)
            .collect();
        symbols.sort_by_key(|&symbol| lengths[usize::from(symbol)]);
        let (mut counts, mut words) = ([0; LONGEST_CODE + 1], vec![(0, 0); lengths.len()]);
        // The next free code, in the highest bits.
        let mut next = 0u16;
        for &symbol in &symbols {
            let length = lengths[usize::from(symbol)];
            counts[usize::from(length)] += 1;
            words[usize::from(symbol)] = (next.reverse_bits(), length);
            next = next.wrapping_add(1 << (16 - length));
        }
        Self {
            counts,
            symbols,
            words,
        }
    }

    pub fn read(&self, input: &mut BitReader<'_>) -> Option<usize> {
        // `rank` is the place of the bits so far among the codes of this length and longer.
        let (mut bits, mut rank, mut shorter) = (input.peek(), 0, 0);
        for length in 1..=LONGEST_CODE {
            rank = rank << 1 | bits & 1;
            bits >>= 1;
            if rank < self.counts[length] {
                input.take(length as u8)?;
                return Some(self.symbols[(shorter + rank) as usize].into());
            }
            rank -= self.counts[length];
            shorter += self.counts[length];
        }
        None
    }

    /// None if the symbol has no code.
    pub fn write(&self, out: &mut BitWriter, symbol: usize) -> Option<()> {
        let &(word, length) = self.words.get(symbol).filter(|(_, length)| *length > 0)?;
        out.put(word.into(), length);
        Some(())
    }
}
