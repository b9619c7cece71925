//! Large arrays of numbers.
//!
//! The system takes longer to hand out a fresh page than most loops take to fill it. So these arrays take
//! their pages only when they are first written, and those that are needed again and again are reused.

mod aligned;
mod reals;

pub use aligned::Aligned;
pub(crate) use reals::with_type;
pub use reals::{FloatType, Pool, Reals};

/// Has the allocator keep the memory of short-lived arrays of some megabytes, such as a file's chunks.
///
/// The GNU C library gives a freed block back to the system unless it has already seen a larger one be
/// freed, up to 32 MiB. Each chunk would then be unpacked into fresh pages.
pub fn keep_freed_blocks() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(31 << 20)));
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
