//! The first signal asks the run to stop, and a second one ends it on the spot.

pub(super) use system::{catch, end_by};

#[cfg(unix)]
mod system {
    use std::io;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, AtomicUsize};

    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::flag;

    /// The signal's number is put into `caught`.
    pub(crate) fn catch(caught: &Arc<AtomicUsize>) -> io::Result<()> {
        let has_come = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_default(signal, has_come.clone())?;
            flag::register(signal, has_come.clone())?;
            flag::register_usize(signal, caught.clone(), signal as usize)?;
        }
        Ok(())
    }

    /// Ends the process so that a shell or a service manager sees why.
    pub(crate) fn end_by(signal: i32) {
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
}

#[cfg(windows)]
mod system {
    use std::io;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    const CONTROL_C_EXIT: u32 = 0xC000_013A;

    /// Ctrl-C and Ctrl-Break are both signal 1.
    pub(crate) fn catch(caught: &Arc<AtomicUsize>) -> io::Result<()> {
        let caught = caught.clone();
        let handler = move || {
            if caught.swap(1, Relaxed) != 0 {
                end_by(1);
            }
        };
        ctrlc::set_handler(handler).map_err(io::Error::other)
    }

    /// Ends the process as Windows does on Ctrl-C.
    pub(crate) fn end_by(_: i32) {
        std::process::exit(CONTROL_C_EXIT.cast_signed());
    }
}
