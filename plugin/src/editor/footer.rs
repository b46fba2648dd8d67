//! The line at the bottom of the window: progress, messages, faults and help.

use egui::{Label, ProgressBar, RichText, Ui};
use nice_plug::prelude::ParamSetter;
use overhear_support::printable;

use super::clip::ClipEditor;
use super::messages::Messages;
use super::status::Status;
use super::tab::Tab;
use super::{advice, theme, widgets};
use crate::params::Parameters;
use crate::take::{Library, Measures};

/// Shows the first that applies: a job's progress, a message, a fault, advice, or the tab's help.
pub fn show(
    ui: &mut Ui,
    tab: Tab,
    is_standalone: bool,
    status: &Status,
    parameters: &Parameters,
    clips: &mut ClipEditor,
    setter: &ParamSetter,
) {
    let message = clips.messages.current(ui.input(|input| input.time));
    ui.horizontal_centered(|ui| {
        let text = if let Some(job) = &clips.job {
            let bar = ProgressBar::new(job.share_done()).fill(theme::ACCENT);
            ui.add(bar.desired_width(180.0).desired_height(6.0));
            let text = RichText::new(&job.title);
            clips.job.take_if(|_| ui.small_button("Cancel").clicked());
            text
        } else if tab == Tab::Recording
            && let Some(question) = clips.follower.offer(ui, &mut clips.job)
        {
            question
        } else if let Some(message) = message {
            message
        } else if let Some(warning) = clips.messages.warning.clone() {
            clips.messages.warning.take_if(|_| ui.small_button("Dismiss").clicked());
            RichText::new(warning).color(theme::BAD)
        } else if offers_to_undo_load(ui, &mut parameters.library.0.lock(), &mut clips.messages) {
            RichText::new("A preset, a project or the host's undo has replaced your notes.")
                .color(theme::ACCENT)
        } else if tab == Tab::Recording
            && let Some(explanation) = clips.offer_to_locate(ui)
        {
            explanation
        } else if let Some(hint) = status.hint.as_ref().filter(|hint| hint.is_fault) {
            RichText::new(format!("{}. {}", hint.title, hint.advice)).color(theme::BAD)
        } else if let Some(problem) = parameters.chosen_files.files().problem() {
            RichText::new(format!("Not in use. {}", printable(problem))).color(theme::BAD)
        } else if let Some(advice) =
            advice::show(ui, measures(tab, status, parameters), parameters, setter)
        {
            advice
        } else {
            widgets::quiet(help(tab, is_standalone, parameters, clips))
        };
        ui.add(Label::new(text.size(12.0)).truncate());
    });
}

fn offers_to_undo_load(ui: &mut Ui, library: &mut Library, messages: &mut Messages) -> bool {
    let is_offered = library.newest_load().is_some_and(|load| load > messages.dismissed_load);
    if is_offered && ui.small_button("Bring them back").clicked() {
        library.undo_load();
    }
    if is_offered && ui.small_button("Dismiss").clicked() {
        messages.dismissed_load = library.loads;
    }
    is_offered
}

/// Returns the recording's measures while its tab is shown, and otherwise the input's.
pub fn measures(tab: Tab, status: &Status, parameters: &Parameters) -> Measures {
    let library = parameters.library.0.lock();
    let origin = library.recording.clip().origin().filter(|_| tab == Tab::Recording);
    origin.map_or(status.measures, |origin| origin.measures)
}

fn help(tab: Tab, is_standalone: bool, parameters: &Parameters, clips: &ClipEditor) -> String {
    if tab != Tab::Recording && parameters.hold.value() {
        "Hold is on, so what you play is not added to the take. Switch it off in the Take tab."
            .into()
    } else if tab == Tab::Listen {
        let kept = widgets::notes(parameters.library.0.lock().take.notes().len());
        let when = if is_standalone { "" } else { ", even with this window closed" };
        format!("What you play is kept in the take{when}: {kept} so far.")
    } else if clips.transport.is_playing() {
        "Listening is paused, so that playback is not transcribed.".into()
    } else if clips.rolls[usize::from(tab == Tab::Recording)].shows_score {
        "If the rhythm looks wrong, correct the tempo and the time signature above. Beats, notes and hands are corrected in the piano roll.".into()
    } else {
        "Drag to select, move or resize. Double-click to add a note, and right-click for more. Click the ruler to seek, and drag it to loop. Ctrl+wheel zooms.".into()
    }
}
