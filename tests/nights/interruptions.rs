//! Signals, and a commit whose staged files are lost.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use catsync::{ContentDetail, Monitor, Options, PreviewOptions, TextStyle};
use rustix::process::{Pid, Signal, kill_process};

use super::Exchange;
use crate::common::BINARY;

#[derive(Default)]
struct StopButton(AtomicBool);

impl Monitor for StopButton {
    fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

#[test]
fn no_form_of_a_cancelled_preview_passes_for_complete() {
    let (x, button, mut options) = (
        Exchange::new(),
        Arc::new(StopButton::default()),
        Options::default(),
    );
    options.monitor = Some(button.clone());
    let diff = catsync::diff(x.path("v1"), x.path("v2"), &options).unwrap();
    let mut shown = PreviewOptions::default();
    shown.content = ContentDetail::Full;
    let (preview, out) = (diff.preview(&shown).unwrap(), &mut Vec::new());
    button.0.store(true, Relaxed);
    preview.write_text(out, TextStyle::PLAIN).unwrap_err();
    preview.write_markdown(out).unwrap_err();
    preview.write_json(out).unwrap_err();
    preview.write_csv(out).unwrap_err();
    assert!(out.is_empty());
}

#[test]
fn a_signal_ends_a_run_that_waits_for_a_full_pipe() {
    let x = Exchange::new();
    x.write(
        "v2/src/pump.c",
        "a line that is far longer than it needs to be\n".repeat(10_000),
    );
    let mut command = x.program(BINARY, &["diff", "v1", "v2", "--patch", "--no-content"]);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut pipe = child.stdout.take().unwrap();
    pipe.read_exact(&mut [0]).unwrap();
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
}

#[cfg(target_os = "linux")]
mod lost_stage {
    use catsync::Code;

    use super::super::behind;
    use super::*;
    use crate::common::{Run, module};

    /// The second shipment edits a file and, if it `removes`, drops one. Its run is killed just
    /// after the journal is in place, and then `lost` is removed.
    fn interrupted(removes: bool, lost: &str) -> Exchange {
        const SHIM: &str = "#include <fcntl.h>\n#include <stdio.h>\n#include <string.h>\n#include <unistd.h>\n\
            int rename(const char *from, const char *to) { int done = renameat(AT_FDCWD, from, AT_FDCWD, to);\n\
            if (strstr(to, \"journal.json\")) _exit(137); return done; }\n";
        let x = Exchange::new();
        if removes {
            x.remove("v2");
            x.release("v2", &[module("pump", "2")]);
        }
        x.deliver(&["v1"], &x.publishing());
        x.ship("v2");
        x.write("shim.c", SHIM);
        Run::of(&mut x.program("cc", &["-shared", "-fPIC", "-o", "shim.so", "shim.c"])).exits(0);
        let mut receive = x.program(BINARY, &["receive", "box", "site"]);
        Run::of(receive.env("LD_PRELOAD", x.path("shim.so"))).exits(137);
        x.remove(&format!("site/.catsync/{lost}"));
        x
    }

    #[test]
    fn the_next_run_writes_a_lost_file_again() {
        for removes in [false, true] {
            for lost in ["stage/0/0", "stage"] {
                let x = interrupted(removes, lost);
                for options in [x.publishing().dry_run(true), x.publishing()] {
                    let received = x.receive_with(&options);
                    assert_eq!((received.number, behind(&received)), (2, None), "{lost}");
                }
                x.holds("site", "v2");
                x.holds("current/", "v2");
            }
        }
    }

    #[test]
    fn without_the_shipment_a_lost_file_is_reported_and_healed() {
        let x = interrupted(false, "stage/0/0");
        x.remove("box/acme-000002.zip");
        assert_eq!(
            behind(&x.receive_with(&x.publishing())),
            Some(Code::DAMAGED_TARGET)
        );
        x.holds("current/", "v1");
        x.deliver(&["v2"], &x.publishing());
        x.holds("current/", "v2");
    }
}
