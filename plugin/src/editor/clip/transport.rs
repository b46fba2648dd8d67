//! Plays the roll's document back, and keeps the player up to date with edits.

use std::sync::Arc;

use egui::{Button, ComboBox, Slider, Ui};
use overhear_engine::files::Note;

use crate::editor::roll::Roll;
use crate::playback::{Player, Sequence};
use crate::shared::playback::Playback;
use crate::take::{Clip, Rendition};

/// Playback continues this long after the last note, so that its release is heard.
const TAIL_SECONDS: f64 = 0.2;
const SPEEDS: [f64; 3] = [1.0, 0.75, 0.5];

/// The player's sequence is rebuilt when the rendition or any of these changes.
#[derive(Clone, Copy, PartialEq)]
struct Loaded {
    end_seconds: f64,
    looped_seconds: Option<(f64, f64)>,
    to_midi: bool,
    is_clicking: bool,
    balance: f32,
    speed: f64,
}

pub struct Transport {
    playback: Arc<Playback>,
    player: Player,
    loaded: Option<(Arc<Rendition>, Loaded)>,
    to_midi: bool,
    balance: f32,
    speed: f64,
}

impl Transport {
    pub fn new(playback: Arc<Playback>) -> Self {
        let player = Player::new(playback.clone());
        Self { playback, player, loaded: None, to_midi: false, balance: 0.5, speed: 1.0 }
    }

    pub fn position_seconds(&self) -> Option<f64> {
        self.player.position_seconds()
    }

    pub fn is_playing(&self) -> bool {
        self.position_seconds().is_some()
    }

    pub fn pause(&mut self) {
        self.player.pause();
        self.loaded = None;
    }

    /// Stops playback and ends the player's thread.
    pub fn stop(&mut self) {
        (self.player, self.loaded) = (Player::new(self.playback.clone()), None);
    }

    pub fn audition(&mut self, note: Note) {
        if self.playback.outlet.lock().is_some() {
            self.player.audition(note, self.to_midi);
        }
    }

    pub fn show_outputs(&mut self, ui: &mut Ui, has_sound: bool) {
        let name = |speed: f64| format!("{:.0} %", 100.0 * speed);
        ComboBox::from_id_salt("speed")
            .width(66.0)
            .selected_text(name(self.speed))
            .show_ui(ui, |ui| {
                for speed in SPEEDS {
                    ui.selectable_value(&mut self.speed, speed, name(speed));
                }
            })
            .response
            .on_hover_text("The speed of playback. The pitch stays the same.");
        for (to_midi, name, about) in [
            (false, "Piano", "Play with the built-in piano"),
            (true, "MIDI out", "Play through the MIDI output"),
        ] {
            let button = Button::selectable(self.to_midi == to_midi, name);
            if ui.add(button).on_hover_text(about).clicked() {
                self.to_midi = to_midi;
            }
        }
        if has_sound {
            ui.spacing_mut().slider_width = 50.0;
            let label = ui.label("Balance");
            ui.add(Slider::new(&mut self.balance, 0.0..=1.0).show_value(false))
                .labelled_by(label.id)
                .on_hover_text("From the notes alone, on the left, to the sound alone");
        }
    }

    /// Call on every repaint. `toggles` means that Play or Pause was pressed, and `seek_seconds` is
    /// a position that the user has moved the cursor to.
    pub fn update(
        &mut self,
        clip: &Clip,
        roll: &Roll,
        toggles: bool,
        seek_seconds: Option<f64>,
    ) -> Result<(), &'static str> {
        let was_playing = self.is_playing();
        if was_playing == toggles {
            if toggles {
                self.player.pause();
            }
            return Ok(());
        }
        if toggles && self.playback.outlet.lock().is_none() {
            return Err("Playback needs the host's audio engine to be running.");
        }
        let Some(shown) = roll.shown() else { return Ok(()) };
        let (chosen, looped_seconds) = (roll.chosen(shown), roll.looped(shown));
        let (start, mut end) = shown.span_of(chosen);
        if chosen.is_none() && clip.recording.is_some() {
            end = end.max(clip.sound.end_seconds());
        }
        let play_from = toggles
            .then(|| roll.start_seconds(looped_seconds.unwrap_or((start, end))))
            .or(seek_seconds);
        let Self { to_midi, balance, speed, .. } = *self;
        let wanted = Loaded {
            end_seconds: end + TAIL_SECONDS,
            looped_seconds,
            to_midi,
            is_clicking: roll.is_clicking,
            balance,
            speed,
        };
        let old = self.loaded.replace((shown.clone(), wanted));
        if !old
            .is_some_and(|(rendition, loaded)| Arc::ptr_eq(&rendition, shown) && loaded == wanted)
        {
            // A take's sound is heard only in its passages, so that a deleted one falls silent.
            let sound = match clip.recording {
                Some(_) => clip.sound.clone(),
                None => {
                    clip.sound.within(shown.passages.iter().map(|passage| passage.bounds.clone()))
                }
            };
            let sound = sound.has_any_in(&(start..end)).then(|| sound.into());
            let (notes, end_seconds) = (shown.sounding_notes().into(), wanted.end_seconds);
            self.player.load(Sequence {
                notes,
                beats: if roll.is_clicking { shown.beats().into() } else { [].into() },
                end_seconds,
                looped_seconds,
                to_midi,
                sound,
                balance,
                speed,
            });
        }
        play_from.into_iter().for_each(|seconds| self.player.play_from(seconds));
        Ok(())
    }
}
