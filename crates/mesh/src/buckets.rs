//! Counting sort, which does the work of a hash map in linear time and in order.

/// Items grouped by a small integer key, in their original order within each group.
pub(crate) struct Buckets<T> {
    offsets: Vec<u32>,
    pub items: Vec<T>,
}

/// Takes every item twice: once to count it, and once to place it.
pub(crate) struct Sorter<'a, T> {
    cursors: &'a mut [u32],
    /// Empty while counting.
    items: &'a mut [T],
}

impl<T> Sorter<'_, T> {
    #[inline(always)]
    pub fn add(&mut self, key: u32, item: T) {
        let cursor = &mut self.cursors[key as usize];
        if let Some(place) = self.items.get_mut(*cursor as usize) {
            *place = item;
        }
        *cursor += 1;
    }
}

impl<T: Copy + Default> Buckets<T> {
    pub fn new(keys: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        Self::build(keys, |sorter| pairs.clone().for_each(|(key, item)| sorter.add(key, item)))
    }

    /// Calls `add_all` twice, and it must add the same items both times.
    pub fn build(keys: usize, add_all: impl Fn(&mut Sorter<T>)) -> Self {
        // Counts are stored two places up, so that advancing the cursors one place up leaves the offsets.
        let mut offsets = vec![0u32; keys + 2];
        add_all(&mut Sorter { cursors: &mut offsets[2..], items: &mut [] });
        for key in 2..offsets.len() {
            offsets[key] += offsets[key - 1];
        }
        let mut items = vec![T::default(); offsets[keys + 1] as usize];
        add_all(&mut Sorter { cursors: &mut offsets[1..], items: &mut items });
        Buckets { offsets, items }
    }

    pub fn get(&self, key: usize) -> &[T] {
        &self.items[self.offsets[key] as usize..self.offsets[key + 1] as usize]
    }

    pub fn get_mut(&mut self, key: usize) -> &mut [T] {
        &mut self.items[self.offsets[key] as usize..self.offsets[key + 1] as usize]
    }
}
