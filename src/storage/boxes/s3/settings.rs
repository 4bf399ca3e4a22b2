//! What the `AWS_` variables say about the server and the way to it.

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::path::PathBuf;

use object_store::ClientConfigKey;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};

/// With these, the pauses between the tries add up to more than a minute.
pub(super) const DEFAULT_ATTEMPTS: u32 = 9;

pub(super) struct S3Settings {
    /// Those that `object_store` knows.
    known: Vec<(Key, String)>,
    /// The only authorities to trust, in place of the system's.
    pub ca_bundle: Option<PathBuf>,
    max_attempts: Option<String>,
}

impl S3Settings {
    pub fn from_environment() -> Self {
        Self::of(std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        }))
    }

    /// An empty variable counts as unset: CI systems pass missing secrets that way.
    fn of(variables: impl Iterator<Item = (String, String)>) -> Self {
        let mut settings = Self {
            known: Vec::new(),
            ca_bundle: None,
            max_attempts: None,
        };
        for (name, value) in variables {
            match name.as_str() {
                _ if value.is_empty() || !name.starts_with("AWS_") => {}
                "AWS_CA_BUNDLE" => settings.ca_bundle = Some(value.into()),
                "AWS_MAX_ATTEMPTS" => settings.max_attempts = Some(value),
                _ => {
                    let key = name.to_ascii_lowercase().parse().ok();
                    settings.known.extend(key.map(|key| (key, value)));
                }
            }
        }
        settings
    }

    fn get(&self, wanted: Key) -> Option<&str> {
        let found = self.known.iter().rfind(|(key, _)| *key == wanted);
        found.map(|(_, value)| value.as_str())
    }

    /// Takes the same words for "yes" as `object_store`.
    fn is_on(&self, key: Key) -> bool {
        let value = self.get(key).unwrap_or_default().to_ascii_lowercase();
        matches!(value.as_str(), "1" | "true" | "on" | "yes" | "y")
    }

    fn has_web_identity(&self) -> bool {
        self.get(Key::WebIdentityTokenFile).is_some() && self.get(Key::RoleArn).is_some()
    }

    /// Without one of these pairs, `object_store` would turn to a metadata service.
    pub fn has_credentials(&self) -> bool {
        self.get(Key::AccessKeyId).is_some() && self.get(Key::SecretAccessKey).is_some()
            || self.has_web_identity()
    }

    fn endpoint(&self) -> Option<&str> {
        self.get(Key::S3Endpoint).or(self.get(Key::Endpoint))
    }

    fn is_plain_http(&self) -> bool {
        let scheme = self.endpoint().and_then(|url| url.split_once("://"));
        scheme.is_some_and(|(scheme, _)| scheme.eq_ignore_ascii_case("http"))
    }

    /// Whether some connection would use TLS, and take any certificate.
    pub fn skips_certificate_checks(&self) -> bool {
        self.is_on(Key::Client(ClientConfigKey::AllowInvalidCertificates))
            && (!self.is_plain_http() || self.has_web_identity())
    }

    /// How often a request is tried in all.
    pub fn attempts(&self) -> Result<u32, String> {
        let Some(text) = &self.max_attempts else {
            return Ok(DEFAULT_ATTEMPTS);
        };
        let attempts = text.trim().parse().map(NonZeroU32::get);
        attempts.map_err(|_| format!("AWS_MAX_ATTEMPTS is `{text}`, and must be 1 or more"))
    }

    /// Tells `builder` where the bucket is, and how to sign.
    pub fn configure(
        &self,
        mut builder: AmazonS3Builder,
        bucket: &str,
    ) -> Result<AmazonS3Builder, String> {
        for (key, value) in &self.known {
            builder = builder.with_config(*key, value);
        }
        let region = self.get(Key::Region).or(self.get(Key::DefaultRegion));
        // `object_store` knows only amazonaws.com.
        let china = region.filter(|region| region.starts_with("cn-"));
        let in_china = |service| china.map(|at| format!("https://{service}.{at}.amazonaws.com.cn"));
        if let (None, Some(url)) = (self.get(Key::StsEndpoint), in_china("sts")) {
            builder = builder.with_config(Key::StsEndpoint, url);
        }
        if let Some(url) = self.endpoint().map(str::to_owned).or(in_china("s3")) {
            let (scheme, rest) = split_url(&url)?;
            let is_virtual = self.is_on(Key::VirtualHostedStyleRequest) && !is_numeric(rest);
            // In that style `object_store` takes the endpoint for the bucket's own address.
            let url = if is_virtual && !rest.starts_with(&format!("{bucket}.")) {
                format!("{scheme}://{bucket}.{rest}")
            } else {
                format!("{scheme}://{rest}")
            };
            builder = builder
                .with_config(Key::S3Endpoint, url)
                .with_virtual_hosted_style_request(is_virtual);
        }
        if self.is_plain_http() {
            builder = builder.with_allow_http(true);
        }
        // Some servers lack the bulk call, and we delete one file at a time.
        Ok(builder
            .with_config(Key::DisableBulkDelete, "true")
            .with_bucket_name(bucket))
    }
}

