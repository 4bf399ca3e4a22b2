//! A box under a prefix of an S3 bucket. The async runtime begins and ends here.
//!
//! A new file is written with `If-None-Match: *`, so the server decides who gets a number.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::time::Duration;

use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::multipart::MultipartStore;
use object_store::path::Path as Key;
use object_store::{
    ClientOptions, HeaderMap, HeaderValue, MultipartId, ObjectStore, ObjectStoreExt, PutMode,
    RetryConfig,
};
use tokio::runtime::Runtime;

use super::{Backend, BoxAccess, Created};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, Remedy};

/// What is held in memory at once, going up or down.
const PART_BYTES: u64 = 8 << 20;
/// S3 takes no more parts than this, so huge files get larger ones.
const MAX_PARTS: u64 = 10_000;
const RETRIES: usize = 5;
/// Lets a part through at about 110 kbit/s.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(600);

type Cause = Box<dyn std::error::Error + Send + Sync>;

pub(super) struct S3 {
    runtime: Runtime,
    client: AmazonS3,
    /// Sends `If-None-Match: *` with every request. `object_store` has no other way to make the
    /// completion of a multipart upload conditional.
    exclusive: AmazonS3,
    prefix: Key,
    address: String,
}

impl S3 {
    pub(super) fn open(bucket: &str, prefix: &str, access: BoxAccess) -> Result<Self> {
        let address = format!("s3://{bucket}/{prefix}")
            .trim_end_matches('/')
            .to_owned();
        let settings = settings(std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        }));
        if !has_credentials(&settings) && !access.instance_credentials {
            let message = "no S3 credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY";
            return Err(Finding::error(Code::NO_CREDENTIALS, address, message)
                .with_remedy(Remedy::InstanceCredentials)
                .into());
        }
        Self::connect(bucket, prefix, &settings, &address)
            .map_err(|cause| failure("open", address, &*cause))
    }

    fn connect(
        bucket: &str,
        prefix: &str,
        settings: &Settings,
        address: &str,
    ) -> Result<Self, Cause> {
        // An error means that the program around us has chosen a provider, which serves as well.
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but builds with a C compiler alone"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let client = |headers| {
            let options = ClientOptions::new()
                .with_timeout(REQUEST_TIMEOUT)
                .with_default_headers(headers);
            let retry = RetryConfig {
                max_retries: RETRIES,
                ..RetryConfig::default()
            };
            let mut builder = AmazonS3Builder::new()
                .with_client_options(options)
                .with_retry(retry);
            for (key, value) in settings {
                builder = builder.with_config(*key, value);
            }
            let endpoint = builder
                .get_config_value(&AmazonS3ConfigKey::S3Endpoint)
                .or_else(|| builder.get_config_value(&AmazonS3ConfigKey::Endpoint));
            if endpoint.is_some_and(|url| url.starts_with("http://")) {
                builder = builder.with_allow_http(true);
            }
            builder.with_bucket_name(bucket).build()
        };
        let mut only_new = HeaderMap::new();
        only_new.insert("if-none-match", HeaderValue::from_static("*"));
        Ok(Self {
            runtime: tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build()?,
            client: client(HeaderMap::new())?,
            exclusive: client(only_new)?,
            prefix: Key::parse(prefix)?,
            address: address.to_owned(),
        })
    }

    fn key(&self, name: &str) -> Key {
        self.prefix.clone().join(name)
    }

    fn run<T>(
        &self,
        action: &'static str,
        name: &str,
        work: impl Future<Output = Result<T, Cause>>,
    ) -> Result<T> {
        self.runtime
            .block_on(work)
            .map_err(|cause| failure(action, self.locate(name), &*cause))
    }

    async fn upload(&self, key: &Key, file: &mut File) -> Result<Created, Cause> {
        let size_bytes = file.metadata()?.len();
        file.rewind()?;
        if size_bytes <= PART_BYTES {
            let bytes = next_part(file, PART_BYTES)?;
            return created(
                self.client
                    .put_opts(key, bytes.into(), PutMode::Create.into())
                    .await,
            );
        }
        let id = self.client.create_multipart(key).await?;
        let outcome = self.upload_parts(key, &id, file, size_bytes).await;
        if !matches!(outcome, Ok(Created::New)) {
            // The first failure is the one to report.
            let _ = self.client.abort_multipart(key, &id).await;
        }
        outcome
    }

    async fn upload_parts(
        &self,
        key: &Key,
        id: &MultipartId,
        file: &mut File,
        size_bytes: u64,
    ) -> Result<Created, Cause> {
        let part_bytes = PART_BYTES.max(size_bytes.div_ceil(MAX_PARTS));
        let mut parts = Vec::new();
        for _ in 0..size_bytes.div_ceil(part_bytes) {
            let bytes = next_part(file, part_bytes)?;
            parts.push(
                self.client
                    .put_part(key, id, parts.len(), bytes.into())
                    .await?,
            );
        }
        created(self.exclusive.complete_multipart(key, id, parts).await)
    }

    async fn download(
        &self,
        key: &Key,
        limit_bytes: u64,
        out: &mut dyn Write,
    ) -> Result<bool, Cause> {
        let size_bytes = match self.client.head(key).await {
            Ok(found) => found.size.min(limit_bytes),
            Err(object_store::Error::NotFound { .. }) => return Ok(false),
            Err(error) => return Err(error.into()),
        };
        for start in (0..size_bytes).step_by(PART_BYTES as usize) {
            let range = start..size_bytes.min(start + PART_BYTES);
            out.write_all(&self.client.get_range(key, range).await?)?;
        }
        Ok(true)
    }
}

