//! Bytes outside the spans, predicted from those just before them and from where those came up last.

use super::coder::Coder;
use super::mixer::{Counter, Mixer, Nibbles, hash, latest};

const CONTEXTS: usize = 6;
/// How many bytes must agree for an earlier place to be followed.
const ECHO_BYTES: usize = 5;

pub(super) struct Literals {
    nibbles: Nibbles,
    mixer: Mixer<{ CONTEXTS + 2 }>,
    /// For a hash of some bytes, the place after them.
    places: Vec<u32>,
    indexed: usize,
    learnt: usize,
    /// How many more bytes of the spans may be learnt from.
    lessons: usize,
    echoes: [Echo; 2],
    /// Whether an echo's bit comes true, by how well it has done.
    hits: [[Counter; 512]; 2],
}

/// An earlier place whose bytes may repeat.
#[derive(Clone, Copy, Default)]
struct Echo {
    /// Zero if there is none.
    distance: usize,
    /// One bit for each byte, set if it was right, the latest lowest.
    history: u8,
}

/// Lets the model learn bytes that both ends have.
struct Lesson;

impl Coder for Lesson {
    fn code(&mut self, bit: bool, _: u32) -> bool {
        bit
    }
}

impl Literals {
    pub fn new(literal_bytes: usize, window_bytes: usize) -> Self {
        let lessons = (literal_bytes * 32).min(32 << 10);
        let places = if literal_bytes < 256 {
            0
        } else {
            window_bytes.min(1 << 21).next_power_of_two()
        };
        Self {
            nibbles: Nibbles::new((literal_bytes + lessons) * 2 * CONTEXTS),
            mixer: Mixer::new(9, 5),
            places: vec![0; places],
            indexed: 0,
            learnt: 0,
            lessons,
            echoes: Default::default(),
            hits: [[Counter::default(); 512]; 2],
        }
    }

    /// Before a run of literals. `distance` is that of the span before it.
    pub fn begin(&mut self, past: &[u8], distance: usize) {
        let count = (past.len() - self.learnt).min(self.lessons / 64);
        self.lessons -= count;
        self.echoes = Default::default();
        for at in past.len() - count..past.len() {
            self.code(&mut Lesson, &past[..at], past[at]);
        }
        self.echoes[1] = Echo {
            distance,
            history: 0,
        };
    }

    pub fn code(&mut self, coder: &mut impl Coder, past: &[u8], byte: u8) -> u8 {
        let before = latest(past);
        self.find_echo(past);
        let expected = self.echoes.map(|echo| match echo.distance {
            0 => 0,
            distance => 256 | usize::from(past[past.len() - distance]),
        });
        let contexts: [u64; CONTEXTS] = [
            (past.len() as u64 & 1) << 16 | expected[0] as u64,
            before & 0xff,
            before & 0xffff,
            before & 0xff_ffff,
            before & 0xff_ffff_ffff,
            before & 0xff00_ff00 | past.len() as u64 & 3,
        ];
        let (mut node, mut places, mut inner) = (1, [0; CONTEXTS], 1);
        for place in (0..8).rev() {
            if place & 3 == 3 {
                for kind in 0..CONTEXTS {
                    places[kind] = self
                        .nibbles
                        .find(hash(kind, contexts[kind] << 8 | node as u64));
                }
                inner = 1;
            }
            let mut counters = [Counter::default(); CONTEXTS + 2];
            for kind in 0..CONTEXTS {
                counters[kind] = *self.nibbles.counter(places[kind], inner);
            }
            let (mut slots, mut set) = ([None; 2], 0);
            for echo in 0..2 {
                set *= 3;
                if expected[echo] >> (place + 1) == node {
                    let history = usize::from(self.echoes[echo].history);
                    let slot = (history & 31) << 4 | place << 1 | expected[echo] >> place & 1;
                    counters[CONTEXTS + echo] = self.hits[echo][slot];
                    slots[echo] = Some(slot);
                    set += 1 + usize::from(history & 7 == 7);
                }
            }
            let bit = self
                .mixer
                .code(coder, byte >> place & 1 == 1, set, counters);
            for place in places {
                self.nibbles.counter(place, inner).learn(bit);
            }
            for (hits, slot) in self.hits.iter_mut().zip(slots) {
                if let Some(slot) = slot {
                    hits[slot].learn(bit);
                }
            }
            (node, inner) = (node << 1 | usize::from(bit), inner << 1 | usize::from(bit));
        }
        for (echo, expected) in self.echoes.iter_mut().zip(expected) {
            echo.history = echo.history << 1 | u8::from(expected == node);
        }
        self.learnt = past.len() + 1;
        node as u8
    }

    fn find_echo(&mut self, past: &[u8]) {
        const MASK: u64 = (1 << (8 * ECHO_BYTES)) - 1;
        let Some(last_slot) = self.places.len().checked_sub(1) else {
            return;
        };
        let slot = |end: usize| hash(0, latest(&past[..end]) & MASK) as usize & last_slot;
        for end in self.indexed..past.len() {
            self.places[slot(end)] = end as u32;
        }
        self.indexed = past.len();
        let place = self.places[slot(past.len())] as usize;
        let agrees = (latest(&past[..place]) ^ latest(past)) & MASK == 0;
        if place > 0 && agrees && self.echoes[0].history & 15 != 15 {
            self.echoes[0] = Echo {
                distance: past.len() - place,
                history: 0b0_0111,
            };
        }
    }
}
