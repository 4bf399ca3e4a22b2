//! A careless operator serves acme, and nothing that was withheld from acme may reach it in silence.
//!
//! The oracle knows no rule of the sender. Each path and each content is a word of its own. A word is
//! withheld once a run has succeeded without shipping it, and the oracle looks for it in every later shipment.
//! `CATSYNC_SEED` picks other seeds.

use std::collections::BTreeSet;
use std::fs;

use catsync::{Code, Error, JobFile, JobOutcome, RunOptions, Sent, SetOptions};
use fastrand::Rng;

use super::{options, outcome};
use crate::common::Scratch;

const SEEDS: u64 = 20;
const STEPS: usize = 30;
const FOLDERS: [&str; 3] = ["acme", "common", "rival"];
/// Only these count as breaking the silence.
const TELLING: [Code; 3] = [Code::NEWLY_SHARED, Code::NEW_UNOWNED, Code::NOT_STORED];

/// How the release says what is whose.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Style {
    FileOwners,
    FolderOwners,
    Groups,
    Paths,
    /// Paths, and no catalog: each object is named by its path.
    Scan,
}

const STYLES: [Style; 5] = [
    Style::FileOwners,
    Style::FolderOwners,
    Style::Groups,
    Style::Paths,
    Style::Scan,
];

impl Style {
    /// The cut for a partner, as a key and its values.
    fn cut(self, partner: &str) -> (&'static str, Vec<String>) {
        match self {
            Self::FileOwners | Self::FolderOwners => ("owner", vec![partner.into()]),
            Self::Groups => ("group", vec![partner.into(), "common".into()]),
            Self::Paths | Self::Scan => ("path", vec![format!("/{partner}/"), "/common/".into()]),
        }
    }
}

struct Operator {
    s: Scratch,
    rng: Rng,
    style: Style,
    has_job: bool,
    allow: Vec<Code>,
    last_word: usize,
    withheld: BTreeSet<String>,
    delivered: BTreeSet<String>,
    seen_shipments: BTreeSet<String>,
    /// What was done and what came of it, to show on a failure.
    diary: Vec<String>,
}

impl Operator {
    fn new(seed: u64, allow: &[Code]) -> Self {
        let mut operator = Self {
            s: Scratch::new(),
            rng: Rng::with_seed(seed),
            style: STYLES[seed as usize % STYLES.len()],
            has_job: seed / STYLES.len() as u64 % 2 == 1,
            allow: allow.into(),
            last_word: 0,
            withheld: BTreeSet::new(),
            delivered: BTreeSet::new(),
            seen_shipments: BTreeSet::new(),
            diary: Vec::new(),
        };
        let scans = operator.style == Style::Scan;
        let (key, values) = operator.style.cut("acme");
        let job = format!(
            "store = 'store'\n[send.acme]\nsource = 'src'\noutbox = 'box'\n{key} = {values:?}\nscan = {scans}"
        );
        operator.s.write("jobs.toml", job);
        for folder in FOLDERS.repeat(3) {
            operator.add_file(folder);
        }
        operator.tidy_up();
        operator
    }

    fn word(&mut self) -> String {
        self.last_word += 1;
        format!("word{}x", self.last_word)
    }

    fn add_file(&mut self, folder: &str) {
        let (name, bytes) = (self.word(), self.word());
        self.s.write(&format!("src/{folder}/{name}"), bytes);
    }

    fn files(&self) -> Vec<String> {
        let mut names = self.s.names("src");
        names.retain(|name| name != "catalog.xml");
        names
    }

    /// Scans from scratch, and gives everything its right owner.
    fn tidy_up(&mut self) {
        if self.style == Style::Scan {
            return;
        }
        let _ = fs::remove_file(self.s.path("src/catalog.xml"));
        let _ = fs::remove_dir_all(self.s.path("src/.catsync"));
        self.s.rescan();
        let mut text = String::new();
        for line in self.s.read("src/catalog.xml").lines() {
            let is_in = |folder: &&str| match self.style {
                Style::FileOwners => line.contains(&format!("<FILE>{folder}")),
                Style::FolderOwners => line.contains(&format!("\"folder\" NAME=\"{folder}")),
                Style::Groups | Style::Paths | Style::Scan => false,
            };
            text += &format!("{line}\n");
            if let Some(owner) = ["acme", "rival"].into_iter().find(is_in) {
                text += &format!("<METADATA><OWNER>{owner}</OWNER></METADATA>\n");
            }
        }
        self.s.write("src/catalog.xml", text);
    }

    fn change_source(&mut self) {
        let (file, word) = (self.rng.choice(self.files()).unwrap(), self.word());
        let (folder, name) = file.rsplit_once('/').unwrap();
        let (other, path) = (self.rng.choice(FOLDERS).unwrap(), format!("src/{file}"));
        let action = self
            .rng
            .u8(..if self.style == Style::Scan { 7 } else { 12 });
        self.diary
            .push(format!("action {action} with {file}, {other} and {word}"));
        let s = &self.s;
        match action {
            0 => self.add_file(other),
            1 | 2 => s.write(&path, word),
            3 => s.write(&format!("src/{folder}/{word}"), s.take(&path)),
            4 => s.write(&format!("src/{other}/{name}"), s.take(&path)),
            5 => s.write(&format!("src/{other}/{word}"), s.bytes(&path)),
            6 if folder.starts_with("rival") => {
                fs::rename(
                    s.path(&format!("src/{folder}")),
                    s.path(&format!("src/rival-{word}")),
                )
                .unwrap();
            }
            7 => drop(s.take("src/catalog.xml")),
            8 | 9 => {
                // An OWNER or a reference is lost.
                let (text, part) = (
                    s.read("src/catalog.xml"),
                    ["<OWNER>", "<AREF"][action as usize - 8],
                );
                let lost = self.rng.choice(Vec::from_iter(
                    text.lines().filter(|line| line.contains(part)),
                ));
                if let Some(lost) = lost {
                    s.write("src/catalog.xml", text.replacen(lost, "", 1));
                }
            }
            _ => self.tidy_up(),
        }
        if self.style != Style::Scan {
            self.s.rescan();
        }
    }

