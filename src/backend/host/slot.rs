//! What a slot holds in the host's memory.

use std::ops::Deref;
use std::sync::Arc;

use crate::basis::Real;
use crate::memory::Reals;

pub enum Slot<R> {
    /// The very array that the weather has prepared.
    Shared(Arc<Reals>),
    /// Empty until the slot is loaded.
    Own(Vec<R>),
}

impl<R: Real> Slot<R> {
    pub fn of(values: Arc<Reals>) -> Self {
        if values.holds::<R>() { Self::Shared(values) } else { Self::Own(values.to_vec()) }
    }
}

impl<R: Real> Deref for Slot<R> {
    type Target = [R];

    fn deref(&self) -> &[R] {
        match self {
            Self::Shared(values) => values.slice(),
            Self::Own(values) => values,
        }
    }
}
