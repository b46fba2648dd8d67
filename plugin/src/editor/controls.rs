//! The side panel: the basic parameters, and the others under Advanced.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use egui::style::ScrollStyle;
use egui::{Button, CollapsingHeader, Frame, Panel, RichText, ScrollArea, Ui};
use nice_plug::prelude::{Param, ParamSetter};

use super::listen::ListenView;
use super::param_widgets::{choice, set, toggle};
use super::slider::slider;
use super::source::Source;
use super::{theme, velocity_curve, widgets};
use crate::params::{Parameters, PedalChoice};
use crate::take::Measures;

pub struct Controls<'a> {
    pub parameters: &'a Parameters,
    pub panic_requested: &'a AtomicBool,
    pub setter: &'a ParamSetter<'a>,
    /// The tuning and level measured on the input, or on the recording while its tab is shown.
    pub measures: Measures,
    pub found_tuning_hz: Option<f32>,
    pub source: &'a mut Source,
    pub listen: &'a mut ListenView,
}

impl Controls<'_> {
    pub fn show(mut self, ui: &mut Ui) {
        // The switches do not scroll, so that Panic stays visible in a small window.
        Panel::bottom("switches")
            .exact_size(40.0)
            .frame(Frame::NONE)
            .show(ui, |ui| switches(ui, self.parameters, self.panic_requested, self.setter));
        // A permanent scroll bar shows that there are more controls below.
        ui.spacing_mut().scroll = ScrollStyle::solid();
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 5.0;
            self.show_basics(ui);
            ui.add_space(8.0);
            CollapsingHeader::new(widgets::quiet("Advanced"))
                .show_unindented(ui, |ui| self.show_advanced(ui));
        });
    }

    fn show_basics(&self, ui: &mut Ui) {
        let (p, setter) = (self.parameters, self.setter);
        section(ui, "TIMING");
        choice(
            ui,
            &p.timing,
            setter,
            "Aligned reports 0.3 s of latency, which the host makes up for. The take is always exact.",
        );
        help(
            ui,
            "Live sends notes at once, to play a synth. Aligned is for recording them in place: Routing has the steps for your DAW.",
        );

        section(ui, "PEDAL");
        choice(
            ui,
            &p.pedal,
            setter,
            "How the sustain pedal is sent. The take keeps both forms, and you choose when you save it.",
        );
        help(
            ui,
            match p.pedal.value() {
                PedalChoice::Notes => {
                    "A note lasts as long as it sounds, and the pedal itself is not sent."
                }
                PedalChoice::Controller => {
                    "A note ends with its key, and the pedal is sent too, as from a keyboard."
                }
            },
        );

        section(ui, "OUTPUT");
        slider(ui, &p.sensitivity, setter, "More finds softer notes, and more false ones.");
        slider(
            ui,
            &p.lowest_note,
            setter,
            "Keys below this one are not sent, but stay in the take. You can also drag on the keyboard.",
        );
        slider(
            ui,
            &p.highest_note,
            setter,
            "Keys above this one are not sent, but stay in the take. You can also drag on the keyboard.",
        );
        slider(ui, &p.transpose, setter, "Moves every note, in semitones.");
        slider(
            ui,
            &p.velocity_gain,
            setter,
            "Raises or lowers played velocities, as if the input were this much louder.",
        );
        let suggested_db = self.measures.suggested_velocity_gain_db;
        let button = ui.add_enabled(
            suggested_db.is_some(),
            Button::new("Set the gain from my playing")
                .min_size([ui.available_width(), 0.0].into()),
        );
        let is_clicked = button
            .on_hover_text("Brings what was just played to ordinary velocities")
            .on_disabled_hover_text("Play a few bars first")
            .clicked();
        if let Some(db) = suggested_db.filter(|_| is_clicked) {
            set(&p.velocity_gain, setter, p.velocity_gain.preview_normalized(db));
        }
    }

    fn show_advanced(&mut self, ui: &mut Ui) {
        let (p, setter) = (self.parameters, self.setter);
        fn explained(ui: &mut Ui, param: &impl Param, setter: &ParamSetter, about: &str) {
            slider(ui, param, setter, about);
            ui.add_space(-8.0);
            help(ui, about);
        }
        self.source.show_button(ui);
        help(ui, "Calibrate your piano, listen to other instruments, or load a model.");
        let about = "Which side of a stereo input is heard.";
        choice(ui, &p.input_channel, setter, about);
        help(ui, about);
        self.listen.show_choice(ui);
        help(
            ui,
            "What the Listen tab draws: how sure the model is of each key, or the sound itself.",
        );
        let found = self.found_tuning_hz.map_or(String::new(), |hz| format!(" Now at {hz:.0} Hz."));
        explained(
            ui,
            &p.tuning,
            setter,
            &format!("The piano's A4, followed within 45 cents.{found}"),
        );
        explained(ui, &p.channel, setter, "The channel that notes are sent on.");
        explained(ui, &p.velocity, setter, "As played, or the same for every note.");
        CollapsingHeader::new("Velocity curve").show_unindented(ui, |ui| {
            velocity_curve::show(ui, p, setter, self.measures.velocity_range)
        });
        CollapsingHeader::new("Second zone").show_unindented(ui, |ui| {
            let zone = &p.second_zone;
            toggle(ui, &zone.is_on, setter, "A second range, for a split or a layer.");
            slider(ui, &zone.lowest_note, setter, "The second zone's lowest key.");
            slider(ui, &zone.highest_note, setter, "The second zone's highest key.");
            slider(ui, &zone.transpose, setter, "Moves the second zone's notes, in semitones.");
            slider(ui, &zone.channel, setter, "The channel that the second zone is sent on.");
        });
        let about = "Keeps the sound of the take's passages until Overhear closes. Switching it off deletes that sound.";
        toggle(ui, &p.keep_sound, setter, about);
        help(ui, about);
        explained(ui, &p.shortest_note, setter, "Shorter notes are held for this long.");
        explained(
            ui,
            &p.prior_weight,
            setter,
            "How much the context helps to settle doubtful notes, and to ignore a synth in the room.",
        );
    }
}

fn help(ui: &mut Ui, text: &str) {
    ui.label(widgets::quiet(text).small());
    ui.add_space(2.0);
}

fn switches(ui: &mut Ui, p: &Parameters, panic_requested: &AtomicBool, setter: &ParamSetter) {
    ui.horizontal_centered(|ui| {
        ui.spacing_mut().button_padding.x = 8.0;
        toggle(
            ui,
            &p.mute,
            setter,
            "Silences the input's sound. Notes and playback still come out.",
        );
        toggle(ui, &p.bypass, setter, "Stops listening, and lets the audio through.");
        widgets::right_aligned(ui, |ui| {
            if ui
                .button(RichText::new(p.panic.name()).color(theme::BAD))
                .on_hover_text("Ends every note that is on.")
                .clicked()
            {
                // The gesture ends before the audio thread can see it, so set a flag too.
                panic_requested.store(true, Relaxed);
                set(&p.panic, setter, 1.0);
                set(&p.panic, setter, 0.0);
            }
        });
    });
}

fn section(ui: &mut Ui, title: &str) {
    ui.add_space(6.0);
    ui.label(widgets::quiet(title).size(10.5).extra_letter_spacing(1.4));
}
