//! Arrays that begin on a cache line, so that no vector which is loaded from them straddles two.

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
