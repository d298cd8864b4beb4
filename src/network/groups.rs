//! Many short lists in one allocation.

use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Groups<T> {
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
        pairs.iter().for_each(|&(group, _)| starts[group + 1] += 1);
        (0..count).for_each(|group| starts[group + 1] += starts[group]);
        let (mut next, mut items) = (starts.clone(), pairs.iter().map(|&(_, item)| item).collect::<Vec<_>>());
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
