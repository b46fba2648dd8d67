//! The bar with the device menus, the input meter, the presets and the metronome, and the line that shows any faults.

use std::sync::Arc;

use clap::ValueEnum;
use egui::accesskit::Role;
use egui::{
    Align, Button, Layout, Margin, Panel, Popup, Rect, RichText, ScrollArea, Sense, Shape, Stroke,
    TextWrapMode, Ui, WidgetInfo, vec2,
};
use overhear_plugin::editor::theme;

use crate::choices::{Channels, Choices, Device, MidiPort, System};
use crate::playing_menus::{self, METRONOME_WIDTH, PRESET_WIDTH, PresetMenu};
use crate::session::{Lists, Report, Session};

pub const HEIGHT: f32 = 58.0;
const BUFFER_SIZES: [u32; 7] = [32, 64, 128, 256, 512, 1024, 2048];
const MENU_HEIGHT: f32 = 420.0;
const METER_RANGE_DB: f32 = 66.0;
const METER_FALL_DB_PER_SECOND: f32 = 24.0;
/// The width of the fixed menus, the meter and the gaps. The other three menus share the rest.
const FIXED_WIDTH: f32 = 425.0 + PRESET_WIDTH + METRONOME_WIDTH;
const METER_WIDTH: f32 = 64.0;

pub struct DeviceBar {
    session: Arc<Session>,
    meter_db: [f32; 2],
    presets: PresetMenu,
}

impl DeviceBar {
    pub fn new(session: Arc<Session>) -> Self {
        Self { presets: PresetMenu::new(&session), session, meter_db: [-METER_RANGE_DB; 2] }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let report = self.session.report.lock().clone();
        let frame = theme::bar().inner_margin(Margin::symmetric(16, 6));
        Panel::bottom("devices").exact_size(HEIGHT).frame(frame).show(ui, |ui| {
            ui.spacing_mut().item_spacing = vec2(8.0, 3.0);
            ui.horizontal(|ui| self.menus(ui, &report));
        });
        let store_fault = self.session.store_fault.lock().clone();
        let faults = [report.input_fault, report.output_fault, report.midi_fault, store_fault];
        let faults: Vec<String> = faults.into_iter().flatten().map(|fault| fault + ".").collect();
        if !faults.is_empty() {
            Panel::bottom("faults").resizable(false).frame(frame).show(ui, |ui| {
                ui.colored_label(theme::BAD, faults.join("  "));
            });
        }
    }

    fn change(&self, change: impl Fn(&mut Choices)) {
        self.session.choices.lock().change(change);
        self.session.wake_supervisor();
    }

    fn menus(&mut self, ui: &mut Ui, report: &Report) {
        let choices = self.session.choices.lock().current().clone();
        let Lists { inputs, outputs, midi_ports } = self.session.lists.lock().clone();
        let (system, route) = (report.system, choices.route(report.system));
        let wide = (ui.available_width() - FIXED_WIDTH) / 3.0;

        let title = match report.sample_rate {
            0 => "Input".into(),
            rate => format!("Input, at {} kHz", f64::from(rate) / 1000.0),
        };
        if let Some(input) = self.devices(ui, &title, wide, (&route.input, &report.input), inputs) {
            self.change(|choices| {
                let route = choices.route_mut(system);
                (route.input, route.channels) = (input.clone(), Channels::default());
            });
        }
        let count = report.input_channels;
        let heard = if count > 0 { route.channels.within(count) } else { route.channels };
        let all = Channels::all(count).map(|channels| (channels, channels.to_string()));
        if let Some(channels) = self.menu(ui, "Channels", 80.0, (heard, heard.to_string()), all) {
            self.change(|choices| choices.route_mut(system).channels = channels);
        }
        self.meter(ui);
        // WASAPI's shared mode always uses the device's own period, whatever size is requested.
        let is_fixed = cfg!(windows) && system == System::Native;
        (ui.add_enabled_ui(!is_fixed, |ui| self.buffer(ui, report)).response)
            .on_disabled_hover_text("Windows sets the buffer size, usually to 10 ms");
        if let Some(output) =
            self.devices(ui, "Output", wide, (&route.output, &report.output), outputs)
        {
            self.change(|choices| choices.route_mut(system).output.clone_from(&output));
        }

        let ports = std::iter::once(None).chain(midi_ports.into_iter().map(Some));
        let named = |port: Option<MidiPort>| {
            let name = port.as_ref().map_or("Overhear", |port| port.name()).to_owned();
            (port, name)
        };
        if let Some(port) =
            self.menu(ui, "MIDI port", wide, named(choices.midi_port), ports.map(named))
        {
            self.change(|choices| choices.midi_port.clone_from(&port));
        }
        let systems = System::value_variants().iter().map(|system| (*system, system.to_string()));
        if let Some(system) =
            self.menu(ui, "Audio system", 110.0, (choices.system, system.to_string()), systems)
        {
            self.change(|choices| choices.system = system);
        }
        column(ui, "Preset", PRESET_WIDTH, |ui, _| self.presets.show(ui));
        column(ui, "Metronome", METRONOME_WIDTH, |ui, _| {
            playing_menus::show_metronome(ui, &self.session)
        });
    }

