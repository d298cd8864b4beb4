//! Many short lists in one allocation.

use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Groups<T> {
    /// Where each group begins in `items`, and then where the last ends.
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T> Default for Groups<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Groups<T> {
    /// Sorts `(group, item)` pairs into `count` groups, keeping their order within each.
    pub fn from_pairs(count: usize, pairs: impl IntoIterator<Item = (usize, T)>) -> Self
    where
        T: Copy,
    {
        let pairs: Vec<_> = pairs.into_iter().collect();
        let mut starts = vec![0; count + 1];
        for &(group, _) in &pairs {
            starts[group + 1] += 1;
        }
        for group in 0..count {
            starts[group + 1] += starts[group];
        }
        let mut next = starts.clone();
        // Only the length matters here: every item is overwritten below.
        let mut items: Vec<_> = pairs.iter().map(|&(_, item)| item).collect();
        for (group, item) in pairs {
            items[next[group]] = item;
            next[group] += 1;
        }
        Self { starts, items }
    }

    pub fn push(&mut self, group: impl IntoIterator<Item = T>) {
        self.items.extend(group);
        self.starts.push(self.items.len());
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where a group lies in [`Self::items`].
    pub fn range(&self, group: usize) -> Range<usize> {
        self.starts[group]..self.starts[group + 1]
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        (0..self.len()).map(|group| &self[group])
    }
}

impl<T> std::ops::Index<usize> for Groups<T> {
    type Output = [T];
    fn index(&self, group: usize) -> &[T] {
        &self.items[self.range(group)]
    }
}
