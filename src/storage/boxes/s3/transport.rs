//! Between `object_store` and the network: says which failures pass, and mends listings.
//!
//! `object_store` gives up after a fixed time, takes a 409 for a name that is taken, and does not
//! try a conditional write again. So its own retries are off, and [`retry`] signs each try anew.

use std::borrow::Cow;
use std::error::Error;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
    ReqwestConnector,
};
use object_store::path::Path as Key;
use object_store::{ClientConfigKey, ClientOptions, HeaderValue};
use reqwest::Method;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(32);

/// A failure that another try may not meet.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Passing(String);

/// Runs `request` until it ends in anything but a passing failure, at most `attempts` times,
/// however long each try takes.
pub(super) async fn retry<T>(
    attempts: u32,
    request: impl AsyncFn() -> object_store::Result<T>,
) -> object_store::Result<T> {
    for pause in pauses(attempts) {
        match request().await {
            Err(error) if causes(&error).any(|cause| cause.is::<Passing>()) => {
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

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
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
        let (head, body) = self.0.execute(request).await.map_err(broken)?.into_parts();
        // No answer is larger than a part. Reading it here makes a cut in its middle pass too.
        let mut body = body.bytes().await.map_err(broken)?;
        let text = || String::from_utf8_lossy(&body);
        let passes = match head.status.as_u16() {
            200 => is_completion && text().contains("<Error>"),
            400 => text().contains("RequestTimeout") || text().contains("IncompleteBody"),
            // After a conflict at its end, an upload in parts must start again.
            409 => !is_completion,
            501 => false,
            status => matches!(status, 408 | 429 | 500..),
        };
        if passes {
            return Err(passing(format!(
                "the server answered {} {}",
                head.status,
                text()
            )));
        }
        if is_listing && head.status.is_success() {
            body = without_odd_keys(&text()).into();
        }
        Ok(HttpResponse::from_parts(head, body.into()))
    }
}

fn passing(text: String) -> HttpError {
    HttpError::new(HttpErrorKind::Unknown, Passing(text.trim_end().to_owned()))
}

/// Every failure of the network may pass, but a bad certificate stays bad.
fn broken(error: HttpError) -> HttpError {
    let text = with_root(&error);
    if text.contains("certificate") {
        let text = format!("{text}; AWS_CA_BUNDLE can name the authority that signed it");
        return HttpError::new_boxed(HttpErrorKind::Unknown, text.into());
    }
    passing(text)
}

/// Drops what is no file of ours, and would fail the whole listing: `a//b`, `a/../b`, `a/`.
fn without_odd_keys(listing: &str) -> String {
    let is_path = |key: &str| Key::parse(key).is_ok();
    let listing = retain(listing, "CommonPrefixes", "Prefix", is_path);
    retain(&listing, "Contents", "Key", |key| {
        is_path(key) && !key.ends_with('/')
    })
}

/// Keeps each `element` whose `child` has a text that is wanted.
fn retain(xml: &str, element: &str, child: &str, is_wanted: impl Fn(&str) -> bool) -> String {
    let (open, close) = (format!("<{element}>"), format!("</{element}>"));
    let (mut kept, mut rest) = (String::new(), xml);
    while let Some((before, after)) = rest.split_once(&open)
        && let Some((inner, after)) = after.split_once(&close)
    {
        kept.push_str(before);
        if text_of(inner, child).is_some_and(|text| is_wanted(&text)) {
            kept.extend([&open, inner, &close]);
        }
        rest = after;
    }
    kept + rest
}

fn text_of<'a>(xml: &'a str, element: &str) -> Option<Cow<'a, str>> {
    let (_, after) = xml.split_once(&format!("<{element}>"))?;
    quick_xml::escape::unescape(after.split_once('<')?.0).ok()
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
