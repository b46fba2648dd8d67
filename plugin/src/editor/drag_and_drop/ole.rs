//! Drag and drop on Windows. It runs on the window's thread, where the framework has started OLE.
#![allow(unsafe_code, reason = "it calls Win32 and COM")]

use std::cell::{Cell, RefCell};
use std::ffi::OsString;
use std::os::windows::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};

use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use windows::Win32::Foundation::{
    DRAGDROP_S_CANCEL, DRAGDROP_S_DROP, DRAGDROP_S_USEDEFAULTCURSORS, HWND, LPARAM, POINTL, S_OK,
    WPARAM,
};
use windows::Win32::System::Com::{DVASPECT_CONTENT, FORMATETC, IDataObject, TYMED_HGLOBAL};
use windows::Win32::System::Ole::{
    CF_HDROP, DROPEFFECT, DROPEFFECT_COPY, DROPEFFECT_NONE, DoDragDrop, IDropSource,
    IDropSource_Impl, IDropTarget, IDropTarget_Impl, RegisterDragDrop, ReleaseStgMedium,
    RevokeDragDrop,
};
use windows::Win32::System::SystemServices::{MK_LBUTTON, MODIFIERKEYS_FLAGS};
use windows::Win32::UI::Input::KeyboardAndMouse::ReleaseCapture;
use windows::Win32::UI::Shell::{
    BHID_DataObject, DragQueryFileW, HDROP, IShellItem, SHCreateItemFromParsingName,
};
use windows::Win32::UI::WindowsAndMessaging::{KillTimer, PostMessageW, SetTimer, WM_LBUTTONUP};
use windows_core::{BOOL, HRESULT, HSTRING, Ref, Result, implement};

/// An arbitrary ID that does not collide with the framework's timers.
const TIMER_ID: usize = 0x4f76_6572;

thread_local! {
    /// The source window and the file of the outgoing drag.
    static DRAGGED: RefCell<Option<(isize, PathBuf)>> = const { RefCell::new(None) };
}

/// Drag and drop for one window. The framework revokes the drop target when it destroys the window.
pub struct DragAndDrop {
    window: isize,
    dropped: Receiver<PathBuf>,
}

impl DragAndDrop {
    pub fn new(window: &impl HasWindowHandle) -> Option<Self> {
        let RawWindowHandle::Win32(handle) = window.window_handle().ok()?.as_raw() else {
            return None;
        };
        let (window, (sender, dropped)) = (handle.hwnd.get(), channel());
        let target = IDropTarget::from(Target { window, sender, effect: Cell::default() });
        // SAFETY: the window is alive, and OLE keeps its own reference to the target.
        unsafe {
            let _ = RevokeDragDrop(HWND(window as _));
            RegisterDragDrop(HWND(window as _), &target).ok()?;
        }
        Some(Self { window, dropped })
    }

    pub fn dropped_file(&self) -> Option<PathBuf> {
        self.dropped.try_recv().ok()
    }

    /// Starts a drag. Call while the mouse button is down. A drag runs its own message loop, which
    /// would draw a frame inside the current one, so a timer starts it afterwards.
    pub fn drag_out(&mut self, path: PathBuf) {
        DRAGGED.set(Some((self.window, path)));
        // SAFETY: the timer is destroyed with the window, before this library is unloaded, so
        // `on_timer` stays valid.
        unsafe { SetTimer(Some(HWND(self.window as _)), TIMER_ID, 0, Some(on_timer)) };
    }
}

extern "system" fn on_timer(window: HWND, _: u32, _: usize, _: u32) {
    // SAFETY: the call takes no pointers, and `drag_out` set this timer on this window.
    let _ = unsafe { KillTimer(Some(window), TIMER_ID) };
    if let Some((_, path)) = DRAGGED.with_borrow(Clone::clone)
        && let Some(Err(cause)) = crate::guard::catch(|| drag(&path))
    {
        nice_plug::nice_warn!("Drag and drop failed: {cause}");
    }
    DRAGGED.set(None);
    // The drag consumed the button's release, which the editor is still waiting for.
    // SAFETY: the message carries no pointer.
    let _ = unsafe { PostMessageW(Some(window), WM_LBUTTONUP, WPARAM(0), LPARAM(0)) };
}

