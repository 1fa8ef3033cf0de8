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
/// mimalloc keeps apart the memory for small, medium and large blocks. For each kind: a size, the
/// eighths of a fan-out's memory that are of it, and what goes on top because every size that a
/// table grows through opens a page of its own.
const KINDS: [(usize, usize, usize); 3] =
    [(1 << 10, 5, 2 << 20), (32 << 10, 2, 8 << 20), (256 << 10, 1, 12 << 20)];

unsafe extern "C" {
    fn mi_option_set_default(option: c_int, value: c_long);
}

/// Has the allocator keep freed memory, unless `MIMALLOC_PURGE_DELAY` says otherwise. mimalloc's
/// options are not synchronised, so this is for the start of `main`.
pub fn keep_freed_memory() {
    // SAFETY: it stores one integer in a table, and ignores an option that it does not know.
    unsafe { mi_option_set_default(PURGE_DELAY, NEVER) };
}

/// Leaves the allocator what a fan-out of `bytes` needs, in memory that the calling thread has touched.
pub fn prepare_heap(bytes: usize) {
    if bytes > 0 {
        black_box(
            KINDS.map(|(block, eighths, more)| vec![vec![1u8; block]; (bytes / 8 * eighths + more) / block]),
        );
    }
}
