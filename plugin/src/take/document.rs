//! A clip with its undo history. Every change to a clip goes through here.

use std::collections::HashSet;
use std::ops::Range;

use overhear_engine::files::PedalPress;

use super::clip::{AudioFile, Change, Clip, Origin, Rhythm};
use super::findings::{Finding, FoundBars, FoundHands};
use super::markers::Markers;
use super::note::{Note, Press};
use super::rows;
use super::sound::{Segment, Sound};

const UNDO_STEPS: usize = 200;
/// The history holds at most this many notes (15 MB), but always keeps its newest step.
pub(super) const UNDO_NOTES: usize = 300_000;

enum Step {
    /// Refers to notes and presses by ID, so that undoing it keeps whatever was recorded since.
    /// `change` is added to the clip's list. A step without one takes the newest off that list.
    Edit { remove: HashSet<u64>, notes: Vec<Note>, pedal: Vec<Press>, change: Option<Change> },
    /// Swaps the settings that leave the notes as they are.
    Layout { rhythm: Rhythm, markers: Box<Markers> },
    /// Swaps the whole clip. `load` is the number of the state load that caused it, if one did.
    Replace { clip: Box<Clip>, load: Option<u64> },
}

#[derive(Default)]
pub struct Document {
    clip: Clip,
    undo: Vec<Step>,
    redo: Vec<Step>,
    last_id: u64,
    revision: u64,
    /// The part of `revision` that recording and analysis have added.
    recorded: u64,
    /// Counts the user's changes, which exclude recording and the host's state loads.
    pub(super) edits: u64,
}

impl Document {
    pub fn clip(&self) -> &Clip {
        &self.clip
    }

    pub fn notes(&self) -> &[Note] {
        &self.clip.notes
    }

    /// Counts the changes of any kind, so that playback can follow them.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Counts the changes other than recording and analysis.
    pub fn edit_revision(&self) -> u64 {
        self.revision - self.recorded
    }

    /// Returns a number that changes when the clip is replaced or emptied.
    pub fn serial(&self) -> u64 {
        self.clip.serial
    }

    pub fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    /// Removes and adds notes as one undo step. To change a note, remove it and add it under its ID.
    pub fn edit(&mut self, remove: impl Fn(&Note) -> bool, added: Vec<Note>) {
        let remove = self.notes().iter().filter(|note| remove(note)).map(|note| note.id).collect();
        self.edit_with_pedal(&remove, added, Vec::new());
    }

    /// Edits notes and presses as one undo step. Overlapping presses are merged, and removing the
    /// last note also removes the pedal.
    pub fn edit_with_pedal(
        &mut self,
        remove: &HashSet<u64>,
        notes: Vec<Note>,
        pressed: Vec<Press>,
    ) {
        self.change_notes(remove, notes, pressed, None);
    }

    /// Replaces notes and presses in a range with a new transcription of it, as one undo step.
    pub fn transcribe_again(&mut self, seconds: Range<f64>, remove: &HashSet<u64>, mut new: Clip) {
        self.assign_ids(&mut new);
        self.change_notes(remove, new.notes, new.pedal, Some(seconds));
    }

    fn change_notes(
        &mut self,
        remove: &HashSet<u64>,
        notes: Vec<Note>,
        pressed: Vec<Press>,
        transcribed: Option<Range<f64>>,
    ) {
        let clip = &self.clip;
        let removed: Vec<Note> =
            clip.notes.iter().copied().filter(|note| remove.contains(&note.id)).collect();
        let kept = clip.pedal.iter().copied().filter(|press| !remove.contains(&press.id));
        let mut pedal: Vec<_> = kept.chain(pressed).collect();
        PedalPress::merge(&mut pedal);
        if notes.is_empty() && removed.len() == clip.notes.len() {
            pedal.clear();
        }
        let key =
            |press: &Press| (press.id, press.down_seconds.to_bits(), press.up_seconds.to_bits());
        let [before, after] =
            [&clip.pedal, &pedal].map(|all| all.iter().map(key).collect::<HashSet<_>>());
        if removed == notes && before == after {
            return;
        }
        pedal.retain(|press| !before.contains(&key(press)));
        let lifted = || clip.pedal.iter().filter(|press| !after.contains(&key(press)));
        let onsets = removed.iter().chain(&notes).map(|note| note.onset_seconds);
        let times = onsets.chain(lifted().chain(&pedal).map(|press| press.down_seconds));
        let (first, last) = times.fold((f64::MAX, f64::MIN), |(a, b), at| (at.min(a), at.max(b)));
        let is_by_hand = transcribed.is_none();
        let change = Some(Change { seconds: transcribed.unwrap_or(first..last), is_by_hand });
        let remove =
            removed.iter().map(|note| note.id).chain(lifted().map(|press| press.id)).collect();
        self.perform(Step::Edit { remove, notes, pedal, change });
        self.edits += 1;
    }

