//! On Windows the program is built to open no console. It still prints to one that it was started from.
#![allow(unsafe_code, reason = "it calls Win32")]

use std::os::windows::io::AsRawHandle;

use windows_sys::Win32::System::Console::{ATTACH_PARENT_PROCESS, AttachConsole};
use windows_sys::Win32::UI::WindowsAndMessaging::{MB_ICONERROR, MessageBoxW};
use windows_sys::w;

/// Call before anything is printed.
pub fn attach() {
    // SAFETY: the call takes no pointers. It fails harmlessly if the parent has no console.
    unsafe { AttachConsole(ATTACH_PARENT_PROCESS) };
}

/// Shows the message in a dialog if there is nowhere to print it.
pub fn show_if_unprinted(message: &str) {
    if std::io::stderr().as_raw_handle().is_null() {
        let text: Vec<u16> = message.encode_utf16().chain([0]).collect();
        // SAFETY: both strings end in zeros.
        unsafe { MessageBoxW(std::ptr::null_mut(), text.as_ptr(), w!("Overhear"), MB_ICONERROR) };
    }
}
