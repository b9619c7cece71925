//! Arrays that begin on a cache line, so that no vector which is loaded from them straddles two.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

const CACHE_LINE: usize = 64;

pub struct Aligned<R> {
    /// The array lies within this. An allocator that is asked for alignment would write every page itself.
    room: Vec<R>,
    first: usize,
    length: usize,
}

impl<R: Pod> Aligned<R> {
    /// A part that is never written takes no memory.
    pub fn zeros(length: usize) -> Self {
        let spare = CACHE_LINE / size_of::<R>();
        let room: Vec<R> = bytemuck::zeroed_vec(length + spare);
        Self { first: room.as_ptr().align_offset(CACHE_LINE).min(spare), room, length }
    }

    pub fn of(values: impl ExactSizeIterator<Item = R>) -> Self {
        let mut array = Self::zeros(values.len());
        array.iter_mut().zip(values).for_each(|(place, value)| *place = value);
        array
    }
}

impl<R> Deref for Aligned<R> {
    type Target = [R];

    #[inline(always)]
    fn deref(&self) -> &[R] {
        &self.room[self.first..][..self.length]
    }
}

impl<R> DerefMut for Aligned<R> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [R] {
        &mut self.room[self.first..][..self.length]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_of_any_length_begin_on_a_cache_line() {
        for length in [0, 1, 17, 100_000] {
            let (singles, doubles) = (Aligned::<f32>::zeros(length), Aligned::<f64>::zeros(length));
            assert_eq!((singles.len(), doubles.len()), (length, length));
            assert_eq!(singles.as_ptr().addr() % CACHE_LINE, 0);
            assert_eq!(doubles.as_ptr().addr() % CACHE_LINE, 0);
        }
    }
}
