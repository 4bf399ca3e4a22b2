//! 200 nights and three partners, over channels that do everything wrong.
//!
//! One partner gets a cut, one has a brake, and all of them roll back now and then.
//!
//! The seed fixes the edits, the faults, and the rename or removal at which a run is killed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use fastrand::Rng;

use crate::common::{BINARY, Files, KILL_AT, KILLED, Run, Scratch};

const NIGHTS: usize = 200;
/// Nights without faults or edits at the end.
const CALM_NIGHTS: usize = 4;

/// The file of the object that belongs to another owner.
const HIDDEN: &str = "src/m7.c";

struct Partner<'a> {
    s: &'a Scratch,
    name: &'static str,
    send_flags: &'static str,
    receive_flags: &'static str,
    rng: Rng,
    has_faults: bool,
    /// Every shipment that has left the outbox.
    shipments: BTreeMap<String, Vec<u8>>,
    delayed: Vec<String>,
    old_receipts: Vec<Vec<u8>>,
    /// Files that were spoilt in the target since it was last whole.
    spoilt: BTreeSet<String>,
    /// The earliest night whose release the target may hold.
    reached: Option<usize>,
    /// The release that a rollback has taken back, for as long as that holds.
    refused: Option<Files>,
    faults: BTreeMap<&'static str, usize>,
}

impl Partner<'_> {
    fn has_fault(&mut self, fault: &'static str, percent: u8) -> bool {
        let occurs = self.has_faults && self.rng.u8(..100) < percent;
        *self.faults.entry(fault).or_default() += usize::from(occurs);
        occurs
    }

    /// `None` if the run was killed.
    fn run(&mut self, line: &str) -> Option<Run> {
        let words: Vec<_> = line.split_whitespace().collect();
        let mut command = self.s.program(BINARY, &words);
        if self.has_fault("kill", 25) {
            // Most runs have few steps.
            let steps = [8, 16, 48][self.rng.usize(..3)];
            command.env(KILL_AT, self.rng.usize(..steps).to_string());
        }
        let run = Run::of(&mut command);
        let was_killed = run.code == Some(KILLED);
        *self.faults.entry("kill that hit").or_default() += usize::from(was_killed);
        (!was_killed).then_some(run)
    }

    fn night(&mut self, releases: &[Files]) {
        let Self {
            s,
            name,
            send_flags,
            receive_flags,
            ..
        } = *self;
        if let Some(run) = self.run(&format!(
            "send src --to {name} --outbox {name}/out {send_flags}"
        )) {
            run.exits(0);
        }
        self.carry_shipments();
        let site = format!("{name}/site");
        if self.reached.is_some()
            && self.has_fault("damage", 3)
            && !s.path(&site).join(".catsync/journal.json").exists()
        {
            let victim = self.rng.choice(s.names(&site)).unwrap();
            s.write(&format!("{site}/{victim}"), "spoilt");
            self.spoilt.insert(victim);
        }
        if let Some(run) = self.run(&format!(
            "receive {name}/in {site} --as {name} {receive_flags}"
        )) {
            let is_stopped = run.code == Some(2) && run.stderr.contains("[too-much-removed]");
            assert!(is_stopped || matches!(run.code, Some(0 | 3 | 4)), "{run:?}");
            *self.faults.entry("brake").or_default() += usize::from(is_stopped);
            self.check(&site, &run, releases);
            if run.code == Some(0) && self.refused.is_none() && self.has_fault("rollback", 5) {
                self.roll_back(&site, releases);
            }
        }
        self.carry_receipt();
    }

    fn roll_back(&mut self, site: &str, releases: &[Files]) {
        let (before, line) = (self.held(site), format!("rollback {site}"));
        self.run(&line);
        let run = self.s.line(&line);
        // There may be no step yet, or a file of the release before was spoilt when it left.
        if run.code == Some(0) {
            (self.refused, self.reached) = (Some(before), Some(0));
            *self.faults.entry("rollback that held").or_default() += 1;
        }
        self.check(site, &run, releases);
    }

    /// A cut has a catalog of its own, so there only the files are compared.
    fn held(&self, site: &str) -> Files {
        let mut held = self.s.content(site);
        held.retain(|path, _| path != "catalog.xml" || !self.send_flags.contains("--owner"));
        held
    }

    fn part(&self, release: &Files) -> Files {
        let is_cut = self.send_flags.contains("--owner");
        let mut part = release.clone();
        part.retain(|path, _| !is_cut || !["catalog.xml", HIDDEN].contains(&&**path));
        part
    }

    fn check(&mut self, site: &str, run: &Run, releases: &[Files]) {
        if run.code == Some(0) {
            self.spoilt.clear();
        }
        let held = if self.s.path(site).exists() {
            self.held(site)
        } else {
            Files::new()
        };
        if held.is_empty() && self.reached.is_none() {
            return;
        }
        let is_held = |release: &Files| {
            release.keys().eq(held.keys())
                && release
                    .iter()
                    .all(|(path, bytes)| held[path] == *bytes || self.spoilt.contains(path))
        };
        self.reached = (self.reached.unwrap_or(0)..releases.len())
            .find(|&night| is_held(&self.part(&releases[night])));
        assert!(
            self.reached.is_some(),
            "{} rolled back, or holds what was never sent: {run:?}",
            self.name
        );
        if let Some(refused) = &self.refused {
            let status = self
                .s
                .line(&format!("status --target {site} --format json"));
            match status.json()["target"]["rolled_back"] == true {
                true => assert_ne!(held, *refused, "{} was healed back", self.name),
                false => self.refused = None,
            }
        }
    }

    fn carry_shipments(&mut self) {
        let (s, name) = (self.s, self.name);
        let mut arriving = Vec::new();
        if self.has_fault("repeat", 10) {
            arriving.extend(self.rng.choice(self.shipments.keys()).cloned());
        }
        let mut leaving = std::mem::take(&mut self.delayed);
        for file in s
            .listing(&format!("{name}/out"))
            .into_iter()
            .filter(|file| !file.starts_with('.'))
        {
            let bytes = s.take(&format!("{name}/out/{file}"));
            let earlier = self.shipments.insert(file.clone(), bytes.clone());
            assert!(
                earlier.is_none_or(|earlier| earlier == bytes),
                "{file} stood for two shipments"
            );
            leaving.push(file);
        }
        for file in leaving {
            if self.has_fault("delay", 15) {
                self.delayed.push(file);
            } else if !self.has_fault("loss", 10) {
                arriving.push(file);
            }
        }
        for file in arriving {
            let mut bytes = self.shipments[&file].clone();
            if self.has_fault("truncation", 8) {
                bytes.truncate(self.rng.usize(..bytes.len()));
            }
            s.write(&format!("{name}/in/{file}"), bytes);
        }
    }

    fn carry_receipt(&mut self) {
        let path = |side| format!("{0}/{side}/receipts/{0}.receipt.json", self.name);
        let (from, to) = (path("in"), path("out"));
        let Ok(mut receipt) = fs::read(self.s.path(&from)) else {
            return;
        };
        self.old_receipts.push(receipt.clone());
        if self.has_fault("stale receipt", 5) {
            receipt = self.rng.choice(&self.old_receipts).unwrap().clone();
        } else if self.has_fault("truncated receipt", 3) {
            receipt.truncate(receipt.len() / 2);
        }
        if !self.has_fault("lost receipt", 25) {
            self.s.write(&to, receipt);
        }
    }
}

