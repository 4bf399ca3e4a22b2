//! Reading key files, as `ssh-keygen` and `age-keygen` write them and as editors save them again.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use jiff::Timestamp;
use ssh_key::{Algorithm, PrivateKey};

use super::signers::{self, TrustedKey};
use crate::base::code::Code;
use crate::base::error::{Error, IoContext, Result};
use crate::base::finding::Finding;

const MAX_KEY_FILE_BYTES: u64 = 1 << 20;
const PASSPHRASE: &str = "the key has a passphrase, which an unattended run cannot enter; \
                          make one without: ssh-keygen -t ed25519 -N '' -f KEY";

pub(super) struct Recipient {
    pub key: Box<dyn age::Recipient + Send + Sync>,
    /// The key as text, without its comment.
    pub text: String,
}

pub(super) type PrivateIdentity = Box<dyn age::Identity + Send + Sync>;

/// The lines of a key file that say something, trimmed, with their numbers.
struct KeyFile<'a> {
    path: &'a Path,
    lines: Vec<(u32, String)>,
}

impl<'a> KeyFile<'a> {
    fn read(path: &'a Path) -> Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_KEY_FILE_BYTES).read_to_end(&mut bytes))
            .cannot("read the key file", path)?;
        // Follows a byte-order mark: PowerShell's `>` writes UTF-16.
        let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
        let text = text.replace("\r\n", "\n");
        let lines = (1..)
            .zip(text.split(['\n', '\r']))
            .map(|(number, line)| {
                (
                    number,
                    line.split_whitespace().collect::<Vec<_>>().join(" "),
                )
            })
            .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
            .collect();
        let file = Self { path, lines };
        if file.lines.is_empty() {
            return Err(file.refuse(None, "the file holds no key"));
        }
        Ok(file)
    }

    fn text(&self) -> String {
        self.lines
            .iter()
            .flat_map(|(_, line)| [line, "\n"])
            .collect()
    }

    /// Never quotes the file, which may be secret.
    fn refuse(&self, line: Option<u32>, message: &str) -> Error {
        Finding {
            line,
            ..Finding::error(Code::BAD_KEY, self.path.display(), message)
        }
        .into()
    }

    fn public_keys<T>(&self, parse: impl Fn(&str) -> Result<T, &'static str>) -> Result<Vec<T>> {
        let parse = |line: &str| {
            if line.contains("PRIVATE KEY-") || line.starts_with("AGE-SECRET-KEY-") {
                Err("this is a private key; name the partner's public key (the .pub file)")
            } else if line.starts_with("---- BEGIN SSH2") {
                Err("this key is in the SSH2 format; convert it with: ssh-keygen -i -f FILE")
            } else {
                parse(line)
            }
        };
        let keys = self.lines.iter();
        keys.map(|(number, line)| parse(line).map_err(|cause| self.refuse(Some(*number), cause)))
            .collect()
    }

    fn expect_private(&self) -> Result<()> {
        let first = &self.lines[0].1;
        if first.starts_with("ssh-") || first.starts_with("age1") {
            return Err(self.refuse(
                None,
                "this is a public key; name your private key (the file without .pub)",
            ));
        }
        Ok(())
    }
}

pub(super) fn signing_key(path: &Path) -> Result<PrivateKey> {
    const EXPECTED: &str = "signing needs a private key as `ssh-keygen -t ed25519` writes it";
    let file = KeyFile::read(path)?;
    file.expect_private()?;
    match PrivateKey::from_openssh(file.text()) {
        Ok(key) if key.is_encrypted() => Err(file.refuse(None, PASSPHRASE)),
        Ok(key) if key.algorithm() == Algorithm::Ed25519 => Ok(key),
        _ => Err(file.refuse(None, EXPECTED)),
    }
}

/// Never empty, since a run that trusts no key verifies nothing.
pub(super) fn trusted_keys(path: &Path) -> Result<Vec<TrustedKey>> {
    let (file, now) = (KeyFile::read(path)?, Timestamp::now());
    let lines = file.public_keys(|line| TrustedKey::parse(line, now))?;
    let keys = Vec::from_iter(lines.into_iter().flatten());
    if keys.is_empty() {
        return Err(file.refuse(None, signers::EXPECTED));
    }
    Ok(keys)
}

/// `key` is a file of public keys, or else one public key written out.
pub(super) fn recipients(key: &Path) -> Result<Vec<Recipient>> {
    match key.to_str().map(recipient) {
        Some(Ok(recipient)) => Ok(vec![recipient]),
        _ => KeyFile::read(key)?.public_keys(recipient),
    }
}

#[allow(
    deprecated,
    reason = "SSH and X25519 keys are not post-quantum, but are what partners have"
)]
fn recipient(line: &str) -> Result<Recipient, &'static str> {
    let text = without_comment(line);
    if let Ok(key) = line.parse::<age::x25519::Recipient>() {
        return Ok(Recipient {
            key: Box::new(key),
            text,
        });
    }
    if let Ok(key) = line.parse::<age::pq::Recipient>() {
        return Ok(Recipient {
            key: Box::new(key),
            text,
        });
    }
    match text.parse::<age::ssh::Recipient>() {
        Ok(key) => Ok(Recipient {
            key: Box::new(key),
            text,
        }),
        Err(_) => Err(
            "expected a public key, whole and on one line that begins with \
                       ssh-ed25519, age1 or ssh-rsa (2048 bits or more)",
        ),
    }
}

fn without_comment(line: &str) -> String {
    line.split(' ').take(2).collect::<Vec<_>>().join(" ")
}

pub(super) fn identities(path: &Path) -> Result<Vec<PrivateIdentity>> {
    const EXPECTED: &str =
        "expected a private key as `ssh-keygen -t ed25519` or `age-keygen` writes it";
    let file = KeyFile::read(path)?;
    file.expect_private()?;
    let text = file.text();
    if !text.starts_with("-----BEGIN") {
        let keys = age::IdentityFile::from_buffer(text.as_bytes()).ok();
        let keys = keys.and_then(|keys| keys.into_identities().ok());
        return keys.ok_or_else(|| file.refuse(None, EXPECTED));
    }
    match age::ssh::Identity::from_buffer(text.as_bytes(), None) {
        Ok(key @ age::ssh::Identity::Unencrypted(_)) => Ok(vec![Box::new(key)]),
        Ok(age::ssh::Identity::Encrypted(_)) => Err(file.refuse(None, PASSPHRASE)),
        _ => Err(file.refuse(None, EXPECTED)),
    }
}
