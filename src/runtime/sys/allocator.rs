//! mimalloc, behind a stack of each worker's latest freed blocks.
//!
//! mimalloc hands out every block of a 64 KiB page before it reuses one. Over the sizes that a call
//! needs, that is more memory than a core's own cache holds, so nearly every allocation missed it.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ffi::c_void;
use std::ptr;

use mimalloc::MiMalloc;

use crate::base::prefetch_bytes;

/// Larger blocks, and those that need more than a word's alignment, go straight to mimalloc.
const LARGEST: usize = 4096;
const CLASSES: usize = Class::of(LARGEST).index + 1;
/// Enough for a few batches of calls. All classes together then hold at most 3.3 MiB.
const DEPTH: u32 = 128;

/// Freed blocks of one class, each holding the address of the next.
struct Stack {
    top: Cell<*mut u8>,
    room: Cell<u32>,
    /// The last block that came from mimalloc.
    latest: Cell<usize>,
}

thread_local! {
    static STACKS: [Stack; CLASSES] =
        const { [const { Stack::new() }; CLASSES] };
}

/// Has the calling thread keep freed blocks. They are lost when it ends, so this is for workers.
pub fn keep_freed_blocks() {
    STACKS.with(|stacks| stacks.iter().for_each(|stack| stack.room.set(DEPTH)));
}

/// One of mimalloc's own sizes: steps of 16 up to 128, and then four to each doubling.
#[derive(Clone, Copy)]
struct Class {
    index: usize,
    bytes: usize,
}

impl Class {
    #[inline]
    const fn of(bytes: usize) -> Class {
        let last = bytes.saturating_sub(1);
        let shift = (last | 64).ilog2() as usize - 2;
        Class { index: 4 * (shift - 4) + (last >> shift), bytes: ((last >> shift) + 1) << shift }
    }

    #[inline]
    fn for_layout(layout: Layout) -> Option<Class> {
        (layout.size() <= LARGEST && layout.align() <= align_of::<usize>()).then(|| Class::of(layout.size()))
    }
}

// `MiMalloc` always asks for an aligned block, and for a size that fills its class gets one of the next.
unsafe extern "C" {
    safe fn mi_malloc(bytes: usize) -> *mut c_void;
    safe fn mi_zalloc(bytes: usize) -> *mut c_void;
}

impl Stack {
    const fn new() -> Stack {
        Stack { top: Cell::new(ptr::null_mut()), room: Cell::new(0), latest: Cell::new(0) }
    }

    #[inline]
    fn take(&self, class: Class) -> *mut u8 {
        if self.top.get().is_null() {
            return self.take_afresh(class.bytes);
        }
        self.room.update(|room| room + 1);
        // SAFETY: `give` wrote the next address there.
        self.top.replace(unsafe { self.top.get().cast::<*mut u8>().read() })
    }

    /// More is being allocated than freed, as in a fan-out. The next block is likely to lie beside
    /// this one, in the direction that the last two took, and to be in no cache.
    #[inline(never)]
    fn take_afresh(&self, bytes: usize) -> *mut u8 {
        let block = mi_malloc(bytes).cast::<u8>();
        let falling = self.latest.replace(block.addr()) == block.addr() + bytes;
        prefetch_bytes(if falling { block.wrapping_sub(bytes) } else { block.wrapping_add(bytes) }, bytes);
        block
    }

    /// False if there is no room.
    ///
    /// # Safety
    /// `block` is of this stack's class, and nothing else refers to it.
    #[inline]
    unsafe fn give(&self, block: *mut u8) -> bool {
        let Some(room) = self.room.get().checked_sub(1) else { return false };
        self.room.set(room);
        // SAFETY: every class has the size and alignment of an address at least.
        unsafe { block.cast::<*mut u8>().write(self.top.replace(block)) };
        true
    }
}

pub struct Allocator;

// SAFETY: each block is mimalloc's, which aligns all of them to a word and frees any from any thread
// by its address alone. A block whose layout has a class is as large as that class.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match Class::for_layout(layout) {
            Some(class) => STACKS.with(|stacks| stacks[class.index].take(class)),
            // SAFETY: the caller's promise.
            None => unsafe { MiMalloc.alloc(layout) },
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe {
            let keep = |class: Class| STACKS.with(|stacks| stacks[class.index].give(block));
            if !Class::for_layout(layout).is_some_and(keep) {
                MiMalloc.dealloc(block, layout);
            }
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        match Class::for_layout(layout) {
            Some(class) => mi_zalloc(class.bytes).cast(),
            // SAFETY: the caller's promise.
            None => unsafe { MiMalloc.alloc_zeroed(layout) },
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller promises a valid new layout, and that `block` has the old one.
        unsafe {
            let wanted = Layout::from_size_align_unchecked(bytes, layout.align());
            match (Class::for_layout(layout), Class::for_layout(wanted)) {
                (None, None) => MiMalloc.realloc(block, layout, bytes),
                (Some(old), Some(new)) if old.index == new.index => block,
                _ => {
                    let moved = self.alloc(wanted);
                    if !moved.is_null() {
                        ptr::copy_nonoverlapping(block, moved, layout.size().min(bytes));
                        self.dealloc(block, layout);
                    }
                    moved
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Random;

    #[test]
    fn a_class_is_the_smallest_that_holds_its_sizes() {
        let mut below = Class { index: usize::MAX, bytes: 0 };
        for bytes in 1..=LARGEST {
            let class = Class::of(bytes);
            let expected = if bytes > below.bytes { below.index.wrapping_add(1) } else { below.index };
            assert!(class.bytes >= bytes && class.bytes < bytes + 16.max(bytes / 4 + 1), "{bytes}");
            assert_eq!((class.index, class.bytes == below.bytes), (expected, class.index == below.index));
            below = class;
        }
    }

    #[test]
    fn blocks_keep_their_contents_and_the_latest_freed_is_used_first() {
        keep_freed_blocks();
        let (mut random, mut live) = (Random::from_number(1), Vec::new());
        // SAFETY: each block is used within its layout, and freed once.
        unsafe {
            for round in 0..20_000u32 {
                let (limit, fill) = (1 << random.below(14), round as u8);
                let mut layout =
                    Layout::from_size_align(1 + random.below(limit) as usize, 1 << random.below(6)).unwrap();
                let block = Allocator.alloc(layout);
                assert!(block.addr().is_multiple_of(layout.align()));
                block.write_bytes(fill, layout.size());
                live.push((block, layout, fill));
                if live.len() == 500 {
                    let (mut block, old, fill) = live.swap_remove(random.below(500) as usize);
                    layout = Layout::from_size_align(layout.size(), old.align()).unwrap();
                    block = Allocator.realloc(block, old, layout.size());
                    let kept = std::slice::from_raw_parts(block, old.size().min(layout.size()));
                    assert!(kept.iter().all(|byte| *byte == fill));
                    block.write_bytes(!fill, layout.size());
                    Allocator.dealloc(block, layout);
                }
            }
            let layout = Layout::new::<[u8; 100]>();
            let block = Allocator.alloc(layout);
            Allocator.dealloc(block, layout);
            assert_eq!(Allocator.alloc(Layout::new::<[u8; 112]>()), block);
        }
    }
}
