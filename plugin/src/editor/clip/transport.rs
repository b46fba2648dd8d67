//! Plays the roll's document back, and keeps the player up to date with edits.

use std::sync::Arc;

use egui::{Button, ComboBox, Slider, Ui};
use overhear_engine::files::Tempo;

use crate::editor::roll::Roll;
use crate::playback::{Player, Sequence};
use crate::shared::playback::Playback;
use crate::take::{Document, Note, Rendition};

/// Playback continues this long after the last note, so that its release is heard.
const TAIL_SECONDS: f64 = 0.2;
const SPEEDS: [f64; 3] = [1.0, 0.75, 0.5];

/// The inputs of the player's sequence, which is rebuilt when any of them changes.
#[derive(Clone, Copy, PartialEq)]
struct Loaded {
    revision: u64,
    end_seconds: f64,
    looped_seconds: Option<(f64, f64)>,
    to_midi: bool,
    balance: f32,
    speed: f64,
}

pub struct Transport {
    playback: Arc<Playback>,
    player: Player,
    loaded: Option<Loaded>,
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
            .width(72.0)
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
            ui.spacing_mut().slider_width = 60.0;
            let label = ui.label("Balance");
            ui.add(Slider::new(&mut self.balance, 0.0..=1.0).show_value(false))
                .labelled_by(label.id)
                .on_hover_text("From the notes alone, on the left, to the recording alone");
        }
    }

    /// Call on every repaint. `toggles` means that Play or Pause was pressed, and `seek_seconds` is
    /// a position that the user has moved the cursor to.
    pub fn update(
        &mut self,
        document: &Document,
        host: Tempo,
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
        let clip = document.clip();
        let sound = clip.recording.as_ref().and_then(|recording| recording.sound.clone());
        let last_seconds =
            clip.span_seconds().1.max(sound.as_ref().map_or(0.0, |sound| sound.seconds));
        let wanted = Loaded {
            revision: document.revision(),
            end_seconds: last_seconds + TAIL_SECONDS,
            looped_seconds: roll.looped(clip),
            to_midi: self.to_midi,
            balance: self.balance,
            speed: self.speed,
        };
        if self.loaded.replace(wanted) != Some(wanted) {
            let Loaded { end_seconds, looped_seconds, to_midi, balance, speed, .. } = wanted;
            let notes = Rendition::new(clip, host).sounding_notes().into();
            self.player.load(Sequence {
                notes,
                end_seconds,
                looped_seconds,
                to_midi,
                sound,
                balance,
                speed,
            });
        }
        if let Some(seconds) =
            toggles.then(|| roll.start_seconds(clip, last_seconds)).or(seek_seconds)
        {
            self.player.play_from(seconds);
        }
        Ok(())
    }
}
