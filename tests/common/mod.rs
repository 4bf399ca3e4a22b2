//! Builds releases in a scratch folder, and runs the command on them.

#[cfg(feature = "s3")]
pub mod bucket;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Write};
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use ssh_key::private::Ed25519Keypair;
use ssh_key::{LineEnding, PrivateKey};

pub const BINARY: &str = env!("CARGO_BIN_EXE_catsync");
/// The variable that ends the program, as a kill would, before or behind one of its renames and removals.
pub const KILL_AT: &str = "CATSYNC_TEST_KILL_AT";
pub const KILLED: i32 = 137;

/// Files by path.
pub type Files = BTreeMap<String, Vec<u8>>;

/// A path under `testdata/`, as an argument.
pub fn testdata(path: &str) -> String {
    // A build for Windows that was made on Linux knows no drive letter.
    let root = std::path::absolute(env!("CARGO_MANIFEST_DIR")).unwrap();
    format!("{}/testdata/{path}", root.display())
}

/// Text with its paths as Linux writes them.
pub fn slashed(text: &str) -> String {
    text.replace(std::path::MAIN_SEPARATOR, "/")
}

/// One object of an MSR catalog.
#[derive(Debug, Clone)]
pub struct Object {
    pub name: String,
    pub revision: String,
    pub members: Vec<String>,
    pub files: Vec<(String, Vec<u8>)>,
}

/// An object with the one file `src/NAME.c`, whose bytes depend on name and revision.
pub fn module(name: &str, revision: &str) -> Object {
    let text = format!("int {name}_revision = {revision};\n").repeat(12);
    let files = vec![(format!("src/{name}.c"), text.into_bytes())];
    Object {
        name: name.into(),
        revision: revision.into(),
        members: Vec::new(),
        files,
    }
}

pub fn group(name: &str, members: &[&str]) -> Object {
    let members = members.iter().map(|&member| member.into()).collect();
    Object {
        name: name.into(),
        revision: "1".into(),
        members,
        files: Vec::new(),
    }
}

impl Object {
    pub fn with_files(self, files: &[(&str, &str)]) -> Self {
        Self {
            files: files
                .iter()
                .map(|&(path, text)| (path.into(), text.into()))
                .collect(),
            ..self
        }
    }
}

/// The text of an MSR catalog, with one element to a line.
pub fn catalog(objects: &[Object]) -> String {
    let escape = |text: &str| {
        text.replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('"', "&quot;")
    };
    let mut text =
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<CATALOG NAME=\"kit\">\n".to_owned();
    for Object {
        name,
        revision,
        members,
        files,
    } in objects
    {
        text += &format!(
            "  <ABLOCK CLASS=\"part\" NAME=\"{}\" REV=\"{revision}\">\n",
            escape(name)
        );
        text.extend(
            members
                .iter()
                .map(|member| format!("    <AREF>{}</AREF>\n", escape(member))),
        );
        text.extend(
            files
                .iter()
                .map(|(path, _)| format!("    <FILE>{}</FILE>\n", escape(path))),
        );
        text += "  </ABLOCK>\n";
    }
    text + "</CATALOG>\n"
}

