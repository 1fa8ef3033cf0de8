//! Asking for memory before it is needed.
//!
//! A fan-out enters each member into a dozen tables that no cache holds. Waiting for those lines
//! one after the other took longer than everything else that it does.
#![allow(unsafe_code)]

const LINE_BYTES: usize = 64;

/// Starts loading `value` into the cache.
#[inline]
pub fn prefetch<T: ?Sized>(value: &T) {
    prefetch_bytes(std::ptr::from_ref(value).cast(), size_of_val(value));
}

/// The address need not be valid. On processors other than x86-64 this does nothing.
#[inline]
pub fn prefetch_bytes(start: *const u8, bytes: usize) {
    for _offset in (0..bytes + start.addr() % LINE_BYTES).step_by(LINE_BYTES) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has the instruction, and it is a hint that neither reads nor faults.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(start.wrapping_add(_offset).cast());
        }
    }
}
