//! Boxes in S3. Every run here is pointed at a server of the test's own, on loopback.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::common::bucket::{Bucket, Fault, KEYS, Moto, Request, command, listener};
use crate::common::{Run, Scratch};

const SEND: &str = "send src --to acme --outbox s3://plant/night";
const RECEIVE: &str = "receive s3://plant/night site";

/// Ed25519, valid until 2120. The key's seed is 32 times the byte 1.
const AUTHORITY: &str = "-----BEGIN CERTIFICATE-----
MIH1MIGooAMCAQICAQ4wBQYDK2VwMBkxFzAVBgNVBAMMDnRlc3QgYXV0aG9yaXR5
MCAXDTIwMDEwMTAwMDAwMFoYDzIxMjAwMTAxMDAwMDAwWjAZMRcwFQYDVQQDDA50
ZXN0IGF1dGhvcml0eTAqMAUGAytlcAMhAIqI4910CfGV/VLbLTy6XXLKZwm/HZQS
G/N0iAG0D29coxMwETAPBgNVHRMBAf8EBTADAQH/MAUGAytlcANBAD1kzTUE7QDA
O8kTUaDs2DJ3S+zmw/SZe/FcXBXCopWvT0FRA9X+vMIm3OcaJCBctJAV4XryZ7C1
9HJGRDew0QA=
-----END CERTIFICATE-----
";
/// For 127.0.0.1, signed by the authority. The key's seed is 32 times the byte 2.
const SERVER: &str = "-----BEGIN CERTIFICATE-----
MIHvMIGioAMCAQICAQgwBQYDK2VwMBkxFzAVBgNVBAMMDnRlc3QgYXV0aG9yaXR5
MCAXDTIwMDEwMTAwMDAwMFoYDzIxMjAwMTAxMDAwMDAwWjATMREwDwYDVQQDDAhs
b29wYmFjazAqMAUGAytlcAMhAIE5dw6ofRdfVqNUZsNMfszLjYqRtO43ol32D1uP
ybOUoxMwETAPBgNVHREECDAGhwR/AAABMAUGAytlcANBAPTKiFbcDexvR9bamd3o
/h5iS5E67d9b1uPqpzSMTGsymmFVb5ZBSwReeKBBh4G4UqdUvwmzWfUXY2g0RQpY
RwU=
-----END CERTIFICATE-----
";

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
fn retries_are_bounded_and_a_refusal_gets_none() {
    for (status, code, tries) in [(503, "SlowDown", 3), (403, "AccessDenied", 1)] {
        let (s, bucket) = (Scratch::new(), Bucket::start());
        bucket.fail(move |_| Some(Fault::Refuse(status, code)));
        Run::of(bucket.command(&s, RECEIVE).env("AWS_MAX_ATTEMPTS", "3"))
            .exits(2)
            .says(&["s3://plant/night", code]);
        assert_eq!(bucket.state().requests.len(), tries);
    }
}

#[test]
fn failures_that_pass_stop_no_shipment() {
    for fault in [
        Fault::Refuse(409, "ConditionalRequestConflict"),
        Fault::Refuse(400, "RequestTimeout"),
        Fault::Refuse(429, "TooManyRequests"),
        Fault::Reset,
        Fault::LoseAnswer,
    ] {
        let (s, bucket) = (Scratch::new(), Bucket::start());
        s.source("pump:1");
        bucket.fail_next(|request| request.method == "PUT", &[fault]);
        assert_eq!(bucket.run(&s, SEND).exits(0).stderr, "", "{fault:?}");
        bucket.fail_next(|request| request.method == "GET", &[Fault::CutAnswer]);
        bucket.run(&s, RECEIVE).exits(0);
        assert_eq!(s.content("site"), s.content("src"));
    }
}

#[test]
fn an_upload_in_parts_survives_trouble_at_its_end() {
    let (s, bucket) = (Scratch::new(), Bucket::start());
    s.source("pump:1");
    s.write("src/src/pump.c", noise());
    bucket.fail_next(
        |request| request.method == "POST" && request.query.contains_key("uploadId"),
        &[
            Fault::Refuse(200, "InternalError"),
            Fault::Refuse(409, "ConditionalRequestConflict"),
            Fault::LoseAnswer,
        ],
    );
    bucket.run(&s, SEND).exits(0);
    bucket.run(&s, RECEIVE).exits(0);
    assert!(s.content("site") == s.content("src"));
}

