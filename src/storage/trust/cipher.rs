//! Wrapping a container in the age format, and opening it again.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek, Write};
use std::path::Path;

use age::armor::ArmoredReader;
use age::{DecryptError, Decryptor, Encryptor};

use super::keys::{PrivateIdentity, Recipient};
use crate::base::code::Code;
use crate::base::durable::scratch_file;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::{Finding, Remedy};
use crate::base::hash::{Blob, CopyError};

pub(super) fn encrypt(
    recipients: &[Recipient],
    plain: &mut File,
    out: &mut File,
) -> io::Result<()> {
    let recipients = recipients.iter().map(|it| &*it.key as &dyn age::Recipient);
    let encryptor = Encryptor::with_recipients(recipients).map_err(io::Error::other)?;
    let mut writer = encryptor.wrap_output(BufWriter::new(out))?;
    plain.rewind()?;
    io::copy(&mut BufReader::with_capacity(1 << 20, plain), &mut writer)?;
    writer.finish()?.flush()
}

/// The content of `sealed`, in a file that has no name and that only this process can read.
pub(super) fn decrypt(identities: &[PrivateIdentity], sealed: File, path: &Path) -> Result<File> {
    let locked = |message| {
        Error::from(
            Finding::error(Code::NO_IDENTITY, path.display(), message)
                .with_remedy(Remedy::Identity),
        )
    };
    if identities.is_empty() {
        return Err(locked("it is encrypted, and no private key was given"));
    }
    let broken = |cause: &dyn std::fmt::Display| {
        Error::damaged(
            path,
            format_args!("it cannot be decrypted ({cause}); transfer it again"),
        )
    };
    let identities = identities.iter().map(|key| &**key as &dyn age::Identity);
    let reader = Decryptor::new_buffered(ArmoredReader::new(sealed))
        .and_then(|decryptor| decryptor.decrypt(identities))
        .map_err(|error| match error {
            DecryptError::NoMatchingKeys => {
                locked("it is encrypted to other keys than those given")
            }
            other => broken(&other),
        })?;
    let mut plain = scratch_file()?;
    match Blob::copy(reader, &mut plain) {
        Ok(_) => Ok(plain),
        Err(CopyError::Read(error)) => Err(broken(&error)),
        Err(CopyError::Write(error)) => Err(error).cannot("write to", std::env::temp_dir()),
    }
}