impl Backend for S3 {
    fn locate(&self, name: &str) -> String {
        format!("{}/{name}", self.address)
    }

    fn list(&self) -> Result<Vec<String>> {
        self.run("list", "", async {
            // Follows the continuation tokens to the last page.
            let listing = self.client.list_with_delimiter(Some(&self.prefix)).await?;
            let names = listing
                .objects
                .iter()
                .filter_map(|found| found.location.filename());
            Ok(names.map(str::to_owned).collect())
        })
    }

    fn read(&self, name: &str, limit_bytes: u64, out: &mut dyn Write) -> Result<bool> {
        self.run(
            "read",
            name,
            self.download(&self.key(name), limit_bytes, out),
        )
    }

    fn create(&self, name: &str, content: &mut File) -> Result<Created> {
        self.run("write", name, self.upload(&self.key(name), content))
    }

    fn replace(&self, name: &str, content: &[u8]) -> Result<()> {
        self.run("write", name, async {
            self.client
                .put(&self.key(name), content.to_vec().into())
                .await?;
            Ok(())
        })
    }

    fn delete(&self, name: &str) -> Result<()> {
        self.run("delete", name, async {
            Ok(self.client.delete(&self.key(name)).await?)
        })
    }
}

type Settings = Vec<(AmazonS3ConfigKey, String)>;

/// The `AWS_` variables. An empty one counts as unset: CI systems pass missing secrets that way.
fn settings(variables: impl Iterator<Item = (String, String)>) -> Settings {
    variables
        .filter(|(name, value)| name.starts_with("AWS_") && !value.is_empty())
        .filter_map(|(name, value)| Some((name.to_ascii_lowercase().parse().ok()?, value)))
        .collect()
}

/// Without one of these pairs, `object_store` would turn to a metadata service.
fn has_credentials(settings: &Settings) -> bool {
    use AmazonS3ConfigKey::{AccessKeyId, RoleArn, SecretAccessKey, WebIdentityTokenFile};
    let has = |wanted| settings.iter().any(|(key, _)| *key == wanted);
    has(AccessKeyId) && has(SecretAccessKey) || has(WebIdentityTokenFile) && has(RoleArn)
}

fn next_part(file: &mut File, part_bytes: u64) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(part_bytes).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn created<T>(outcome: object_store::Result<T>) -> Result<Created, Cause> {
    use object_store::Error::{AlreadyExists, Precondition};
    match outcome {
        Ok(_) => Ok(Created::New),
        Err(AlreadyExists { .. } | Precondition { .. }) => Ok(Created::Taken),
        Err(error) => Err(error.into()),
    }
}

fn failure(
    action: &'static str,
    address: String,
    cause: &(dyn std::error::Error + 'static),
) -> Error {
    // The outer messages leave out the root, such as "Connection refused".
    let mut text = cause.to_string();
    let root = std::iter::successors(cause.source(), |cause| cause.source()).last();
    if let Some(root) = root
        .map(ToString::to_string)
        .filter(|root| !text.contains(root))
    {
        text = format!("{text}: {root}");
    }
    Error::io(action, address, std::io::Error::other(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn enough(variables: &[(&str, &str)]) -> bool {
        let owned = variables
            .iter()
            .map(|&(name, value)| (name.to_owned(), value.to_owned()));
        has_credentials(&settings(owned))
    }

    #[test]
    fn only_a_whole_pair_counts_as_credentials() {
        assert!(enough(&[
            ("AWS_ACCESS_KEY_ID", "a"),
            ("AWS_SECRET_ACCESS_KEY", "b")
        ]));
        assert!(enough(&[
            ("AWS_WEB_IDENTITY_TOKEN_FILE", "a"),
            ("AWS_ROLE_ARN", "b")
        ]));
        assert!(!enough(&[]));
        assert!(!enough(&[("AWS_ACCESS_KEY_ID", "a")]));
        assert!(!enough(&[
            ("AWS_ACCESS_KEY_ID", ""),
            ("AWS_SECRET_ACCESS_KEY", "")
        ]));
        assert!(!enough(&[
            ("AWS_ROLE_ARN", "b"),
            ("AWS_REGION", "eu-central-1")
        ]));
        assert!(!enough(&[(
            "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
            "/v2"
        )]));
    }
}
