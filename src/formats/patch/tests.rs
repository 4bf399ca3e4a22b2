use fastrand::Rng;

use super::*;

fn round_trip(old: &[u8], new: &[u8]) -> Option<usize> {
    let packed = encode(&[old, new].concat(), old.len(), 1 << 20)?;
    let mut window = old.to_vec();
    decode(&packed, &mut window, new.len()).unwrap();
    assert!(window[old.len()..] == *new);
    Some(packed.len())
}

/// Functions of random bytes that call each other as x86 or Thumb code does. Function 20 has `extra_bytes` more.
fn program(extra_bytes: usize, call: fn(i32) -> Vec<u8>) -> Vec<u8> {
    let mut random = Rng::with_seed(1);
    let start_of = |function: usize| function * 240 + if function > 20 { extra_bytes } else { 0 };
    let mut code = Vec::new();
    for function in 0..100 {
        code.resize(start_of(function), 0);
        for _ in 0..6 {
            code.extend((0..40 - call(0).len()).map(|_| random.u8(..5) * 16));
            code.extend(call(
                start_of(random.usize(..100)) as i32 - (code.len() + call(0).len()) as i32,
            ));
        }
    }
    code
}

#[test]
fn calls_that_a_relink_moved_cost_less_if_their_form_is_known() {
    let x86 = |offset: i32| [&[0xe8][..], &offset.to_le_bytes()].concat();
    let thumb = |offset: i32| {
        [0xf000 | offset >> 12 & 0x7ff, 0xf800 | offset >> 1 & 0x7ff]
            .map(|half| (half as u16).to_le_bytes())
            .concat()
    };
    let unknown = |offset: i32| [&[0xe7][..], &offset.to_le_bytes()].concat();
    let sizes = [x86, thumb, unknown]
        .map(|call| round_trip(&program(0, call), &program(44, call)).unwrap());
    assert!(3 * sizes[0].max(sizes[1]) < 2 * sizes[2], "{sizes:?}");
}

#[test]
fn random_edits_come_back() {
    for seed in 0..150 {
        let mut random = Rng::with_seed(seed);
        let values = [1, 2, 16, 255][random.usize(..4)];
        let old: Vec<_> = (0..random.usize(..1500) >> random.usize(..8))
            .map(|_| random.u8(..values))
            .collect();
        let mut new = Vec::new();
        for _ in 0..random.usize(..6) {
            let (start, every) = (random.usize(..=old.len()), random.usize(2..400));
            let part = old[start..random.usize(start..=old.len())]
                .iter()
                .enumerate();
            new.extend(
                part.map(|(at, byte)| byte.wrapping_add(if at % every == 0 { 200 } else { 0 })),
            );
            new.extend((0..random.usize(..40)).map(|_| random.u8(..values)));
        }
        round_trip(&old, &new).unwrap();
    }
}

#[test]
fn noise_and_too_much_news_are_declined() {
    let mut random = Rng::with_seed(1);
    let noise: Vec<_> = (0..5000).map(|_| random.u8(..)).collect();
    assert_eq!(round_trip(b"old", &noise), None);
    let letters: Vec<_> = noise.iter().map(|byte| byte % 26).collect();
    assert!(encode(&letters, 0, 1000).is_none() && encode(&letters, 0, 5000).is_some());
}

#[test]
fn damage_gives_none_or_the_promised_size() {
    let old: Vec<_> = (0..600).map(|at| (at * at / 7) as u8).collect();
    let new = [&old[300..], b"something else", &old[..280]].concat();
    let good = encode(&[&old[..], &new].concat(), old.len(), 1000).unwrap();
    let (mut random, mut refused) = (Rng::with_seed(1), 0);
    for _ in 0..500 {
        let (mut packed, mut window) = (good.clone(), old.clone());
        packed[random.usize(..good.len())] = random.u8(..);
        match decode(&packed, &mut window, new.len()) {
            Some(()) => assert_eq!(window.len(), old.len() + new.len()),
            None => refused += 1,
        }
    }
    assert!(refused > 100, "{refused}");
}
