//! The hash table beam of Sigtia, Benetos and Dixon (2016), Algorithm 2.

/// Keeps the `width` best entries, and of those that share a hash only the `per_hash` best, so
/// that near copies of one hypothesis cannot fill the beam.
pub struct HashedBeam<T> {
    width: usize,
    per_hash: usize,
    /// Score, hash and entry, best first. Beams are too narrow for a real table to pay.
    entries: Vec<(f32, u64, T)>,
}

impl<T> HashedBeam<T> {
    pub fn new(width: usize, per_hash: usize) -> Self {
        Self { width, per_hash, entries: Vec::new() }
    }

    pub fn insert(&mut self, score: f32, hash: u64, entry: T) {
        let rank = self.entries.partition_point(|(better, ..)| *better >= score);
        self.entries.insert(rank, (score, hash, entry));
        let mut sharing = (0..self.entries.len()).filter(|at| self.entries[*at].1 == hash);
        if let Some(surplus) = sharing.nth(self.per_hash) {
            self.entries.remove(surplus);
        }
        self.entries.truncate(self.width);
    }

    /// Returns the entries with their scores, best first.
    pub fn into_entries(self) -> impl Iterator<Item = (f32, T)> {
        self.entries.into_iter().map(|(score, _, entry)| (score, entry))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crowded_hash_gives_way_to_a_worse_entry_with_another() {
        let mut beam = HashedBeam::new(3, 2);
        for (score, hash) in [(7.0, 0), (1.0, 1), (9.0, 0), (8.0, 0), (2.0, 2)] {
            beam.insert(score, hash, ());
        }
        assert_eq!(
            beam.into_entries().map(|(score, ())| score).collect::<Vec<_>>(),
            [9.0, 8.0, 2.0]
        );
    }
}
