//! What the `AWS_` variables say about the server and the way to it.

use std::ffi::OsString;
use std::net::IpAddr;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::client::{HttpRequest, HttpRequestBody};
use object_store::{Certificate, ClientConfigKey, ClientOptions};

/// With these, the pauses between the tries add up to more than a minute.
pub(super) const DEFAULT_ATTEMPTS: u32 = 9;
/// Long enough for a part at about 110 kbit/s.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(600);

struct AwsVariable {
    name: String,
    key: Key,
    value: String,
}

pub(super) struct S3Settings {
    /// Those that `object_store` knows.
    known: Vec<AwsVariable>,
    /// The only authorities to trust, in place of the system's.
    ca_bundle: Option<PathBuf>,
    max_attempts: Option<String>,
}

impl S3Settings {
    pub fn from_environment() -> Result<Self, String> {
        Self::of(std::env::vars_os())
    }

    /// An empty variable counts as unset: CI systems pass missing secrets that way. White space around
    /// a value is dropped: a secret that was read from a file ends with a line end.
    fn of(variables: impl Iterator<Item = (OsString, OsString)>) -> Result<Self, String> {
        let mut settings = Self {
            known: Vec::new(),
            ca_bundle: None,
            max_attempts: None,
        };
        for (name, raw) in variables {
            let name = name.to_string_lossy().into_owned();
            let value = raw.to_str().map(str::trim);
            if value == Some("") || !name.starts_with("AWS_") {
                continue;
            }
            if name == "AWS_CA_BUNDLE" {
                settings.ca_bundle = Some(value.map_or(raw.clone().into(), PathBuf::from));
            } else if name == "AWS_MAX_ATTEMPTS" {
                settings.max_attempts = Some(raw.to_string_lossy().trim().to_owned());
            } else if let Ok(key) = name.to_ascii_lowercase().parse() {
                let value = value
                    .ok_or_else(|| format!("{name} is not UTF-8"))?
                    .to_owned();
                check(key, &value).map_err(|cause| format!("{name} {cause}"))?;
                settings.known.push(AwsVariable { name, key, value });
            }
        }
        Ok(settings)
    }

    fn get(&self, wanted: Key) -> Option<&str> {
        let found = self.known.iter().rfind(|variable| variable.key == wanted);
        found.map(|variable| variable.value.as_str())
    }

    /// The first variable that `object_store` refuses, whose messages name none. No request is made.
    pub fn find_bad_variable(&self) -> Option<&str> {
        let is_refused = |variable: &&AwsVariable| {
            let options = ClientOptions::new().with_no_system_certificates(true);
            let builder = AmazonS3Builder::new()
                .with_client_options(options)
                .with_bucket_name("any")
                .with_access_key_id("any")
                .with_secret_access_key("any");
            builder
                .with_config(variable.key, &variable.value)
                .build()
                .is_err()
        };
        Some(&self.known.iter().find(is_refused)?.name)
    }

    pub fn client_options(&self) -> Result<ClientOptions, String> {
        let options = ClientOptions::new().with_timeout(REQUEST_TIMEOUT);
        let Some(path) = &self.ca_bundle else {
            return Ok(options);
        };
        let unusable = |cause: &str| format!("AWS_CA_BUNDLE names {}: {cause}", path.display());
        let pem = std::fs::read(path).map_err(|cause| unusable(&cause.to_string()))?;
        let certificates = Certificate::from_pem_bundle(&pem).unwrap_or_default();
        if certificates.is_empty() {
            return Err(unusable("it is not a file of PEM certificates"));
        }
        let options = options.with_no_system_certificates(true);
        Ok(certificates
            .into_iter()
            .fold(options, ClientOptions::with_root_certificate))
    }

    fn is_on(&self, key: Key) -> bool {
        self.get(key).and_then(as_bool) == Some(true)
    }

    /// Static credentials come first.
    fn has_web_identity(&self) -> bool {
        self.get(Key::AccessKeyId).is_none()
            && self.get(Key::WebIdentityTokenFile).is_some()
            && self.get(Key::RoleArn).is_some()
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
        let attempts = text.parse().map(NonZeroU32::get);
        attempts.map_err(|_| format!("AWS_MAX_ATTEMPTS is `{text}`, and must be 1 or more"))
    }

