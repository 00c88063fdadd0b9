//! Vector instructions chosen at run time.

/// Runs `work` compiled for this processor's vector instructions, up to AVX2. Only what is inlined into it benefits,
/// so mark the closure and its callees `#[inline(always)]`. Products and sums are never fused or reordered, so every
/// processor gives the same bits.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// As `vectorised`, but with AVX-512 where there is that. It suits arithmetic on adjacent numbers. Loops over indices would
/// become gathers, which are slow.
#[inline(always)]
pub fn widely_vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512dq") && is_x86_feature_detected!("avx512vl") {
        #[target_feature(enable = "avx512dq,avx512vl")]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the processor has these instructions.
        return unsafe { run(work) };
    }
    vectorised(work)
}

/// Asks for the memory at an address, which need not be valid, to be brought into the cache.
#[inline(always)]
pub fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// A bit for each of 16 numbers, set if it equals `wanted`. The compiler does not find these instructions by itself.
#[inline(always)]
pub fn matches(numbers: &[u32; 16], wanted: u32) -> u32 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: the loads stay within the array, and every such processor has SSE2.
    unsafe {
        use std::arch::x86_64::*;
        let equal =
            |k: usize| _mm_cmpeq_epi32(_mm_loadu_si128(numbers[k..].as_ptr().cast()), _mm_set1_epi32(wanted as i32));
        _mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(equal(0), equal(4)), _mm_packs_epi32(equal(8), equal(12))))
            as u32
    }
    #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
    {
        use std::arch::wasm32::*;
        let equal =
            |k: usize| i32x4_eq(u32x4(numbers[k], numbers[k + 1], numbers[k + 2], numbers[k + 3]), u32x4_splat(wanted));
        u32::from(i8x16_bitmask(i8x16_narrow_i16x8(
            i16x8_narrow_i32x4(equal(0), equal(4)),
            i16x8_narrow_i32x4(equal(8), equal(12)),
        )))
    }
    #[cfg(not(any(target_arch = "x86_64", all(target_arch = "wasm32", target_feature = "simd128"))))]
    (0..16).fold(0, |bits, k| bits | u32::from(numbers[k] == wanted) << k)
}

/// The number of points that tapes and assembly treat at once.
pub const LANES: usize = 64;

/// One number for each point of a block.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Lanes = Lanes([0.0; LANES]);

    #[inline(always)]
    pub fn set(&mut self, value: impl Fn(usize) -> f64) {
        for l in 0..LANES {
            self.0[l] = value(l);
        }
    }

    /// self += a·x
    #[inline(always)]
    pub fn add_scaled(&mut self, a: f64, x: &Lanes) {
        for l in 0..LANES {
            self.0[l] += a * x.0[l];
        }
    }

    /// self += x·y, lane by lane
    #[inline(always)]
    pub fn add_product(&mut self, x: &Lanes, y: &Lanes) {
        for l in 0..LANES {
            self.0[l] += x.0[l] * y.0[l];
        }
    }
}

impl std::ops::Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl std::ops::IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}
