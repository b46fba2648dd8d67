//! Plays the roll's document back, and keeps the player up to date with edits.

use std::sync::Arc;

use egui::{Button, Slider, Ui};

use crate::editor::roll::Roll;
use crate::editor::widgets;
use crate::playback::{Player, Sequence};
use crate::shared::Shared;
use crate::take::Document;
use crate::take::sound::Sound;

/// Playback goes on this long after the last note, so that its end is heard.
const TAIL_SECONDS: f64 = 0.2;

/// What the player's sequence was made from. It is made again when this changes.
#[derive(Clone, Copy, PartialEq)]
struct Loaded {
    revision: u64,
    end_seconds: f64,
    looped_seconds: Option<(f64, f64)>,
    to_midi: bool,
    balance: f32,
}

pub struct Transport {
    shared: Arc<Shared>,
    player: Player,
    loaded: Option<Loaded>,
    to_midi: bool,
    balance: f32,
}

impl Transport {
    pub fn new(shared: Arc<Shared>) -> Self {
        let player = Player::new(shared.clone());
        Self { shared, player, loaded: None, to_midi: false, balance: 0.5 }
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

    /// Also ends the player's thread.
    pub fn stop(&mut self) {
        (self.player, self.loaded) = (Player::new(self.shared.clone()), None);
    }

    pub fn show_outputs(&mut self, ui: &mut Ui, has_sound: bool) {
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
            ui.add(Slider::new(&mut self.balance, 0.0..=1.0).show_value(false))
                .on_hover_text("From the notes alone, on the left, to the recording alone");
            ui.label(widgets::quiet("Recording"));
        }
    }

    /// Call on every repaint. `toggles` is a press of Play or Pause, and `sought` a click on the ruler.
    pub fn update(
        &mut self,
        document: &Document,
        sound: Option<Arc<Sound>>,
        roll: &Roll,
        toggles: bool,
        sought: Option<f64>,
    ) -> Result<(), &'static str> {
        let was_playing = self.is_playing();
        if was_playing == toggles {
            if toggles {
                self.player.pause();
            }
            return Ok(());
        }
        if toggles && self.shared.outlet.lock().is_none() {
            return Err("Playback needs the host's audio engine to be running.");
        }
        let last_seconds =
            document.span_seconds().1.max(sound.as_ref().map_or(0.0, |sound| sound.seconds));
        let wanted = Loaded {
            revision: document.revision(),
            end_seconds: last_seconds + TAIL_SECONDS,
            looped_seconds: roll.looped(document),
            to_midi: self.to_midi,
            balance: self.balance,
        };
        if self.loaded.replace(wanted) != Some(wanted) {
            let Loaded { end_seconds, looped_seconds, to_midi, balance, .. } = wanted;
            let notes = document.notes().into();
            self.player.load(Sequence {
                notes,
                end_seconds,
                looped_seconds,
                to_midi,
                sound,
                balance,
            });
        }
        if let Some(seconds) =
            toggles.then(|| roll.start_seconds(document, last_seconds)).or(sought)
        {
            self.player.play_from(seconds);
        }
        Ok(())
    }
}
