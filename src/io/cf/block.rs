//! A box of a variable's stored numbers, in the type in which they were read.

use std::ops::Range;

use crate::simd::at_full_width;

pub struct Block {
    /// The indices that it covers along each dimension. The last runs fastest.
    pub ranges: Vec<Range<usize>>,
    pub numbers: Stored,
}

/// Large fields come in the first two types. Any other is read as the third.
pub enum Stored {
    Short(Vec<i16>),
    Single(Vec<f32>),
    Double(Vec<f64>),
}

impl Block {
    /// The distance between two neighbours along a dimension.
    pub fn stride(&self, axis: usize) -> usize {
        self.ranges[axis + 1..].iter().map(Range::len).product()
    }

    /// The distance from its own first index along a dimension to another. 0 without that dimension.
    pub fn offset(&self, axis: Option<usize>, index: usize) -> usize {
        axis.map_or(0, |axis| (index - self.ranges[axis].start) * self.stride(axis))
    }

    /// Copies numbers that lie `stride` apart, from the place `first` on.
    pub fn copy(&self, first: usize, stride: usize, values: &mut [f64]) {
        match &self.numbers {
            Stored::Short(numbers) => widen(&numbers[first..], stride, values),
            Stored::Single(numbers) => widen(&numbers[first..], stride, values),
            Stored::Double(numbers) => widen(&numbers[first..], stride, values),
        }
    }

    pub fn into_doubles(self) -> Vec<f64> {
        match self.numbers {
            Stored::Short(numbers) => numbers.into_iter().map(f64::from).collect(),
            Stored::Single(numbers) => numbers.into_iter().map(f64::from).collect(),
            Stored::Double(numbers) => numbers,
        }
    }
}

fn widen<T: Copy + Into<f64>>(numbers: &[T], stride: usize, values: &mut [f64]) {
    if stride == 1 && values.len() > 1 {
        at_full_width(
            #[inline(always)]
            || values.iter_mut().zip(numbers).for_each(|(value, &number)| *value = number.into()),
        );
    } else {
        let numbers = numbers.iter().step_by(stride);
        values.iter_mut().zip(numbers).for_each(|(value, &number)| *value = number.into());
    }
}