/// Runs the drag with the data object that Explorer would offer, which is what DAWs expect.
fn drag(path: &Path) -> Result<()> {
    // SAFETY: the interfaces and the effect outlive the calls.
    unsafe {
        let file: IShellItem = SHCreateItemFromParsingName(&HSTRING::from(path), None)?;
        let data: IDataObject = file.BindToHandler(None, &BHID_DataObject)?;
        // Release the mouse first, or the framework would take the capture back from OLE.
        let _ = ReleaseCapture();
        DoDragDrop(&data, &IDropSource::from(Source), DROPEFFECT_COPY, &mut DROPEFFECT::default())
            .ok()
    }
}

#[implement(IDropSource)]
struct Source;

impl IDropSource_Impl for Source_Impl {
    fn QueryContinueDrag(&self, is_escaped: BOOL, keys: MODIFIERKEYS_FLAGS) -> HRESULT {
        match (is_escaped.as_bool(), keys.contains(MK_LBUTTON)) {
            (true, _) => DRAGDROP_S_CANCEL,
            (false, false) => DRAGDROP_S_DROP,
            (false, true) => S_OK,
        }
    }

    fn GiveFeedback(&self, _: DROPEFFECT) -> HRESULT {
        DRAGDROP_S_USEDEFAULTCURSORS
    }
}

#[implement(IDropTarget)]
struct Target {
    window: isize,
    sender: Sender<PathBuf>,
    effect: Cell<DROPEFFECT>,
}

impl Target {
    /// Returns the first dragged file, unless the drag began in this window.
    fn offered(&self, data: Ref<IDataObject>) -> Option<PathBuf> {
        if DRAGGED
            .with_borrow(|dragged| dragged.as_ref().is_some_and(|(from, _)| *from == self.window))
        {
            return None;
        }
        let format = FORMATETC {
            cfFormat: CF_HDROP.0,
            dwAspect: DVASPECT_CONTENT.0,
            lindex: -1,
            tymed: TYMED_HGLOBAL.0 as u32,
            ..FORMATETC::default()
        };
        // SAFETY: the medium of `CF_HDROP` is a list of files, and the buffer has room for the name
        // and its terminating zero. The medium is released after its last use.
        unsafe {
            let mut medium = data.as_ref()?.GetData(&format).ok()?;
            let files = HDROP(medium.u.hGlobal.0);
            let mut name = vec![0; DragQueryFileW(files, 0, None) as usize + 1];
            let length = DragQueryFileW(files, 0, Some(&mut name)) as usize;
            ReleaseStgMedium(&mut medium);
            (length > 0).then(|| OsString::from_wide(&name[..length]).into())
        }
    }

    fn answer(&self, effect: *mut DROPEFFECT) -> Result<()> {
        // SAFETY: OLE passes a pointer that is writable during the call, and `as_mut` rejects null.
        if let Some(effect) = unsafe { effect.as_mut() } {
            *effect = self.effect.get();
        }
        Ok(())
    }
}

impl IDropTarget_Impl for Target_Impl {
    fn DragEnter(
        &self,
        data: Ref<IDataObject>,
        _: MODIFIERKEYS_FLAGS,
        _: &POINTL,
        effect: *mut DROPEFFECT,
    ) -> Result<()> {
        self.effect.set(self.offered(data).map_or(DROPEFFECT_NONE, |_| DROPEFFECT_COPY));
        self.answer(effect)
    }

    fn DragOver(&self, _: MODIFIERKEYS_FLAGS, _: &POINTL, effect: *mut DROPEFFECT) -> Result<()> {
        self.answer(effect)
    }

    fn DragLeave(&self) -> Result<()> {
        Ok(())
    }

    fn Drop(
        &self,
        data: Ref<IDataObject>,
        _: MODIFIERKEYS_FLAGS,
        _: &POINTL,
        effect: *mut DROPEFFECT,
    ) -> Result<()> {
        let _ = self.offered(data).map(|path| self.sender.send(path));
        self.answer(effect)
    }
}