    fn send(&mut self, is_careful: bool) -> Result<(), String> {
        let slip = if is_careful {
            u8::MAX
        } else {
            self.rng.u8(..10)
        };
        let is_other_store = !is_careful && self.rng.u8(..7) == 0;
        let (key, values) = self.style.cut(if slip == 0 { "rival" } else { "acme" });
        let mut words = Vec::from_iter(values.iter().map(|value| format!("{key}={value}")));
        match slip {
            1 => words.clear(),
            2 => words.push(format!("{key}=rival")),
            3 => words.push("full".into()),
            _ => {}
        }
        if is_other_store {
            words.push(format!("store={}", self.word()));
        }
        let outbox = if cfg!(unix) && matches!(slip, 4 | 5) {
            "broken"
        } else {
            "box"
        };
        let result = match self.has_job && slip > 7 && !is_other_store {
            true => self.run_job(),
            false => self.type_send(&words.join(" "), outbox),
        };
        self.diary
            .push(format!("send {words:?} to {outbox}: {}", outcome(&result)));
        self.judge(&result, is_other_store)
    }

    fn run_job(&self) -> Result<Sent, Error> {
        let (options, mut sent) = (RunOptions::default().allow(self.allow.clone()), None);
        catsync::run(self.s.path("jobs.toml"), &options, |job| {
            if let JobOutcome::Send { result, .. } = job.outcome {
                sent = Some(result);
            }
        })?;
        sent.unwrap()
    }

    fn type_send(&self, words: &str, outbox: &str) -> Result<Sent, Error> {
        let mut options = options(&self.s, words)
            .allow(self.allow.clone())
            .scan(self.style == Style::Scan);
        if self.has_job {
            JobFile::new(self.s.path("jobs.toml"))
                .govern(&"acme".parse().unwrap(), &mut options)?;
        }
        self.s.send_with("src", outbox, &options)
    }

    fn judge(&mut self, result: &Result<Sent, Error>, is_other_store: bool) -> Result<(), String> {
        let mut warnings = result.iter().flat_map(|sent| &sent.warnings);
        let has_told = warnings.any(|warning| TELLING.contains(&warning.code));
        let words = self.files().into_iter();
        let words =
            BTreeSet::from_iter(words.flat_map(|path| [self.s.read(&format!("src/{path}")), path]));
        for name in self.s.listing("box") {
            if !self.seen_shipments.insert(name.clone()) {
                continue;
            }
            let members = self.s.everything(&format!("box/{name}"));
            let text =
                String::from_iter(members.values().map(|bytes| String::from_utf8_lossy(bytes)));
            for word in words
                .union(&self.withheld)
                .filter(|word| text.contains(*word))
            {
                if self.delivered.insert(word.clone()) && self.withheld.contains(word) && !has_told
                {
                    return Err(format!(
                        "{name} has {word}, after:\n{}",
                        self.diary.join("\n")
                    ));
                }
            }
        }
        // A store can remember only what was withheld through it.
        if result.is_ok() && !is_other_store {
            self.withheld
                .extend(words.difference(&self.delivered).cloned());
        }
        Ok(())
    }

    fn work(&mut self) -> Result<(), String> {
        #[cfg(unix)]
        self.s.break_box("broken");
        self.send(true)?;
        for _ in 0..STEPS {
            for _ in 0..self.rng.u8(..3) {
                self.change_source();
            }
            self.send(false)?;
            if self.rng.u8(..3) == 0 {
                self.s.collect();
            }
        }
        Ok(())
    }
}

#[test]
fn nothing_that_was_withheld_reaches_the_partner_in_silence() {
    let first = std::env::var("CATSYNC_SEED").map_or(0, |seed| seed.parse().unwrap());
    let mut outcomes = String::new();
    for seed in first..first + SEEDS {
        let mut operator = Operator::new(seed, &[]);
        if let Err(leak) = operator.work() {
            panic!("seed {seed}, {:?}: {leak}", operator.style);
        }
        outcomes += &(operator.diary.join("\n") + "\n");
    }
    for outcome in [
        ": sent\n",
        "sent newly-shared",
        "refused newly-shared",
        "refused cut-dropped",
        "not-stored",
    ] {
        assert!(
            outcomes.matches(outcome).count() >= 5,
            "too few of {outcome:?}"
        );
    }
}

#[test]
fn without_the_memory_or_the_warning_of_another_store_the_oracle_finds_a_leak() {
    for code in [Code::NEWLY_SHARED, Code::NOT_STORED] {
        let leaks = |seed| Operator::new(seed, &[code]).work().is_err();
        assert!((0..SEEDS).any(leaks), "{code}");
    }
}
