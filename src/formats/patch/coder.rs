//! A binary arithmetic coder. One trait serves both directions, so each model is written once.

/// The chance that a bit is set, from 1 to 65,535 in 65,536.
pub(super) type Chance = u32;

pub(super) trait Coder {
    /// The encoder writes `bit` and returns it. The decoder ignores it and returns what it reads.
    fn code(&mut self, bit: bool, chance: Chance) -> bool;

    /// None once a decoder has run past its input.
    fn check(&self) -> Option<()> {
        Some(())
    }
}

struct Interval {
    low: u32,
    high: u32,
}

impl Default for Interval {
    fn default() -> Self {
        Self {
            low: 0,
            high: u32::MAX,
        }
    }
}

impl Interval {
    fn middle(&self, chance: Chance) -> u32 {
        self.low + ((u64::from(self.high - self.low) * u64::from(chance)) >> 16) as u32
    }

    fn narrow(&mut self, bit: bool, middle: u32) {
        if bit {
            self.high = middle;
        } else {
            self.low = middle + 1;
        }
    }

    /// Takes off the first byte, if both ends agree on it.
    fn shift(&mut self) -> Option<u8> {
        let byte = self.low >> 24;
        (byte == self.high >> 24).then(|| {
            (self.low, self.high) = (self.low << 8, self.high << 8 | 0xff);
            byte as u8
        })
    }
}

#[derive(Default)]
pub(super) struct Encoder {
    interval: Interval,
    out: Vec<u8>,
}

impl Encoder {
    pub fn finish(mut self) -> Vec<u8> {
        // With the zeros that the decoder reads past the end, this lies inside the interval.
        self.out.push((self.interval.high >> 24) as u8);
        self.out
    }
}

impl Coder for Encoder {
    fn code(&mut self, bit: bool, chance: Chance) -> bool {
        self.interval.narrow(bit, self.interval.middle(chance));
        while let Some(byte) = self.interval.shift() {
            self.out.push(byte);
        }
        bit
    }
}

pub(super) struct Decoder<'a> {
    interval: Interval,
    value: u32,
    input: &'a [u8],
    read_bytes: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(input: &'a [u8]) -> Self {
        let mut decoder = Self {
            interval: Interval::default(),
            value: 0,
            input,
            read_bytes: 0,
        };
        (0..4).for_each(|_| decoder.read());
        decoder
    }

    fn read(&mut self) {
        let byte = self.input.get(self.read_bytes).copied().unwrap_or(0);
        self.value = self.value << 8 | u32::from(byte);
        self.read_bytes += 1;
    }
}

impl Coder for Decoder<'_> {
    fn code(&mut self, _: bool, chance: Chance) -> bool {
        let middle = self.interval.middle(chance);
        let bit = self.value <= middle;
        self.interval.narrow(bit, middle);
        while self.interval.shift().is_some() {
            self.read();
        }
        bit
    }

    fn check(&self) -> Option<()> {
        (self.read_bytes <= self.input.len() + 3).then_some(())
    }
}

/// Learns the chance of one kind of bit.
#[derive(Clone, Copy)]
pub(super) struct Bit {
    chance: u16,
    seen: u8,
}

impl Default for Bit {
    fn default() -> Self {
        Self {
            chance: 1 << 15,
            seen: 0,
        }
    }
}

impl Bit {
    pub fn code(&mut self, coder: &mut impl Coder, bit: bool) -> bool {
        let bit = coder.code(bit, self.chance.into());
        let (chance, goal) = (i32::from(self.chance), if bit { 65_000 } else { 536 });
        self.chance = (chance + (goal - chance) / (i32::from(self.seen) + 3)) as u16;
        self.seen = (self.seen + 1).min(60);
        bit
    }
}

/// Learns one kind of number below 2³¹, by its width and its first bits.
#[derive(Default)]
pub(super) struct Numbers {
    widths: [Bit; 32],
    leading: [[Bit; 8]; 32],
    /// Distances in tables and code are mostly multiples of two or four.
    trailing: [Bit; 2],
}

impl Numbers {
    pub fn code(&mut self, coder: &mut impl Coder, number: usize) -> usize {
        let width = (usize::BITS - number.leading_zeros()) as usize;
        let mut node = 1;
        for place in (0..5).rev() {
            node = node << 1 | usize::from(self.widths[node].code(coder, width >> place & 1 == 1));
        }
        let width = node - 32;
        let mut value = width.min(1);
        for place in (0..width.saturating_sub(1)).rev() {
            let bit = number >> place & 1 == 1;
            let model = self.leading[width]
                .get_mut(value)
                .or(self.trailing.get_mut(place));
            let bit = match model {
                Some(model) => model.code(coder, bit),
                None => coder.code(bit, 1 << 15),
            };
            value = value << 1 | usize::from(bit);
        }
        value
    }
}
