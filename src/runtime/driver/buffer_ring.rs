//! Receive buffers that the kernel picks from.
#![allow(unsafe_code)]

use std::io;
use std::ptr::{self, NonNull};

use io_uring::IoUring;
use io_uring::types::BufRingEntry;

/// No smaller than a page, so that the entries share none with the buffers.
const ENTRIES_BYTES: usize = 1 << 16;

/// One mapping: the ring's entries, then the buffers. Only the page of the entries is locked in
/// memory, and pages that no datagram reaches cost nothing.
pub struct BufferRing {
    memory: NonNull<u8>,
    count: u16,
    buffer_bytes: usize,
    tail: u16,
}

impl BufferRing {
    /// Registers `count` buffers, a power of two, as `group`.
    ///
    /// # Safety
    /// Once the result is dropped, `ring` must run no request that selects from `group`.
    pub unsafe fn register(ring: &IoUring, group: u16, count: u16, buffer_bytes: usize) -> io::Result<Self> {
        assert!(count.is_power_of_two() && usize::from(count) * size_of::<BufRingEntry>() <= ENTRIES_BYTES);
        let length = ENTRIES_BYTES + usize::from(count) * buffer_bytes;
        let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: a new anonymous mapping overlaps nothing.
        let mapping = unsafe { libc::mmap(ptr::null_mut(), length, access, kind, -1, 0) };
        let memory = NonNull::new(mapping.cast()).filter(|_| mapping != libc::MAP_FAILED);
        let memory = memory.ok_or_else(io::Error::last_os_error)?;
        let mut buffers = BufferRing { memory, count, buffer_bytes, tail: 0 };
        // SAFETY: the entries are page-aligned, and the caller vouches for their lifetime.
        unsafe { ring.submitter().register_buf_ring_with_flags(mapping as u64, count, group, 0) }?;
        (0..count).for_each(|id| buffers.give_back(id));
        Ok(buffers)
    }

    /// Lends out the bytes of a completion, then gives their buffer back to the kernel.
    ///
    /// # Safety
    /// A completion not yet consumed says that the kernel put `length` bytes into buffer `id`.
    pub unsafe fn consume(&mut self, id: u16, length: usize, read: impl FnOnce(&[u8])) {
        assert!(id < self.count && length <= self.buffer_bytes);
        // SAFETY: within the mapping, and the kernel leaves the buffer alone until it is given back.
        read(unsafe { std::slice::from_raw_parts(self.buffer(id), length) });
        self.give_back(id);
    }

    fn buffer(&self, id: u16) -> *mut u8 {
        self.memory.as_ptr().wrapping_add(ENTRIES_BYTES + usize::from(id) * self.buffer_bytes)
    }

    fn give_back(&mut self, id: u16) {
        let entries = self.memory.as_ptr().cast::<BufRingEntry>();
        // SAFETY: within the entries. There is one for each buffer, so the one at the tail is free.
        let entry = unsafe { &mut *entries.add(usize::from(self.tail % self.count)) };
        entry.set_addr(self.buffer(id) as u64);
        entry.set_len(self.buffer_bytes as u32);
        entry.set_bid(id);
        self.tail = self.tail.wrapping_add(1);
        // SAFETY: the ring is registered, and the new entry is complete.
        unsafe { BufRingEntry::publish_tail(entries, self.tail) };
    }
}

impl Drop for BufferRing {
    fn drop(&mut self) {
        let length = ENTRIES_BYTES + usize::from(self.count) * self.buffer_bytes;
        // SAFETY: this is the mapping that `register` made, and its caller vouched that it is unused.
        unsafe { libc::munmap(self.memory.as_ptr().cast(), length) };
    }
}
