//! Intel HEX, S-record and machine code.

use fastrand::Rng;

use crate::compact::{noise, step, with_insertion};

#[derive(Debug, Clone, Copy)]
pub struct Style {
    is_motorola: bool,
    record_bytes: usize,
    is_lower_case: bool,
    line_end: &'static str,
}

pub const USUAL: Style = Style {
    is_motorola: false,
    record_bytes: 16,
    is_lower_case: false,
    line_end: "\r\n",
};

impl Style {
    fn random(random: &mut Rng) -> Self {
        Self {
            is_motorola: random.bool(),
            record_bytes: [1, 7, 16, 32, 250][random.usize(..5)],
            is_lower_case: random.bool(),
            line_end: ["\n", "\r\n", "\r", " \n"][random.usize(..4)],
        }
    }

    fn line(self, intel_type: u8, motorola_type: u8, address: usize, data: &[u8]) -> String {
        let (count, [high, low]) = (data.len() as u8, (address as u16).to_be_bytes());
        let (start, mut bytes) = if self.is_motorola {
            (
                format!("S{motorola_type}"),
                [&[count + 3, high, low], data].concat(),
            )
        } else {
            (
                ":".to_owned(),
                [&[count, high, low, intel_type], data].concat(),
            )
        };
        let sum = bytes.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte));
        bytes.push((!sum).wrapping_add((!self.is_motorola).into()));
        let digits: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
        start
            + &if self.is_lower_case {
                digits.to_lowercase()
            } else {
                digits
            }
            + self.line_end
    }

    fn lines(self, image: &[u8]) -> Vec<String> {
        let records = image.chunks(self.record_bytes).enumerate();
        let records =
            records.map(|(number, data)| self.line(0, 1, number * self.record_bytes, data));
        records.chain([self.line(1, 9, 0, &[])]).collect()
    }

    pub fn text(self, image: &[u8]) -> Vec<u8> {
        self.lines(image).concat().into_bytes()
    }
}

#[test]
fn an_insertion_costs_little_however_either_file_is_written() {
    let old = noise(1, 6000);
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let styles = [Style::random(&mut random), Style::random(&mut random)];
        let texts = [
            styles[0].text(&old),
            styles[1].text(&with_insertion(&old, 100)),
        ];
        let sizes = step(&[("app.hex", &texts[0])], &[("app.hex", &texts[1])], "");
        assert!(
            sizes.second < 450 && sizes.first > 1500,
            "{styles:?}: {sizes:?}"
        );
    }
}

#[test]
fn untidy_files_come_back_exactly() {
    for seed in 0..25 {
        let mut random = Rng::with_seed(seed);
        let image = noise(seed, 800);
        let [old, new] = [image.clone(), with_insertion(&image, 9)].map(|image| {
            let mut lines = Style::random(&mut random).lines(&image);
            for _ in 0..random.usize(..6) {
                let at = random.usize(..lines.len());
                match random.u8(..6) {
                    0 => random.shuffle(&mut lines[at..]),
                    // The checksum no longer fits.
                    1 => lines[at] = lines[at].replacen('0', "1", 1),
                    2 => lines[at] = lines[at].to_lowercase(),
                    3 => lines.insert(at, lines[at].clone()),
                    4 => lines.push("built on Tuesday\x1a".into()),
                    _ => _ = lines[at].pop(),
                }
            }
            lines.concat().into_bytes()
        });
        step(&[("app.s19", &old)], &[("app.s19", &new)], "");
    }
}

#[test]
fn a_version_in_the_name_does_not_hide_the_old_file() {
    let image = noise(2, 9000);
    let [boot, old, new] =
        [noise(3, 9000), image.clone(), with_insertion(&image, 5)].map(|image| USUAL.text(&image));
    let sizes = step(
        &[("boot.hex", &boot), ("pump-1.9.hex", &old)],
        &[("boot.hex", &boot), ("pump-1.10.hex", &new)],
        "",
    );
    assert!(sizes.second < 500, "{sizes:?}");
}

#[test]
fn addresses_that_all_moved_cost_little() {
    let table = |shift: u32| -> Vec<u8> {
        let mut random = Rng::with_seed(4);
        let entry = |_| {
            [
                random.u32(..),
                random.u32(..),
                random.u32(..1 << 20) + shift,
            ]
        };
        (0..3000)
            .flat_map(entry)
            .flat_map(u32::to_le_bytes)
            .collect()
    };
    let sizes = step(
        &[("app.bin", &table(0))],
        &[("app.bin", &table(0x1234))],
        "",
    );
    assert!(sizes.second < 700 && sizes.first > 5000, "{sizes:?}");
}