    fn buffer(&self, ui: &mut Ui, report: &Report) {
        let named =
            |samples: u32| (samples, if samples > 0 { samples.to_string() } else { String::new() });
        match self.menu(ui, "Buffer", 80.0, named(report.buffer_samples), BUFFER_SIZES.map(named)) {
            Some(samples) if report.system == System::Jack => {
                self.session.requests.lock().jack_buffer_samples = Some(samples);
                self.session.wake_supervisor();
            }
            Some(samples) => self.change(|choices| choices.buffer_samples = samples),
            None => {}
        }
    }

    /// Shows a device menu, and returns any new choice. `open` names the device in use.
    fn devices(
        &self,
        ui: &mut Ui,
        title: &str,
        width: f32,
        (chosen, open): (&Option<Device>, &Option<String>),
        devices: Vec<Device>,
    ) -> Option<Option<Device>> {
        let shown = match (chosen, open) {
            (Some(device), _) => device.name.clone(),
            (None, Some(name)) => format!("Default: {name}"),
            (None, None) => "Default".into(),
        };
        // ALSA lists several devices with the same name for one card, so the ID is added.
        let label = |device: &Device| match devices
            .iter()
            .filter(|other| other.name == device.name)
            .count()
        {
            1 => device.name.clone(),
            _ => format!("{} ({})", device.name, device.id),
        };
        let all = devices.iter().map(|device| (Some(device.clone()), label(device)));
        self.menu(
            ui,
            title,
            width,
            (chosen.clone(), shown),
            [(None, "Default".into())].into_iter().chain(all),
        )
    }

    fn menu<T: PartialEq>(
        &self,
        ui: &mut Ui,
        title: &str,
        width: f32,
        (chosen, shown): (T, String),
        values: impl IntoIterator<Item = (T, String)>,
    ) -> Option<T> {
        let mut picked = None;
        column(ui, title, width, |ui, label| {
            let button = Button::new(shown).right_text("   ").truncate();
            let button = ui.add_sized([width, ui.spacing().interact_size.y], button);
            let corners = [vec2(-20.0, -3.0), vec2(-10.0, -3.0), vec2(-15.0, 3.0)];
            let arrow = corners.map(|corner| button.rect.right_center() + corner);
            ui.painter().add(Shape::convex_polygon(arrow.into(), theme::TEXT, Stroke::NONE));
            button.widget_info(|| WidgetInfo::new(Role::ComboBox));
            Popup::menu(&button).width(width).show(|ui| {
                // The list is refreshed after the menu opens. A `ComboBox` would keep its initial
                // height, and hide a newly found device.
                ui.set_max_height(MENU_HEIGHT);
                ui.style_mut().wrap_mode = Some(TextWrapMode::Extend);
                ScrollArea::vertical().show(ui, |ui| {
                    for (value, name) in values {
                        if ui.selectable_label(value == chosen, name).clicked() {
                            picked = Some(value);
                        }
                    }
                });
            });
            if button.labelled_by(label).clicked() {
                self.session.requests.lock().lists = true;
                self.session.wake_supervisor();
            }
        });
        picked
    }

    fn meter(&mut self, ui: &mut Ui) {
        let fall_db = METER_FALL_DB_PER_SECOND * ui.input(|input| input.unstable_dt);
        for (db, peak) in self.meter_db.iter_mut().zip(self.session.meter.take()) {
            *db = (20.0 * peak.log10()).max(*db - fall_db).clamp(-METER_RANGE_DB, 0.0);
        }
        column(ui, "Level", METER_WIDTH, |ui, _| {
            let (rect, _) = ui.allocate_exact_size(vec2(METER_WIDTH, 24.0), Sense::hover());
            for (top, db) in [5.0, 14.0].into_iter().zip(self.meter_db) {
                let bar = |share: f32| {
                    Rect::from_min_size(rect.min + vec2(0.0, top), vec2(share * rect.width(), 5.0))
                };
                ui.painter().rect_filled(bar(1.0), 2, theme::RAISED);
                let colour = if db > -1.0 { theme::BAD } else { theme::GOOD };
                ui.painter().rect_filled(bar(1.0 + db / METER_RANGE_DB), 2, colour);
            }
        });
    }
}

