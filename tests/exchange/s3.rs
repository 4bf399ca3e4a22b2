//! Boxes in S3. Every run here is pointed at a server of the test's own, on loopback.

use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::common::bucket::{Bucket, Fault, Moto, command, listener};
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

#[test]
fn a_certificate_is_always_checked() {
    let pkcs8_head = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";
    let key = PrivateKeyDer::try_from([&pkcs8_head[..], &[2; 32]].concat()).unwrap();
    let chain = vec![CertificateDer::from_pem_slice(SERVER.as_bytes()).unwrap()];
    #[allow(deprecated, reason = "ring is the only provider that is built")]
    let config = rustls::ServerConfig::builder().with_no_client_auth();
    let config = Arc::new(config.with_single_cert(chain, key).unwrap());
    let bucket = Bucket::behind(move |stream| {
        let connection = rustls::ServerConnection::new(config.clone()).unwrap();
        rustls::StreamOwned::new(connection, stream)
    });
    let s = Scratch::new();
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
