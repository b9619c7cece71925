//! The one error type.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Why a run was refused or failed. The message names the cause and, where there is one, the remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The settings or input files cannot be used.
    Input(String),
    /// A valid run could not be completed.
    Run(String),
}

/// A result whose failure is an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Input(message) | Self::Run(message)) = self;
        f.write_str(message)
    }
}

impl std::error::Error for Error {}

/// An [`Error::Input`] with a formatted message.
macro_rules! bad_input {
    ($($message:tt)*) => { $crate::Error::Input(format!($($message)*)) };
}

/// An [`Error::Run`] with a formatted message.
macro_rules! failure {
    ($($message:tt)*) => { $crate::Error::Run(format!($($message)*)) };
}

/// Returns an [`Error::Input`] unless the condition holds. A comparison with NaN does not hold.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        match $condition {
            true => {}
            false => return Err($crate::Error::Input(format!($($message)*))),
        }
    };
}

pub(crate) use {bad_input, failure, require};

/// Turns a panic into an error, for fronts that must not let one through.
pub(crate) fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(failure!("a bug in adertrans-gpu, which we would like to hear of: {text}"))
    })
}

/// The candidate that is spelled most like `name`.
pub(crate) fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> &'a str {
    let likeness = |candidate: &str| strsim::jaro_winkler(&name.to_lowercase(), candidate);
    candidates.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or("")
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn a_panic_on_any_thread_becomes_an_error() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        let work = || (0..100).into_par_iter().for_each(|k| assert!(k != 77, "at {k}"));
        let result = without_panic(|| {
            pool.install(work);
            Ok(())
        });
        assert!(matches!(result, Err(Error::Run(message)) if message.ends_with("at 77")));
    }
}
