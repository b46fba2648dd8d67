//! The Source dialog, which chooses a piano and its profile or an ensemble, and the model. It sets
//! parameters and the chosen files. Calibration reads a copy of the worker's input.

mod calibration;
mod capture;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{Button, ComboBox, Context, Grid, Id, Label, Modal, Ui, vec2};
use nice_plug::prelude::{Param, ParamSetter};
use overhear_engine::{Error, Model, Profile};
use overhear_support::printable;

use super::browser::{Answer, Browser, Purpose};
use super::status::Status;
use super::{param_widgets, theme, widgets};
use crate::params::chosen_files::{Chosen, Files};
use crate::params::{Parameters, SourceChoice};
use crate::shared::Shared;
use calibration::{Action, Wizard};

pub struct Source {
    parameters: Arc<Parameters>,
    shared: Arc<Shared>,
    pub is_open: bool,
    wizard: Option<Wizard>,
    /// The open file browser, and the profile to save if it is a save dialog.
    browser: Option<(Browser, Option<Profile>)>,
    folder: Option<PathBuf>,
    error: Option<String>,
}

fn file_name(path: &Path) -> String {
    printable(path.file_name().unwrap_or_default().display())
}

impl Source {
    pub fn new(parameters: Arc<Parameters>, shared: Arc<Shared>) -> Self {
        Self {
            parameters,
            shared,
            is_open: false,
            wizard: None,
            browser: None,
            folder: None,
            error: None,
        }
    }

    pub fn is_calibrating(&self) -> bool {
        self.wizard.is_some()
    }

    pub fn pause_calibration(&self, is_paused: bool) {
        self.wizard.iter().for_each(|wizard| wizard.set_paused(is_paused));
    }

    pub fn show_button(&mut self, ui: &mut Ui) {
        let files = self.parameters.chosen_files.files();
        let kind = match self.parameters.settings().ensemble {
            Some(ensemble) => format!("Ensemble of {}", ensemble.instruments().len()),
            None if files.profile.is_some() => "Calibrated piano".into(),
            None => "Piano".into(),
        };
        let text =
            format!("Source: {kind}{}…", if files.model.is_some() { ", own model" } else { "" });
        let text = egui::RichText::new(text).color(if files.problem().is_some() {
            theme::BAD
        } else {
            theme::TEXT
        });
        let button = ui.add_sized(vec2(ui.available_width(), 26.0), Button::new(text).truncate());
        let about = files.problem().map_or(
            "Calibrate your piano, listen to other instruments, or load a model.",
            String::as_str,
        );
        self.is_open |= button.on_hover_text(about).clicked();
    }

    pub fn show_dialog(&mut self, context: &Context, status: &Status, setter: &ParamSetter) {
        if self.browser.is_some() {
            return self.browse(context);
        }
        if !self.is_open {
            return;
        }
        let modal = Modal::new(Id::unique("source")).frame(theme::card()).show(context, |ui| {
            ui.set_width(560.0);
            let hint = status.hint.as_ref().filter(|hint| hint.is_fault || !status.is_receiving());
            match self.wizard.as_mut().map(|wizard| {
                wizard.show(ui, hint.map(|hint| format!("{}. {}", hint.title, hint.advice)))
            }) {
                Some(Action::None) => {}
                Some(Action::Close) => (self.wizard, self.error) = (None, None),
                Some(Action::Save(profile)) => self.ask(Purpose::SaveProfile, Some(profile)),
                None => self.show_choices(ui, setter),
            }
            if let Some(error) = &self.error {
                ui.colored_label(theme::BAD, error);
            }
        });
        // A click outside the dialog must not discard a calibration, which takes minutes to play.
        if modal.should_close() && self.wizard.is_none() {
            (self.is_open, self.error) = (false, None);
        }
    }

    fn show_choices(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        let (parameters, files) = (self.parameters.clone(), self.parameters.chosen_files.files());
        ui.heading("Source");
        param_widgets::choice(
            ui,
            &parameters.source,
            setter,
            "One piano, or several instruments with a MIDI channel each.",
        );
        ui.add_space(6.0);
        if parameters.source.value() == SourceChoice::Ensemble {
            show_players(ui, &parameters, setter);
        } else {
            ui.label(widgets::quiet("A profile of your piano makes opened recordings more accurate. Live notes take only its tuning."));
            self.show_file(ui, "profile", &files.profile, Purpose::OpenProfile, |files| {
                files.profile = None
            });
            if ui.button("Calibrate…").clicked() {
                (self.wizard, self.error) =
                    (Some(Wizard::start(self.shared.tap.clone(), parameters.settings())), None);
            }
        }
        ui.separator();
        ui.label(widgets::quiet(
            "A model of your own can replace the shipped one: a bundle's bundle.json, or an ONNX file.",
        ));
        self.show_file(ui, "model", &files.model, Purpose::OpenModel, |files| files.model = None);
        ui.add_space(6.0);
        if ui.add(widgets::primary("Close")).clicked() {
            ui.close();
        }
    }

