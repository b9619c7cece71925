//! Arrays that begin on a cache line, so that no vector which is loaded from them straddles two,
//! and a way to ask for lines early.

use std::ops::{Deref, DerefMut};

use crate::basis::Real;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

#[derive(Clone)]
pub struct Aligned<R> {
    lines: Vec<CacheLine>,
    length: usize,
    real: std::marker::PhantomData<R>,
}

impl<R: Real> Aligned<R> {
    pub fn zeros(length: usize) -> Self {
        let lines = vec![CacheLine([0; 64]); (length * size_of::<R>()).div_ceil(64)];
        Self { lines, length, real: std::marker::PhantomData }
    }

    pub fn of(values: impl ExactSizeIterator<Item = R>) -> Self {
        let mut array = Self::zeros(values.len());
        array.iter_mut().zip(values).for_each(|(place, value)| *place = value);
        array
    }
}

impl<R: Real> Deref for Aligned<R> {
    type Target = [R];

    #[inline(always)]
    fn deref(&self) -> &[R] {
        &bytemuck::cast_slice(&self.lines)[..self.length]
    }
}

impl<R: Real> DerefMut for Aligned<R> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [R] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.length]
    }
}

/// Asks for some values to be brought into the cache.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub fn prefetch<R>(values: &[R]) {
    #[cfg(target_arch = "x86_64")]
    for line in values.chunks(64 / size_of::<R>()) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor writes.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().cast()) };
    }
}
