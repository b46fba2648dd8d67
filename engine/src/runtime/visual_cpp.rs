//! Checks for the Visual C++ runtime, which ONNX Runtime imports and a fresh Windows lacks.
#![allow(unsafe_code)]

use std::ffi::OsString;
use std::os::windows::ffi::OsStringExt;
use std::ptr::null_mut;

use windows_sys::Win32::Foundation::HMODULE;
use windows_sys::Win32::Storage::FileSystem::{
    GetFileVersionInfoSizeW, GetFileVersionInfoW, VS_FIXEDFILEINFO, VerQueryValueW,
};
use windows_sys::Win32::System::LibraryLoader::{GetModuleFileNameW, LoadLibraryW};
use windows_sys::w;

const STANDARD_LIBRARY: &str = "msvcp140.dll";
/// Each library comes after those that it imports, so the first that fails to load is the missing
/// one.
const LIBRARIES: [&str; 4] =
    ["vcruntime140.dll", "vcruntime140_1.dll", STANDARD_LIBRARY, "msvcp140_1.dll"];
/// ONNX Runtime was compiled for this version. An older standard library loads, and then crashes
/// in the first mutex that is locked.
const OLDEST_VERSION: (u32, u32) = (14, 40);
const WAY_OUT: &str =
    "install the latest Microsoft Visual C++ Redistributable (x64), and start the program again";
const LONGEST_PATH_UTF16_UNITS: usize = 32_768;

/// Loads the libraries by name, which finds the same copies as ONNX Runtime will. Those are the
/// host's, if it ships its own.
pub fn check() -> Result<(), String> {
    for name in LIBRARIES {
        let wide: Vec<u16> = name.encode_utf16().chain([0]).collect();
        // SAFETY: the name ends in a zero. The library is never freed.
        let module = unsafe { LoadLibraryW(wide.as_ptr()) };
        if module.is_null() {
            return Err(format!("{name} is missing; {WAY_OUT}"));
        }
        if name == STANDARD_LIBRARY {
            refuse_if_old(&path_of(module))?;
        }
    }
    Ok(())
}

fn refuse_if_old(path: &[u16]) -> Result<(), String> {
    let Some((major, minor)) = version_of(path).filter(|version| *version < OLDEST_VERSION) else {
        return Ok(());
    };
    let (path, (wanted_major, wanted_minor)) = (OsString::from_wide(path), OLDEST_VERSION);
    Err(format!(
        "{} is version {major}.{minor}, and must be {wanted_major}.{wanted_minor} or later; \
         {WAY_OUT}, or update the host if the file is in its folder",
        path.display()
    ))
}

fn path_of(module: HMODULE) -> Vec<u16> {
    let mut path = vec![0; LONGEST_PATH_UTF16_UNITS];
    // SAFETY: the module is loaded, and the buffer is as long as the call is told.
    let length =
        unsafe { GetModuleFileNameW(module, path.as_mut_ptr(), LONGEST_PATH_UTF16_UNITS as u32) };
    path.truncate(length as usize);
    path
}

/// Returns the file's major and minor version, if it states them.
fn version_of(path: &[u16]) -> Option<(u32, u32)> {
    let path = [path, &[0]].concat();
    // SAFETY: the path ends in a zero, and the buffer has the size that Windows asked for. The
    // answer points into that buffer, and is read only if it has room for the struct.
    let version = unsafe {
        let size = GetFileVersionInfoSizeW(path.as_ptr(), null_mut());
        let mut resource = vec![0u32; (size as usize).div_ceil(size_of::<u32>())];
        let (resource, mut fixed, mut length) = (resource.as_mut_ptr().cast(), null_mut(), 0);
        let is_stated = size > 0
            && GetFileVersionInfoW(path.as_ptr(), 0, size, resource) != 0
            && VerQueryValueW(resource, w!("\\"), &mut fixed, &mut length) != 0
            && length as usize >= size_of::<VS_FIXEDFILEINFO>();
        is_stated.then(|| fixed.cast::<VS_FIXEDFILEINFO>().read_unaligned().dwFileVersionMS)?
    };
    Some((version >> 16, version & 0xffff))
}