    fn show_file<T>(
        &mut self,
        ui: &mut Ui,
        kind: &str,
        chosen: &Option<Chosen<T>>,
        purpose: Purpose,
        remove: fn(&mut Files),
    ) {
        ui.horizontal(|ui| {
            if ui.button(format!("Load a {kind}…")).clicked() {
                self.ask(purpose, None);
            }
            if let Some(Chosen { path, .. }) = chosen {
                if ui.button(format!("Remove the {kind}")).clicked() {
                    self.parameters.chosen_files.change(remove);
                    self.shared.host.mark_dirty();
                }
                ui.add(Label::new(file_name(path)).truncate())
                    .on_hover_text(printable(path.display()));
            }
        });
        if let Some(Chosen { loaded: Err(problem), .. }) = chosen {
            ui.colored_label(theme::BAD, format!("Not in use. {}", printable(problem)));
        }
    }

    fn ask(&mut self, purpose: Purpose, to_save: Option<Profile>) {
        let suggestion = if to_save.is_some() { "Piano.profile" } else { "" };
        self.browser =
            Some((Browser::new(purpose, self.folder.clone(), suggestion.into()), to_save));
    }

    fn browse(&mut self, context: &Context) {
        let Some((mut browser, to_save)) = self.browser.take() else { return };
        match browser.show(context, |_| {}) {
            Answer::Pending => self.browser = Some((browser, to_save)),
            Answer::Cancelled => {}
            Answer::Chosen(path) => {
                self.folder = path.parent().filter(|folder| folder.is_dir()).map(Path::to_owned);
                self.error = self.load(browser.purpose, path, to_save).err().map(printable);
            }
        }
    }

    /// Loads a model or a profile, after saving `to_save`. An error keeps the previous choice.
    fn load(
        &mut self,
        purpose: Purpose,
        path: PathBuf,
        to_save: Option<Profile>,
    ) -> Result<(), Error> {
        let chosen_files = &self.parameters.chosen_files;
        if purpose == Purpose::OpenModel {
            let loaded = Ok(Model::open(&path)?);
            chosen_files.change(|files| files.model = Some(Chosen { path, loaded }));
        } else {
            to_save.map(|profile| profile.save(&path)).transpose()?;
            let loaded = Ok(Profile::open(&path)?);
            chosen_files.change(|files| files.profile = Some(Chosen { path, loaded }));
            self.wizard = None;
        }
        self.shared.host.mark_dirty();
        Ok(())
    }
}

fn show_players(ui: &mut Ui, parameters: &Parameters, setter: &ParamSetter) {
    let (settings, mut part) = (parameters.zones().with_channel(parameters.settings()), 0);
    Grid::new("players").num_columns(4).spacing(vec2(12.0, 6.0)).show(ui, |ui| {
        for (index, player) in parameters.instruments.iter().enumerate() {
            let (param, steps) = (&player.instrument, player.instrument.step_count().unwrap_or(1));
            let name = |normalized| param.normalized_value_to_string(normalized, false);
            ComboBox::from_id_salt(index)
                .width(130.0)
                .height(400.0)
                .selected_text(name(param.modulated_normalized_value()))
                .show_ui(ui, |ui| {
                    for normalized in (0..=steps).map(|step| step as f32 / steps as f32) {
                        if ui
                            .selectable_label(
                                param.preview_plain(normalized) == param.value(),
                                name(normalized),
                            )
                            .clicked()
                        {
                            param_widgets::set(param, setter, normalized);
                        }
                    }
                });
            let channel = player.chosen().map(|_| format!("Channel {}", settings.channel_of(part)));
            part += usize::from(channel.is_some());
            ui.add_sized(
                vec2(100.0, 20.0),
                Label::new(widgets::quiet(channel.unwrap_or_default())),
            );
            if index % 2 == 1 {
                ui.end_row();
            }
        }
    });
    if settings.ensemble.is_none() {
        ui.colored_label(theme::BAD, "With no instrument chosen, Overhear listens for a piano.");
    }
}
