//! `catsync inspect`: the command, the data on its page, and the page in a browser.

#[cfg(unix)] // Chromium is driven through pipes that a Unix shell sets up.
mod browser;
#[cfg(unix)]
mod changes;
#[cfg(unix)]
mod chromium;
mod command;
mod data;
#[cfg(unix)]
mod decide;
mod page;
mod review;
