//! A table whose keys are positions, so a lookup hashes nothing and a stale key finds nothing.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::num::NonZeroU32;

use super::prefetch_bytes;

/// Names an entry of a `Slab<T>`, and nothing once that entry is removed.
pub struct Key<T> {
    index: u32,
    generation: NonZeroU32,
    table: PhantomData<fn() -> T>,
}

impl<T> Key<T> {
    pub const fn index(self) -> u32 {
        self.index
    }

    pub const fn to_bits(self) -> u64 {
        (self.generation.get() as u64) << 32 | self.index as u64
    }

    pub fn from_bits(bits: u64) -> Option<Self> {
        Some(Key {
            index: bits as u32,
            generation: NonZeroU32::new((bits >> 32) as u32)?,
            table: PhantomData,
        })
    }
}

impl<T> Clone for Key<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Key<T> {}

impl<T> PartialEq for Key<T> {
    fn eq(&self, other: &Self) -> bool {
        self.to_bits() == other.to_bits()
    }
}

impl<T> Eq for Key<T> {}

impl<T> Hash for Key<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.to_bits());
    }
}

impl<T> fmt::Debug for Key<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}v{}", self.index, self.generation)
    }
}

struct Slot<T> {
    generation: NonZeroU32,
    value: Option<T>,
}

/// Grows a page at a time: doubling one array would stall a worker while it copied.
///
/// `K` marks its keys, for a table whose keys should not spell out `T`.
pub struct Slab<T, K = T> {
    pages: Vec<Vec<Slot<T>>>,
    slots: u32,
    free: Vec<u32>,
    keys: PhantomData<Key<K>>,
}

const PAGE_SLOTS: usize = 256;

impl<T, K> Default for Slab<T, K> {
    fn default() -> Self {
        Slab { pages: Vec::new(), slots: 0, free: Vec::new(), keys: PhantomData }
    }
}

impl<T, K> Slab<T, K> {
    pub fn len(&self) -> usize {
        self.slots as usize - self.free.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn insert(&mut self, value: T) -> Key<K> {
        self.insert_with(|_| value)
    }

    /// For a value that must know its own key.
    pub fn insert_with(&mut self, make: impl FnOnce(Key<K>) -> T) -> Key<K> {
        let index = self.free.pop().unwrap_or_else(|| self.grow());
        let slot = &mut self.pages[index as usize / PAGE_SLOTS][index as usize % PAGE_SLOTS];
        let key = Key { index, generation: slot.generation, table: PhantomData };
        slot.value = Some(make(key));
        self.prefetch_next();
        key
    }

    fn prefetch_next(&self) {
        let index = self.free.last().copied().unwrap_or(self.slots) as usize;
        if let Some(page) = self.pages.get(index / PAGE_SLOTS) {
            prefetch_bytes(page.as_ptr().wrapping_add(index % PAGE_SLOTS).cast(), size_of::<Slot<T>>());
        }
    }

    /// The key that the next value will get, for one whose making needs it and may fail.
    pub fn next_key(&self) -> Key<K> {
        let index = self.free.last().copied().unwrap_or(self.slots);
        let generation = self.slot(index).map_or(NonZeroU32::MIN, |slot| slot.generation);
        Key { index, generation, table: PhantomData }
    }

    fn grow(&mut self) -> u32 {
        let page = self.slots as usize / PAGE_SLOTS;
        if page == self.pages.len() {
            self.pages.push(Vec::with_capacity(PAGE_SLOTS));
        }
        self.pages[page].push(Slot { generation: NonZeroU32::MIN, value: None });
        self.slots += 1;
        self.slots - 1
    }

    fn slot(&self, index: u32) -> Option<&Slot<T>> {
        self.pages.get(index as usize / PAGE_SLOTS)?.get(index as usize % PAGE_SLOTS)
    }

    fn slot_mut(&mut self, key: Key<K>) -> Option<&mut Slot<T>> {
        let index = key.index as usize;
        let slot = self.pages.get_mut(index / PAGE_SLOTS)?.get_mut(index % PAGE_SLOTS)?;
        (slot.generation == key.generation).then_some(slot)
    }

    pub fn get(&self, key: Key<K>) -> Option<&T> {
        self.slot(key.index).filter(|slot| slot.generation == key.generation)?.value.as_ref()
    }

    pub fn get_mut(&mut self, key: Key<K>) -> Option<&mut T> {
        self.slot_mut(key)?.value.as_mut()
    }

    pub fn contains(&self, key: Key<K>) -> bool {
        self.get(key).is_some()
    }

    /// Whatever is at a position now. For tags and branches, which carry a secret of their own.
    pub fn at(&self, index: u32) -> Option<(Key<K>, &T)> {
        let slot = self.slot(index)?;
        Some((Key { index, generation: slot.generation, table: PhantomData }, slot.value.as_ref()?))
    }

    pub fn remove(&mut self, key: Key<K>) -> Option<T> {
        let slot = self.slot_mut(key)?;
        let value = slot.value.take()?;
        slot.generation = slot.generation.checked_add(1).unwrap_or(NonZeroU32::MIN);
        self.free.push(key.index);
        Some(value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Key<K>, &T)> {
        self.iter_from(0)
    }

    /// The entries from a position on, for listing a large table a page at a time.
    pub fn iter_from(&self, first: u32) -> impl Iterator<Item = (Key<K>, &T)> {
        (first..self.slots).filter_map(|index| self.at(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stale_key_does_not_find_the_next_tenant() {
        let mut slab: Slab<_> = Slab::default();
        let old = slab.insert("old");
        assert_eq!(slab.remove(old), Some("old"));
        let new = slab.insert("new");
        assert_eq!(new.index(), old.index());
        assert_eq!(slab.get(old), None);
        assert_eq!(slab.remove(old), None);
        assert_eq!((slab.get(new), slab.len()), (Some(&"new"), 1));
    }

    #[test]
    fn the_next_key_is_known_for_a_new_slot_and_for_a_used_one() {
        let mut slab: Slab<_> = Slab::default();
        for _ in 0..2 {
            let foreseen = slab.next_key();
            assert_eq!(slab.insert(()), foreseen);
            slab.remove(foreseen);
        }
    }

    #[test]
    fn entries_are_found_across_pages() {
        let mut slab: Slab<_> = Slab::default();
        let keys: Vec<_> = (0..1000).map(|n| slab.insert(n)).collect();
        assert!(keys.iter().zip(0..).all(|(key, n)| slab.get(*key) == Some(&n)));
        assert_eq!(slab.iter_from(998).map(|(_, n)| *n).collect::<Vec<_>>(), [998, 999]);
    }
}
