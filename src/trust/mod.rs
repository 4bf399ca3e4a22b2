//! Who may have written a container, who may read it, and whose objects it may hold.

mod cipher;
mod keys;
mod owner;
mod signature;

use std::fs::File;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};

use ssh_key::{PrivateKey, PublicKey};

pub(crate) use cipher::{is_encrypted, scratch_file};
pub(crate) use owner::{check_owners, owners};

use crate::archive::{Archive, ZipWriter};
use crate::error::{Error, IoContext, Result};

mod code {
    use crate::finding::Code;

    pub const BAD_KEY: Code = Code("bad-key");
    pub const FOREIGN_OWNER: Code = Code("foreign-owner");
    pub const NO_IDENTITY: Code = Code("no-identity");
    pub const NO_OWNERS: Code = Code("no-owners");
}

/// The sender's keys.
pub(crate) struct Protection {
    signer: Option<PrivateKey>,
    recipients: Vec<keys::Recipient>,
}

impl Protection {
    pub fn load(sign: Option<&Path>, encrypt_to: &[PathBuf]) -> Result<Self> {
        Ok(Self {
            signer: sign.map(keys::signing_key).transpose()?,
            recipients: load_all(encrypt_to, keys::recipients)?,
        })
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
    trusted: Vec<PublicKey>,
    identities: Vec<keys::Identity>,
}

impl Gate {
    pub fn load(trust: &[PathBuf], identities: &[PathBuf]) -> Result<Self> {
        Ok(Self {
            trusted: load_all(trust, keys::trusted_keys)?,
            identities: load_all(identities, keys::identities)?,
        })
    }

    /// Decrypts a container if need be, and verifies it if any key is trusted.
    pub fn open(&self, path: &Path) -> Result<Archive> {
        let mut file = File::open(path).cannot("open", path)?;
        let is_file = file.metadata().cannot("read", path)?.is_file();
        if !is_file && !self.trusted.is_empty() {
            let cause = "only a container can be signed, and this is not a file".into();
            return Err(Error::Untrusted {
                path: path.to_owned(),
                cause,
            });
        }
        if !is_file {
            return Archive::from_file(file, path).map_err(|error| error.into_damage_of(path));
        }
        // Whoever can write to the file could change it between verifying and using it.
        if !self.trusted.is_empty() && !is_encrypted(&mut file).cannot("read", path)? {
            let mut copy = scratch_file()?;
            std::io::copy(&mut file, &mut copy).cannot("copy", path)?;
            file = copy;
        }
        self.admit(file, path)
    }

    /// As [`open`](Self::open), for a file that nobody else can write to.
    pub fn admit(&self, mut file: File, path: &Path) -> Result<Archive> {
        if is_encrypted(&mut file).cannot("read", path)? {
            file = cipher::decrypt(&self.identities, file, path)?;
        }
        let verified = Archive::from_file(file, path).and_then(|archive| {
            if !self.trusted.is_empty() {
                signature::verify(&archive, &self.trusted)?;
            }
            Ok(archive)
        });
        verified.map_err(|error| error.into_damage_of(path))
    }
}

fn load_all<T>(paths: &[PathBuf], load: fn(&Path) -> Result<Vec<T>>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    for path in paths {
        all.extend(load(path)?);
    }
    Ok(all)
}