/// The scheme in lower case, and what follows it.
fn split_url(url: &str) -> Result<(String, &str), String> {
    let url = url.trim();
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    let scheme = scheme.to_ascii_lowercase();
    // `object_store` panics on an address that it cannot parse.
    let is_address = rest.chars().all(|c| c.is_ascii_graphic()) && reqwest::Url::parse(url).is_ok();
    if !matches!(scheme.as_str(), "http" | "https") || !is_address {
        return Err(format!(
            "the endpoint `{url}` is not an address that begins with https:// or http://"
        ));
    }
    Ok((scheme, rest.trim_end_matches('/')))
}

/// No bucket's name can stand in front of such a host.
fn is_numeric(address: &str) -> bool {
    let host = address.split([':', '/']).next().unwrap_or_default();
    host.starts_with('[') || host.parse::<IpAddr>().is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From `NAME=value` pairs, with spaces between them.
    fn settings(line: &str) -> S3Settings {
        let pairs = line.split(' ').filter_map(|pair| pair.split_once('='));
        S3Settings::of(pairs.map(|(name, value)| (name.to_owned(), value.to_owned())))
    }

    fn configured(line: &str, key: Key) -> Option<String> {
        let builder = settings(line).configure(AmazonS3Builder::new(), "plant");
        builder.unwrap().get_config_value(&key)
    }

    #[test]
    fn only_a_whole_pair_counts_as_credentials() {
        let enough = |line| settings(line).has_credentials();
        assert!(enough("AWS_ACCESS_KEY_ID=a AWS_SECRET_ACCESS_KEY=b"));
        assert!(enough("AWS_WEB_IDENTITY_TOKEN_FILE=a AWS_ROLE_ARN=b"));
        assert!(!enough(""));
        assert!(!enough("AWS_ACCESS_KEY_ID=a"));
        assert!(!enough("AWS_ACCESS_KEY_ID= AWS_SECRET_ACCESS_KEY="));
        assert!(!enough("AWS_ROLE_ARN=b AWS_REGION=eu-central-1"));
        assert!(!enough("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI=/v2"));
    }

    #[test]
    fn the_bucket_goes_in_front_of_an_endpoint_once() {
        for (endpoint, wanted, is_virtual) in [
            ("https://s3.example/", "https://plant.s3.example", "true"),
            (
                "https://plant.s3.example",
                "https://plant.s3.example",
                "true",
            ),
            ("HTTP://127.0.0.1:9000", "http://127.0.0.1:9000", "false"),
            ("http://[::1]:9000", "http://[::1]:9000", "false"),
        ] {
            let line = format!("AWS_VIRTUAL_HOSTED_STYLE_REQUEST=true AWS_ENDPOINT_URL={endpoint}");
            assert_eq!(configured(&line, Key::S3Endpoint).unwrap(), wanted);
            let style = configured(&line, Key::VirtualHostedStyleRequest);
            assert_eq!(style.unwrap(), is_virtual);
        }
    }

    #[test]
    fn china_has_its_own_domain() {
        let line = "AWS_DEFAULT_REGION=cn-north-1";
        assert_eq!(
            [Key::S3Endpoint, Key::StsEndpoint].map(|key| configured(line, key).unwrap()),
            [
                "https://s3.cn-north-1.amazonaws.com.cn",
                "https://sts.cn-north-1.amazonaws.com.cn"
            ]
        );
        let line = "AWS_DEFAULT_REGION=cn-north-1 AWS_REGION=eu-west-1";
        assert_eq!(configured(line, Key::S3Endpoint), None);
        let line = "AWS_REGION=cn-north-1 AWS_ENDPOINT_URL=https://s3.example";
        assert_eq!(
            configured(line, Key::S3Endpoint).unwrap(),
            "https://s3.example"
        );
    }

    #[test]
    fn bad_values_are_named() {
        for url in [
            "s3.example:9000",
            "ftp://s3.example",
            "http://",
            "http://a:b",
        ] {
            let settings = settings(&format!("AWS_ENDPOINT_URL={url}"));
            let refusal = settings.configure(AmazonS3Builder::new(), "plant");
            assert!(refusal.unwrap_err().contains(url));
        }
        assert!(settings("AWS_MAX_ATTEMPTS=0").attempts().is_err());
    }
}
