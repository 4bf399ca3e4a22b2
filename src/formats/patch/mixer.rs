//! Predicts a bit from several contexts at once, and learns which of them to trust.

use super::coder::{Chance, Coder};

/// Odds are logarithms, in 256ths, up to this.
const MOST_ODDS: i32 = 2815;

/// The chance for each of the odds from 0 up.
static CHANCES: [u16; MOST_ODDS as usize + 1] = {
    // e to the power of -1/256, times 2³².
    const STEP: u64 = 4_278_222_805;
    let (mut table, mut power, mut odds) = ([0; MOST_ODDS as usize + 1], 1u64 << 32, 0);
    while odds < table.len() {
        table[odds] = ((1 << 48) / ((1 << 32) + power)) as u16;
        power = (power * STEP) >> 32;
        odds += 1;
    }
    table
};

/// The odds for each chance in 4,096.
static ODDS: [i16; 4096] = {
    let (mut table, mut odds, mut chance) = ([0; 4096], 0, 2048);
    while chance < 4096 {
        while (CHANCES[odds] as usize) < chance * 16 + 8 {
            odds += 1;
        }
        table[chance] = odds as i16;
        table[4095 - chance] = -(odds as i16);
        chance += 1;
    }
    table
};

fn chance(odds: i32) -> Chance {
    let above = Chance::from(CHANCES[odds.abs().min(MOST_ODDS) as usize]);
    if odds < 0 { 65_536 - above } else { above }
}

/// What followed one context: a chance in twelve bits, and in four how often it was seen.
/// Zero is one that was never seen.
#[derive(Clone, Copy, Default)]
pub(super) struct Counter(u16);

impl Counter {
    fn chance(self) -> i32 {
        i32::from(self.0 >> 4 ^ 2048)
    }

    fn seen(self) -> usize {
        usize::from(self.0 & 15)
    }

    pub fn learn(&mut self, bit: bool) {
        const RATES: [i32; 16] = [
            170, 102, 73, 57, 46, 39, 34, 30, 27, 24, 21, 18, 16, 14, 12, 10,
        ];
        let (chance, rate) = (self.chance(), RATES[self.seen()]);
        let chance = if bit {
            chance + (((4095 - chance) * rate + 255) >> 8)
        } else {
            chance - ((chance * rate + 255) >> 8)
        };
        self.0 = (chance as u16 ^ 2048) << 4 | (self.seen() as u16 + 1).min(15);
    }
}

/// Weighs `N` counters. A counter's weight depends on how often it was seen, and on a set that the
/// caller picks.
pub(super) struct Mixer<const N: usize> {
    weights: Vec<[[i32; 4]; N]>,
    rate: i32,
}

impl<const N: usize> Mixer<N> {
    pub fn new(sets: usize, rate: i32) -> Self {
        Self {
            weights: vec![[[100_000 / N as i32; 4]; N]; sets],
            rate,
        }
    }

    /// Codes a bit. The caller then lets its counters learn it.
    #[inline]
    pub fn code(
        &mut self,
        coder: &mut impl Coder,
        bit: bool,
        set: usize,
        counters: [Counter; N],
    ) -> bool {
        const TRUST: [u8; 16] = [0, 0, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3];
        let weights = &mut self.weights[set];
        let (mut inputs, mut sum) = ([(0, 0); N], 0i64);
        for at in 0..N {
            let odds = i32::from(ODDS[counters[at].chance() as usize & 4095]);
            let trust = usize::from(TRUST[counters[at].seen()] & 3);
            sum += i64::from(odds) * i64::from(weights[at][trust]);
            inputs[at] = (odds, trust);
        }
        let chance = chance((sum >> 16) as i32);
        let bit = coder.code(bit, chance);
        let error = (((i32::from(bit) << 16) - chance as i32) * self.rate) >> 4;
        if error.abs() > 32 {
            for at in 0..N {
                let (odds, trust) = inputs[at];
                let weight = &mut weights[at][trust];
                *weight = weight.wrapping_add((odds * error + (1 << 13)) >> 14);
            }
        }
        bit
    }
}

/// Mixes the bits of a context, and of the number that tells it from the others.
pub(super) fn hash(kind: usize, context: u64) -> u32 {
    let mixed = (context ^ (kind as u64) << 59)
        .wrapping_add(1)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}

/// The counters for half a byte in each context. One context's lie together, behind a check value.
pub(super) struct Nibbles(Vec<[Counter; 16]>);

impl Nibbles {
    /// With room for about this many contexts, in at most 16 MiB.
    pub fn new(contexts: usize) -> Self {
        Self(vec![
            Default::default();
            contexts.clamp(1 << 8, 1 << 19).next_power_of_two()
        ])
    }

    /// The place for a context. It takes over the less used of two, if neither is its own.
    pub fn find(&mut self, hash: u32) -> usize {
        let (first, check) = (hash as usize & (self.0.len() - 1), (hash >> 16) as u16);
        let places = [first, first ^ 1];
        if let Some(&place) = places.iter().find(|&&place| self.0[place][0].0 == check) {
            return place;
        }
        let place = places[usize::from(self.0[places[1]][1].seen() < self.0[first][1].seen())];
        self.0[place] = Default::default();
        self.0[place][0] = Counter(check);
        place
    }

    /// `node` is a one and then the bits of the nibble so far.
    pub fn counter(&mut self, place: usize, node: usize) -> &mut Counter {
        &mut self.0[place][node & 15]
    }
}

/// The last eight bytes, the latest lowest.
pub(super) fn latest(past: &[u8]) -> u64 {
    match past.last_chunk() {
        Some(&bytes) => u64::from_be_bytes(bytes),
        None => past
            .iter()
            .fold(0, |value, &byte| value << 8 | u64::from(byte)),
    }
}
