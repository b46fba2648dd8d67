//! Provides a parent window for the editor on Windows, where the host runs the message loop.
#![allow(unsafe_code)]

use std::ffi::c_ulong;
use std::ptr::{null, null_mut};

use anyhow::{Result, ensure};
use windows_sys::Win32::UI::WindowsAndMessaging::*;
use windows_sys::w;

/// Opens a window that lasts until the program ends. Returns its handle, of which only 32 bits are
/// significant.
pub fn open_window() -> Result<c_ulong> {
    let (class, title, style) = (w!("STATIC"), w!("Overhear"), WS_OVERLAPPEDWINDOW | WS_VISIBLE);
    let (style, none) = (style | WS_CLIPCHILDREN, null_mut());
    // SAFETY: the strings end in zeros, and the other pointers may be null.
    let window = unsafe {
        CreateWindowExW(0, class, title, style, 0, 0, 1200, 800, none, none, none, null())
    };
    ensure!(!window.is_null(), "no window: {}", std::io::Error::last_os_error());
    Ok(window as usize as c_ulong)
}

pub fn desktop() -> c_ulong {
    // SAFETY: the call has no arguments, and cannot fail.
    unsafe { GetDesktopWindow() as usize as c_ulong }
}

/// Dispatches one message at most, so that slow drawing cannot stop the audio. Prints each key that
/// reaches this loop, where a DAW would look for its shortcuts.
pub fn dispatch_message() {
    let mut message = MSG::default();
    // SAFETY: the pointers are to a live local.
    unsafe {
        if PeekMessageW(&mut message, null_mut(), 0, 0, PM_REMOVE) != 0 {
            if message.message == WM_KEYDOWN {
                println!("The host got key {:#x}", message.wParam);
            }
            TranslateMessage(&message);
            DispatchMessageW(&message);
        }
    }
}
