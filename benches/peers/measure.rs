//! Runs shell commands, and takes their wall time and peak memory.

use std::fmt;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::Result;

/// Beside the build, since the system's temporary folder may be in memory.
pub fn scratch() -> Result<tempfile::TempDir> {
    Ok(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?)
}

/// A folder in which commands run, with catsync on their PATH and a hash cache of its own.
pub struct Shell {
    pub folder: tempfile::TempDir,
}

impl Shell {
    pub fn new() -> Result<Self> {
        Ok(Self { folder: scratch()? })
    }

    /// Gives stdout. The paths are the script's `$1`, `$2` and so on.
    pub fn run(&self, script: &str, paths: &[&Path]) -> Result<String> {
        self.run_under(Command::new("env"), script, paths)
    }

    fn run_under(&self, mut command: Command, script: &str, paths: &[&Path]) -> Result<String> {
        let binaries = Path::new(env!("CARGO_BIN_EXE_catsync")).with_file_name("");
        command
            .args(["sh", "-ec", script, "sh"])
            .args(paths)
            .current_dir(self.folder.path());
        command.env(
            "PATH",
            format!("{}:{}", binaries.display(), std::env::var("PATH")?),
        );
        command
            .env("XDG_CACHE_HOME", self.folder.path().join("cache"))
            .env("CATSYNC_STORE", self.folder.path().join("store"))
            .env("WORK", self.folder.path());
        let output = command.output()?;
        if !output.status.success() {
            return Err(format!(
                "`{script}` failed: {}",
                String::from_utf8_lossy(&output.stderr)
            )
            .into());
        }
        Ok(String::from_utf8(output.stdout)?)
    }

    /// Times each script `rounds` times, taking turns so that a slow spell hits all alike.
    /// `reset` runs before each, and is not timed.
    pub fn race<const N: usize>(
        &self,
        rounds: usize,
        reset: &str,
        scripts: [&str; N],
        paths: &[&Path],
    ) -> Result<[Timing; N]> {
        let mut timings = scripts.map(|_| Timing::default());
        let memory = self.folder.path().join("memory");
        for _ in 0..rounds {
            for (script, timing) in scripts.iter().zip(&mut timings) {
                self.run(reset, paths)?;
                let mut time = Command::new("time");
                time.args(["-f", "%M", "-o"]).arg(&memory);
                let start = Instant::now();
                self.run_under(time, script, paths)?;
                timing.seconds.push(start.elapsed().as_secs_f64());
                timing.seconds.sort_by(f64::total_cmp);
                timing.peak_mb = timing
                    .peak_mb
                    .max(std::fs::read_to_string(&memory)?.trim().parse::<f64>()? * 1.024 / 1000.0);
            }
        }
        Ok(timings)
    }

    pub fn size_bytes(&self, name: &str) -> Result<u64> {
        Ok(self.folder.path().join(name).metadata()?.len())
    }
}

#[derive(Default)]
pub struct Timing {
    /// Sorted.
    seconds: Vec<f64>,
    pub peak_mb: f64,
}

impl Timing {
    pub fn median(&self) -> f64 {
        self.seconds[self.seconds.len() / 2]
    }
}

impl fmt::Display for Timing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:.2} s ({:.2}–{:.2})",
            self.median(),
            self.seconds[0],
            self.seconds[self.seconds.len() - 1]
        )
    }
}

pub fn versions() -> Result<String> {
    let script = "catsync -V; rsync -V | head -1 | cut -c-20; zip -v | grep -o 'Zip [0-9.]*' | head -1; git --version";
    Ok(Shell::new()?
        .run(script, &[])?
        .lines()
        .collect::<Vec<_>>()
        .join(", "))
}
