//! The DBC rules against a second opinion: whether cantools decodes the same frames to other values.

use std::fmt::Write;
use std::process::Command;

use catsync::Impact;
use fastrand::Rng;

use crate::content::dbc::HEAD;
use crate::content::{compare_all, releases};

/// Prints for each pair whether a receiver of the old file would misread a sender of the new one.
/// It knows a signal by its name, or else by its values, as a signal may have a new name.
const JUDGE: &str = r#"
import random, sys
import cantools

def readings(message, frames, choices):
    rows = [message.decode(frame, decode_choices=choices) for frame in frames]
    return {signal.name: [str(float(row[signal.name])) if signal.name in row else None for row in rows] for signal in message.signals}

def misreads(old, new):
    noise = random.Random(1)
    frames = [bytes([page]) + noise.randbytes(7) for page in (0, 1) for _ in range(40)]
    others = {(m.frame_id, m.is_extended_frame): m for m in new.messages}
    for message in old.messages:
        other = others.get((message.frame_id, message.is_extended_frame))
        if other is None:
            return True
        after = readings(other, frames, False)
        for name, values in readings(message, frames, False).items():
            partner = name if name in after else next((n for n in after if after[n] == values), None)
            if partner is None or after[partner] != values:
                return True
            numbers = [{str(text): n for n, text in (m.get_signal_by_name(s).choices or {}).items()} for m, s in ((message, name), (other, partner))]
            if any(numbers[1].get(text, n) != n for text, n in numbers[0].items()):
                return True
    return False

for at in range(int(sys.argv[1])):
    print(misreads(*(cantools.database.load_file(f"{side}/f{at}", "dbc") for side in ("old", "new"))))
"#;

#[derive(Clone)]
struct Signal {
    name: String,
    mark: &'static str,
    /// It has this byte and the next to itself.
    byte: u32,
    lowest_bit: u32,
    length: u32,
    is_big_endian: bool,
    is_signed: bool,
    factor: f64,
    offset: i32,
    has_exponent: bool,
    maximum: u32,
    texts: Vec<(u32, &'static str)>,
}

#[derive(Clone)]
struct Message {
    id: u32,
    name: String,
    signals: Vec<Signal>,
}

fn generate(random: &mut Rng) -> Vec<Message> {
    let mut message = |at: u32| {
        let places = [
            ("M", 0),
            ("", 2),
            ("m0", 4),
            ("m1", 4),
            ("m1", 6),
            ("m0", 6),
        ];
        let signal = |(n, (mark, byte))| {
            let is_switch = mark == "M";
            Signal {
                name: format!("S{at}_{n}"),
                mark,
                byte,
                lowest_bit: if is_switch { 0 } else { random.u32(..4) },
                length: if is_switch { 8 } else { random.u32(2..11) },
                is_big_endian: random.bool(),
                is_signed: !is_switch && random.bool(),
                factor: if is_switch {
                    1.0
                } else {
                    [1.0, 0.5, 0.001][random.usize(..3)]
                },
                offset: 0,
                has_exponent: false,
                maximum: 0,
                texts: vec![(0, "off"), (1, "on")],
            }
        };
        let signals = places.into_iter().enumerate().map(signal).collect();
        Message {
            id: 16 * (at + 1),
            name: format!("M{at}"),
            signals,
        }
    };
    (0..3).map(&mut message).collect()
}

fn edit(messages: &mut Vec<Message>, random: &mut Rng) {
    let at = random.usize(..messages.len());
    let message = &mut messages[at];
    // The switch stays, and so does a signal for each of its values: cantools refuses other frames.
    let chosen = random.usize(1..message.signals.len());
    let signal = &mut message.signals[chosen];
    match random.u8(..20) {
        0 => signal.lowest_bit = random.u32(..4),
        1 => signal.length = random.u32(2..11),
        2..=4 => signal.is_big_endian ^= true,
        5 => signal.is_signed ^= true,
        6 => signal.factor *= 2.0,
        7 => signal.offset += 1,
        8 => signal.has_exponent = true,
        9 => signal.maximum += 5,
        10 | 11 => signal.name += "x",
        12 => signal.texts[1].0 += 2,
        13 => signal.texts[0].1 = "idle",
        14 if chosen == 1 => signal.mark = "m1",
        15 if chosen > 3 => _ = message.signals.remove(chosen),
        16 => message.id += [1, 1 << 31][usize::from(message.id < 1 << 31 && random.bool())],
        17 => _ = messages.remove(at),
        _ => message.name += "x",
    }
}

fn written(messages: &[Message]) -> String {
    let (mut text, mut values) = (HEAD.to_owned(), String::new());
    for Message { id, name, signals } in messages {
        writeln!(text, "BO_ {id} {name}: 8 Pump").unwrap();
        for it in signals {
            // A big-endian signal starts at its highest bit, which lies in the first of its bytes.
            let start = 8 * it.byte
                + if it.is_big_endian {
                    (it.lowest_bit + it.length - 1) % 8
                } else {
                    it.lowest_bit
                };
            let factor = if it.has_exponent {
                format!("{:E}", it.factor)
            } else {
                it.factor.to_string()
            };
            let (order, sign) = (
                u8::from(!it.is_big_endian),
                if it.is_signed { '-' } else { '+' },
            );
            let Signal {
                name,
                mark,
                length,
                offset,
                maximum,
                ..
            } = it;
            writeln!(text, " SG_ {name} {mark} : {start}|{length}@{order}{sign} ({factor},{offset}) [0|{maximum}] \"\" Dash").unwrap();
            let texts = it
                .texts
                .iter()
                .map(|(number, text)| format!("{number} \"{text}\" "));
            writeln!(values, "VAL_ {id} {name} {};", String::from_iter(texts)).unwrap();
        }
    }
    text + &values
}

#[test]
#[ignore = "needs python3 with cantools"]
fn a_change_is_breaking_exactly_if_frames_decode_to_other_values() {
    let random = &mut Rng::with_seed(1);
    let pair = |_| {
        let old = generate(random);
        let (mut new, mut added) = (old.clone(), old[0].clone());
        for _ in 0..random.usize(1..3) {
            edit(&mut new, random);
        }
        (added.id, added.name) = (0x700, "Added".to_owned());
        added.signals.truncate(1);
        added.signals[0].name = "Fresh".to_owned();
        new.push(added);
        random.shuffle(&mut new);
        [written(&old), written(&new)]
    };
    let pairs = Vec::from_iter((0..600).map(pair));
    let scratch = releases(&pairs);
    let judge = Command::new("python3")
        .args(["-c", JUDGE, &pairs.len().to_string()])
        .current_dir(scratch.path(""))
        .output()
        .unwrap();
    assert!(
        judge.status.success(),
        "{}",
        String::from_utf8_lossy(&judge.stderr)
    );
    let misread = Vec::from_iter(
        str::from_utf8(&judge.stdout)
            .unwrap()
            .lines()
            .map(|line| line == "True"),
    );
    assert!(
        misread.len() == pairs.len()
            && (150..450).contains(&misread.iter().filter(|&&it| it).count())
    );
    for ((content, is_misread), [old, new]) in
        compare_all(&pairs).into_iter().zip(misread).zip(&pairs)
    {
        let changes = content.unwrap().changes;
        let is_breaking = changes.iter().any(|it| it.impact == Impact::Breaking);
        assert_eq!(is_breaking, is_misread, "{old}\n{new}\n{changes:#?}");
    }
}