    /// Tells `builder` where the bucket is, and how to sign.
    pub fn configure(
        &self,
        mut builder: AmazonS3Builder,
        bucket: &str,
    ) -> Result<AmazonS3Builder, String> {
        if self.get(Key::AccessKeyId).is_some() != self.get(Key::SecretAccessKey).is_some() {
            return Err(
                "set both of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither".into(),
            );
        }
        for variable in &self.known {
            builder = builder.with_config(variable.key, &variable.value);
        }
        let region = self.get(Key::Region).or(self.get(Key::DefaultRegion));
        // `object_store` knows only amazonaws.com.
        let china = region.filter(|region| region.starts_with("cn-"));
        let in_china = |service| china.map(|at| format!("https://{service}.{at}.amazonaws.com.cn"));
        if self.has_web_identity()
            && let Some(url) = self.token_service()?.or(in_china("sts"))
        {
            builder = builder.with_config(Key::StsEndpoint, url);
        }
        if let Some(url) = self.endpoint().map(str::to_owned).or(in_china("s3")) {
            let (scheme, rest) = split_url(&url);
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

    /// Where a web identity's token goes. `None` for Amazon, which gets it only if no endpoint is named.
    fn token_service(&self) -> Result<Option<String>, String> {
        let Some(url) = self.get(Key::StsEndpoint).or(self.get(Key::Endpoint)) else {
            return match self.endpoint() {
                None => Ok(None),
                Some(_) => Err("AWS_ENDPOINT_URL_S3 names a server, but nothing says where the token of the web identity may go; set AWS_ENDPOINT_URL_STS".into()),
            };
        };
        match split_url(url) {
            (scheme, rest) if scheme == "https" => Ok(Some(format!("https://{rest}"))),
            _ => Err(format!(
                "the token of a web identity is never sent unencrypted, as it would be to {url}; set AWS_ENDPOINT_URL_STS to an address that begins with https://"
            )),
        }
    }
}

/// Refuses the values on which `object_store` would panic. The message shows none that may be a secret.
fn check(key: Key, value: &str) -> Result<(), String> {
    let is_region = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.');
    match key {
        Key::Client(ClientConfigKey::ProxyCaCertificate) => Ok(()),
        _ if value.contains(char::is_control) => {
            Err("has a line end or another control character in it".into())
        }
        Key::AccessKeyId | Key::Token if !value.is_ascii() => {
            Err("has a character that is not ASCII in it".into())
        }
        Key::VirtualHostedStyleRequest if as_bool(value).is_none() => {
            Err(format!("is `{value}`, and must be true or false"))
        }
        Key::Region | Key::DefaultRegion if !value.chars().all(is_region) => Err(format!(
            "is `{value}`, which is not a region such as eu-central-1"
        )),
        Key::Endpoint
        | Key::S3Endpoint
        | Key::StsEndpoint
        | Key::MetadataEndpoint
        | Key::ContainerCredentialsFullUri
            if !is_address(value) =>
        {
            Err(format!(
                "is `{value}`, which is not an address that begins with https:// or http://"
            ))
        }
        _ => Ok(()),
    }
}

/// Takes the same words as `object_store`.
fn as_bool(value: &str) -> Option<bool> {
    match value.to_ascii_lowercase().as_str() {
        "1" | "true" | "on" | "yes" | "y" => Some(true),
        "0" | "false" | "off" | "no" | "n" => Some(false),
        _ => None,
    }
}

fn is_address(url: &str) -> bool {
    // It goes through two parsers, and each refuses what the other takes.
    let mut request = HttpRequest::new(HttpRequestBody::empty());
    matches!(split_url(url).0.as_str(), "http" | "https")
        && url
            .chars()
            .all(|c| c.is_ascii_graphic() && !matches!(c, '?' | '#'))
        && reqwest::Url::parse(url).is_ok()
        && url.parse().map(|uri| *request.uri_mut() = uri).is_ok()
}

/// The scheme in lower case, and what follows it.
fn split_url(url: &str) -> (String, &str) {
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    (scheme.to_ascii_lowercase(), rest.trim_end_matches('/'))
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
        S3Settings::of(pairs.map(|(name, value)| (name.into(), value.into()))).unwrap()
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
        let line = "AWS_DEFAULT_REGION=cn-north-1 AWS_WEB_IDENTITY_TOKEN_FILE=a AWS_ROLE_ARN=b";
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
}
