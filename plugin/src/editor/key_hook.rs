//! Passes the keys that the editor has not claimed to the host, on Windows.
//!
//! `baseview` installs a hook that removes its window's key messages from the host's message loop.
//! This hook is installed later, and so runs first. It readdresses the host's keys to the parent
//! window, and `baseview` then ignores them.
#![allow(unsafe_code)]

use std::cell::RefCell;

use egui::Key;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use windows::Win32::Foundation::{HWND, LPARAM, LRESULT, WPARAM};
use windows::Win32::System::Threading::GetCurrentThreadId;
use windows::Win32::UI::Input::KeyboardAndMouse::*;
use windows::Win32::UI::WindowsAndMessaging::*;

use super::keys::ClaimedKeys;

thread_local! {
    /// The editors that are open on this thread, each with the keys that it claims.
    static EDITORS: RefCell<Vec<(isize, ClaimedKeys)>> = const { RefCell::new(Vec::new()) };
}

/// The installed hook, which belongs to the window's thread. Dropping it removes the hook.
pub struct KeyHook {
    window: isize,
    hook: usize,
}

impl KeyHook {
    /// Installs the hook. Call during a frame, when `baseview` has already installed its own.
    pub fn new(window: &impl HasWindowHandle) -> Option<Self> {
        let RawWindowHandle::Win32(handle) = window.window_handle().ok()?.as_raw() else {
            return None;
        };
        // SAFETY: `readdress` has the signature of a `WH_GETMESSAGE` hook, and `drop` removes it.
        let hook = unsafe {
            SetWindowsHookExW(WH_GETMESSAGE, Some(readdress), None, GetCurrentThreadId())
        };
        Some(Self { window: handle.hwnd.get(), hook: hook.ok()?.0 as usize })
    }

    pub fn claim(&self, keys: ClaimedKeys) {
        self.forget();
        EDITORS.with_borrow_mut(|editors| editors.push((self.window, keys)));
    }

    fn forget(&self) {
        EDITORS.with_borrow_mut(|editors| editors.retain(|(window, _)| *window != self.window));
    }
}

impl Drop for KeyHook {
    fn drop(&mut self) {
        self.forget();
        // SAFETY: the handle came from `SetWindowsHookExW` in `new`, and is unhooked only here.
        let _ = unsafe { UnhookWindowsHookEx(HHOOK(self.hook as _)) };
    }
}

unsafe extern "system" fn readdress(code: i32, removal: WPARAM, message: LPARAM) -> LRESULT {
    // SAFETY: when `code` is `HC_ACTION`, `message` points to a `MSG` that the hook may change.
    unsafe {
        if code == HC_ACTION as i32
            && let Some(message) = (message.0 as *mut MSG).as_mut()
            && matches!(message.message, WM_KEYDOWN | WM_KEYUP | WM_SYSKEYDOWN | WM_SYSKEYUP)
            && is_host_key(message.hwnd, VIRTUAL_KEY(message.wParam.0 as u16))
            && let Ok(parent) = GetParent(message.hwnd)
        {
            message.hwnd = parent;
        }
        CallNextHookEx(None, code, removal, message)
    }
}

fn is_host_key(window: HWND, code: VIRTUAL_KEY) -> bool {
    // SAFETY: the call takes no pointers.
    let has_control = unsafe { GetKeyState(VK_CONTROL.0.into()) } < 0;
    // Modifiers stay with the editor, which needs their messages. A host can query their state.
    let is_modifier = matches!(code, VK_SHIFT | VK_CONTROL | VK_MENU);
    let is_unclaimed = |editors: &RefCell<Vec<(isize, ClaimedKeys)>>| {
        let editors = editors.try_borrow().ok()?;
        let (_, claimed) = editors.iter().find(|(editor, _)| *editor == window.0 as isize)?;
        Some(!claimed.contains(key(code), has_control))
    };
    !is_modifier && EDITORS.try_with(is_unclaimed) == Ok(Some(true))
}

fn key(code: VIRTUAL_KEY) -> Option<Key> {
    Some(match code {
        VK_SPACE => Key::Space,
        VK_TAB => Key::Tab,
        VK_RETURN => Key::Enter,
        VK_ESCAPE => Key::Escape,
        VK_BACK => Key::Backspace,
        VK_DELETE => Key::Delete,
        VK_HOME => Key::Home,
        VK_END => Key::End,
        VK_UP => Key::ArrowUp,
        VK_DOWN => Key::ArrowDown,
        VK_LEFT => Key::ArrowLeft,
        VK_RIGHT => Key::ArrowRight,
        // A letter's code is its capital in ASCII.
        VIRTUAL_KEY(letter @ 0x41..=0x5a) => Key::from_name(&char::from(letter as u8).to_string())?,
        _ => return None,
    })
}