    /// Sets the rhythm as an undo step. If it `continues` a drag or a run of taps, it joins the last.
    pub fn set_rhythm(&mut self, rhythm: Rhythm, continues: bool) {
        if rhythm != self.clip.rhythm {
            self.set_layout(rhythm, self.clip.markers.clone(), continues);
        }
    }

    /// Changes the markers, as one undo step.
    pub fn mark(&mut self, change: impl FnOnce(&mut Markers)) {
        self.mark_continuing(false, change);
    }

    /// Works like `mark`. If the change `continues` a drag or a run of taps, it joins the last step.
    pub(super) fn mark_continuing(&mut self, continues: bool, change: impl FnOnce(&mut Markers)) {
        let mut markers = self.clip.markers.clone();
        change(&mut markers);
        if markers != self.clip.markers {
            self.set_layout(self.clip.rhythm, markers, continues);
        }
    }

    fn set_layout(&mut self, rhythm: Rhythm, markers: Markers, continues: bool) {
        let step = Step::Layout { rhythm, markers: markers.into() };
        match self.undo.last() {
            Some(Step::Layout { .. }) if continues => drop(self.apply(step)),
            _ => self.perform(step),
        }
        self.edits += 1;
    }

    /// Stores a passage's bars. That is no edit, and cannot be undone.
    pub fn add_bars(&mut self, finding: Finding<FoundBars>) {
        self.clip.found_bars.insert(finding);
        (self.revision, self.recorded) = (self.revision + 1, self.recorded + 1);
    }

    /// Stores a passage's hands. That is no edit, and cannot be undone.
    pub fn add_hands(&mut self, finding: Finding<FoundHands>) {
        self.clip.found_hands.insert(finding);
        (self.revision, self.recorded) = (self.revision + 1, self.recorded + 1);
    }

    /// Replaces the clip as one undo step, and has the journal keep the old one as an earlier take.
    pub fn put_aside_for(&mut self, clip: Clip) {
        self.clip.needs_journal = true;
        self.replace(clip);
    }

    /// Replaces the clip, as one undo step.
    pub fn replace(&mut self, clip: Clip) {
        self.swap_in(clip, None);
        self.edits += 1;
    }

    /// Replaces the clip for the host's state load with this `number`. An identical clip, which a
    /// host loads when it undoes a parameter change, is ignored.
    pub(super) fn load(&mut self, clip: Clip, number: u64) {
        let name = |clip: &Clip| clip.recording.as_ref().map(|recording| recording.name.clone());
        let is_same = rows::Rows::from(&clip) == rows::Rows::from(&self.clip)
            && name(&clip) == name(&self.clip);
        if !is_same {
            self.swap_in(clip, Some(number));
        }
    }

    pub fn is_edited(&self) -> bool {
        !self.clip.changes.is_empty()
    }

    /// Replaces the notes with a new decoding of the same recording, unless edits would be lost.
    pub fn refresh(&mut self, mut clip: Clip) {
        if !self.is_edited() {
            self.assign_ids(&mut clip);
            clip.keep_layout_of(&self.clip);
            clip.serial = self.clip.serial;
            (self.clip, self.revision, self.edits) = (clip, self.revision + 1, self.edits + 1);
            // The edits on the redo stack refer to notes that no longer exist.
            if self.redo.iter().any(|step| matches!(step, Step::Edit { .. })) {
                self.redo.clear();
            }
        }
    }

    /// Gives a reopened project's recording its file and sound back. The notes may have been edited
    /// before the project was saved, so they count as edited.
    pub fn relink(&mut self, file: AudioFile, origin: Origin, sound: Sound) {
        let Some(recording) = &mut self.clip.recording else { return };
        self.edits += u64::from(recording.file.as_ref().is_none_or(|old| old.path != file.path));
        self.clip.changes.insert(0, Change { seconds: 0.0..file.seconds, is_by_hand: true });
        (recording.file, recording.origin) = (Some(file), Some(origin));
        (self.clip.sound, self.revision) = (sound, self.revision + 1);
    }

    /// Drops the recording's cached activations, once they have proved unreadable.
    pub fn forget_replay(&mut self) {
        if let Some(origin) = self.clip.recording.as_mut().and_then(|file| file.origin.as_mut()) {
            origin.replay = None;
        }
    }

    fn assign_ids(&mut self, clip: &mut Clip) {
        clip.notes.iter_mut().for_each(|note| note.id = self.new_id());
        clip.pedal.iter_mut().for_each(|press| press.id = self.new_id());
        clip.sort();
    }

