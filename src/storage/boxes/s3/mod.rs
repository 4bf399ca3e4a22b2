//! A box or a store under a prefix of an S3 bucket. The async runtime begins and ends here.
//!
//! A new file is written with `If-None-Match: *`, so the server decides who gets a number.

mod listing;
mod settings;
mod transport;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use object_store::aws::{AmazonS3, AmazonS3Builder};
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::multipart::MultipartStore;
use object_store::path::Path as Key;
use object_store::{
    GetOptions, MultipartId, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode, PutPayload,
    RetryConfig,
};
use tokio::runtime::Runtime;

use self::settings::S3Settings;
use self::transport::{Denied, causes};
use super::backend::stamp;
use super::{Backend, Created};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::progress::{Meter, SHORT_WAIT};
use crate::options::Options;

/// What is held in memory at once, going up or down.
const PART_BYTES: u64 = 8 << 20;
/// S3 takes no more parts than this, so huge files get larger ones.
const MAX_PARTS: u64 = 10_000;
/// How often an upload in parts is begun, if the server drops it at its end.
const UPLOADS: usize = 3;

type Cause = Box<dyn std::error::Error + Send + Sync>;

pub(super) struct S3 {
    /// `None` only while this is dropped.
    runtime: Option<Runtime>,
    meter: Arc<Meter>,
    client: AmazonS3,
    attempts: u32,
    prefix: Key,
    address: String,
}

