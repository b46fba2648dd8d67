//! Receives the files that are dropped on the editor's window, as that window's XDND proxy.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::time::Duration;

use x11rb::NONE;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{AtomEnum, ClientMessageEvent, ConnectionExt, PropMode, Window};
use x11rb::wrapper::ConnectionExt as _;

use super::xdnd::{self, Peer, Result};

const POLL: Duration = Duration::from_millis(25);
/// The most that is read of a URI list, in 32-bit words. Only its first file is opened.
const LONGEST_LIST_WORDS: u32 = 16_384;

pub struct Target {
    peer: Peer,
    editor: Window,
    /// The window that the drag comes from, if it offers files.
    source: Option<Window>,
}

impl Target {
    pub fn new(display: Option<&str>, editor: Window) -> Result<Self> {
        let peer = Peer::connect(display)?;
        let Peer { x, atoms, window: proxy, .. } = &peer;
        // A source trusts a proxy only if that also names itself.
        for window in [*proxy, editor] {
            x.change_property32(
                PropMode::REPLACE,
                window,
                atoms.XdndAware,
                AtomEnum::ATOM,
                &[xdnd::VERSION],
            )?;
            x.change_property32(
                PropMode::REPLACE,
                window,
                atoms.XdndProxy,
                AtomEnum::WINDOW,
                &[*proxy],
            )?
            .check()?;
        }
        Ok(Self { peer, editor, source: None })
    }

    pub fn run(mut self, dropped: &Sender<PathBuf>, quit: &AtomicBool) -> Result<()> {
        while !quit.load(Relaxed) {
            match self.peer.x.poll_for_event()? {
                Some(Event::ClientMessage(message)) => self.answer(&message)?,
                Some(Event::SelectionNotify(_)) => {
                    self.fetch()?.into_iter().try_for_each(|path| dropped.send(path))?
                }
                Some(_) => {}
                None => std::thread::sleep(POLL),
            }
        }
        Ok(())
    }

    fn answer(&mut self, message: &ClientMessageEvent) -> Result<()> {
        let (Peer { x, atoms, window, .. }, data) = (&self.peer, message.data.as_data32());
        let (source, accepts) = (data[0], self.source == Some(data[0]));
        if message.type_ == atoms.XdndEnter {
            let has_long_list = data[1] & 1 == 1;
            let types = if has_long_list {
                self.peer.numbers(source, atoms.XdndTypeList)?
            } else {
                data[2..].to_vec()
            };
            self.source = types.contains(&atoms.UriList).then_some(source);
        } else if message.type_ == atoms.XdndPosition {
            let action = if accepts { atoms.XdndActionCopy } else { NONE };
            self.peer.send(
                source,
                source,
                atoms.XdndStatus,
                [self.editor, accepts.into(), 0, 0, action],
            )?;
        } else if message.type_ == atoms.XdndDrop && accepts {
            x.convert_selection(
                *window,
                atoms.XdndSelection,
                atoms.UriList,
                atoms.XdndSelection,
                data[2],
            )?;
            x.flush()?;
        } else if message.type_ == atoms.XdndDrop {
            self.peer.send(source, source, atoms.XdndFinished, [self.editor, 0, NONE, 0, 0])?;
        }
        Ok(())
    }

    /// Reads the dropped file's path from the selection, and ends the drag.
    fn fetch(&mut self) -> Result<Option<PathBuf>> {
        let (Peer { x, atoms, window, .. }, Some(source)) = (&self.peer, self.source.take()) else {
            return Ok(None);
        };
        let list = x
            .get_property(true, *window, atoms.XdndSelection, AtomEnum::ANY, 0, LONGEST_LIST_WORDS)?
            .reply()?;
        let path = xdnd::first_path(&list.value);
        let action = if path.is_some() { atoms.XdndActionCopy } else { NONE };
        self.peer.send(
            source,
            source,
            atoms.XdndFinished,
            [self.editor, path.is_some().into(), action, 0, 0],
        )?;
        Ok(path)
    }
}
