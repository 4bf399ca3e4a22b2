//! A small S3 server on loopback with the bucket `plant`. It counts requests, and fails on demand.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use md5::{Digest, Md5};

use crate::common::{BINARY, Run, Scratch};

const PAGE_KEYS: usize = 1000;
pub const KEYS: [(&str, &str); 2] = [
    ("AWS_ACCESS_KEY_ID", "test"),
    ("AWS_SECRET_ACCESS_KEY", "test"),
];

/// The command, with no setting of the developer's and no address but `server`.
pub fn command(s: &Scratch, server: SocketAddr, line: &str) -> Command {
    let mut command = s.program(BINARY, &Vec::from_iter(line.split_whitespace()));
    command
        .env_clear()
        .env("XDG_DATA_HOME", s.path(".data"))
        .env("XDG_CACHE_HOME", s.path(".cache"))
        .env("HOME", s.path(""))
        .env("USERPROFILE", s.path(""));
    // Windows needs these for sockets and for temporary files.
    command.envs(
        ["SYSTEMROOT", "TMP"]
            .into_iter()
            .filter_map(|name| Some((name, std::env::var_os(name)?))),
    );
    command.envs(
        ["AWS_ENDPOINT_URL", "AWS_METADATA_ENDPOINT"]
            .map(|name| (name, format!("http://{server}"))),
    );
    // Whatever a test unsets or spoils, no request leaves this machine.
    command
        .env("ALL_PROXY", format!("http://{server}"))
        .env("NO_PROXY", "127.0.0.1");
    command
}

pub fn listener() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

/// A real implementation of S3, for the tests that are ignored.
pub struct Moto {
    child: Child,
    pub address: SocketAddr,
}

