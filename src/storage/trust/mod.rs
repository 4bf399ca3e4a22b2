//! Who may have written a container, and who may read it.

mod cipher;
mod keys;
mod signature;
mod signers;

use std::fs::File;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};

use ssh_key::PrivateKey;

use crate::base::durable::scratch_file;
use crate::base::error::{IoContext, Result};
use crate::base::hash::Digest;
use crate::formats::archive::{Archive, ZipWriter};
use crate::formats::encrypted::is_encrypted;
use crate::options::Options;

pub(crate) use signature::is_signed;

/// The sender's keys.
pub(crate) struct Protection {
    signer: Option<PrivateKey>,
    recipients: Vec<keys::Recipient>,
}

impl Protection {
    pub fn load(sign: Option<&Path>, encrypt_to: &[PathBuf], options: &Options) -> Result<Self> {
        sign.inspect(|key| options.inputs.add_file(key, "a key"));
        Ok(Self {
            signer: sign.map(keys::signing_key).transpose()?,
            recipients: load_all(encrypt_to, keys::recipients, options)?,
        })
    }

    /// Short hashes that tell these keys from others, sorted.
    pub fn key_ids(&self) -> Vec<String> {
        let id = |role, key: &str| format!("{role} {}", &Digest::of(key.as_bytes()).hex()[..16]);
        let mut ids = Vec::from_iter(self.recipients.iter().map(|it| id("to", &it.text)));
        if let Some(signer) = &self.signer {
            let fingerprint = signer.fingerprint(ssh_key::HashAlg::Sha256);
            ids.push(id("by", &fingerprint.to_string()));
        }
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    pub fn encrypts(&self) -> bool {
        !self.recipients.is_empty()
    }

    /// Writes the container whose members `fill` adds to the empty file `out`, and returns its size.
    pub fn write(
        &self,
        out: &mut File,
        path: &Path,
        fill: impl FnOnce(&mut ZipWriter<&File>) -> Result<()>,
    ) -> Result<u64> {
        // The ZIP writer seeks, and the plain text must not lie beside the output.
        let mut plain = self.encrypts().then(scratch_file).transpose()?;
        let (file, shown) = match &plain {
            Some(plain) => (plain, std::env::temp_dir()),
            None => (&*out, path.to_owned()),
        };
        let mut writer = ZipWriter::new(file, &shown);
        fill(&mut writer)?;
        if let Some(key) = &self.signer {
            signature::sign(&mut writer, file, path, key)?;
        }
        let size_bytes = writer.finish()?;
        let Some(plain) = &mut plain else {
            return Ok(size_bytes);
        };
        cipher::encrypt(&self.recipients, plain, out)
            .and_then(|()| out.flush())
            .and_then(|()| out.stream_position())
            .cannot("write", path)
    }
}

/// The receiver's keys.
pub(crate) struct Gate {
    trusted: Vec<signers::TrustedKey>,
    identities: Vec<keys::PrivateIdentity>,
}

impl Gate {
    pub fn load(trust: &[PathBuf], options: &Options) -> Result<Self> {
        Ok(Self {
            trusted: load_all(trust, keys::trusted_keys, options)?,
            identities: load_all(&options.identities, keys::identities, options)?,
        })
    }

    /// Decrypts a container if need be, and verifies it if any key is trusted.
    pub fn open(&self, mut file: File, path: &Path) -> Result<Archive> {
        // Whoever can write to the file could change it between verifying and using it.
        if !self.trusted.is_empty() && !is_encrypted(&mut file).cannot("read", path)? {
            let mut copy = scratch_file()?;
            std::io::copy(&mut file, &mut copy).cannot("copy", path)?;
            file = copy;
        }
        let archive = self.unwrap(file, path)?;
        self.verify(&archive).map(|()| archive)
    }

    /// Decrypts a file that nobody else can write to, if need be. Nothing in it is trusted yet.
    pub fn unwrap(&self, mut file: File, path: &Path) -> Result<Archive> {
        if is_encrypted(&mut file).cannot("read", path)? {
            file = cipher::decrypt(&self.identities, file, path)?;
        }
        Archive::from_file(file, path).map_err(|error| error.into_damage_of(path))
    }

    /// Passes any archive if no key is trusted.
    pub fn verify(&self, archive: &Archive) -> Result<()> {
        if self.trusted.is_empty() {
            return Ok(());
        }
        signature::verify(archive, &self.trusted)
            .map_err(|error| error.into_damage_of(archive.path()))
    }
}

fn load_all<T>(
    paths: &[PathBuf],
    load: fn(&Path) -> Result<Vec<T>>,
    options: &Options,
) -> Result<Vec<T>> {
    let mut all = Vec::new();
    for path in paths {
        options.inputs.add_file(path, "a key");
        all.extend(load(path)?);
    }
    Ok(all)
}
