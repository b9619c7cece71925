//! Work on one record that goes on in the background.

use std::thread::JoinHandle;

use crate::{Result, parallel};

pub struct Ahead<T> {
    /// `None` if there are none to spare.
    threads: Option<usize>,
    running: Option<(usize, JoinHandle<Option<Result<T>>>)>,
}

impl<T: Send + 'static> Ahead<T> {
    pub fn new(threads: Option<usize>) -> Self {
        Self { threads, running: None }
    }

    /// The work has threads of its own. In the run's pool a step could get stuck behind a piece of it.
    /// If the system grants none, nothing is started.
    pub fn start(&mut self, record: usize, work: impl FnOnce() -> Result<T> + Send + 'static) {
        let Some(threads) = self.threads else { return };
        let on_a_pool = move || {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.ok().map(|pool| parallel::on(&pool, work))
        };
        let thread = std::thread::Builder::new().spawn(on_a_pool);
        self.running = thread.ok().map(|thread| (record, thread));
    }

    /// Waits for the work, and gives its result if it was for this record.
    pub fn take(&mut self, record: usize) -> Option<Result<T>> {
        let (own, thread) = self.running.take()?;
        thread.join().ok().flatten().filter(|_| own == record)
    }
}
