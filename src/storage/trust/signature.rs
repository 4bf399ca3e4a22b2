//! An OpenSSH signature over the list of a container's members.
//!
//! The list has a heading and then, as `b3sum` prints them, the hash and name of every member but
//! the list and its signature. A shipment's partner and number are in one of those members.

use std::collections::BTreeSet;
use std::fs::File;
use std::io;
use std::path::Path;

use rayon::prelude::*;
use ssh_key::{HashAlg, LineEnding, PrivateKey, SshSig};

use super::signers::{NAMESPACE, TrustedKey};
use crate::base::error::{Error, IoContext, Result};
use crate::base::hash::Blob;
use crate::base::limits::{MANIFEST_SIZE, RECORD_SIZE};
use crate::formats::archive::{Archive, Bytes, ZipMember, ZipWriter};

const LIST_NAME: &str = ".catsync/members";
const SIGNATURE_NAME: &str = ".catsync/members.sig";
const HEADING: &str = "catsync members ";
const FORMAT: u64 = 1;

/// Whether it has a signature, valid or not.
pub(crate) fn is_signed(archive: &Archive) -> bool {
    let mut members = archive.members().iter();
    members.any(|member| &*member.name == SIGNATURE_NAME)
}

/// Signs what `writer` has written to `file` so far.
pub(super) fn sign(
    writer: &mut ZipWriter<&File>,
    file: &File,
    path: &Path,
    key: &PrivateKey,
) -> Result<()> {
    let lines = writer.read_back(|| {
        lines(&Archive::from_file(
            file.try_clone().cannot("read", path)?,
            path,
        )?)
    })?;
    let list = format!("{HEADING}{FORMAT}\n{}\n", lines.join("\n"));
    let signature = key
        .sign(NAMESPACE, HashAlg::Sha512, list.as_bytes())
        .and_then(|signature| signature.to_pem(LineEnding::LF))
        .map_err(io::Error::other)
        .cannot("sign", path)?;
    let members = [(LIST_NAME, &list), (SIGNATURE_NAME, &signature)];
    let members = members.map(|(name, text)| Bytes {
        name,
        bytes: text.as_bytes(),
    });
    writer.add(&members, None, &Default::default())
}

/// Fails unless one of the `trusted` keys signed exactly these members.
pub(super) fn verify(archive: &Archive, trusted: &[TrustedKey]) -> Result<()> {
    let refuse = |cause: String| Error::Untrusted {
        path: archive.path().to_owned(),
        cause,
    };
    let only = |name: &str| {
        let mut named = archive
            .members()
            .iter()
            .filter(|member| &*member.name == name);
        match (named.next(), named.next()) {
            (Some(member), None) => Ok(member),
            (None, _) => Err(refuse("it is not signed".into())),
            _ => Err(refuse(format!("two members are named {name}"))),
        }
    };
    let read = |name, limit| match archive.read(only(name)?, limit) {
        Err(Error::Invalid { .. }) => Err(refuse(format!("{name} is too large"))),
        other => other,
    };
    let signature = SshSig::from_pem(read(SIGNATURE_NAME, RECORD_SIZE)?)
        .map_err(|_| refuse("its signature cannot be read".into()))?;
    // A key may be on several lines, and one that admits it is enough.
    let listed = trusted
        .iter()
        .filter(|line| line.key.key_data() == signature.public_key())
        .min_by_key(|line| line.objection.is_some());
    let Some(TrustedKey {
        key,
        objection: None,
    }) = listed
    else {
        let signer = signature.public_key().fingerprint(HashAlg::Sha256);
        let objection = listed.and_then(|line| line.objection.as_deref());
        let objection = objection.unwrap_or("is not among the trusted keys");
        return Err(refuse(format!(
            "it is signed by the key {signer}, which {objection}"
        )));
    };
    let list = read(LIST_NAME, MANIFEST_SIZE)?;
    key.verify(NAMESPACE, &list, &signature)
        .map_err(|_| refuse("its signature does not match its list of members".into()))?;

    let list = String::from_utf8_lossy(&list);
    let mut signed = list.split_terminator('\n');
    let format = signed
        .next()
        .and_then(|heading| heading.strip_prefix(HEADING)?.parse().ok());
    let format = format.ok_or_else(|| refuse("what is signed is no list of members".into()))?;
    Error::on_newer_format(&archive.path().join(LIST_NAME), format, FORMAT)?;

    let (signed, found): (BTreeSet<_>, _) = (signed.collect(), lines(archive)?);
    let name = |line: &str| {
        line.split_once("  ")
            .map_or("", |(_, name)| name)
            .to_owned()
    };
    let distinct: BTreeSet<_> = found.iter().map(String::as_str).collect();
    if let Some(line) = distinct.difference(&signed).next() {
        Err(refuse(format!(
            "{} was changed or added after signing",
            name(line)
        )))
    } else if let Some(line) = signed.difference(&distinct).next() {
        Err(refuse(format!("{} was removed after signing", name(line))))
    } else if distinct.len() != found.len() {
        Err(refuse("a member was repeated after signing".into()))
    } else {
        Ok(())
    }
}

fn lines(archive: &Archive) -> Result<Vec<String>> {
    let line = |member: &ZipMember| {
        let blob = Blob::read(archive.reader(member)?).cannot("read", archive.path())?;
        // One member is one line, whatever its name.
        let name = member.name.replace('\\', "\\\\").replace('\n', "\\n");
        let mark = if name == *member.name { "" } else { "\\" };
        Ok(format!("{mark}{}  {name}", blob.hash))
    };
    let members = archive.members().par_iter();
    members
        .filter(|member| ![LIST_NAME, SIGNATURE_NAME].contains(&&*member.name))
        .map(line)
        .collect()
}