#[test]
fn foreign_keys_and_a_missing_bulk_delete_do_no_harm() {
    let (s, bucket) = (Scratch::new(), Bucket::start());
    let foreign = [
        "night/",
        "night/..",
        "night/../a",
        "night//a",
        "night/a\u{1}",
    ];
    let objects = foreign.map(|key| (key.to_owned(), Vec::new()));
    bucket.state().objects.extend(objects);
    s.source("pump:1");
    bucket.run(&s, SEND).exits(0);
    bucket.run(&s, &format!("{RECEIVE} --delete")).exits(0);
    assert_eq!(s.content("site"), s.content("src"));
    let left = Vec::from_iter(bucket.state().objects.keys().cloned());
    assert_eq!(left[..5], foreign);
    assert_eq!(left[5..], ["night/receipts/acme.receipt.json"]);
}

#[test]
fn plain_http_needs_no_certificates() {
    let (s, bucket) = (Scratch::new(), Bucket::start());
    s.source("pump:1");
    s.write("none/empty.pem", "");
    let none = [
        ("SSL_CERT_FILE", "none/empty.pem"),
        ("SSL_CERT_DIR", "none"),
    ];
    Run::of(bucket.command(&s, SEND).envs(none)).exits(0);
}

fn encrypted_bucket() -> Bucket {
    let pkcs8_head = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";
    let key = PrivateKeyDer::try_from([&pkcs8_head[..], &[2; 32]].concat()).unwrap();
    let chain = vec![CertificateDer::from_pem_slice(SERVER.as_bytes()).unwrap()];
    #[allow(deprecated, reason = "ring is the only provider that is built")]
    let config = rustls::ServerConfig::builder().with_no_client_auth();
    let config = Arc::new(config.with_single_cert(chain, key).unwrap());
    Bucket::behind(move |stream| {
        let connection = rustls::ServerConnection::new(config.clone()).unwrap();
        rustls::StreamOwned::new(connection, stream)
    })
}

#[test]
fn a_certificate_is_always_checked() {
    let (s, bucket) = (Scratch::new(), encrypted_bucket());
    s.source("pump:1");
    s.write("authority.pem", AUTHORITY);
    s.write("other.pem", SERVER);
    let send = |name, value| {
        let mut command = bucket.command(&s, SEND);
        command.env("AWS_ENDPOINT_URL", format!("https://{}", bucket.address));
        Run::of(command.env(name, value))
    };
    for (name, value, cause) in [
        ("AWS_CA_BUNDLE", "other.pem", "invalid peer certificate"),
        ("AWS_CA_BUNDLE", "absent.pem", "absent.pem"),
        ("AWS_CA_BUNDLE", "src/catalog.xml", "PEM"),
        (
            "AWS_ALLOW_INVALID_CERTIFICATES",
            "true",
            "[insecure-connection]",
        ),
    ] {
        send(name, value).exits(2).says(&[cause, "AWS_CA_BUNDLE"]);
    }
    assert!(bucket.state().requests.is_empty());
    send("AWS_CA_BUNDLE", "authority.pem").exits(0);
}

#[test]
fn white_space_around_a_variable_is_dropped() {
    let (s, bucket) = (Scratch::new(), Bucket::start());
    s.source("pump:1");
    let mut send = bucket.command(&s, SEND);
    send.env("AWS_ACCESS_KEY_ID", "key\n")
        .env("AWS_SESSION_TOKEN", " token\r\n")
        .env("AWS_REGION", "eu-west-3\n")
        .env("AWS_ENDPOINT_URL_S3", "\n")
        .env("AWS_ENDPOINT_URL", format!("http://{}\n", bucket.address));
    Run::of(&mut send).exits(0);
    let headers = bucket.state().requests[0].headers.clone();
    assert_eq!(headers["x-amz-security-token"], "token");
    assert!(
        headers["authorization"].contains("=key/")
            && headers["authorization"].contains("/eu-west-3/")
    );
}

#[test]
fn a_bad_value_names_its_variable_and_shows_no_secret() {
    let (s, bucket) = (Scratch::new(), Bucket::start());
    let refuse = |name: &str, value: &std::ffi::OsStr| {
        let run = Run::of(bucket.command(&s, RECEIVE).env(name, value))
            .exits(2)
            .says(&[name]);
        assert!(!run.stderr.contains("hush"), "{}", run.stderr);
    };
    for (name, value) in [
        ("AWS_ACCESS_KEY_ID", "hush\nhush"),
        ("AWS_ACCESS_KEY_ID", "\u{feff}hush"),
        ("AWS_SECRET_ACCESS_KEY", "hush\rhush"),
        ("AWS_SESSION_TOKEN", "hush\u{7f}"),
        ("AWS_REGION", "eu central"),
        ("AWS_DEFAULT_REGION", "\"eu-west-1\""),
        ("AWS_ENDPOINT_URL", "127.0.0.1:9000"),
        ("AWS_ENDPOINT_URL", "ftp://127.0.0.1"),
        ("AWS_ENDPOINT_URL", "http://"),
        ("AWS_ENDPOINT_URL_S3", "http://127.0.0.1:b"),
        ("AWS_ENDPOINT_URL_S3", "http://127.0.0.1/<bucket>"),
        ("AWS_ENDPOINT_URL_STS", "sts"),
        ("AWS_MAX_ATTEMPTS", "0"),
        ("AWS_UNSIGNED_PAYLOAD", "perhaps"),
        ("AWS_VIRTUAL_HOSTED_STYLE_REQUEST", "perhaps"),
        ("AWS_CHECKSUM_ALGORITHM", "md4"),
        ("AWS_TIMEOUT", "long"),
    ] {
        refuse(name, value.as_ref());
    }
    #[cfg(unix)]
    refuse(
        "AWS_ENDPOINT_URL_S3",
        std::os::unix::ffi::OsStrExt::from_bytes(b"http://127.0.0.1/\xff"),
    );
    assert!(bucket.state().requests.is_empty());
}

