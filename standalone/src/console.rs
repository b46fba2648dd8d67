//! Console output on Windows. The program opens no console, but prints to its parent's, if any.
#![allow(unsafe_code, reason = "it calls Win32")]

use std::os::windows::io::AsRawHandle;

use windows_sys::Win32::System::Console::{ATTACH_PARENT_PROCESS, AttachConsole};
use windows_sys::Win32::UI::WindowsAndMessaging::{MB_ICONERROR, MessageBoxW};
use windows_sys::w;

/// Attaches to the parent's console. Call this before printing anything.
pub fn attach() {
    // SAFETY: the call takes no pointers. It fails harmlessly if the parent has no console.
    unsafe { AttachConsole(ATTACH_PARENT_PROCESS) };
}

/// Shows the message in a dialog if there is no standard error.
pub fn show_if_unprinted(message: &str) {
    if std::io::stderr().as_raw_handle().is_null() {
        let text: Vec<u16> = message.encode_utf16().chain([0]).collect();
        // SAFETY: both strings are null-terminated.
        unsafe { MessageBoxW(std::ptr::null_mut(), text.as_ptr(), w!("Overhear"), MB_ICONERROR) };
    }
}
