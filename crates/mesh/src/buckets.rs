//! Counting sort, which does the work of a hash map in linear time and in order.

/// Items grouped by a small integer key, in their original order within each group.
pub(crate) struct Buckets<T> {
    offsets: Vec<u32>,
    pub items: Vec<T>,
}

impl<T: Copy + Default> Buckets<T> {
    /// Goes through the (key, item) pairs twice: once to count and once to place.
    pub fn new(keys: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        // Counts are stored two places up, so that advancing the cursors one place up leaves the offsets.
        let mut offsets = vec![0u32; keys + 2];
        pairs.clone().for_each(|(key, _)| offsets[key as usize + 2] += 1);
        for key in 2..offsets.len() {
            offsets[key] += offsets[key - 1];
        }
        let mut items = vec![T::default(); offsets[keys + 1] as usize];
        pairs.for_each(|(key, item)| {
            let cursor = &mut offsets[key as usize + 1];
            items[*cursor as usize] = item;
            *cursor += 1;
        });
        Buckets { offsets, items }
    }

    pub fn get(&self, key: usize) -> &[T] {
        &self.items[self.offsets[key] as usize..self.offsets[key + 1] as usize]
    }

    pub fn get_mut(&mut self, key: usize) -> &mut [T] {
        &mut self.items[self.offsets[key] as usize..self.offsets[key + 1] as usize]
    }
}
