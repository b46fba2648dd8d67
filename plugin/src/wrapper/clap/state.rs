//! Saves and loads the state in the framework's format: a length, and then JSON.
//!
//! The framework's own functions are `extern "C"`, so a panic inside them could not be caught.

use std::io::{self, Read, Write};

use clap_sys::ext::state::clap_plugin_state;
use clap_sys::plugin::clap_plugin;
use clap_sys::stream::{clap_istream, clap_ostream};

use super::instance::instance;

pub static STATE: clap_plugin_state = clap_plugin_state { save: Some(save), load: Some(load) };

struct Stream<T>(*const T);

impl Read for Stream<clap_istream> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        // SAFETY: the stream is null or the host's, and the buffer has the stated size.
        byte_count(unsafe {
            let read = self.0.as_ref().and_then(|stream| stream.read);
            read.map(|read| read(self.0, bytes.as_mut_ptr().cast(), bytes.len() as u64))
        })
    }
}

impl Write for Stream<clap_ostream> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: the stream is null or the host's, and the buffer has the stated size.
        byte_count(unsafe {
            let write = self.0.as_ref().and_then(|stream| stream.write);
            write.map(|write| write(self.0, bytes.as_ptr().cast(), bytes.len() as u64))
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Converts a stream's return value, which is negative after an error.
fn byte_count(count: Option<i64>) -> io::Result<usize> {
    count.and_then(|count| usize::try_from(count).ok()).ok_or(io::ErrorKind::Other.into())
}

unsafe extern "C" fn save(plugin: *const clap_plugin, stream: *const clap_ostream) -> bool {
    // SAFETY: the host passes its own pointer.
    let this = unsafe { instance(plugin) };
    let save = || {
        let json = serde_json::to_vec(&this.wrapper.get_state_object())?;
        Stream(stream).write_all(&(json.len() as u64).to_le_bytes())?;
        Stream(stream).write_all(&json)
    };
    matches!(this.link.guard.run(save), Some(Ok(())))
}

unsafe extern "C" fn load(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    // SAFETY: the host passes its own pointer.
    let this = unsafe { instance(plugin) };
    let load = || -> io::Result<bool> {
        let (mut length, mut json) = ([0; 8], Vec::new());
        Stream(stream).read_exact(&mut length)?;
        Stream(stream).take(u64::from_le_bytes(length)).read_to_end(&mut json)?;
        Ok(this.wrapper.set_state_inner(&mut serde_json::from_slice(&json)?))
    };
    matches!(this.link.guard.run(load), Some(Ok(true)))
}
