//! Prepares an archive's records for the mesh, each while the steps before it go on.

use std::sync::Arc;
use std::thread::JoinHandle;

use super::Preparation;
use super::prepared::{Gauge, Prepared};
use crate::Result;
use crate::memory::{FloatType, keep_freed_blocks};
use crate::problem::wind::Archive;
use crate::weather::filter::{Digest, Filter};

pub struct Supply {
    preparer: Arc<Preparer>,
    /// The last record that the run is planned to need.
    last: usize,
    ahead: Ahead<Prepared>,
}

struct Preparer {
    archive: Arc<dyn Archive>,
    filter: Filter,
    gauge: Gauge,
    float_type: FloatType,
}

impl Preparer {
    fn digest(&self, record: usize) -> Result<Digest> {
        Ok(self.filter.digest(self.archive.read(record, self.float_type, &self.filter.pool)?))
    }

    fn finish(&self, digest: Digest) -> Prepared {
        self.gauge.measure(self.filter.onto_mesh(digest))
    }

    fn prepare(&self, record: usize) -> Result<Prepared> {
        self.digest(record).map(|digest| self.finish(digest))
    }
}

impl Supply {
    pub fn new(
        archive: Arc<dyn Archive>,
        filter: Filter,
        gauge: Gauge,
        preparation: &Preparation,
    ) -> Self {
        keep_freed_blocks();
        let (times, end) = (archive.times(), preparation.end_time);
        let last =
            times.partition_point(|&time| time < end * (1.0 - 1e-12)).max(1).min(times.len() - 1);
        let threads = preparation.threads_ahead.filter(|_| archive.may_read_ahead());
        let preparer = Preparer { archive, filter, gauge, float_type: preparation.float_type };
        Self { preparer: Arc::new(preparer), last, ahead: Ahead { threads, running: None } }
    }

    /// Takes a record, and starts on the next.
    pub fn take(&mut self, record: usize) -> Result<Prepared> {
        let prepared = self.ahead.take(record).unwrap_or_else(|| self.preparer.prepare(record))?;
        let (preparer, next) = (self.preparer.clone(), record + 1);
        if record == self.last {
            preparer.filter.pool.clear();
        } else if next < preparer.archive.times().len() {
            self.ahead.start(next, move || preparer.prepare(next));
        }
        Ok(prepared)
    }
}

/// Work on one record that goes on in the background.
struct Ahead<T> {
    /// `None` if there are none to spare.
    threads: Option<usize>,
    running: Option<(usize, JoinHandle<Option<Result<T>>>)>,
}

impl<T: Send + 'static> Ahead<T> {
    /// The work has threads of its own. In the run's pool a step could get stuck behind a piece of it.
    /// If the system grants none, nothing is started.
    fn start(&mut self, record: usize, work: impl FnOnce() -> Result<T> + Send + 'static) {
        let Some(threads) = self.threads else { return };
        let on_a_pool = move || {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.ok().map(|pool| crate::parallel::on(&pool, work))
        };
        let thread = std::thread::Builder::new().spawn(on_a_pool);
        self.running = thread.ok().map(|thread| (record, thread));
    }

    /// Waits for the work, and gives its result if it was for this record.
    fn take(&mut self, record: usize) -> Option<Result<T>> {
        let (own, thread) = self.running.take()?;
        thread.join().ok().flatten().filter(|_| own == record)
    }
}
