//! Several processes on one store at once, with kills, failed requests and prunes among them.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::common::bucket::{Bucket, Fault, KEYS, Moto, command, listener};
use crate::common::{Run, Scratch};
use crate::store::{column, objects};

/// Two machines serve the first partner.
const SENDERS: [&str; 3] = ["a", "a", "b"];

/// `machine` gives a command for the store and the boxes below `root`.
fn crowd(s: &Scratch, root: &str, rounds: u32, machine: impl Fn(usize, &str) -> Command + Sync) {
    let machine = |number, line: &str| {
        let mut command = machine(number, line);
        command.env("CATSYNC_STORE", format!("{root}store"));
        command.env("XDG_CACHE_HOME", s.path(&format!(".cache/{number}")));
        command
    };
    let send = |partner, source: &str| {
        format!("send {source} --to {partner} --outbox {root}{partner} --compact")
    };
    s.release("first", &objects(&[1; 6]));
    let start = Instant::now();
    Run::of(&mut machine(0, &send("a", "first"))).exits(0);
    let duration = start.elapsed();

    let reported = AtomicUsize::new(0);
    // One run in three is killed. One that is not may only lose the race for its partner.
    let run = |number, line: &str, random: &mut fastrand::Rng| {
        let mut command = machine(number, line);
        if random.u8(..3) == 0 {
            let mut child = command
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            std::thread::sleep(duration.mul_f64(random.f64() * 1.5));
            return drop((child.kill(), child.wait()));
        }
        let run = Run::of(&mut command);
        reported.fetch_add(run.stdout.contains("Sent shipment").into(), Relaxed);
        let has_lost = run.stderr.contains("[number-taken]") || run.code == Some(5);
        assert!(
            run.code == Some(0) || has_lost && line.contains("--to a"),
            "{line}: {run:?}"
        );
    };
    std::thread::scope(|scope| {
        for number in 0..=SENDERS.len() {
            let (run, send) = (&run, &send);
            scope.spawn(move || {
                let mut random = fastrand::Rng::with_seed(number as u64);
                for round in 0..rounds {
                    let Some(partner) = SENDERS.get(number) else {
                        run(number, "prune --keep 1", &mut random);
                        continue;
                    };
                    // Few revisions, so that senders come back to files that a prune wants to drop.
                    let source = format!("source-{number}-{round}");
                    s.release(&source, &objects(&[(); 6].map(|()| random.u32(1..4))));
                    run(number, &send(partner, &source), &mut random);
                }
            });
        }
    });

    let run = |line: &str| Run::of(&mut machine(9, line)).exits(0);
    s.release("last", &objects(&[4; 6]));
    let mut counts = BTreeMap::new();
    for partner in ["a", "b"] {
        run(&send(partner, "last"));
        let numbers = column(&run(&format!("log {partner} --format json")), "number");
        assert_eq!(numbers, Vec::from_iter(1..=numbers.len()));
        run(&format!("receive {root}{partner} site-{partner}"));
        assert!(s.content(&format!("site-{partner}")) == s.content("last"));
        counts.insert(partner, numbers.len());
    }
    // How many killed runs got through is chance. The other three are `first` and twice `last`.
    let reported = reported.load(Relaxed);
    assert!(
        reported >= rounds as usize / 2 && counts.values().sum::<usize>() >= reported + 3,
        "{reported} {counts:?}"
    );
    run("check store: --strict");
}

#[test]
fn a_folder_serves_a_crowd() {
    let (s, unused) = (Scratch::new(), listener());
    crowd(&s, "", 12, |_, line| command(&s, unused.1, line));
}

#[test]
fn a_bucket_serves_a_crowd() {
    let (s, bucket) = (Scratch::new(), Bucket::start());
    let random = Mutex::new(fastrand::Rng::with_seed(1));
    let faults = [
        Fault::Refuse(503, "SlowDown"),
        Fault::Reset,
        Fault::LoseAnswer,
    ];
    bucket.fail(move |_| faults.get(random.lock().unwrap().usize(..200)).copied());
    crowd(&s, "s3://plant/", 6, |_, line| bucket.command(&s, line));
}

#[test]
#[ignore = "needs moto_server"]
fn moto_serves_a_crowd() {
    let (s, moto) = (Scratch::new(), Moto::start());
    let address = unreliable(moto.address);
    crowd(&s, "s3://plant/", 12, |_, line| {
        let mut command = command(&s, address, line);
        command.envs(KEYS);
        command
    });
}

/// A proxy that drops some requests and some answers. It passes on one request at a time, as moto
/// does not test a condition and write in one step.
fn unreliable(server: SocketAddr) -> SocketAddr {
    let (listener, address) = listener();
    let random = Arc::new(Mutex::new(fastrand::Rng::with_seed(1)));
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let random = random.clone();
            std::thread::spawn(move || -> io::Result<()> {
                let (request, body) =
                    crate::common::bucket::read_request(&mut BufReader::new(&client))?;
                let (mut random, mut answer) = (random.lock().unwrap(), Vec::new());
                let luck = random.u8(..100);
                if luck > 0 {
                    let mut stream = TcpStream::connect(server)?;
                    stream.write_all(&[request.head().as_bytes(), &body].concat())?;
                    stream.read_to_end(&mut answer)?;
                }
                drop(random);
                (&client).write_all(if luck > 1 { &answer } else { &[] })
            });
        }
    });
    address
}
