use std::path::{Path, PathBuf};

use nice_plug::params::persist::PersistentField;
use overhear_engine::files;
use rand::{RngExt, SeedableRng};
use tempfile::TempDir;

use super::*;
use crate::take::rows::Rows;
use crate::take::stored::StoredLibrary;
use crate::take::tests::{play, press, sample};
use crate::take::{Note, Played};

/// A journal that runs on the test's thread.
struct Instance {
    stored: StoredLibrary,
    state: ThreadState,
}

impl Instance {
    fn new(folder: &Path) -> Self {
        let stored = StoredLibrary::default();
        stored.0.lock().journal.folder = Some(folder.to_owned());
        Self { stored, state: ThreadState::default() }
    }

    fn play(&mut self, onset_seconds: f64) {
        play(&mut self.stored.0.lock().take, onset_seconds);
        self.catch_up();
    }

    fn catch_up(&mut self) {
        self.state.catch_up(&self.stored.0);
    }

    fn file(&self) -> PathBuf {
        self.stored.0.lock().journal.file.clone().unwrap().1
    }

    fn is_journaled(&self) -> bool {
        Rows::from(&read(&self.file()).unwrap().clip)
            == Rows::from(self.stored.0.lock().take.clip())
    }
}

/// Returns the number of notes in each journal, sorted.
fn note_counts(folder: &TempDir) -> Vec<usize> {
    let mut counts: Vec<_> = folder::list(folder.path())
        .iter()
        .map(|path| read(path).unwrap().clip.notes.len())
        .collect();
    counts.sort();
    counts
}

fn fixture() -> PathBuf {
    overhear_host::repository().join("tests/fixtures/journal-1.jsonl")
}

#[test]
fn the_first_journal_format_opens_whole() {
    let Entry { clip, time } = read(&fixture()).unwrap();
    let rows = Rows::from(&clip);
    assert_eq!(rows.notes, [(1_000_000, 400_000, 48, 70, 1), (1_500_000, 200_000, 67, 90, 1)]);
    assert_eq!(clip.rhythm.quantize, Some(("1/8T".parse().unwrap(), 0.5)));
    assert_eq!(rows.pedal, [(1_100_000, 1_400_000, 1)]);
    assert_eq!((rows.anchors, time), (vec![(1_000_000, Some(8.0), 96.0, (3, 4))], 1_798_000_009));
}

#[test]
fn the_second_journal_format_opens_whole() {
    let Entry { clip, time } = read(&fixture().with_file_name("journal-2.jsonl")).unwrap();
    let rows = Rows::from(&clip);
    assert_eq!(rows.played, [(70_250, 0), (19_500, 1), (60_000, 0), (61_125, 0)].map(Some));
    assert_eq!((rows.notes.len(), rows.pedal.len(), time), (4, 1, 1_798_200_009));
    assert_eq!(rows.dates, [(1_000_000, Some(1_798_200_000))]);
    assert_eq!(
        (rows.markers.name.as_str(), rows.markers.labels[0].name.as_str()),
        ("Scales", "C major")
    );
}

#[test]
fn a_journal_with_hands_and_corrected_bars_opens_whole() {
    let Entry { clip, .. } = read(&fixture().with_file_name("journal-2-bars.jsonl")).unwrap();
    let corrections = clip.markers.bars.within(&(0.0..2.0)).corrections;
    assert_eq!((corrections.metre, corrections.downbeat_seconds), ("6/8".parse().ok(), vec![1.5]));
    assert_eq!(Rows::from(&clip).hands, [0, 1]);
    let folder = tempfile::tempdir().unwrap();
    let written = writer::Writer::new(folder.path()).write(Rows::from(&clip)).unwrap();
    assert!(Rows::from(&read(&written).unwrap().clip) == Rows::from(&clip));
}

#[test]
fn the_journal_follows_any_playing_and_editing() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), rand_pcg::Pcg64::seed_from_u64(0));
    let mut instance = Instance::new(folder.path());
    instance.play(0.0);
    for step in 1..300 {
        {
            let (take, now) = (&mut instance.stored.0.lock().take, f64::from(step));
            match rng.random_range(0..8) {
                0 => take.edit(
                    |note| note.id % 7 == step as u64 % 7 && note.onset_seconds > 0.0,
                    Vec::new(),
                ),
                1 => take.undo(),
                2 => press(take, now, now + 0.5),
                3 => take.mark(|markers| markers.splits.push(now)),
                4 => {
                    let played = Played {
                        velocity: rng.random_range(1.0..127.0),
                        is_doubtful: step % 2 == 0,
                    };
                    let note = Note { id: take.new_id(), ..take.notes()[0].as_played(played) };
                    take.edit(|_| false, vec![note]);
                }
                _ => play(take, rng.random_range(0.5..now)),
            }
        }
        instance.catch_up();
        assert!(instance.is_journaled(), "step {step}");
    }
    assert_eq!(note_counts(&folder).len(), 1);
}

