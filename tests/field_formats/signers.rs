//! OpenSSH's `allowed_signers` as a file of trusted keys.

use jiff::{SignedDuration, Timestamp};
use ssh_key::private::Ed25519Keypair;
use ssh_key::{LineEnding, PrivateKey};

use crate::common::{Scratch, module};

#[test]
fn the_options_of_an_allowed_signer_are_respected() {
    let s = Scratch::new();
    let [key, other] = [1, 2].map(|seed| PrivateKey::from(Ed25519Keypair::from_seed(&[seed; 32])));
    s.write("key", key.to_openssh(LineEnding::LF).unwrap());
    s.release("v1", &[module("a", "1")]);
    s.line("pack v1 -o c.zip --sign key").exits(0);
    let in_an_hour = (Timestamp::now() + SignedDuration::from_hours(1)).strftime("%Y%m%d%H%M");
    for (lines, exit, cause) in [
        ("a@example.org KEY build \"server", 0, ""),
        ("\"a b\",*@example.org NameSpaces=\"git,cat*\" KEY", 0, ""),
        (
            "ssh-team valid-after=\"20200101\",valid-before=\"99991231235959Z\" KEY",
            0,
            "",
        ),
        ("a valid-before=\"SOONZ\" KEY", 0, ""),
        (
            "b ssh-rsa AAAAB3Nz\nb OTHER\na namespaces=\"git\" KEY\na KEY",
            0,
            "",
        ),
        ("a OTHER", 4, "not among the trusted keys"),
        (
            "a namespaces=\"git,file\" KEY",
            4,
            "only for the namespaces git,file",
        ),
        (
            "a namespaces=\"*,!c?tsync\" KEY",
            4,
            "only for the namespaces",
        ),
        ("a cert-authority KEY", 4, "only to issue certificates"),
        (
            "a namespaces=\"catsync\",valid-before=\"20200101\" KEY",
            4,
            "not valid after 20200101",
        ),
        ("a valid-after=\"SOONZ\" KEY", 4, "not valid before"),
        ("a valid-before=\"SOON\" KEY", 4, "write it in UTC"),
        ("a valid-before=\"20201301\" KEY", 2, "YYYYMMDD"),
        ("a KEY\na no-such-option KEY", 2, "signers:2"),
        ("namespaces=\"git\" KEY", 2, "a principal"),
        ("b ssh-rsa AAAAB3Nz", 2, "ssh-ed25519"),
    ] {
        let public = |key: &PrivateKey| key.public_key().to_openssh().unwrap();
        let text = lines.replace("SOON", &in_an_hour.to_string());
        s.write(
            "signers",
            text.replace("KEY", &public(&key))
                .replace("OTHER", &public(&other)),
        );
        println!("{lines}");
        s.line("apply c.zip site --trust signers --dry-run")
            .exits(exit)
            .says(&[cause]);
    }
}