/// Shows a title above `contents`, which receives the title's ID for screen readers.
fn column(ui: &mut Ui, title: &str, width: f32, contents: impl FnOnce(&mut Ui, egui::Id)) {
    ui.allocate_ui_with_layout(vec2(width, HEIGHT - 12.0), Layout::top_down(Align::Min), |ui| {
        let label = ui.label(RichText::new(title).color(theme::QUIET).small());
        contents(ui, label.id);
    });
}

#[cfg(test)]
mod tests {
    use egui_kittest::Harness;
    use egui_kittest::kittest::Queryable;
    use overhear_plugin::editor::SMALLEST;

    use super::*;

    fn window(session: &Arc<Session>) -> Harness<'static> {
        let mut bar = DeviceBar::new(session.clone());
        Harness::builder().with_size(SMALLEST).build_ui(move |ui| bar.show(ui))
    }

    #[test]
    fn what_is_picked_in_the_menus_is_remembered() {
        let session = Arc::new(Session::new());
        *session.report.lock() =
            Report { system: System::Native, input_channels: 4, ..Report::default() };
        *session.lists.lock() = Lists {
            inputs: vec![Device::named("Microphone")],
            outputs: vec![Device::named("Headphones")],
            midi_ports: vec![MidiPort::System("Synth".into())],
        };
        let mut window = window(&session);
        for (menu, entry) in [
            ("Input", "Microphone"),
            ("Channels", "3 + 4"),
            #[cfg(not(windows))]
            ("Buffer", "64"),
            ("Output", "Headphones"),
            ("MIDI port", "Synth"),
            ("Audio system", "JACK"),
        ] {
            let menu = window.get_by_role_and_label(Role::ComboBox, menu);
            assert!(menu.rect().right() <= SMALLEST.x);
            menu.click();
            window.run();
            window.get_by_label(entry).click();
            window.run();
        }
        let choices = session.choices.lock().remembered().clone();
        let route = choices.route(System::Native);
        assert_eq!(
            (choices.system, choices.buffer_samples),
            (System::Jack, if cfg!(windows) { 128 } else { 64 })
        );
        assert_eq!(
            [route.input, route.output],
            ["Microphone", "Headphones"].map(Device::named).map(Some)
        );
        assert_eq!(route.channels.indices(), [2, 3]);
        assert_eq!(choices.midi_port.unwrap().name(), "Synth");
    }

    #[test]
    fn ports_that_are_found_after_the_menu_has_opened_can_be_picked_at_once() {
        let session = Arc::new(Session::new());
        let mut window = window(&session);
        window.get_by_role_and_label(Role::ComboBox, "MIDI port").click();
        window.run();
        assert!(session.requests.lock().lists);
        let names = (1..=6).map(|number| MidiPort::System(format!("Synth {number}")));
        session.lists.lock().midi_ports = names.collect();
        window.run_steps(4);
        window.get_by_label("Synth 6").click();
        window.run();
        assert_eq!(session.choices.lock().current().midi_port.as_ref().unwrap().name(), "Synth 6");
    }

    #[test]
    fn a_preset_is_saved_under_a_typed_name_and_the_metronome_is_set_and_started() {
        let folder = tempfile::tempdir().unwrap();
        let session = Arc::new(Session { folder: Some(folder.path().into()), ..Session::new() });
        let mut window = window(&session);
        let click = |window: &mut Harness, label: &str| {
            assert!(window.get_by_label(label).rect().right() <= SMALLEST.x, "{label}");
            window.get_by_label(label).click();
            window.run();
        };
        click(&mut window, "Presets…");
        window.get_by_role(Role::TextInput).focus();
        window.run();
        window.event(egui::Event::Text("Organ".into()));
        window.run();
        click(&mut window, "Save");
        assert!(
            std::fs::read_to_string(folder.path().join("presets.json")).unwrap().contains("Organ")
        );
        ["120…", "3/4", "Start"].iter().for_each(|label| click(&mut window, label));
        let (beat, is_running) = session.metronome.get();
        assert!(
            is_running && beat.signature == (3, 4) && *session.remembered_beat.lock() == Some(beat)
        );
    }

    #[test]
    fn a_fault_is_named_on_screen() {
        let session = Arc::new(Session::new());
        session.report.lock().input_fault = Some("The input <b>USB</b> is missing".into());
        assert!(window(&session).query_by_label("The input <b>USB</b> is missing.").is_some());
    }
}
