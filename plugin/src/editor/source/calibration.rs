//! The calibration wizard: play the keys, play the softest note, and save the profile.

use std::sync::Arc;

use egui::{Rect, RichText, Sense, Ui, pos2, vec2};
use overhear_engine::{Calibration, Calibrator, KEYS, LOWEST_NOTE, Profile, Settings, note_name};

use super::capture::Capture;
use crate::editor::{keyboard, theme, widgets};
use crate::shared::Tap;

enum Step {
    Keys(Capture),
    Softest(Box<Calibrator>, Capture),
    Done(Calibration),
    Failed(String),
}

pub enum Action {
    None,
    Close,
    Save(Profile),
}

pub struct Wizard {
    tap: Arc<Tap>,
    settings: Settings,
    step: Option<Step>,
}

impl Wizard {
    pub fn start(tap: Arc<Tap>, settings: Settings) -> Self {
        Self { step: Some(Step::Keys(Capture::start(tap.clone(), settings))), tap, settings }
    }

    pub fn set_paused(&self, is_paused: bool) {
        if let Some(Step::Keys(capture) | Step::Softest(_, capture)) = &self.step {
            capture.set_paused(is_paused);
        }
    }

    /// Shows the current step. `hint` describes a problem with the input, if there is one.
    pub fn show(&mut self, ui: &mut Ui, hint: Option<String>) -> Action {
        ui.heading("Calibrate your piano");
        let Some(step) = self.step.take() else { return Action::Close };
        let (advice, lit, status) = describe(&step);
        ui.label(widgets::quiet(advice));
        ui.add_space(4.0);
        paint_keys(ui, &lit);
        ui.label(RichText::new(status).color(if matches!(step, Step::Failed(_)) {
            theme::BAD
        } else {
            theme::TEXT
        }));
        if let Some(hint) = hint.filter(|_| matches!(step, Step::Keys(_) | Step::Softest(..))) {
            ui.colored_label(theme::BAD, hint);
        }
        ui.add_space(4.0);
        let mut action = Action::None;
        ui.horizontal(|ui| {
            let step = self.offer_next(ui, step, lit.len(), &mut action);
            self.step = Some(if ui.button("Start again").clicked() {
                drop(step);
                Step::Keys(Capture::start(self.tap.clone(), self.settings))
            } else {
                step
            });
            if ui.button("Stop calibrating").clicked() {
                action = Action::Close;
            }
        });
        action
    }

    fn offer_next(&self, ui: &mut Ui, step: Step, keys_lit: usize, action: &mut Action) -> Step {
        let mut offer = |label: &str, is_ready: bool| {
            // The width is the same in every step, so that the neighbouring buttons do not move.
            ui.add_enabled(is_ready, widgets::primary(label).min_size(vec2(110.0, 0.0))).clicked()
        };
        match step {
            Step::Keys(mut capture)
                if offer("Continue", keys_lit >= Calibrator::FEWEST_KEYS)
                    || capture.has_failed() =>
            {
                let next = |keys: Calibrator| {
                    Step::Softest(keys.into(), Capture::start(self.tap.clone(), self.settings))
                };
                capture.stop().map_or_else(Step::Failed, next)
            }
            Step::Softest(keys, mut capture)
                if offer(if keys_lit > 0 { "Use this note" } else { "Skip" }, true) =>
            {
                let softest = capture.stop().ok().filter(|_| keys_lit > 0);
                keys.finish(softest)
                    .map_or_else(|error| Step::Failed(error.to_string()), Step::Done)
            }
            Step::Done(calibration) if offer("Save profile…", true) => {
                *action = Action::Save(calibration.profile.clone());
                Step::Done(calibration)
            }
            unchanged => unchanged,
        }
    }
}

/// Returns the step's instruction, the keys to highlight, and a progress line.
fn describe(step: &Step) -> (&'static str, Vec<u8>, String) {
    let last = |notes: &[u8]| {
        notes.last().map_or("Listening…".into(), |note| format!("Heard {}.", note_name(*note)))
    };
    match step {
        Step::Keys(capture) => {
            let mut notes = capture.notes();
            let last = last(&notes);
            notes.sort_unstable();
            notes.dedup();
            let advice = "Step 1 of 3. From the lowest key up, strike each once, medium loud, and hold it for a second. Use no pedal. Every key that you leave out makes the profile less useful.";
            let status = format!("{} of {KEYS} keys learnt. {last}", notes.len());
            (advice, notes, status)
        }
        Step::Softest(_, capture) => {
            let advice = "Step 2 of 3. Strike one key as softly as you will ever play. If you skip this, each recording's loudness sets the limit.";
            (advice, capture.notes(), last(&capture.notes()))
        }
        Step::Done(calibration) => {
            let (notes, hz) = (calibration.profile.learnt_notes(), calibration.profile.tuning_hz());
            let remarks: String =
                calibration.remarks().iter().map(|remark| format!("\nKeys {remark}")).collect();
            let status =
                format!("{} of {KEYS} keys learnt, with A4 at {hz:.0} Hz.{remarks}", notes.len());
            (
                "Step 3 of 3. The profile holds for this piano, with the microphone where it is now.",
                notes,
                status,
            )
        }
        Step::Failed(cause) => {
            ("No profile could be made.", Vec::new(), format!("The calibration failed: {cause}."))
        }
    }
}

fn paint_keys(ui: &mut Ui, lit: &[u8]) {
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), 64.0), Sense::hover());
    let notes = LOWEST_NOTE..LOWEST_NOTE + KEYS as u8;
    let whites_below =
        |note: u8| (LOWEST_NOTE..note).filter(|lower| !keyboard::is_black(*lower)).count() as f32;
    let width = rect.width() / whites_below(notes.end);
    for is_black in [false, true] {
        for note in notes.clone().filter(|note| keyboard::is_black(*note) == is_black) {
            let edge = rect.left() + width * whites_below(note);
            let (left, size, unlit) = match is_black {
                true => {
                    (edge - 0.36 * width, vec2(0.62 * width, 0.6 * rect.height()), keyboard::BLACK)
                }
                false => (edge, vec2(width - 1.0, rect.height()), keyboard::WHITE),
            };
            let learnt = theme::GOOD.lerp_to_gamma(unlit, if is_black { 0.45 } else { 0.0 });
            let key = Rect::from_min_size(pos2(left, rect.top()), size);
            ui.painter().rect_filled(key, 1, if lit.contains(&note) { learnt } else { unlit });
        }
    }
}
