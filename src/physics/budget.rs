//! The terms of a tracer's budget that only a backend can count.

use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Decayed,
    /// Through open sides, or with the air that leaves a single level. Less what has come in.
    Outflow,
    /// By an emission that is negative. The host counts those that are positive.
    Absorbed,
    /// By the floor.
    Dropped,
}

impl Term {
    /// Those that the processes of a column count, in the order in which a backend keeps them.
    pub const OF_COLUMNS: [Self; 3] = [Self::Decayed, Self::Outflow, Self::Absorbed];
}

/// One field's sum for each term.
#[derive(Clone, Copy, Debug, Default)]
pub struct Losses([f64; Term::Dropped as usize + 1]);

impl Index<Term> for Losses {
    type Output = f64;

    fn index(&self, term: Term) -> &f64 {
        &self.0[term as usize]
    }
}

impl IndexMut<Term> for Losses {
    fn index_mut(&mut self, term: Term) -> &mut f64 {
        &mut self.0[term as usize]
    }
}
