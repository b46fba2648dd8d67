//! Drags one file to whatever window the pointer is released over.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use x11rb::NONE;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ConnectionExt, EventMask, KeyButMask, PropMode, SELECTION_NOTIFY_EVENT,
    SelectionNotifyEvent, SelectionRequestEvent, Window,
};
use x11rb::wrapper::ConnectionExt as _;

use super::xdnd::{self, Peer, Result};

/// The pointer is polled, because its events go to the editor's X11 connection during a drag.
const POLL: Duration = Duration::from_millis(10);
/// The time that a busy target has to answer, and to fetch the file's name after the drop.
const REPLY_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq)]
struct Target {
    window: Window,
    /// The window that receives the messages: `window` itself, or its XDND proxy.
    receiver: Window,
    version: u32,
}

struct Drag {
    peer: Peer,
    uri_list: String,
    time: u32,
    target: Option<Target>,
    /// The target's answer to the last position, or `None` until the answer arrives.
    accepts: Option<bool>,
    is_finished: bool,
}

/// Runs a drag to its end. It starts in the window `editor`, which is excluded as a target.
pub fn drag(display: Option<&str>, editor: Window, path: &Path, quit: &AtomicBool) -> Result<()> {
    let mut drag = Drag::begin(Peer::connect(display)?, path)?;
    let (atoms, mut sent_position) = (drag.peer.atoms, None);
    loop {
        let pointer = drag.peer.x.query_pointer(drag.peer.root)?.reply()?;
        let (target, position) = (
            drag.target_under_pointer(editor)?,
            (pointer.root_x as u32) << 16 | pointer.root_y as u32,
        );
        if target != drag.target {
            drag.send(atoms.XdndLeave, [0; 4])?;
            (drag.target, drag.accepts, sent_position) = (target, Some(false), None);
            let version = target.map_or(0, |target| target.version.min(xdnd::VERSION));
            drag.send(atoms.XdndEnter, [version << 24, atoms.UriList, NONE, NONE])?;
        }
        if target.is_some()
            && drag.accepts.is_some()
            && sent_position.replace(position) != Some(position)
        {
            drag.accepts = None;
            drag.send(atoms.XdndPosition, [0, position, drag.time, atoms.XdndActionCopy])?;
        }
        if !pointer.mask.contains(KeyButMask::BUTTON1) || quit.load(Relaxed) {
            break;
        }
        std::thread::sleep(POLL);
        drag.answer_events()?;
    }
    drag.wait_until(|drag| drag.accepts.is_some(), quit)?;
    if drag.accepts != Some(true) || quit.load(Relaxed) {
        return drag.send(atoms.XdndLeave, [0; 4]);
    }
    drag.send(atoms.XdndDrop, [0, drag.time, 0, 0])?;
    drag.wait_until(|drag| drag.is_finished, quit)
}

impl Drag {
    fn begin(peer: Peer, path: &Path) -> Result<Self> {
        let Peer { x, atoms, window, .. } = &peer;
        x.change_property32(
            PropMode::REPLACE,
            *window,
            atoms.XdndTypeList,
            AtomEnum::ATOM,
            &[atoms.UriList],
        )?
        .check()?;
        // Owning a selection needs a server timestamp, which the property change event carries.
        let time = loop {
            if let Event::PropertyNotify(change) = x.wait_for_event()? {
                break change.time;
            }
        };
        x.set_selection_owner(*window, atoms.XdndSelection, time)?;
        let uri_list = xdnd::uri_list(path);
        Ok(Self { peer, uri_list, time, target: None, accepts: Some(false), is_finished: false })
    }

    /// Returns the innermost window under the pointer that accepts drops.
    fn target_under_pointer(&self, editor: Window) -> Result<Option<Target>> {
        let (Peer { x, atoms, root, .. }, mut found) = (&self.peer, None);
        let mut window = *root;
        loop {
            // An error is expected here, since a window can be destroyed at any moment.
            window = x.query_pointer(window)?.reply().map_or(NONE, |pointer| pointer.child);
            if window == NONE || window == editor {
                return Ok(found.filter(|_| window != editor));
            }
            let receiver =
                self.peer.numbers(window, atoms.XdndProxy)?.first().copied().unwrap_or(window);
            if let Some(&version) = self.peer.numbers(receiver, atoms.XdndAware)?.first() {
                found = Some(Target { window, receiver, version });
            }
        }
    }

    fn send(&self, kind: Atom, [a, b, c, d]: [u32; 4]) -> Result<()> {
        let Some(Target { window, receiver, .. }) = self.target else { return Ok(()) };
        self.peer.send(receiver, window, kind, [self.peer.window, a, b, c, d])
    }

    fn wait_until(&mut self, is_done: impl Fn(&Self) -> bool, quit: &AtomicBool) -> Result<()> {
        let started = Instant::now();
        while !is_done(self) && !quit.load(Relaxed) && started.elapsed() < REPLY_TIMEOUT {
            std::thread::sleep(POLL);
            self.answer_events()?;
        }
        Ok(())
    }

    fn answer_events(&mut self) -> Result<()> {
        while let Some(event) = self.peer.x.poll_for_event()? {
            match event {
                Event::SelectionRequest(request) => self.send_selection(request)?,
                Event::ClientMessage(message) => {
                    let [sender, flags, ..] = message.data.as_data32();
                    let is_from_target = self
                        .target
                        .is_some_and(|target| [target.window, target.receiver].contains(&sender));
                    if is_from_target && message.type_ == self.peer.atoms.XdndStatus {
                        self.accepts = Some(flags & 1 == 1);
                    }
                    self.is_finished |=
                        is_from_target && message.type_ == self.peer.atoms.XdndFinished;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn send_selection(&self, request: SelectionRequestEvent) -> Result<()> {
        let SelectionRequestEvent { time, requestor, selection, target, mut property, .. } =
            request;
        let Peer { x, atoms, .. } = &self.peer;
        if target == atoms.UriList {
            x.change_property8(
                PropMode::REPLACE,
                requestor,
                property,
                target,
                self.uri_list.as_bytes(),
            )?;
        } else if target == atoms.TARGETS {
            x.change_property32(
                PropMode::REPLACE,
                requestor,
                property,
                AtomEnum::ATOM,
                &[atoms.UriList],
            )?;
        } else {
            property = NONE;
        }
        let answer = SelectionNotifyEvent {
            response_type: SELECTION_NOTIFY_EVENT,
            sequence: 0,
            time,
            requestor,
            selection,
            target,
            property,
        };
        x.send_event(false, requestor, EventMask::NO_EVENT, answer)?;
        Ok(x.flush()?)
    }
}
