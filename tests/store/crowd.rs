//! Several processes on one store at once, with kills, failed requests and prunes among them.
//!
//! Seeds fix which runs are killed, and at which step. What is asserted holds for any order of the runs.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};

use crate::common::bucket::{Bucket, Fault, KEYS, Moto, command, listener, read_request};
use crate::common::{KILL_AT, KILLED, Run, Scratch};
use crate::store::{column, objects};

/// Two machines serve the first partner.
const SENDERS: [&str; 3] = ["a", "a", "b"];
/// About as many requests as a send makes, or twice its renames and removals.
const MOST_STEPS: usize = 24;

/// The store and the boxes are folders, or else in the bucket of `server`.
fn crowd(s: &Scratch, server: Option<SocketAddr>, rounds: u32) {
    let root = server.map_or("", |_| "s3://plant/");
    let unused = listener();
    let machine = |number: usize, line: &str| {
        let mut command = command(s, server.unwrap_or(unused.1), line);
        command.envs(KEYS);
        command.env("CATSYNC_STORE", format!("{root}store"));
        command.env("XDG_CACHE_HOME", s.path(&format!(".cache/{number}")));
        command
    };
    let send = |partner, source: &str| {
        format!("send {source} --to {partner} --outbox {root}{partner} --compact")
    };
    s.release("first", &objects(&[1; 6]));
    Run::of(&mut machine(0, &send("a", "first"))).exits(0);

    let [reported, killed] = [0, 0].map(AtomicUsize::new);
    // One run in three is to be killed. Any other may only lose the race for its partner.
    let run = |number, line: &str, random: &mut fastrand::Rng| {
        let mut command = machine(number, line);
        if random.u8(..3) == 0 {
            let was_killed = match server {
                Some(server) => kill_at_request(command, server, random.usize(..MOST_STEPS)),
                None => {
                    command.env(KILL_AT, random.usize(..MOST_STEPS).to_string());
                    Run::of(&mut command).code == Some(KILLED)
                }
            };
            killed.fetch_add(was_killed.into(), Relaxed);
            return;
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
    // A killed run may have got through. The other three are `first` and twice `last`.
    let reported = reported.into_inner();
    assert!(killed.into_inner() > 0);
    assert!(
        reported > 0 && counts.values().sum::<usize>() >= reported + 3,
        "{reported} {counts:?}"
    );
    run("check store: --strict");
}

#[test]
fn a_folder_serves_a_crowd() {
    crowd(&Scratch::new(), None, 12);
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
    crowd(&s, Some(bucket.address), 6);
}

#[test]
#[ignore = "needs moto_server"]
fn moto_serves_a_crowd() {
    let (s, moto) = (Scratch::new(), Moto::start());
    crowd(&s, Some(unreliable(moto.address)), 12);
}

/// Kills the command while it waits for the answer to this request. False if it makes fewer.
fn kill_at_request(mut command: Command, server: SocketAddr, chosen: usize) -> bool {
    let (listener, proxy) = listener();
    command.env("AWS_ENDPOINT_URL", format!("http://{proxy}"));
    command.stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    let (mut output, (sender, events)) = (child.stdout.take().unwrap(), mpsc::channel());
    let at_exit = sender.clone();
    std::thread::spawn(move || {
        let _ = io::copy(&mut output, &mut io::sink());
        at_exit.send(None)
    });
    std::thread::spawn(move || {
        for (number, mut client) in listener.incoming().flatten().enumerate() {
            let answer = request_of(&client).and_then(|request| answer(server, &request));
            if number == chosen {
                return sender.send(Some(client));
            }
            let _ = client.write_all(&answer.unwrap_or_default());
        }
        Ok(())
    });
    let waiting_client = events.recv().unwrap();
    let _ = child.kill();
    child.wait().unwrap();
    waiting_client.is_some()
}

fn request_of(client: &TcpStream) -> io::Result<Vec<u8>> {
    let (request, body) = read_request(&mut BufReader::new(client))?;
    Ok([request.head().as_bytes(), &body].concat())
}

fn answer(server: SocketAddr, request: &[u8]) -> io::Result<Vec<u8>> {
    let (mut stream, mut answer) = (TcpStream::connect(server)?, Vec::new());
    stream.write_all(request)?;
    stream.read_to_end(&mut answer)?;
    Ok(answer)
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
                let request = request_of(&client)?;
                let mut random = random.lock().unwrap();
                let answer = match random.u8(..100) {
                    0 => return Ok(()),
                    1 => return answer(server, &request).map(drop),
                    _ => answer(server, &request)?,
                };
                drop(random);
                (&client).write_all(&answer)
            });
        }
    });
    address
}