#[test]
fn a_listing_that_is_not_whole_is_no_empty_box() {
    for (page, cause) in [
        ("", "no listing"),
        ("<html><body>Sign in</body></html>", "no listing"),
        ("<Error><Code>InternalError</Code></Error>", "no listing"),
        ("<ListAllMyBucketsResult/>", "no listing"),
        ("<ListBucketResult><Name>plant</Name>", "cannot list"),
        (
            "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>",
            "no token",
        ),
        (
            "<ListBucketResult><NextContinuationToken>a</NextContinuationToken></ListBucketResult>",
            "same page",
        ),
    ] {
        let (s, bucket) = (Scratch::new(), Bucket::start());
        s.source("pump:1");
        bucket.fail(move |request| {
            request
                .query
                .contains_key("list-type")
                .then_some(Fault::Answer(page))
        });
        for line in [RECEIVE, SEND] {
            bucket
                .run(&s, line)
                .exits(2)
                .says(&["s3://plant/night", cause]);
        }
        assert!(bucket.state().objects.is_empty());
    }
}

#[test]
fn a_missing_bucket_is_no_missing_store() {
    let (s, bucket) = (Scratch::new(), Bucket::start());
    bucket.fail(|_| Some(Fault::Refuse(404, "NoSuchBucket")));
    bucket
        .run(&s, "log --store s3://plant/store")
        .exits(2)
        .says(&["NoSuchBucket"]);
}

#[test]
fn a_bucket_may_take_nothing_but_uploads() {
    let (s, bucket) = (Scratch::new(), Bucket::start());
    bucket.fail(|request| (request.method != "PUT").then_some(Fault::Refuse(403, "AccessDenied")));
    s.source("pump:1");
    bucket.run(&s, SEND).exits(0).says(&["[bad-receipt]"]);
    s.source("pump:2");
    let second = bucket.run(&s, &format!("{SEND} --allow bad-receipt"));
    assert_eq!(second.exits(0).stderr, "");
    bucket.fail(|_| None);
    bucket.run(&s, RECEIVE).exits(0);
    assert_eq!(s.content("site"), s.content("src"));

    // Wrong credentials are not taken for such a bucket.
    bucket.fail(|_| Some(Fault::Refuse(403, "SignatureDoesNotMatch")));
    bucket
        .run(&s, SEND)
        .exits(2)
        .says(&["cannot list", "SignatureDoesNotMatch"]);
}

#[test]
fn a_lost_answer_does_not_block_a_bucket_that_takes_nothing_but_uploads() {
    let (s, bucket, is_first) = (Scratch::new(), Bucket::start(), AtomicBool::new(true));
    bucket.fail(move |request| match request.method.as_str() {
        "PUT" => is_first.swap(false, Relaxed).then_some(Fault::LoseAnswer),
        _ => Some(Fault::Refuse(403, "AccessDenied")),
    });
    s.source("pump:1");
    bucket
        .run(&s, SEND)
        .exits(2)
        .says(&["[number-taken]", "run again"]);
    s.source("pump:2");
    bucket.run(&s, SEND).exits(0);
    bucket.fail(|_| None);
    bucket
        .state()
        .objects
        .remove("night/acme-000001.zip")
        .unwrap();
    bucket.run(&s, RECEIVE).exits(0);
    assert_eq!(s.content("site"), s.content("src"));
}

#[test]
fn a_server_may_answer_a_range_with_the_whole_file() {
    let (s, bucket) = (Scratch::new(), Bucket::start());
    bucket.fail(|_| Some(Fault::IgnoreRange));
    s.source("pump:1 valve:1");
    s.write("src/src/pump.c", noise());
    bucket
        .run(&s, &format!("{SEND} --store s3://plant/store"))
        .exits(0);
    bucket.run(&s, RECEIVE).exits(0);
    assert!(s.content("site") == s.content("src"));
    bucket
        .run(&s, "check store: --strict --store s3://plant/store")
        .exits(0);
}

