//! Between `object_store` and the network: says which failures are transient, and evens out servers.
//!
//! `object_store` gives up after a fixed time, takes a 409 for a name that is taken, and does not
//! try a conditional write again. So its own retries are off, and [`retry`] signs each try anew.

use std::error::Error;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use md5::{Digest, Md5};
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
    HttpResponseBody, HttpService, ReqwestConnector,
};

use object_store::{ClientConfigKey, ClientOptions, HeaderValue};
use reqwest::header::{CONTENT_LENGTH, CONTENT_RANGE, ETAG, RANGE};
use reqwest::{Method, StatusCode};

use super::listing;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(32);
/// The largest file that is taken whole where a part of it was asked for. Most packs are smaller.
const MOST_WHOLE_BYTES: u64 = 32 << 20;

/// A failure that another try may not meet.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Transient(String);

/// The server knows these credentials, and they lack a right.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Denied(String);

/// Runs `request` until it ends in anything but a transient failure, at most `attempts` times,
/// however long each try takes.
pub(super) async fn retry<T>(
    attempts: u32,
    request: impl AsyncFn() -> object_store::Result<T>,
) -> object_store::Result<T> {
    for pause in pauses(attempts) {
        match request().await {
            Err(error) if causes(&error).any(|cause| cause.is::<Transient>()) => {
                // Up to a quarter longer, so that runs which failed together do not come back together.
                let share = (RandomState::new().hash_one(()) % 256) as u32;
                tokio::time::sleep(pause + pause * share / 1024).await;
            }
            outcome => return outcome,
        }
    }
    request().await
}

fn pauses(attempts: u32) -> impl Iterator<Item = Duration> {
    std::iter::successors(Some(FIRST_PAUSE), |pause| {
        Some(LONGEST_PAUSE.min(*pause * 2))
    })
    .take(attempts as usize - 1)
}

pub(super) fn causes<'a>(
    error: &'a (dyn Error + 'static),
) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| error.source())
}

/// The outer messages leave out the root, such as "Connection refused".
pub(super) fn with_root(error: &(dyn Error + 'static)) -> String {
    let text = error.to_string();
    match causes(error).last().map(ToString::to_string) {
        Some(root) if !text.contains(&root) => format!("{text}: {root}"),
        _ => text,
    }
}

#[derive(Debug)]
pub(super) struct Connector;

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let connect = |options: &ClientOptions| ReqwestConnector::default().connect(options);
        let allows_http = options.get_config_value(&ClientConfigKey::AllowHttp);
        let client = match connect(options) {
            // A small image has no certificates, and plain HTTP needs none.
            Err(_) if allows_http.as_deref() == Some("true") => {
                connect(&options.clone().with_no_system_certificates(true))
            }
            other => other,
        };
        Ok(HttpClient::new(Transport(client?)))
    }
}