    fn swap_in(&mut self, mut clip: Clip, load: Option<u64>) {
        self.assign_ids(&mut clip);
        clip.serial = self.new_id();
        if self.clip.is_blank() && self.undo.is_empty() && self.redo.is_empty() {
            (self.clip, self.revision) = (clip, self.revision + 1);
        } else {
            let load = load.filter(|_| !self.clip.is_blank());
            self.perform(Step::Replace { clip: clip.into(), load });
        }
    }

    /// Returns the number of the state load that `undo` would revert, if the last step is a load.
    pub(super) fn last_load(&self) -> Option<u64> {
        match self.undo.last()? {
            Step::Replace { load, .. } => *load,
            Step::Edit { .. } | Step::Layout { .. } => None,
        }
    }

    pub fn can_undo(&self) -> bool {
        !self.undo.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.redo.is_empty()
    }

    pub fn undo(&mut self) {
        if let Some(step) = self.undo.pop() {
            let reverse = self.apply(step);
            self.redo.push(reverse);
            self.edits += 1;
        }
    }

    pub fn redo(&mut self) {
        if let Some(step) = self.redo.pop() {
            let reverse = self.apply(step);
            self.undo.push(reverse);
            self.edits += 1;
        }
    }

    fn perform(&mut self, step: Step) {
        let reverse = self.apply(step);
        self.undo.push(reverse);
        self.redo.clear();
        let mut notes_held = 0;
        let kept = self.undo.iter().rev().take(UNDO_STEPS).take_while(|step| {
            notes_held += match step {
                Step::Edit { remove, notes, .. } => notes.len().max(remove.len()),
                Step::Replace { clip, .. } => clip.notes.len(),
                Step::Layout { .. } => 0,
            };
            notes_held <= UNDO_NOTES
        });
        let dropped = self.undo.len() - kept.count().max(1);
        self.undo.drain(..dropped);
    }

    /// Applies `step`, and returns the step that reverses it.
    fn apply(&mut self, step: Step) -> Step {
        self.revision += 1;
        let (remove, notes, pedal, change) = match step {
            Step::Edit { remove, notes, pedal, change } => (remove, notes, pedal, change),
            Step::Layout { rhythm, markers } => {
                self.clip.needs_journal = true;
                return Step::Layout {
                    rhythm: std::mem::replace(&mut self.clip.rhythm, rhythm),
                    markers: std::mem::replace(&mut self.clip.markers, *markers).into(),
                };
            }
            Step::Replace { mut clip, load } => {
                std::mem::swap(&mut self.clip, &mut clip);
                return Step::Replace { clip, load };
            }
        };
        let clip = &mut self.clip;
        let reverse = Step::Edit {
            notes: clip.notes.extract_if(.., |note| remove.contains(&note.id)).collect(),
            pedal: clip.pedal.extract_if(.., |press| remove.contains(&press.id)).collect(),
            remove: notes
                .iter()
                .map(|note| note.id)
                .chain(pedal.iter().map(|press| press.id))
                .collect(),
            change: change.is_none().then(|| clip.changes.pop()).flatten(),
        };
        clip.changes.extend(change);
        clip.notes.extend(notes);
        clip.pedal.extend(pedal);
        clip.sort();
        clip.needs_journal = true;
        if clip.notes.is_empty() {
            self.clip.serial = self.new_id();
        }
        reverse
    }

    /// Lends the clip to the recorder, whose changes cannot be undone. A bounce is not journaled.
    pub(super) fn record(&mut self, is_bounce: bool) -> &mut Clip {
        (self.revision, self.recorded) = (self.revision + 1, self.recorded + 1);
        self.clip.needs_journal |= !is_bounce;
        &mut self.clip
    }

    /// Adds sound to the clip, unless that is no longer the one with this serial.
    pub(super) fn add_sound(&mut self, serial: u64, segment: Segment) {
        if serial == self.clip.serial {
            self.clip.sound.push(segment);
        }
    }

    /// Returns copies of the clips that the journal lacks, with the current clip last.
    pub(super) fn take_unjournaled(&mut self) -> Vec<Clip> {
        let replaced = self.undo.iter_mut().chain(&mut self.redo).filter_map(|step| match step {
            Step::Replace { clip, .. } => Some(&mut **clip),
            Step::Edit { .. } | Step::Layout { .. } => None,
        });
        let copy = |clip: &mut Clip| {
            (std::mem::take(&mut clip.needs_journal) && !clip.notes.is_empty())
                .then(|| clip.clone())
        };
        replaced.chain([&mut self.clip]).filter_map(copy).collect()
    }
}
