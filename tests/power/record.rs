//! Records what runs of the command do to a folder, by looking at it before each of their system calls.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use super::disk::{Change, Disk, Node, NodeId};

pub enum Event {
    Change(Change),
    /// A change by the test itself, which no power cut undoes.
    Given(Change),
    Sync(NodeId, PathBuf),
    SyncAll,
    /// A run has ended with exit 0.
    Done,
}

pub struct Recording {
    root: PathBuf,
    /// Every node as it was made, and no name.
    pub start: Disk,
    pub events: Vec<Event>,
    /// `start` with all changes so far.
    now: Disk,
    /// By device and inode. Each is held open, so that no later file gets its number.
    ids: HashMap<(u64, u64), (NodeId, File)>,
}

pub fn tracer() -> &'static Path {
    static BUILT: OnceLock<PathBuf> = OnceLock::new();
    BUILT.get_or_init(|| {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/power/tracer.c");
        let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("tracer");
        // Another test process may be running the old one.
        let built = program.with_extension(std::process::id().to_string());
        let mut compiler = Command::new("cc");
        let status = compiler.arg(source).arg("-o").arg(&built).status();
        assert!(status.unwrap().success());
        fs::rename(built, &program).unwrap();
        program
    })
}

impl Recording {
    /// `root` must be an empty folder.
    pub fn new(root: PathBuf) -> Self {
        let mut recording = Self {
            root: root.clone(),
            start: Disk::default(),
            events: Vec::new(),
            now: Disk::default(),
            ids: HashMap::new(),
        };
        recording.visit(&root, &mut Disk::default());
        recording
    }

    /// `traced` starts the [`tracer`]. What has changed since the last run counts as given.
    pub fn run(&mut self, traced: &mut Command) {
        self.look(Event::Given);
        let piped = traced.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = piped.stderr(Stdio::piped()).spawn().unwrap();
        let mut go_on = child.stdin.take().unwrap();
        for line in BufReader::new(child.stdout.take().unwrap()).lines() {
            self.look(Event::Change);
            let line = line.unwrap();
            if line == "all" {
                self.events.push(Event::SyncAll);
            } else if let Some(open) = line.strip_prefix("sync ") {
                let found = fs::metadata(open).unwrap();
                if let Some((node, _)) = self.ids.get(&(found.dev(), found.ino())) {
                    let path = fs::read_link(open).unwrap();
                    self.events.push(Event::Sync(*node, path));
                }
            }
            go_on.write_all(b"\n").unwrap();
        }
        let ended = child.wait_with_output().unwrap();
        let said = String::from_utf8_lossy(&ended.stderr);
        assert!(ended.status.success(), "{traced:?}: {said}");
        self.look(Event::Change);
        self.events.push(Event::Done);
    }

    fn look(&mut self, event: fn(Change) -> Event) {
        let mut found = Disk::default();
        self.visit(&self.root.clone(), &mut found);
        for change in self.now.changes_to(&found) {
            self.now.apply(&change);
            self.events.push(event(change));
        }
        assert!(
            self.now.names == found.names,
            "the changes do not lead to what is on disk"
        );
    }

    fn visit(&mut self, path: &Path, found: &mut Disk) -> NodeId {
        let facts = fs::symlink_metadata(path).unwrap();
        let file = |bytes: Vec<u8>| Node::File {
            bytes: bytes.into(),
            mode: facts.mode() & 0o777,
        };
        let (made, node) = if facts.is_dir() {
            (Node::Folder, Node::Folder)
        } else if facts.is_symlink() {
            let link = Node::Link(fs::read_link(path).unwrap());
            (link.clone(), link)
        } else {
            (file(Vec::new()), file(fs::read(path).unwrap()))
        };
        let next = self.ids.len();
        let &mut (id, _) = (self.ids.entry((facts.dev(), facts.ino()))).or_insert_with(|| {
            self.start.nodes.insert(next, made.clone());
            self.now.nodes.insert(next, made);
            let flags = rustix::fs::OFlags::PATH | rustix::fs::OFlags::NOFOLLOW;
            let mut options = File::options();
            options.read(true).custom_flags(flags.bits().cast_signed());
            (next, options.open(path).unwrap())
        });
        found.nodes.insert(id, node);
        if facts.is_dir() {
            for entry in fs::read_dir(path).unwrap() {
                let name = entry.unwrap().file_name().into_string().unwrap();
                let inner = self.visit(&path.join(&name), found);
                found.names.insert((id, name), inner);
            }
        }
        id
    }
}