#[derive(Debug)]
struct Transport(HttpClient);

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let query = request.uri().query().unwrap_or_default();
        let is_listing = query.contains("list-type=");
        let is_completion = request.method() == Method::POST && query.contains("uploadId=");
        if is_completion {
            // `object_store` has no way to make this call conditional.
            let any = HeaderValue::from_static("*");
            request.headers_mut().insert("if-none-match", any);
        }
        if request.method() == Method::PUT {
            // A bucket with Object Lock takes nothing without a checksum, and every server knows this one.
            let bytes = HttpResponseBody::new(request.body().clone())
                .bytes()
                .await?;
            let sum = header(BASE64_STANDARD.encode(Md5::digest(&bytes)));
            request.headers_mut().insert("content-md5", sum);
        }
        let (is_head, range) = (request.method() == Method::HEAD, asked_range(&request));
        let (mut head, body) = self.0.execute(request).await.map_err(broken)?.into_parts();
        let whole_for = range.filter(|_| head.status == StatusCode::OK);
        if let Some((first, last)) = whole_for {
            let size_bytes = head
                .headers
                .get(CONTENT_LENGTH)
                .and_then(|value| value.to_str().ok()?.parse::<u64>().ok());
            let most_bytes = MOST_WHOLE_BYTES.max((last + 1).saturating_sub(first));
            // Without an ETag it is a page of some proxy.
            if !head.headers.contains_key(ETAG) || size_bytes.is_some_and(|size| size > most_bytes)
            {
                return Err(lasting("the server or a proxy ignores the Range header"));
            }
        }
        // No answer is much larger than a part. It is read here, so that a cut in its middle is tried again too.
        let mut body = body.bytes().await.map_err(broken)?;
        let text = || String::from_utf8_lossy(&body);
        let answer = || {
            format!("the server answered {} {}", head.status, text())
                .trim_end()
                .to_owned()
        };
        let is_transient = match head.status.as_u16() {
            200 => is_completion && text().contains("<Error>"),
            400 => ["RequestTimeout", "IncompleteBody", "BadDigest"]
                .iter()
                .any(|code| text().contains(code)),
            // Wrong credentials have other codes. The answer to HEAD has no code at all.
            403 if is_head || text().contains("AccessDenied") => {
                return Err(HttpError::new(HttpErrorKind::Unknown, Denied(answer())));
            }
            // `object_store` would take this for a missing file.
            404 if text().contains("NoSuchBucket") => return Err(lasting(&answer())),
            // After a conflict at its end, an upload in parts must start again.
            409 => !is_completion,
            501 => false,
            status => matches!(status, 408 | 429 | 500..),
        };
        if is_transient {
            return Err(transient(answer()));
        }
        if is_listing && head.status.is_success() {
            body = listing::checked(&text()).map_err(lasting)?.into();
        }
        // HTTP lets a server answer with the whole file, and `object_store` takes only the part.
        if let Some((first, last)) = whole_for {
            let size_bytes = body.len() as u64;
            if first < size_bytes {
                let last = last.min(size_bytes - 1);
                body = body.slice(first as usize..=last as usize);
                head.status = StatusCode::PARTIAL_CONTENT;
                head.headers.insert(
                    CONTENT_RANGE,
                    header(format!("bytes {first}-{last}/{size_bytes}")),
                );
            } else {
                body.clear();
                head.status = StatusCode::RANGE_NOT_SATISFIABLE;
            }
            head.headers.insert(CONTENT_LENGTH, body.len().into());
        }
        Ok(HttpResponse::from_parts(head, body.into()))
    }
}

/// The first and the last byte that a request asks for.
fn asked_range(request: &HttpRequest) -> Option<(u64, u64)> {
    let text = request.headers().get(RANGE)?.to_str().ok()?;
    let (first, last) = text.strip_prefix("bytes=")?.split_once('-')?;
    Some((first.parse().ok()?, last.parse().ok()?))
}

fn header(text: String) -> HeaderValue {
    text.try_into().expect("it is printable ASCII")
}

fn transient(text: String) -> HttpError {
    HttpError::new(HttpErrorKind::Unknown, Transient(text))
}

fn lasting(text: &str) -> HttpError {
    HttpError::new_boxed(HttpErrorKind::Unknown, text.into())
}

/// Every failure of the network is transient, except for a bad certificate.
fn broken(error: HttpError) -> HttpError {
    let text = with_root(&error);
    if text.contains("certificate") {
        return lasting(&format!(
            "{text}; AWS_CA_BUNDLE can name the authority that signed it"
        ));
    }
    transient(text)
}

#[cfg(test)]
mod tests {
    use super::super::settings::DEFAULT_ATTEMPTS;
    use super::*;

    #[test]
    fn the_pauses_grow_and_last_over_a_minute() {
        let pauses = Vec::from_iter(pauses(DEFAULT_ATTEMPTS));
        assert!(pauses.is_sorted());
        assert!(pauses.iter().sum::<Duration>() > Duration::from_secs(60));
    }
}