#[test]
fn a_torn_or_damaged_journal_opens_up_to_the_tear() {
    let folder = tempfile::tempdir().unwrap();
    let mut instance = Instance::new(folder.path());
    (0..6).for_each(|second| instance.play(second.into()));
    let (path, mut rng) = (instance.file(), rand_pcg::Pcg64::seed_from_u64(0));
    let whole = std::fs::read(&path).unwrap();
    for length in 0..whole.len() {
        let changes =
            whole[..length].iter().filter(|byte| **byte == b'}').count().saturating_sub(1);
        let notes_in = |bytes: &[u8]| {
            std::fs::write(&path, bytes).unwrap();
            read(&path).map_or(0, |entry| entry.clip.notes.len())
        };
        assert_eq!(notes_in(&whole[..length]), changes);
        assert!(notes_in(&[&whole[..length], &[0; 64]].concat()) + 1 >= changes);
        let mut flipped = whole.clone();
        flipped[length] ^= 1 << rng.random_range(0..8);
        assert!(
            notes_in(&flipped)
                >= changes.min(1).saturating_sub(usize::from(whole[length] == b'\n'))
        );
    }
}

#[test]
fn instances_and_cleared_or_replaced_takes_each_keep_their_own_file() {
    let folder = tempfile::tempdir().unwrap();
    let [mut one, mut other] = [(); 2].map(|()| Instance::new(folder.path()));
    other.play(0.0);
    (0..2).for_each(|second| one.play(second.into()));
    one.stored.0.lock().take.edit(|_| true, Vec::new());
    (2..5).for_each(|second| one.play(second.into()));
    // The load comes before the journal has seen this note.
    play(&mut one.stored.0.lock().take, 5.0);
    one.stored.set(sample());
    one.catch_up();
    assert_eq!(note_counts(&folder), [1, 2, 4], "a take that was only loaded needs no journal");
}

#[test]
fn a_folder_that_cannot_be_written_costs_one_warning_and_is_tried_again() {
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("takes");
    std::fs::write(&folder, "in the way").unwrap();
    let (mut instance, mut warnings) = (Instance::new(&folder), Vec::new());
    for second in 0..5 {
        instance.play(second.into());
        warnings.extend(instance.stored.0.lock().warning.take());
    }
    assert!(
        warnings.len() == 1 && warnings[0].contains("takes could not be written"),
        "{warnings:?}"
    );
    std::fs::remove_file(&folder).unwrap();
    instance.catch_up();
    assert!(instance.is_journaled());
}

#[cfg(target_os = "linux")]
#[test]
fn a_journal_that_is_deleted_or_refuses_a_line_is_written_whole_again() {
    let folder = tempfile::tempdir().unwrap();
    let mut instance = Instance::new(folder.path());
    instance.play(0.0);
    std::fs::remove_file(instance.file()).unwrap();
    instance.play(1.0);
    assert!(instance.is_journaled());
    // Every write to this device fails as on a full disk.
    std::fs::remove_file(instance.file()).unwrap();
    std::os::unix::fs::symlink("/dev/full", instance.file()).unwrap();
    instance.play(2.0);
    assert!(instance.is_journaled() && note_counts(&folder) == [3]);
}

#[test]
fn a_much_edited_journal_stays_small() {
    let folder = tempfile::tempdir().unwrap();
    let mut instance = Instance::new(folder.path());
    (0..2_000).for_each(|second| play(&mut instance.stored.0.lock().take, second.into()));
    for velocity in 1..40 {
        let mut library = instance.stored.0.lock();
        let revoiced = library
            .take
            .notes()
            .iter()
            .map(|note| Note { value: files::Note { velocity, ..note.value }, ..*note })
            .collect();
        library.take.edit(|_| true, revoiced);
        drop(library);
        instance.catch_up();
    }
    let bytes = instance.file().metadata().unwrap().len() as usize;
    assert!(instance.is_journaled() && bytes < writer::MOST_APPENDED_BYTES + 100_000, "{bytes}");
}

#[test]
fn the_oldest_journals_go_when_the_folder_is_full_and_other_files_stay() {
    for (count, bytes, kept) in
        [(5, folder::MOST_BYTES * 3 / 10, 3), (folder::MOST_FILES + 5, 1, folder::MOST_FILES - 1)]
    {
        let folder = tempfile::tempdir().unwrap();
        let name = |age: usize| folder.path().join(format!("take-{age}.jsonl"));
        for (age, path) in
            (0..count).map(name).chain([folder.path().join("mine.jsonl")]).enumerate()
        {
            let file = std::fs::File::create(path).unwrap();
            file.set_len(bytes).unwrap();
            file.set_modified(
                std::time::SystemTime::now() - Duration::from_secs(60 * (1 + age as u64)),
            )
            .unwrap();
        }
        let mut instance = Instance::new(folder.path());
        instance.play(0.0);
        let wanted: Vec<_> = [instance.file()].into_iter().chain((0..kept).map(name)).collect();
        assert!(folder::list(folder.path()) == wanted && folder.path().join("mine.jsonl").exists());
    }
}
