//! Memory that is there when an emergency needs it.
//!
//! The first touch of a page costs from 1 µs to, on a virtual machine whose host must find it
//! first, 20 µs. That would be more than half of a large fan-out.

use std::ffi::{c_int, c_long};
use std::hint::black_box;

// For the symbol below.
use mimalloc as _;

/// `mi_option_purge_delay` of `mimalloc.h`, which keeps the numbers of its options across versions.
const PURGE_DELAY: c_int = 15;
const NEVER: c_long = -1;
const CHUNK_BYTES: usize = 4 << 20;

unsafe extern "C" {
    fn mi_option_set_default(option: c_int, value: c_long);
}

/// Has the allocator keep freed memory, unless `MIMALLOC_PURGE_DELAY` says otherwise, and leaves it
/// `bytes` that have been touched.
pub fn prepare_heap(bytes: usize) {
    // SAFETY: it stores one integer in a table, and ignores an option that it does not know.
    unsafe { mi_option_set_default(PURGE_DELAY, NEVER) };
    black_box(vec![vec![1u8; CHUNK_BYTES]; bytes.div_ceil(CHUNK_BYTES)]);
}