impl Drop for S3 {
    fn drop(&mut self) {
        // Otherwise a cancelled run would wait for a name server that does not answer.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

impl S3 {
    pub fn open(bucket: &str, prefix: &str, options: &Options) -> Result<Self> {
        let address = format!("s3://{bucket}/{prefix}")
            .trim_end_matches('/')
            .to_owned();
        let settings = S3Settings::from_environment()
            .map_err(|cause| Error::io("open", &address, io::Error::other(cause)))?;
        if !settings.has_credentials() && !options.instance_credentials {
            let message = "no S3 credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY";
            return Err(Finding::error(Code::NO_CREDENTIALS, address, message)
                .with_remedy(Remedy::InstanceCredentials)
                .into());
        }
        if settings.skips_certificate_checks() {
            let message = "AWS_ALLOW_INVALID_CERTIFICATES would trust any server; \
                           unset it, and name the server's authority in AWS_CA_BUNDLE";
            return Err(Finding::error(Code::INSECURE_CONNECTION, address, message).into());
        }
        Self::connect(bucket, prefix, &settings, &address, &options.meter)
            .map_err(|cause| failure("open", address, &*cause))
    }

    fn connect(
        bucket: &str,
        prefix: &str,
        settings: &S3Settings,
        address: &str,
        meter: &Arc<Meter>,
    ) -> Result<Self, Cause> {
        // An error means that the program around us has chosen a provider, which serves as well.
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but builds with a C compiler alone"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let builder = AmazonS3Builder::new()
            .with_client_options(settings.client_options()?)
            .with_http_connector(transport::Connector)
            .with_retry(RetryConfig {
                max_retries: 0,
                ..RetryConfig::default()
            });
        let client =
            settings
                .configure(builder, bucket)?
                .build()
                .map_err(|cause| match settings.find_bad_variable() {
                    Some(name) => format!("{name} has a bad value: {cause}").into(),
                    None => Cause::from(cause),
                })?;
        // A thread of its own watches the sockets. If a caller did and then ended, another
        // caller's answer could go unnoticed until the timeout, as it does under Wine.
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()?;
        Ok(Self {
            runtime: Some(runtime),
            meter: meter.clone(),
            client,
            attempts: settings.attempts()?,
            prefix: Key::parse(prefix)?,
            address: address.to_owned(),
        })
    }

    /// Every request goes through here. As in [`Meter::wait_for`], a long one can be cancelled, and so can the pauses.
    async fn retry<T>(
        &self,
        request: impl AsyncFn() -> object_store::Result<T>,
    ) -> object_store::Result<T> {
        let mut tries = std::pin::pin!(transport::retry(self.attempts, request));
        loop {
            if let Ok(outcome) = tokio::time::timeout(SHORT_WAIT, &mut tries).await {
                return outcome;
            }
            self.meter
                .check()
                .map_err(|cancelled| object_store::Error::Generic {
                    store: "S3",
                    source: cancelled.into(),
                })?;
        }
    }

    fn key(&self, name: &str) -> Key {
        name.split('/').fold(self.prefix.clone(), Key::join)
    }

    fn run<T>(
        &self,
        action: &'static str,
        name: &str,
        work: impl Future<Output = Result<T, Cause>>,
    ) -> Result<T> {
        let runtime = self.runtime.as_ref().expect("only `drop` takes it");
        runtime
            .block_on(work)
            .map_err(|cause| failure(action, self.locate(name), &*cause))
    }

    /// `None` if there is no such file.
    async fn head(&self, key: &Key) -> Result<Option<ObjectMeta>, Cause> {
        Ok(if_found(
            self.retry(async || self.client.head(key).await).await,
        )?)
    }

    /// If an answer was lost, the name can be taken by this very upload.
    async fn upload(&self, key: &Key, file: &mut File) -> Result<Created, Cause> {
        let size_bytes = file.metadata()?.len();
        if size_bytes <= PART_BYTES {
            file.rewind()?;
            let bytes = next_part(file, PART_BYTES)?;
            let mode = || PutMode::Create.into();
            let put = async || self.client.put_opts(key, bytes.clone(), mode()).await;
            return match self.retry(put).await {
                Ok(_) => Ok(Created::New),
                Err(object_store::Error::AlreadyExists { .. }) => Ok(Created::Taken),
                Err(error) => Err(error.into()),
            };
        }
        for _ in 0..UPLOADS {
            let begin = async || self.client.create_multipart(key).await;
            let id = self.retry(begin).await?;
            let outcome = self.upload_parts(key, &id, file, size_bytes).await;
            if let Ok(Some(Created::New)) = outcome {
                return Ok(Created::New);
            }
            // The first failure is the one to report.
            let _ = self.client.abort_multipart(key, &id).await;
            if outcome?.is_some() || self.head(key).await?.is_some() {
                return Ok(Created::Taken);
            }
        }
        Err("the server dropped the upload at its end, again and again".into())
    }

    /// `None` if the server has dropped the upload, or has finished it already.
    async fn upload_parts(
        &self,
        key: &Key,
        id: &MultipartId,
        file: &mut File,
        size_bytes: u64,
    ) -> Result<Option<Created>, Cause> {
        use object_store::Error::{AlreadyExists, NotFound, Precondition};
        let part_bytes = PART_BYTES.max(size_bytes.div_ceil(MAX_PARTS));
        let mut parts = Vec::new();
        file.rewind()?;
        for index in 0..size_bytes.div_ceil(part_bytes) as usize {
            self.meter.check()?;
            let bytes = next_part(file, part_bytes)?;
            let put = async || self.client.put_part(key, id, index, bytes.clone()).await;
            parts.push(self.retry(put).await?);
        }
        let complete = async || self.client.complete_multipart(key, id, parts.clone()).await;
        match self.retry(complete).await {
            Ok(_) => Ok(Some(Created::New)),
            Err(Precondition { .. }) => Ok(Some(Created::Taken)),
            Err(AlreadyExists { .. } | NotFound { .. }) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    async fn download(
        &self,
        key: &Key,
        limit_bytes: u64,
        out: &mut dyn Write,
    ) -> Result<bool, Cause> {
        let Some(found) = self.head(key).await? else {
            return Ok(false);
        };
        let size_bytes = found.size.min(limit_bytes);
        for start in (0..size_bytes).step_by(PART_BYTES as usize) {
            if start > 0 {
                self.meter.check()?;
            }
            let range = start..size_bytes.min(start + PART_BYTES);
            let get = async || self.client.get_range(key, range.clone()).await;
            let bytes = self.retry(get).await?;
            if bytes.len() as u64 != range.end - range.start {
                return Err("the file has become shorter while it was read".into());
            }
            out.write_all(&bytes)?;
        }
        Ok(true)
    }

    /// The keys below `folder`, without our prefix.
    async fn names(
        &self,
        folder: &Key,
        mut options: PaginatedListOptions,
    ) -> Result<BTreeMap<String, String>, Cause> {
        let below = |key: &Key| (!key.is_root()).then(|| format!("{key}/"));
        let (folder, own) = (below(folder), below(&self.prefix).unwrap_or_default());
        let (mut names, mut tokens) = (BTreeMap::new(), BTreeSet::new());
        loop {
            let list = async || {
                self.client
                    .list_paginated(folder.as_deref(), options.clone())
                    .await
            };
            let page = self.retry(list).await?;
            for file in &page.result.objects {
                if let Some(name) = file.location.as_ref().strip_prefix(&own) {
                    names.insert(name.to_owned(), stamp(file.size, file.last_modified.into()));
                }
            }
            let Some(token) = page.page_token.filter(|token| !token.is_empty()) else {
                return Ok(names);
            };
            if !tokens.insert(token.clone()) {
                return Err("the server sends the same page of the listing again and again".into());
            }
            options.page_token = Some(token);
        }
    }
}

impl Backend for S3 {
    fn folder(&self) -> Option<&Path> {
        None
    }

    fn locate(&self, name: &str) -> String {
        match name {
            "" => self.address.clone(),
            _ => format!("{}/{name}", self.address),
        }
    }

    fn stamps(&self) -> Result<BTreeMap<String, String>> {
        let options = PaginatedListOptions {
            delimiter: Some("/".into()),
            ..PaginatedListOptions::default()
        };
        self.run("list", "", self.names(&self.prefix, options))
    }

    fn list_below(&self, folder: &str, after: &str) -> Result<Vec<String>> {
        let options = PaginatedListOptions {
            offset: (!after.is_empty()).then(|| self.key(after).into()),
            ..PaginatedListOptions::default()
        };
        let names = self.run("list", folder, self.names(&self.key(folder), options))?;
        Ok(names.into_keys().collect())
    }

    fn get(&self, name: &str, range: Option<Range<u64>>) -> Result<Option<Vec<u8>>> {
        let (key, options) = (self.key(name), GetOptions::new().with_range(range.clone()));
        let get = async || {
            self.client
                .get_opts(&key, options.clone())
                .await?
                .bytes()
                .await
        };
        self.run("read", name, async {
            match (if_found(self.retry(get).await), range) {
                // A range that begins behind the end is refused.
                (Err(error), Some(range)) if error.to_string().contains("416") => {
                    let is_short = self
                        .head(&key)
                        .await?
                        .is_none_or(|found| found.size <= range.start);
                    is_short.then(|| Some(Vec::new())).ok_or(error.into())
                }
                (outcome, _) => Ok(outcome?.map(Vec::from)),
            }
        })
    }

    fn describe(&self, name: &str) -> Result<Option<(u64, SystemTime)>> {
        let found = self.run("read", name, self.head(&self.key(name)))?;
        Ok(found.map(|found| (found.size, found.last_modified.into())))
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
        let (key, bytes) = (self.key(name), PutPayload::from(content.to_vec()));
        self.run("write", name, async {
            self.retry(async || self.client.put(&key, bytes.clone()).await)
                .await?;
            Ok(())
        })
    }

    fn delete(&self, name: &str) -> Result<()> {
        let key = self.key(name);
        self.run("delete", name, async {
            if_found(self.retry(async || self.client.delete(&key).await).await)?;
            Ok(())
        })
    }
}

fn if_found<T>(outcome: object_store::Result<T>) -> object_store::Result<Option<T>> {
    match outcome {
        Err(object_store::Error::NotFound { .. }) => Ok(None),
        other => other.map(Some),
    }
}

fn next_part(file: &mut File, part_bytes: u64) -> io::Result<PutPayload> {
    let mut bytes = Vec::new();
    file.take(part_bytes).read_to_end(&mut bytes)?;
    Ok(bytes.into())
}

fn failure(
    action: &'static str,
    address: String,
    cause: &(dyn std::error::Error + 'static),
) -> Error {
    if causes(cause).any(|cause| matches!(cause.downcast_ref(), Some(Error::Cancelled))) {
        return Error::Cancelled;
    }
    let kind = if causes(cause).any(|cause| cause.is::<Denied>()) {
        io::ErrorKind::PermissionDenied
    } else {
        io::ErrorKind::Other
    };
    Error::io(
        action,
        address,
        io::Error::new(kind, transport::with_root(cause)),
    )
}
