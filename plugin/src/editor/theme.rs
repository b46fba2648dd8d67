//! Colours, fonts and spacing.

use egui::{
    Color32, Context, CornerRadius, FontId, Frame, Margin, Stroke, TextStyle, Theme, Visuals, vec2,
};

pub const STAGE: Color32 = Color32::from_rgb(12, 12, 18);
pub const PANEL: Color32 = Color32::from_rgb(23, 24, 33);
pub const RAISED: Color32 = Color32::from_rgb(40, 42, 56);
pub const HOVERED: Color32 = Color32::from_rgb(56, 59, 78);
pub const LINE: Color32 = Color32::from_rgb(38, 40, 53);
pub const TEXT: Color32 = Color32::from_rgb(234, 235, 242);
pub const QUIET: Color32 = Color32::from_rgb(160, 164, 184);
pub const ACCENT: Color32 = Color32::from_rgb(255, 176, 92);
/// The heat map has no light blue or green, so `SENT` and `GOOD` stand out on it.
pub const SENT: Color32 = Color32::from_rgb(112, 226, 255);
pub const PEDAL: Color32 = Color32::from_rgb(128, 112, 204);
pub const SECOND_ZONE: Color32 = Color32::from_rgb(240, 130, 220);
pub const GOOD: Color32 = Color32::from_rgb(110, 232, 150);
pub const BAD: Color32 = Color32::from_rgb(255, 108, 108);

pub fn for_velocity(velocity: u8) -> Color32 {
    Color32::from_rgb(52, 84, 168).lerp_to_gamma(SENT, (f32::from(velocity) / 105.0).min(1.0))
}

/// The left hand's notes are green, and all others have the colours of `for_velocity`.
pub fn for_left_hand(velocity: u8) -> Color32 {
    Color32::from_rgb(34, 104, 62).lerp_to_gamma(GOOD, (f32::from(velocity) / 105.0).min(1.0))
}

pub fn font(size: f32) -> FontId {
    FontId::proportional(size)
}

pub fn bar() -> Frame {
    Frame::new().fill(PANEL).inner_margin(Margin::symmetric(16, 0))
}

pub fn side() -> Frame {
    Frame::new().fill(PANEL).inner_margin(Margin::symmetric(16, 6))
}

pub fn stage() -> Frame {
    Frame::new().fill(STAGE)
}

pub fn card() -> Frame {
    Frame::new().fill(PANEL).stroke(Stroke::new(1.0, HOVERED)).corner_radius(10).inner_margin(20)
}

pub fn list_box() -> Frame {
    Frame::new().fill(STAGE).corner_radius(6).inner_margin(4)
}

pub fn install(context: &Context) {
    context.set_theme(Theme::Dark);
    // The zoom shortcuts belong to the host.
    context.options_mut(|options| options.zoom_with_keyboard = false);
    context.global_style_mut(|style| {
        let mut visuals = Visuals::dark();
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) = (PANEL, PANEL, STAGE);
        visuals.window_stroke = Stroke::new(1.0, HOVERED);
        visuals.selection.bg_fill = ACCENT.gamma_multiply(0.28);
        visuals.selection.stroke = Stroke::new(1.0, ACCENT);
        let widgets = &mut visuals.widgets;
        for (state, fill) in [
            (&mut widgets.inactive, RAISED),
            (&mut widgets.hovered, HOVERED),
            (&mut widgets.active, HOVERED),
        ] {
            (state.bg_fill, state.weak_bg_fill, state.bg_stroke) = (fill, fill, Stroke::NONE);
            (state.fg_stroke.color, state.corner_radius, state.expansion) =
                (TEXT, CornerRadius::same(5), 0.0);
        }
        widgets.noninteractive.fg_stroke.color = TEXT;
        widgets.noninteractive.bg_stroke.color = LINE;
        widgets.noninteractive.corner_radius = CornerRadius::same(5);
        style.visuals = visuals;
        style.spacing.item_spacing = vec2(6.0, 6.0);
        style.spacing.button_padding = vec2(10.0, 4.0);
        style.spacing.interact_size.y = 24.0;
        style.spacing.tooltip_width = 300.0;
        style.interaction.selectable_labels = false;
        for (kind, size) in [
            (TextStyle::Body, 13.0),
            (TextStyle::Button, 13.0),
            (TextStyle::Small, 11.0),
            (TextStyle::Heading, 18.0),
        ] {
            style.text_styles.insert(kind, font(size));
        }
    });
}
