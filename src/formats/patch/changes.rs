//! The bytes inside spans: whether each differs from its old one, and by how much.
//!
//! A relink adds the same few amounts to many addresses, so a change is coded as a difference, and
//! predicted from the differences before it and from the old bytes around it.

use std::ops::Range;

use super::branches::Branches;
use super::coder::Coder;
use super::mixer::{Counter, Mixer, Nibbles, hash, latest};
use super::spans::SimilarSpan;

const FLAG_CONTEXTS: usize = 8;
const AMOUNT_CONTEXTS: usize = 9;

pub(super) struct ByteChanges {
    flags: Vec<Counter>,
    flag_mixer: Mixer<FLAG_CONTEXTS>,
    amounts: Nibbles,
    amount_mixer: Mixer<AMOUNT_CONTEXTS>,
    branches: Branches,
    distance: usize,
    /// One bit for each byte, set if it differed, the latest lowest.
    differed: u64,
    /// The differences of the last bytes, the latest lowest.
    recent: u128,
    /// The last differences that were not zero, and those of them that began a change.
    nonzero: u32,
    firsts: u32,
    /// What the last difference carries into the next byte of a little-endian number.
    carry: i8,
    /// Bytes since the last change began, and between the two before.
    since: u32,
    period: u32,
}

impl ByteChanges {
    pub fn new(spans: &[SimilarSpan], new: Range<usize>) -> Self {
        Self {
            flags: vec![
                Counter::default();
                (new.len() * 4).clamp(1 << 10, 1 << 20).next_power_of_two()
            ],
            flag_mixer: Mixer::new(12, 12),
            amounts: Nibbles::new(new.len().min(1 << 18)),
            amount_mixer: Mixer::new(6, 14),
            branches: Branches::new(spans),
            distance: 0,
            differed: 0,
            recent: 0,
            nonzero: 0,
            firsts: 0,
            carry: 0,
            since: 0,
            period: 0,
        }
    }

    pub fn begin(&mut self, distance: usize) {
        (self.distance, self.carry) = (distance, 0);
    }

    /// After equal bytes that were not coded.
    pub fn skipped(&mut self) {
        self.since = 1 << 10;
    }

    pub fn code(&mut self, coder: &mut impl Coder, past: &[u8], byte: u8) -> u8 {
        let source = past.len() - self.distance;
        let old = past[source];
        let behind = latest(&past[..source]);
        let ahead = past[source..]
            .first_chunk()
            .map_or(old.into(), |&bytes| u32::from_le_bytes(bytes));
        let ahead = u64::from(ahead);
        let guess = self.branches.guess(past, self.distance);
        let branch = guess.map_or(0, |guess| {
            1 + guess.kind as u64 * 2 + u64::from(guess.byte != old)
        });
        let place = past.len() as u64 & 3;
        let (recent, differed) = (self.recent as u64, self.differed);
        let state = differed & 3 | ((self.carry + 1) as u64) << 2;
        let above = (self.recent >> 120) as u64;
        let on_beat = u64::from(self.since == self.period);
        let quiet = u64::from(self.since.min(1023).checked_ilog2().unwrap_or(0));

        let contexts: [u64; FLAG_CONTEXTS] = [
            (differed & 0xffff) << 2 | place,
            (differed & 0x8000_8080_8880_8888) >> 2 ^ on_beat << 2 | place,
            (ahead >> 8) << 2 | place,
            (ahead & 0xffff) << 2 | place,
            (behind & 0xffff) << 2 | place,
            (recent & 0xffff) << 8 | u64::from(self.firsts & 0xff) << 24,
            (branch << 8 | quiet) << 1 | on_beat,
            (behind & 0xff) << 16 | (ahead >> 16 & 0xf0f0) << 24 | ahead & 0xff,
        ];
        let last_slot = self.flags.len() - 1;
        let slots: [usize; FLAG_CONTEXTS] = std::array::from_fn(|kind| {
            hash(kind, contexts[kind] << 4 | state) as usize & last_slot
        });
        let expects = guess.map_or(0, |guess| 1 + usize::from(guess.byte != old));
        let set =
            expects * 4 + (differed & 1) as usize * 2 + usize::from(differed & 0xffff_fffe == 0);
        let differs =
            self.flag_mixer
                .code(coder, byte != old, set, slots.map(|slot| self.flags[slot]));
        for slot in slots {
            self.flags[slot].learn(differs);
        }

        let base = old.wrapping_add_signed(self.carry);
        let mut byte = if differs { byte } else { old };
        if differs {
            let guessed = guess.map_or(0, |guess| {
                branch << 8 | u64::from(guess.byte.wrapping_sub(base))
            });
            let contexts = [
                guessed,
                recent & 0xffff | place << 16,
                u64::from(self.firsts & 0xff) << 16 | recent & 0xffff,
                u64::from(self.nonzero & 0xff_ffff),
                ahead >> 8 | (recent & 0xff) << 32,
                u64::from(base) | (latest(past) & 0xff) << 8,
                above | (recent >> 24 & 0xff) << 8 | (recent & 0xff) << 16,
                u64::from(base),
                ahead | (behind & 0xff) << 32,
            ];
            let set = (differed & 1) as usize * 3 + expects;
            let amount = self.code_amount(
                coder,
                byte.wrapping_sub(base),
                set,
                contexts.map(|context| context << 1 | differed & 1),
            );
            byte = base.wrapping_add(amount);
        }
        self.note(old, byte);
        byte
    }

    fn code_amount(
        &mut self,
        coder: &mut impl Coder,
        amount: u8,
        set: usize,
        contexts: [u64; AMOUNT_CONTEXTS],
    ) -> u8 {
        let mut node = 1;
        for shift in [4, 0] {
            let places: [usize; AMOUNT_CONTEXTS] = std::array::from_fn(|kind| {
                self.amounts.find(hash(kind, contexts[kind] << 8 | node))
            });
            let mut inner = 1;
            for place in (shift..shift + 4).rev() {
                let counters = places.map(|place| *self.amounts.counter(place, inner));
                let bit = self
                    .amount_mixer
                    .code(coder, amount >> place & 1 == 1, set, counters);
                for place in places {
                    self.amounts.counter(place, inner).learn(bit);
                }
                (node, inner) = (node << 1 | u64::from(bit), inner << 1 | usize::from(bit));
            }
        }
        node as u8
    }

    fn note(&mut self, old: u8, new: u8) {
        let mut amount = 0;
        if new == old {
            self.carry = 0;
        } else {
            let exact = i32::from(new) - i32::from(old) - i32::from(self.carry);
            amount = exact as u8;
            self.carry = ((i32::from(amount as i8) - exact) / 256) as i8;
            self.nonzero = self.nonzero << 8 | u32::from(amount);
            if self.differed & 1 == 0 {
                self.firsts = self.firsts << 8 | u32::from(amount);
                (self.period, self.since) = (self.since, 0);
            }
        }
        self.since += 1;
        self.differed = self.differed << 1 | u64::from(new != old);
        self.recent = self.recent << 8 | u128::from(amount);
    }
}
