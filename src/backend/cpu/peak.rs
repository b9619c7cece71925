//! The limits of this processor, measured on all threads in use.

use std::hint::black_box;
use std::marker::PhantomData;
use std::time::Instant;

use fearless_simd::{Simd, SimdBase, SimdFloat};

use super::{Routine, Vectorised, with_widest};
use crate::parallel;

/// On each thread.
const MULTIPLY_ADDS: usize = 12 << 26;
const CHAINS: usize = 12;

/// Independent chains of multiply-adds that never leave the registers.
struct Chains<R>(PhantomData<R>);

impl<R: Vectorised> Routine for Chains<R> {
    fn run<S: Simd>(self, simd: S) {
        simd.vectorize(
            #[inline(always)]
            || {
                let half = R::Register::<S>::splat(simd, black_box(R::of(0.5)));
                let mut chains = black_box([half; CHAINS]);
                for _ in 0..MULTIPLY_ADDS / (CHAINS * R::Register::<S>::LEN) {
                    for chain in &mut chains {
                        *chain = chain.mul_add(half, half);
                    }
                }
                let mut total = half;
                for chain in chains {
                    total += chain;
                }
                black_box(total);
            },
        );
    }
}

fn fastest(mut work: impl FnMut()) -> f64 {
    let seconds = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..5).map(seconds).fold(f64::INFINITY, f64::min)
}

/// Multiply-adds a second.
pub fn multiply_add_peak<R: Vectorised>() -> f64 {
    let seconds = fastest(|| drop(rayon::broadcast(|_| with_widest(Chains::<R>(PhantomData)))));
    (rayon::current_num_threads() * MULTIPLY_ADDS) as f64 / seconds
}

/// Bytes read plus bytes written a second, for arrays far larger than the caches.
pub fn copy_bandwidth() -> f64 {
    let (source, mut target) = (vec![1u8; 1 << 27], vec![2u8; 1 << 27]);
    let seconds = fastest(|| {
        let pairs = target.chunks_mut(1 << 20).zip(source.chunks(1 << 20));
        parallel::map(pairs, |(target, source)| black_box(target).copy_from_slice(source));
    });
    2.0 * source.len() as f64 / seconds
}
