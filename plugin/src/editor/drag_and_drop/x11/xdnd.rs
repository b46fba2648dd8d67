//! The X11 and XDND helpers that the drag source and the drop target share.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode, percent_encode};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ClientMessageEvent, ConnectionExt, CreateWindowAux, EventMask, Window,
    WindowClass,
};
use x11rb::rust_connection::RustConnection;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub const VERSION: u32 = 5;
const ESCAPED_IN_URIS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

x11rb::atom_manager! {
    pub Atoms: AtomsCookie {
        XdndAware, XdndProxy, XdndEnter, XdndPosition, XdndStatus, XdndLeave, XdndDrop, XdndFinished,
        XdndSelection, XdndTypeList, XdndActionCopy, TARGETS,
        UriList: b"text/uri-list",
    }
}

/// An X11 connection, with an invisible window that receives the other side's messages.
pub struct Peer {
    pub x: RustConnection,
    pub atoms: Atoms,
    pub root: Window,
    pub window: Window,
}

impl Peer {
    pub fn connect(display: Option<&str>) -> Result<Self> {
        let (x, screen) = RustConnection::connect(display)?;
        let (atoms, root, window) =
            (Atoms::new(&x)?.reply()?, x.setup().roots[screen].root, x.generate_id()?);
        let events = CreateWindowAux::new().event_mask(EventMask::PROPERTY_CHANGE);
        x.create_window(0, window, root, 0, 0, 1, 1, 0, WindowClass::INPUT_ONLY, 0, &events)?;
        Ok(Self { x, atoms, root, window })
    }

    /// Returns a property's 32-bit values, or none if the property or the window does not exist.
    pub fn numbers(&self, window: Window, property: Atom) -> Result<Vec<u32>> {
        let reply = self.x.get_property(false, window, property, AtomEnum::ANY, 0, 1024)?.reply();
        Ok(reply.iter().filter_map(|reply| reply.value32()).flatten().collect())
    }

    /// Sends a message for `window` to `receiver`, which is that window or its proxy.
    pub fn send(&self, receiver: Window, window: Window, kind: Atom, data: [u32; 5]) -> Result<()> {
        self.x.send_event(
            false,
            receiver,
            EventMask::NO_EVENT,
            ClientMessageEvent::new(32, window, kind, data),
        )?;
        Ok(self.x.flush()?)
    }
}

pub fn uri_list(path: &Path) -> String {
    format!("file://{}\r\n", percent_encode(path.as_os_str().as_bytes(), ESCAPED_IN_URIS))
}

pub fn first_path(list: &[u8]) -> Option<PathBuf> {
    let uri =
        list.split(|byte| b"\r\n\0".contains(byte)).find_map(|line| line.strip_prefix(b"file:"))?;
    let path = match uri.strip_prefix(b"//") {
        Some(with_host) => &with_host[with_host.iter().position(|byte| *byte == b'/')?..],
        None => uri,
    };
    Some(OsString::from_vec(percent_decode(path).collect()).into())
}