/// How a run of the command ended.
#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    /// Insists that stderr has each of these.
    #[track_caller]
    pub fn says(self, parts: &[&str]) -> Self {
        for part in parts {
            assert!(
                slashed(&self.stderr).contains(&slashed(part)),
                "no {part:?} in: {}",
                self.stderr
            );
        }
        self
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// A scratch folder, in which commands run and against which paths are taken.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// For tests that sync a lot, and need no real disk.
    #[cfg(target_os = "linux")]
    pub fn in_memory() -> Self {
        tempfile::tempdir_in("/dev/shm").map_or_else(|_| Self::new(), Self)
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    /// Any program, with the user's cache and data folders inside the scratch folder.
    pub fn program(&self, program: &str, args: &[&str]) -> Command {
        let mut command = Command::new(program);
        command
            .args(args)
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env_remove("CLICOLOR_FORCE")
            .env_remove("CATSYNC_STORE")
            .env_remove("SOURCE_DATE_EPOCH");
        command
            .env("XDG_CACHE_HOME", self.path(".cache"))
            .env("XDG_DATA_HOME", self.path(".data"));
        command
    }

    pub fn run(&self, args: &[&str]) -> Run {
        Run::of(&mut self.program(BINARY, args))
    }

    /// Runs a command line whose arguments have no spaces in them.
    pub fn line(&self, line: &str) -> Run {
        self.run(&line.split_whitespace().collect::<Vec<_>>())
    }

    #[track_caller]
    pub fn ok(&self, args: &[&str]) -> Run {
        self.run(args).exits(0)
    }

    pub fn write(&self, path: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    #[cfg(unix)]
    pub fn set_mode(&self, path: &str, mode: u32) {
        fs::set_permissions(self.path(path), PermissionsExt::from_mode(mode)).unwrap();
    }

    #[cfg(unix)]
    pub fn is_executable(&self, path: &str) -> bool {
        self.path(path).metadata().unwrap().permissions().mode() & 0o100 != 0
    }

    pub fn write_all(&self, folder: &str, files: &Files) {
        files
            .iter()
            .for_each(|(path, bytes)| self.write(&format!("{folder}/{path}"), bytes));
    }

    /// Writes the key pair `name` and `name.pub`, which follows from the name.
    pub fn key(&self, name: &str) {
        let key = PrivateKey::from(Ed25519Keypair::from_seed(
            blake3::hash(name.as_bytes()).as_bytes(),
        ));
        self.write(name, key.to_openssh(LineEnding::LF).unwrap());
        self.write(
            &format!("{name}.pub"),
            key.public_key().to_openssh().unwrap() + " build server\n",
        );
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    /// Writes `catalog.xml` and the objects' files into a folder.
    pub fn release(&self, folder: &str, objects: &[Object]) {
        self.write_all(
            folder,
            &objects
                .iter()
                .flat_map(|object| object.files.clone())
                .collect(),
        );
        self.write(&format!("{folder}/catalog.xml"), catalog(objects));
    }

    pub fn zip(&self, path: &str, files: &Files) {
        let mut writer = zip::ZipWriter::new(File::create(self.path(path)).unwrap());
        for (name, bytes) in files {
            writer
                .start_file(name, zip::write::SimpleFileOptions::default())
                .unwrap();
            writer.write_all(bytes).unwrap();
        }
        writer.finish().unwrap();
    }

    /// The files of a folder or ZIP, with catsync's own.
    pub fn everything(&self, source: &str) -> Files {
        everything(&self.path(source))
    }

    /// The files of a folder or ZIP, without catsync's own.
    pub fn content(&self, source: &str) -> Files {
        self.everything(source)
            .into_iter()
            .filter(|(path, _)| !path.starts_with(".catsync/"))
            .collect()
    }

    pub fn names(&self, source: &str) -> Vec<String> {
        self.content(source).into_keys().collect()
    }

    /// `NAME=STATUS` for each object that is not UNCHANGED, sorted, with spaces between.
    #[track_caller]
    pub fn changes(&self, old: &str, new: &str, flags: &[&str]) -> String {
        let report = self
            .ok(&[&["diff", old, new, "--format", "json"], flags].concat())
            .json();
        let objects = report["objects"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|object| object["status"] != "UNCHANGED");
        let word = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
        let mut changes: Vec<_> = objects
            .map(|object| word(&object["name"]) + "=" + &word(&object["status"]))
            .collect();
        changes.sort();
        changes.join(" ")
    }

    /// Takes a fresh `site` to `old` and then to `new`, with a compact and then with a standard
    /// container, and returns the names in the standard one, which stays as `delta.zip`.
    #[track_caller]
    pub fn sync(&self, old: &str, new: &str) -> Vec<String> {
        self.ok(&["pack", old, "-o", "full.zip"]);
        for flags in [&["--compact"][..], &[]] {
            let _ = fs::remove_dir_all(self.path("site"));
            self.ok(&["apply", "full.zip", "site"]);
            self.ok(&[&["pack", new, "--reference", old, "-o", "delta.zip"], flags].concat());
            self.ok(&["apply", "delta.zip", "site"]);
            assert_eq!(self.content("site"), self.content(new), "{flags:?}");
        }
        self.names("delta.zip")
    }
}

pub fn everything(source: &Path) -> Files {
    if source.is_dir() {
        let files = walkdir::WalkDir::new(source)
            .into_iter()
            .map(Result::unwrap)
            .filter(|entry| entry.file_type().is_file());
        let name = |path: &Path| {
            path.strip_prefix(source)
                .unwrap()
                .to_str()
                .unwrap()
                .replace('\\', "/")
        };
        return files
            .map(|entry| (name(entry.path()), fs::read(entry.path()).unwrap()))
            .collect();
    }
    let mut archive = zip::ZipArchive::new(File::open(source).unwrap()).unwrap();
    let read = |index| {
        let (mut member, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        member.read_to_end(&mut bytes).unwrap();
        (member.name().unwrap().into_owned(), bytes)
    };
    (0..zip::ZipArchive::new(File::open(source).unwrap())
        .unwrap()
        .len())
        .map(read)
        .collect()
}