#[test]
fn the_token_of_a_web_identity_goes_only_to_a_server_that_is_named() {
    const GRANT: &str = "<Response><AssumeRoleWithWebIdentityResult><Credentials>\
        <AccessKeyId>granted</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken>\
        <Expiration>2120-01-01T00:00:00Z</Expiration></Credentials></AssumeRoleWithWebIdentityResult></Response>";
    let (s, bucket, (proxy, proxy_address)) = (Scratch::new(), encrypted_bucket(), listener());
    s.source("pump:1");
    s.write("authority.pem", AUTHORITY);
    s.write("token", "hush");
    let has_token = |request: &Request| request.query.contains_key("WebIdentityToken");
    let own = format!("https://{}", bucket.address);
    let send = |names: &[&str], url: &str| {
        let mut send = command(&s, proxy_address, SEND);
        send.env_remove("AWS_ENDPOINT_URL")
            .envs(names.iter().map(|name| (name, url)))
            .envs([
                ("AWS_WEB_IDENTITY_TOKEN_FILE", "token"),
                ("AWS_ROLE_ARN", "sender"),
                ("AWS_CA_BUNDLE", "authority.pem"),
                ("AWS_MAX_ATTEMPTS", "1"),
            ]);
        send
    };
    Run::of(&mut send(&["AWS_ENDPOINT_URL_S3"], &own))
        .exits(2)
        .says(&["AWS_ENDPOINT_URL_STS"]);
    Run::of(&mut send(
        &["AWS_ENDPOINT_URL"],
        &own.replace("https", "http"),
    ))
    .exits(2)
    .says(&["AWS_ENDPOINT_URL_STS", "unencrypted"]);
    assert!(bucket.state().requests.is_empty());

    bucket.fail(move |request| has_token(request).then_some(Fault::Reset));
    let failed = Run::of(&mut send(&["AWS_ENDPOINT_URL"], &own)).exits(2);
    assert!(!failed.stderr.contains("hush"), "{}", failed.stderr);

    bucket.fail(move |request| has_token(request).then_some(Fault::Answer(GRANT)));
    for names in [
        &["AWS_ENDPOINT_URL"][..],
        &["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL_STS"],
    ] {
        Run::of(&mut send(names, &own)).exits(0);
        let requests = std::mem::take(&mut bucket.state().requests);
        assert!(requests.iter().any(has_token));
        assert!(requests[requests.len() - 1].headers["authorization"].contains("=granted/"));
    }
    // Static credentials come first, so the token goes nowhere.
    Run::of(send(&["AWS_ENDPOINT_URL_S3"], &own).envs(KEYS)).exits(0);
    assert!(!bucket.state().requests.iter().any(has_token));
    proxy.set_nonblocking(true).unwrap();
    assert!(proxy.accept().is_err());
}

#[cfg(unix)]
#[test]
fn a_signal_ends_a_wait_for_the_server() {
    use std::os::unix::process::ExitStatusExt;

    use rustix::process::{Pid, Signal, kill_process};

    // The server never answers, or always asks for another try. An upload keeps a temporary file open.
    for (line, method, hangs) in [
        (RECEIVE, "GET", true),
        (RECEIVE, "GET", false),
        (SEND, "PUT", true),
        (SEND, "PUT", false),
    ] {
        let (s, bucket) = (Scratch::new(), Bucket::start());
        s.source("pump:1");
        let (asked, was_asked) = std::sync::mpsc::channel();
        bucket.fail(move |request| {
            if request.method != method {
                return None;
            }
            let _ = asked.send(());
            loop {
                if !hangs {
                    return Some(Fault::Refuse(503, "SlowDown"));
                }
                std::thread::park();
            }
        });
        let mut run = bucket.command(&s, line);
        let mut child = run
            .env("AWS_MAX_ATTEMPTS", "1000000")
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap();
        was_asked.recv().unwrap();
        kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
        bucket.fail(|_| None);
        bucket.run(&s, SEND).exits(0);
        bucket.run(&s, RECEIVE).exits(0);
        assert_eq!(s.content("site"), s.content("src"));
    }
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
        s.write("src/src/pump.c", bytes);
        let unwritable = Bucket::start();
        unwritable.fail(|request| {
            (request.method != "GET").then_some(Fault::Refuse(403, "AccessDenied"))
        });
        unwritable
            .run(&s, &format!("{SEND} --store second"))
            .exits(2);
        moto.run(&s, &format!("{SEND} --store second"))
            .exits(2)
            .says(&["[number-taken]"]);
        s.source("pump:1");
        moto.run(&s, RECEIVE).exits(0);
        assert_eq!(s.content("site"), s.content("src"));
    }
}
