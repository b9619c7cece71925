//! Large arrays of numbers.
//!
//! The system takes longer to hand out a fresh page than most loops take to fill it. So these arrays take
//! their pages only when they are first written, and those that are needed again and again are reused.

mod aligned;
mod reals;

pub use aligned::Aligned;
pub(crate) use reals::with_type;
pub use reals::{FloatType, Pool, Reals};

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
