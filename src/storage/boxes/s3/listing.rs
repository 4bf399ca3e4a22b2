//! Checks a page of a listing before `object_store` reads it, which takes any XML for an empty bucket.

use std::borrow::Cow;

use object_store::path::Path as Key;
use quick_xml::events::Event;

/// The page with only the keys that can be files of ours, or why it cannot be trusted.
pub(super) fn checked(page: &str) -> Result<String, &'static str> {
    if !is_listing(page) {
        return Err("the answer is no listing of a bucket; check the endpoint and the proxy");
    }
    let is_truncated =
        text_of(page, "IsTruncated").is_some_and(|text| text.trim().eq_ignore_ascii_case("true"));
    let token = text_of(page, "NextContinuationToken").unwrap_or_default();
    if is_truncated && token.trim().is_empty() {
        return Err(
            "the server cut the listing short, and gave no token for the rest; it must support ListObjectsV2",
        );
    }
    Ok(without_odd_keys(page))
}

fn is_listing(page: &str) -> bool {
    let mut reader = quick_xml::Reader::from_str(page);
    loop {
        match reader.read_event() {
            Ok(Event::Start(root) | Event::Empty(root)) => {
                // Some servers name the root after the call.
                return [
                    "ListBucketResult",
                    "ListObjectsV2Response",
                    "ListObjectsV2Output",
                    "ListBucketV2Result",
                ]
                .contains(&root.local_name().as_ref());
            }
            Ok(Event::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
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
