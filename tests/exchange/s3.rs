//! Boxes in S3. Every run here is pointed at a server of the test's own, on loopback.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::common::{BINARY, Run, Scratch};

const KEYS: [(&str, &str); 2] = [
    ("AWS_ACCESS_KEY_ID", "test"),
    ("AWS_SECRET_ACCESS_KEY", "test"),
];
const SEND: &str = "send src --to acme --outbox s3://plant/night";
const RECEIVE: &str = "receive s3://plant/night site";

/// The command, with no setting of the developer's and no address but `server`.
fn command(s: &Scratch, server: SocketAddr, line: &str) -> Command {
    let mut command = s.program(BINARY, &Vec::from_iter(line.split(' ')));
    command
        .env_clear()
        .env("XDG_DATA_HOME", s.path(".data"))
        .env("XDG_CACHE_HOME", s.path(".cache"));
    command.env("HOME", s.path(""));
    command.envs(
        ["AWS_ENDPOINT_URL", "AWS_METADATA_ENDPOINT"]
            .map(|name| (name, format!("http://{server}"))),
    );
    command
}

fn listener() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

struct Moto {
    child: Child,
    address: SocketAddr,
}

impl Moto {
    /// With the bucket `plant`.
    fn start() -> Self {
        let address = listener().1;
        let mut command = Command::new("moto_server");
        command.args(["-H", "127.0.0.1", "-p", &address.port().to_string()]);
        let child = command
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("moto_server is on PATH");
        let moto = Self { child, address };
        let is_up = (0..600).any(|_| {
            std::thread::sleep(Duration::from_millis(100));
            TcpStream::connect(address).is_ok()
        });
        assert!(is_up);
        moto.put("", "");
        moto
    }

    fn put(&self, key: &str, body: &str) {
        let (mut stream, mut answer) = (TcpStream::connect(self.address).unwrap(), String::new());
        let head = format!(
            "Host: {}\r\nContent-Length: {}\r\nConnection: close",
            self.address,
            body.len()
        );
        let signature =
            "Authorization: AWS4-HMAC-SHA256 Credential=test/20240101/us-east-1/s3/aws4_request";
        stream
            .write_all(
                format!("PUT /plant{key} HTTP/1.1\r\n{head}\r\n{signature}\r\n\r\n{body}")
                    .as_bytes(),
            )
            .unwrap();
        stream.read_to_string(&mut answer).unwrap();
        assert!(answer.starts_with("HTTP/1.1 200"), "{answer}");
    }

    fn run(&self, s: &Scratch, line: &str) -> Run {
        Run::of(command(s, self.address, line).envs(KEYS))
    }
}

impl Drop for Moto {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Enough for two parts.
fn noise() -> Vec<u8> {
    let mut bytes = vec![0; 9 << 20];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}

#[test]
fn without_credentials_nobody_is_asked() {
    let (s, (listener, address)) = (Scratch::new(), listener());
    s.source("pump:1");
    for line in [SEND, RECEIVE] {
        Run::of(&mut command(&s, address, line))
            .exits(2)
            .says(&["AWS_ACCESS_KEY_ID", "[no-credentials]"]);
    }
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn retries_are_bounded() {
    let (s, (listener, address)) = (Scratch::new(), listener());
    let (count, requests) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let _ = (stream.read(&mut [0; 8192]), count.send(()));
            let _ = stream.write_all(
                b"HTTP/1.1 503 Slow Down\r\nContent-Length: 0\r\nConnection: close\r\n\r\n",
            );
        }
    });
    Run::of(command(&s, address, RECEIVE).envs(KEYS))
        .exits(2)
        .says(&["s3://plant/night", "503"]);
    assert_eq!(requests.try_iter().count(), 6);
}

#[test]
#[ignore = "needs moto_server"]
fn shipments_and_receipts_travel_through_a_bucket() {
    let (s, moto) = (Scratch::new(), Moto::start());
    // These sort first, and push the shipments onto the listing's second page.
    (0..1001).for_each(|number| moto.put(&format!("/night/a{number}"), ""));
    s.source("pump:1");
    s.write("src/src/pump.c", noise());
    moto.run(&s, SEND).exits(0);
    moto.run(&s, RECEIVE).exits(0);
    assert!(s.content("site") == s.content("src"));

    s.source("pump:2");
    moto.run(&s, SEND).exits(0);
    moto.run(&s, "status --max-age 0").exits(1);
    moto.run(&s, &format!("{RECEIVE} --delete")).exits(0);
    moto.run(&s, "status --max-age 0").exits(0);
    assert_eq!(s.content("site"), s.content("src"));
    assert!(
        moto.run(&s, "receive s3://plant/night other")
            .exits(0)
            .stdout
            .contains("No shipment")
    );
    moto.run(&s, "receive s3://absent other")
        .exits(2)
        .says(&["s3://absent", "NoSuchBucket"]);
}

#[test]
#[ignore = "needs moto_server"]
fn a_number_is_never_overwritten() {
    for bytes in [vec![1], noise()] {
        let (s, moto) = (Scratch::new(), Moto::start());
        s.source("pump:1");
        moto.run(&s, SEND).exits(0);
        // A second sender that listed the box just before the first one wrote to it.
        s.line("send src --to acme --outbox aside --store second")
            .exits(0);
        s.write("second/outgoing/acme.pending", bytes);
        let db = rusqlite::Connection::open(s.path("second/store.sqlite")).unwrap();
        db.execute("UPDATE entries SET pending = 1", []).unwrap();
        moto.run(&s, &format!("{SEND} --store second"))
            .exits(2)
            .says(&["[number-taken]"]);
        moto.run(&s, RECEIVE).exits(0);
        assert_eq!(s.content("site"), s.content("src"));
    }
}
