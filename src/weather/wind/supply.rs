//! Prepares an archive's records for the mesh, each while the steps before it go on.
//!
//! Ranks share the records out. In each *round* every rank reads and digests one of the next few, and
//! sends that to all when it is due. Each rank then puts it on its own nodes.

use std::ops::Range;
use std::sync::Arc;

use super::Preparation;
use super::ahead::Ahead;
use super::prepared::{Prepared, Speedometer};
use crate::error::failure;
use crate::memory::{FloatType, keep_freed_blocks};
use crate::mesh::Partition;
use crate::problem::wind::Archive;
use crate::weather::filter::{Digest, Filter};
use crate::{Error, Result};

/// The processes that share a run.
pub trait Ranks: Send + Sync {
    fn partition(&self) -> Partition;
    /// The bytes of one of them. All must call this.
    fn broadcast(&self, sender: usize, bytes: Vec<u8>) -> Vec<u8>;
}

pub struct Supply {
    preparer: Arc<Preparer>,
    /// The last record that the run is planned to need.
    last: usize,
    labour: Labour,
}

enum Labour {
    Alone(Ahead<Prepared>),
    Shared(Box<Rounds>),
}

struct Preparer {
    archive: Arc<dyn Archive>,
    filter: Filter,
    speedometer: Speedometer,
    float_type: FloatType,
}

impl Preparer {
    fn digest(&self, record: usize) -> Result<Digest> {
        Ok(self.filter.digest(self.archive.read(record, self.float_type, &self.filter.pool)?))
    }

    fn finish(&self, digest: Digest) -> Prepared {
        self.speedometer.measure(self.filter.onto_mesh(digest))
    }

    fn prepare(&self, record: usize) -> Result<Prepared> {
        self.digest(record).map(|digest| self.finish(digest))
    }
}

impl Supply {
    pub fn new(
        archive: Arc<dyn Archive>,
        filter: Filter,
        speedometer: Speedometer,
        preparation: &Preparation,
    ) -> Self {
        keep_freed_blocks();
        let (times, end) = (archive.times(), preparation.end_time);
        let last =
            times.partition_point(|&time| time < end * (1.0 - 1e-12)).max(1).min(times.len() - 1);
        let threads = preparation.threads_ahead.filter(|_| archive.may_read_ahead());
        let labour = match preparation.ranks.clone().filter(|own| own.partition().ranks > 1) {
            Some(ranks) => Labour::Shared(Box::new(Rounds {
                ranks,
                round: 0..0,
                own: None,
                ahead: Ahead::new(threads),
            })),
            None => Labour::Alone(Ahead::new(threads)),
        };
        let preparer =
            Preparer { archive, filter, speedometer, float_type: preparation.float_type };
        Self { preparer: Arc::new(preparer), last, labour }
    }

    /// Takes a record, and starts on the next. All ranks must ask for the same ones.
    pub fn take(&mut self, record: usize) -> Result<Prepared> {
        // A run that goes on past its planned end may need any of the rest.
        let end =
            if record > self.last { self.preparer.archive.times().len() } else { self.last + 1 };
        let prepared = match &mut self.labour {
            Labour::Alone(ahead) => {
                let prepared =
                    ahead.take(record).unwrap_or_else(|| self.preparer.prepare(record))?;
                let (preparer, next) = (self.preparer.clone(), record + 1);
                if next < end {
                    ahead.start(next, move || preparer.prepare(next));
                }
                prepared
            }
            Labour::Shared(rounds) => {
                self.preparer.finish(rounds.take(&self.preparer, record..end)?)
            }
        };
        if record + 1 == end {
            self.preparer.filter.pool.clear();
        }
        Ok(prepared)
    }
}

struct Rounds {
    ranks: Arc<dyn Ranks>,
    /// The records of the present round, of which the first is rank 0's.
    round: Range<usize>,
    /// This rank's, until it is sent.
    own: Option<Result<Digest>>,
    ahead: Ahead<Digest>,
}

/// An error crosses as its message, and whether it lies in the input.
type Sent<T> = std::result::Result<T, (String, bool)>;

impl Rounds {
    /// The first of the records that are still `needed`. If its rank cannot read it, all fail.
    fn take(&mut self, preparer: &Arc<Preparer>, needed: Range<usize>) -> Result<Digest> {
        let (Partition { rank, ranks }, record) = (self.ranks.partition(), needed.start);
        if !self.round.contains(&record) {
            let (own, next) = (record + rank, record + rank + ranks);
            let ready = self.ahead.take(own);
            self.own = ready.or_else(|| needed.contains(&own).then(|| preparer.digest(own)));
            self.round = record..record + ranks;
            if needed.contains(&next) {
                let preparer = preparer.clone();
                self.ahead.start(next, move || preparer.digest(next));
            }
        }
        let sender = record - self.round.start;
        if sender == rank {
            let digest = self.own.take().unwrap_or_else(|| preparer.digest(record));
            let sent: Sent<_> =
                digest.as_ref().map_err(|why| (why.to_string(), matches!(why, Error::Input(_))));
            self.ranks.broadcast(sender, postcard::to_stdvec(&sent).unwrap_or_default());
            return digest;
        }
        match postcard::from_bytes::<Sent<Digest>>(&self.ranks.broadcast(sender, Vec::new())) {
            Ok(Ok(digest)) => Ok(digest),
            Ok(Err((message, true))) => Err(Error::Input(message)),
            Ok(Err((message, false))) => Err(Error::Run(message)),
            Err(why) => Err(failure!("rank {sender} sent a wind that cannot be read: {why}")),
        }
    }
}