#[test]
fn every_target_ends_equal_to_the_source() {
    let seed = std::env::var("CATSYNC_SEED").map_or(1, |seed| seed.parse().unwrap());
    let (s, mut rng) = (Scratch::new(), Rng::with_seed(seed));
    s.key("maker");
    s.key("plant");
    let terms = [
        ("north", "--owner North", ""),
        ("south", "--compact", "--delete --max-removed 2"),
        (
            "west",
            "--sign maker --encrypt-to plant.pub",
            "--trust maker.pub --identity plant --delete",
        ),
    ];
    let mut partners = terms.map(|(name, send_flags, receive_flags)| {
        fs::create_dir_all(s.path(name).join("in")).unwrap();
        Partner {
            s: &s,
            name,
            send_flags,
            receive_flags,
            rng: rng.fork(),
            has_faults: true,
            shipments: BTreeMap::new(),
            delayed: Vec::new(),
            old_receipts: Vec::new(),
            spoilt: BTreeSet::new(),
            reached: None,
            refused: None,
            faults: BTreeMap::new(),
        }
    });
    let (mut modules, mut releases) = (BTreeMap::from([(0, 1)]), Vec::new());
    let mut yesterday = modules.clone();
    for night in 0..NIGHTS + CALM_NIGHTS {
        let before = modules.clone();
        match if night < NIGHTS { rng.u8(..10) } else { 0 } {
            // A release that nobody has refused, and that removes nothing.
            _ if night == NIGHTS => modules = (0..8).map(|name| (name, night)).collect(),
            _ if night % 40 == 30 => modules.retain(|name, _| *name == 0),
            0..=2 => {}
            3 => modules = yesterday,
            4 => drop(modules.remove(&rng.u8(1..8))),
            _ => drop(modules.insert(rng.u8(..8), night)),
        }
        yesterday = before;
        s.source(
            &Vec::from_iter(
                modules
                    .iter()
                    .map(|(name, revision)| format!("m{name}:{revision}")),
            )
            .join(" "),
        );
        let owned = format!("<METADATA><OWNER>Other</OWNER></METADATA><FILE>{HIDDEN}");
        s.write(
            "src/catalog.xml",
            s.read("src/catalog.xml")
                .replace(&format!("<FILE>{HIDDEN}"), &owned),
        );
        releases.push(s.content("src"));
        // At once, as cron would start them.
        std::thread::scope(|scope| {
            for partner in &mut partners {
                partner.has_faults = night < NIGHTS;
                scope.spawn(|| partner.night(&releases));
            }
        });
        if night % 25 == 24 {
            s.line("prune --keep 1").exits(0);
        }
    }
    for partner in &partners {
        let Partner {
            name,
            faults,
            shipments,
            ..
        } = partner;
        println!("{name}: {} shipments, {faults:?}", shipments.len());
        assert_eq!(
            partner.held(&format!("{name}/site")),
            partner.part(&s.content("src")),
            "{name}"
        );
        let numbers = shipments
            .keys()
            .map(|file| file[name.len() + 1..][..6].parse::<usize>().unwrap());
        assert!(numbers.eq(1..=shipments.len()), "{name} lost a number");
    }
    for bytes in partners[0].shipments.values() {
        s.write("sent.zip", bytes);
        assert!(!s.shows("sent.zip", "m7"));
    }
    for fault in partners[0].faults.keys().chain(&["rollback that held"]) {
        assert!(
            partners
                .iter()
                .any(|partner| partner.faults.get(fault) > Some(&0)),
            "no {fault}"
        );
    }
    let mut reasons = BTreeMap::<_, usize>::new();
    for (partner, reason) in s.logged("partner").iter().zip(s.logged("reason")) {
        *reasons
            .entry(format!("{partner} {reason}").replace('"', ""))
            .or_default() += 1;
    }
    println!("{reasons:?}");
    for reason in ["gap", "lost", "damage"] {
        assert!(
            reasons.keys().any(|key| key.ends_with(reason)),
            "no {reason} was healed"
        );
    }
    s.line("status --max-age 0").exits(0);
}
