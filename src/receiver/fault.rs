//! The points at which tests make an apply fail or die. Outside tests they are nothing.

#[cfg(not(test))]
pub(super) fn point() -> crate::base::error::Result<()> {
    Ok(())
}

#[cfg(test)]
pub(super) use armed::{Fault, arm, point};

#[cfg(test)]
mod armed {
    use std::cell::Cell;
    use std::io::ErrorKind;

    use crate::base::error::{Error, Result};

    #[derive(Clone, Copy)]
    pub enum Fault {
        FullDisk,
        /// Ends the process on the spot: no destructor runs and no buffer is flushed.
        Kill,
    }

    thread_local!(static ARMED: Cell<Option<(usize, Fault)>> = const { Cell::new(None) });

    /// Makes the point after the next `passes` ones strike, on this thread.
    pub fn arm(fault: Option<(usize, Fault)>) {
        ARMED.set(fault);
    }

    pub fn point() -> Result<()> {
        match ARMED.take() {
            None => {}
            Some((0, Fault::FullDisk)) => {
                return Err(Error::io("write", "target", ErrorKind::StorageFull.into()));
            }
            Some((0, Fault::Kill)) => std::process::exit(137),
            Some((passes, fault)) => ARMED.set(Some((passes - 1, fault))),
        }
        Ok(())
    }
}
