//! The choice of instruction set. Each one that a kernel is built for is another copy of it.

use fearless_simd::{Level, Simd, SimdFloat, SimdFloatElement};

use crate::basis::Real;

/// A number type that vector registers hold.
pub trait Float: Real + SimdFloatElement {
    /// One full register.
    type Register<S: Simd>: SimdFloat<S, Element = Self>;
}

impl Float for f32 {
    type Register<S: Simd> = S::f32s;
}

impl Float for f64 {
    type Register<S: Simd> = S::f64s;
}

/// Work that can be compiled for any instruction set.
pub trait Routine {
    fn run<S: Simd>(self, simd: S);
}

/// The widest set to use. `ADERTRANS_SIMD` can lower it, to `avx2` or `baseline`.
#[cfg(target_arch = "x86_64")]
fn allowed_bits() -> usize {
    static BITS: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    *BITS.get_or_init(|| match std::env::var("ADERTRANS_SIMD").as_deref() {
        Ok("baseline") => 128,
        Ok("avx2") => 256,
        _ => 512,
    })
}

/// Runs with AVX-512 if this processor has it, else as [`with_256_bits`] does.
pub fn with_widest(routine: impl Routine) {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = Level::new().as_avx512().filter(|_| allowed_bits() >= 512) {
        return routine.run(avx512);
    }
    with_256_bits(routine);
}

/// Runs with AVX2 and FMA if this processor has them, else with the target's baseline.
pub fn with_256_bits(routine: impl Routine) {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = Level::new().as_avx2().filter(|_| allowed_bits() >= 256) {
        return routine.run(avx2);
    }
    #[cfg(target_arch = "x86_64")]
    let baseline = Level::new().as_sse2();
    #[cfg(target_arch = "aarch64")]
    let baseline = Level::new().as_neon();
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let baseline = Some(fearless_simd::Fallback::new());
    routine.run(baseline.expect("the architecture guarantees its baseline"));
}

/// Runs plain loops, compiled for the widest vectors. They must be inlined into `work`.
pub fn at_full_width<T>(work: impl FnOnce() -> T) -> T {
    let mut result = None;
    with_widest(Loops(
        #[inline(always)]
        || result = Some(work()),
    ));
    result.expect("the routine has run")
}

/// Plain loops, for the compiler to vectorise.
struct Loops<F>(pub F);

impl<F: FnOnce()> Routine for Loops<F> {
    fn run<S: Simd>(self, simd: S) {
        simd.vectorize(self.0);
    }
}

/// What [`with_widest`] runs with.
pub fn name() -> &'static str {
    #[cfg(target_arch = "x86_64")]
    match (Level::new(), allowed_bits()) {
        (level, 512..) if level.as_avx512().is_some() => return "AVX-512",
        (level, 256..) if level.as_avx2().is_some() => return "AVX2",
        _ => {}
    }
    if cfg!(target_arch = "aarch64") { "NEON" } else { "baseline SIMD" }
}