impl Moto {
    /// With the bucket `plant`.
    pub fn start() -> Self {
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

    pub fn put(&self, key: &str, body: &str) {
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

    pub fn run(&self, s: &Scratch, line: &str) -> Run {
        Run::of(command(s, self.address, line).envs(KEYS))
    }
}

impl Drop for Moto {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[derive(Debug, Clone, Default)]
pub struct Request {
    pub method: String,
    target: String,
    pub key: String,
    pub query: BTreeMap<String, String>,
    pub headers: BTreeMap<String, String>,
    pub sent_bytes: usize,
    pub fetched_bytes: usize,
}

impl Request {
    /// What stands before its body, for passing it on.
    pub fn head(&self) -> String {
        let headers = self
            .headers
            .iter()
            .map(|(name, value)| format!("{name}: {value}\r\n"));
        let headers = String::from_iter(headers);
        format!(
            "{} {} HTTP/1.1\r\n{headers}connection: close\r\n\r\n",
            self.method, self.target
        )
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Fault {
    /// Answers with this status and error code.
    Refuse(u16, &'static str),
    /// Closes the connection, and does nothing.
    Reset,
    /// Does the work, and closes the connection.
    LoseAnswer,
    /// Closes the connection in the middle of the answer.
    CutAnswer,
    /// Overwrites a file although the request forbids it.
    IgnoreCondition,
    /// Sends the whole file although the request asks for a part.
    IgnoreRange,
    /// Answers 200 with this text.
    Answer(&'static str),
}

type Faults = dyn Fn(&Request) -> Option<Fault> + Send + Sync;

#[derive(Default)]
pub struct State {
    pub objects: BTreeMap<String, Vec<u8>>,
    pub requests: Vec<Request>,
    uploads: BTreeMap<String, BTreeMap<u32, Vec<u8>>>,
    faults: Option<Arc<Faults>>,
}

#[derive(Clone)]
pub struct Bucket {
    pub address: SocketAddr,
    state: Arc<Mutex<State>>,
}

impl Bucket {
    pub fn start() -> Self {
        Self::behind(|stream| stream)
    }

    /// With a layer, such as TLS, around each connection.
    pub fn behind<S: Read + Write + Send + 'static>(
        wrap: impl Fn(TcpStream) -> S + Send + 'static,
    ) -> Self {
        let (listener, address) = listener();
        let state = Arc::default();
        let bucket = Self { address, state };
        let server = bucket.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (server, stream) = (server.clone(), wrap(stream));
                std::thread::spawn(move || server.serve(stream));
            }
        });
        bucket
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// `faults` sees each request before it is served, and may hold it up.
    pub fn fail(&self, faults: impl Fn(&Request) -> Option<Fault> + Send + Sync + 'static) {
        self.state().faults = Some(Arc::new(faults));
    }

    /// Spoils the next requests of one kind, one fault each.
    pub fn fail_next(&self, is_meant: fn(&Request) -> bool, faults: &[Fault]) {
        let left = Mutex::new(Vec::from(faults).into_iter());
        self.fail(move |request| is_meant(request).then(|| left.lock().unwrap().next())?);
    }

    pub fn command(&self, s: &Scratch, line: &str) -> Command {
        let mut command = command(s, self.address, line);
        command.envs(KEYS);
        command
    }

    pub fn run(&self, s: &Scratch, line: &str) -> Run {
        Run::of(&mut self.command(s, line))
    }

    fn serve(&self, stream: impl Read + Write) -> io::Result<()> {
        let mut stream = BufReader::new(stream);
        let (mut request, body) = read_request(&mut stream)?;
        let faults = self.state().faults.clone();
        let fault = faults.and_then(|faults| faults(&request));
        if let Some(Fault::IgnoreCondition) = fault {
            request.headers.remove("if-none-match");
        }
        if let Some(Fault::IgnoreRange) = fault {
            request.headers.remove("range");
        }
        let mut state = self.state();
        let (status, headers, body) = match fault {
            Some(Fault::Refuse(status, code)) => refusal(status, code),
            Some(Fault::Answer(text)) => ok(text),
            Some(Fault::Reset) => refusal(500, "unsent"),
            _ => state.answer(&request, body),
        };
        let mut answer = format!(
            "HTTP/1.1 {status} X\r\nContent-Length: {}\r\nETag: \"1\"\r\nConnection: close\r\n\
             Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT\r\n{headers}\r\n",
            body.len()
        )
        .into_bytes();
        if request.method != "HEAD" {
            request.fetched_bytes = body.len();
            answer.extend(body);
        }
        state.requests.push(request);
        drop(state);
        match fault {
            Some(Fault::Reset | Fault::LoseAnswer) => answer.clear(),
            Some(Fault::CutAnswer) => answer.truncate(answer.len() - 1),
            _ => {}
        }
        stream.get_mut().write_all(&answer)?;
        stream.get_mut().flush()
    }
}

/// Status, more headers, and body.
type Answer = (u16, String, Vec<u8>);

fn ok(body: impl Into<Vec<u8>>) -> Answer {
    (200, String::new(), body.into())
}

fn refusal(status: u16, code: &str) -> Answer {
    let body = format!("<Error><Code>{code}</Code></Error>");
    (status, String::new(), body.into())
}

impl State {
    fn answer(&mut self, request: &Request, body: Vec<u8>) -> Answer {
        let (key, query) = (&request.key, &request.query);
        let is_taken =
            request.headers.contains_key("if-none-match") && self.objects.contains_key(key);
        match (request.method.as_str(), query.get("uploadId")) {
            (_, Some(id)) if !self.uploads.contains_key(id) => refusal(404, "NoSuchUpload"),
            // As a bucket with Object Lock does.
            ("PUT", _)
                if request.headers.get("content-md5")
                    != Some(&BASE64_STANDARD.encode(Md5::digest(&body))) =>
            {
                refusal(400, "InvalidRequest")
            }
            ("PUT" | "POST", _) if is_taken => refusal(412, "PreconditionFailed"),
            ("PUT", Some(id)) => {
                let parts = self.uploads.get_mut(id).unwrap();
                parts.insert(query["partNumber"].parse().unwrap(), body);
                ok("")
            }
            ("POST", Some(id)) => {
                let parts = Vec::from_iter(self.uploads.remove(id).unwrap().into_values());
                self.objects.insert(key.clone(), parts.concat());
                ok("<Result><ETag>1</ETag></Result>")
            }
            ("DELETE", Some(id)) => ok(self.uploads.remove(id).map_or("", |_| "")),
            ("POST", None) if query.contains_key("uploads") => {
                let id = self.requests.len().to_string();
                self.uploads.insert(id.clone(), BTreeMap::new());
                ok(format!("<Result><UploadId>{id}</UploadId></Result>"))
            }
            ("POST", None) => refusal(501, "NotImplemented"),
            ("PUT", None) => {
                self.objects.insert(key.clone(), body);
                ok("")
            }
            ("DELETE", None) => {
                self.objects.remove(key);
                ok("")
            }
            _ if query.contains_key("list-type") => self.list(query),
            _ => match self.objects.get(key) {
                Some(bytes) => part_of(bytes, request.headers.get("range")),
                None => refusal(404, "NoSuchKey"),
            },
        }
    }

    fn list(&self, query: &BTreeMap<String, String>) -> Answer {
        let text = |name| query.get(name).map_or("", String::as_str);
        let (prefix, after) = (
            text("prefix"),
            text("continuation-token").max(text("start-after")),
        );
        let (mut files, mut folders, mut token) = (Vec::new(), BTreeSet::new(), String::new());
        for (key, bytes) in &self.objects {
            let Some(rest) = key.strip_prefix(prefix).filter(|_| key.as_str() > after) else {
                continue;
            };
            match rest
                .split_once('/')
                .filter(|_| query.contains_key("delimiter"))
            {
                Some((name, _)) => drop(folders.insert(format!(
                    "<CommonPrefixes><Prefix>{prefix}{name}/</Prefix></CommonPrefixes>"
                ))),
                None => files.push(format!(
                    "<Contents><Key>{key}</Key><Size>{}</Size>\
                     <LastModified>2024-01-01T00:00:00Z</LastModified></Contents>",
                    bytes.len()
                )),
            }
            if files.len() == PAGE_KEYS {
                token = format!("<NextContinuationToken>{key}</NextContinuationToken>");
                break;
            }
        }
        let rows = String::from_iter(files.into_iter().chain(folders));
        ok(format!(
            "<ListBucketResult>{rows}{token}</ListBucketResult>"
        ))
    }
}

fn part_of(bytes: &[u8], range: Option<&String>) -> Answer {
    let Some((first, last)) = range.and_then(|text| text.strip_prefix("bytes=")?.split_once('-'))
    else {
        return ok(bytes);
    };
    let first: usize = first.parse().unwrap();
    if first >= bytes.len() {
        return refusal(416, "InvalidRange");
    }
    let last = last.parse().unwrap_or(usize::MAX).min(bytes.len() - 1);
    let header = format!("Content-Range: bytes {first}-{last}/{}\r\n", bytes.len());
    (206, header, bytes[first..=last].into())
}

pub fn read_request(stream: &mut impl BufRead) -> io::Result<(Request, Vec<u8>)> {
    let mut lines = stream.by_ref().lines();
    let line = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
    let mut words = line.split(' ');
    let (method, target) = (words.next().unwrap(), words.next().unwrap());
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let pairs = query
        .split('&')
        .map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    let mut request = Request {
        method: method.into(),
        target: target.into(),
        key: decode(path.strip_prefix("/plant/").unwrap_or_default()),
        query: pairs
            .map(|(name, value)| (name.into(), decode(value)))
            .collect(),
        ..Request::default()
    };
    while let Some((name, value)) = lines
        .next()
        .transpose()?
        .unwrap_or_default()
        .split_once(": ")
    {
        request
            .headers
            .insert(name.to_ascii_lowercase(), value.into());
    }
    let length = request.headers.get("content-length");
    request.sent_bytes = length.map_or(0, |text| text.parse().unwrap());
    let mut body = vec![0; request.sent_bytes];
    stream.read_exact(&mut body)?;
    Ok((request, body))
}

fn decode(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = Vec::from(parts.next().unwrap());
    for part in parts {
        bytes.push(u8::from_str_radix(&part[..2], 16).unwrap());
        bytes.extend(part[2..].bytes());
    }
    String::from_utf8(bytes).unwrap()
}
