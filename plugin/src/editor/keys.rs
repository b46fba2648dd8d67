//! Routes each key press to the editor or to the host, and never to both.
//!
//! The window must route a key as it arrives, before the editor has seen it. So after each frame
//! the editor claims the keys that it would act on, and all others go to the host.

use egui::{Context, Id, Key, Modifiers, Popup, Rect};
use nice_plug_egui::{Key as NativeKey, KeyCapture};

const ARROWS: [Key; 4] = [Key::ArrowUp, Key::ArrowDown, Key::ArrowLeft, Key::ArrowRight];
const ROLL_KEYS: [Key; 8] = [
    Key::Space,
    Key::Delete,
    Key::Backspace,
    Key::Home,
    Key::End,
    Key::PageUp,
    Key::PageDown,
    Key::T,
];
const ROLL_SHORTCUTS: [Key; 8] = [Key::A, Key::C, Key::D, Key::S, Key::V, Key::X, Key::Y, Key::Z];

#[derive(Clone, Default)]
pub struct ClaimedKeys {
    /// Whether every key is claimed, because a dialog, a menu or a text field is open.
    is_all: bool,
    plain: Vec<Key>,
    /// The keys that are claimed only with Ctrl, or with Cmd on macOS.
    shortcuts: Vec<Key>,
}

impl ClaimedKeys {
    /// Call at the end of a frame.
    pub fn new(context: &Context, shows_roll: bool, has_dialog: bool) -> Self {
        let is_all = has_dialog || context.text_edit_focused() || Popup::is_any_open(context);
        let mut claimed = Self { is_all, plain: vec![Key::Tab], shortcuts: vec![Key::O] };
        if shows_roll {
            claimed.plain.extend(ROLL_KEYS.into_iter().chain(ARROWS));
            claimed.shortcuts.extend(ROLL_SHORTCUTS);
        }
        if context.egui_wants_keyboard_input() {
            claimed.plain.extend([Key::Enter, Key::Escape].into_iter().chain(ARROWS));
        }
        claimed
    }

    /// Returns whether a key is claimed. `key` is `None` if egui has no name for it.
    pub fn contains(&self, key: Option<Key>, has_command: bool) -> bool {
        let keys = if has_command { &self.shortcuts } else { &self.plain };
        self.is_all || key.is_some_and(|key| keys.contains(&key))
    }

    /// Removes the host's keys from egui's input, which receives them too. Call as a frame starts.
    pub fn remove_host_keys(&self, context: &Context) {
        context.input_mut(|input| {
            input.events.retain(|event| match event {
                egui::Event::Key { key, modifiers, .. } => {
                    self.contains(Some(*key), modifiers.command)
                }
                _ => true,
            });
        });
    }

    /// Converts the claim to the window's `KeyCapture`, which cannot express modifiers.
    pub fn capture(&self, held: Modifiers) -> KeyCapture {
        if self.is_all {
            return KeyCapture::CaptureAll;
        }
        // A named key has the same name in both libraries, and a letter's name is its capital.
        let names = |key: &Key| match key {
            Key::Space => vec![" ".to_owned()],
            _ if key.name().len() == 1 => vec![key.name().to_owned(), key.name().to_lowercase()],
            _ => vec![format!("{key:?}")],
        };
        let keys = if held.command { &self.shortcuts } else { &self.plain };
        let native = keys.iter().flat_map(names).flat_map(|name| name.parse::<NativeKey>());
        KeyCapture::CaptureKeys(native.collect())
    }
}

/// A placeholder that holds the focus between frames if no widget does. `egui-baseview` withholds a
/// key from the host only while something has the focus.
pub struct PlaceholderFocus;

impl PlaceholderFocus {
    fn id() -> Id {
        Id::unique("placeholder focus")
    }

    /// Call at the start of a frame.
    pub fn give_up(context: &Context) {
        context.memory_mut(|memory| memory.surrender_focus(Self::id()));
    }

    /// Call at the end of a frame.
    pub fn take(context: &Context) {
        if !context.egui_wants_keyboard_input() {
            // This registers the ID, since egui unfocuses an ID that was not used in the frame.
            context.check_for_id_clash(Self::id(), Rect::NOTHING, "placeholder");
            context.memory_mut(|memory| memory.request_focus(Self::id()));
        }
    }
}

#[cfg(test)]
mod tests {
    use egui_kittest::Harness;

    use super::*;

    /// `egui-baseview` withholds a key from the host if it is captured and something has the focus.
    #[test]
    fn the_window_keeps_the_rolls_keys_and_the_editor_never_sees_the_hosts() {
        let frame = |ui: &mut egui::Ui, (claimed, seen): &mut (ClaimedKeys, Vec<Key>)| {
            let context = ui.ctx();
            PlaceholderFocus::give_up(context);
            claimed.remove_host_keys(context);
            assert!(!context.egui_wants_keyboard_input());
            seen.extend(Key::ALL.iter().filter(|key| ui.input(|input| input.key_pressed(**key))));
            *claimed = ClaimedKeys::new(context, true, false);
            PlaceholderFocus::take(context);
        };
        let mut window = Harness::new_ui_state(frame, Default::default());
        for key in [Key::Delete, Key::R, Key::ArrowUp, Key::Enter] {
            window.key_press(key);
            window.run_steps(3);
            assert!(window.ctx.egui_wants_keyboard_input());
        }
        let (claimed, seen) = window.state();
        assert_eq!(*seen, [Key::Delete, Key::ArrowUp]);
        let lists = |held, name: &str| match claimed.capture(held) {
            KeyCapture::CaptureKeys(keys) => keys.contains(&name.parse().unwrap()),
            other => panic!("{other:?}"),
        };
        assert!(
            ["Delete", "Backspace", " ", "ArrowUp"].iter().all(|key| lists(Modifiers::NONE, key))
        );
        assert!(lists(Modifiers::COMMAND, "z") && !lists(Modifiers::NONE, "z"));
    }
}
