//! Editing with the pointer. A drag is previewed until it ends, and then becomes one undo step.

use std::collections::HashSet;

use egui::{CursorIcon, Pos2, Rect, Response, Ui};
use overhear_engine::files::{self, PedalPress};

use super::change::Change;
use super::snap::Snap;
use super::state::{Gesture, Roll};
use super::view::Geometry;
use crate::take::rendition::Excerpt;
use crate::take::{Clip, Document, Note, Played, Press, Rendition, pedal};
use crate::zones::Zones;

const NEW_NOTE_SECONDS: f64 = 0.4;
const NEW_PRESS_SECONDS: f64 = 1.0;
const EDGE_POINTS: f32 = 6.0;
/// A smaller horizontal movement is ignored, so that a change of pitch does not shift the time.
const SLIP_POINTS: f32 = 3.0;

pub struct Regions {
    pub notes: Response,
    pub velocities: Response,
    pub pedal: Response,
}

/// The layout, the displayed notes and the grid that the pointer acts on.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub geometry: &'a Geometry,
    pub shown: &'a Excerpt<'a>,
    pub snap: Snap<'a>,
    pub zones: &'a Zones,
}

impl Scene<'_> {
    fn seconds_at(self, pointer: Pos2) -> f64 {
        self.snap.nearest(self.geometry.seconds_at(pointer.x)).max(0.0)
    }
}

fn times(notes: &[Note], pedal: &[Press], id: u64) -> Option<(f64, f64)> {
    let note =
        notes.iter().find(|note| note.id == id).map(|note| (note.onset_seconds, note.end_seconds));
    note.or_else(|| {
        pedal
            .iter()
            .find(|press| press.id == id)
            .map(|press| (press.down_seconds, press.up_seconds))
    })
}

pub fn note_at<'a>(shown: &'a Excerpt, geometry: &Geometry, pointer: Pos2) -> Option<&'a Note> {
    shown.notes.iter().rfind(|note| geometry.rect(note).contains(pointer))
}

/// Returns the ID of the note or press under the pointer, and the change that a drag would make.
fn item_at(shown: &Excerpt, geometry: &Geometry, pointer: Pos2) -> Option<(u64, Change)> {
    let (id, rect) = if geometry.pedal_lane.contains(pointer) {
        let presses = shown.pedal.iter().map(|press| (press.id, geometry.press_rect(press)));
        presses.rev().find(|(_, rect)| rect.x_range().contains(pointer.x))?
    } else {
        note_at(shown, geometry, pointer).map(|note| (note.id, geometry.rect(note)))?
    };
    let edge = EDGE_POINTS.min(rect.width() / 3.0);
    let change = if pointer.x > rect.right() - edge {
        Change::End(0.0)
    } else if pointer.x < rect.left() + edge {
        Change::Start(0.0)
    } else {
        Change::Move { seconds: 0.0, semitones: 0 }
    };
    Some((id, change))
}

/// Returns the note whose velocity and channel a new note or press gets, which is the preceding one.
fn model_for_new(clip: &Clip, seconds: f64) -> Note {
    let value =
        files::Note { onset_seconds: 0.0, end_seconds: 0.0, note: 60, velocity: 0, channel: 1 };
    let usual = Note::finished(0, value).as_played(Played { velocity: 80.0, is_doubtful: false });
    let before = clip.notes.iter().rfind(|note| note.onset_seconds <= seconds);
    before.or(clip.notes.first()).map_or(usual, |note| note.checked())
}

impl Roll {
    pub(super) fn handle_pointer(
        &mut self,
        ui: &Ui,
        regions: &Regions,
        scene: Scene,
        document: &mut Document,
    ) {
        let Scene { geometry, shown, .. } = scene;
        let (origin, adds) = ui.input(|input| {
            (input.pointer.press_origin(), input.modifiers.shift || input.modifiers.command)
        });
        let hovered = regions.notes.hover_pos().or(regions.pedal.hover_pos());
        if let Some(pointer) = hovered.filter(|_| self.gesture.is_none())
            && let Some((_, Change::Start(_) | Change::End(_))) = item_at(shown, geometry, pointer)
        {
            ui.ctx().set_cursor_icon(CursorIcon::ResizeHorizontal);
        }
        let all = [&regions.notes, &regions.pedal, &regions.velocities];
        let pressed =
            all.into_iter().find_map(|region| Some((region, region.interact_pointer_pos()?)));
        let Some((region, pointer)) = pressed else {
            self.gesture = None;
            return;
        };
        self.view.follows = false;
        let is_velocity = region.id == regions.velocities.id;
        if region.clicked() && !is_velocity {
            if !adds {
                self.selection.clear();
            }
            match item_at(shown, geometry, pointer) {
                Some((id, _)) if !self.selection.insert(id) => drop(self.selection.remove(&id)),
                None if region.double_clicked() => self.add(scene, pointer, document),
                item => self.touched = item.map(|(id, _)| id),
            }
        }
        if region.secondary_clicked() {
            self.menu_seconds = scene.seconds_at(pointer);
            if let Some((id, _)) =
                item_at(shown, geometry, pointer).filter(|(id, _)| !self.selection.contains(id))
            {
                *self.selection = [id].into();
            }
        }
        if let Some(origin) = origin.filter(|_| ui.input(|input| input.pointer.primary_down())) {
            if region.drag_started() && is_velocity {
                self.begin_velocity(scene, origin);
            } else if region.drag_started() {
                self.begin(scene, origin, adds, document);
            }
            self.drag(scene, origin, pointer);
        }
        match self.gesture.take_if(|_| region.drag_stopped()) {
            Some(Gesture::Drag { change, .. }) => change.commit(document, &self.selection),
            Some(Gesture::NewPress(press)) if press.up_seconds > press.down_seconds => {
                document.edit_with_pedal(&HashSet::new(), Vec::new(), vec![press]);
            }
            _ => {}
        }
    }

    /// Adds a note or a press at the pointer, and selects it.
    fn add(&mut self, scene: Scene, pointer: Pos2, document: &mut Document) {
        let Scene { geometry, snap, zones, .. } = scene;
        let (id, start) = (document.new_id(), scene.seconds_at(pointer));
        let end =
            |length: f64| snap.nearest(start + length.max(snap.step_seconds(start).unwrap_or(0.0)));
        let mut note = Note { id, hand: None, ..model_for_new(document.clip(), start) };
        if geometry.pedal_lane.contains(pointer) {
            let press =
                Press { id, value: PedalPress::new(start, end(NEW_PRESS_SECONDS), note.channel) };
            document.edit_with_pedal(&HashSet::new(), Vec::new(), vec![press]);
        } else {
            let row = geometry.rows.note_at(pointer.y);
            note.note = if note.played.is_some() { zones.played_in(row) } else { row };
            (note.onset_seconds, note.end_seconds) = (start, end(NEW_NOTE_SECONDS));
            document.edit(|_| false, vec![note]);
        }
        self.selection.insert(id);
        self.touched = Some(id);
    }

    fn begin_drag(&mut self, id: u64, adds: bool, change: Change) {
        if !adds && !self.selection.contains(&id) {
            self.selection.clear();
        }
        self.selection.insert(id);
        (self.gesture, self.touched) = (Some(Gesture::Drag { change, id: Some(id) }), Some(id));
    }

    fn begin(&mut self, scene: Scene, origin: Pos2, adds: bool, document: &mut Document) {
        let Scene { geometry, shown, .. } = scene;
        if let Some((id, change)) = item_at(shown, geometry, origin) {
            self.begin_drag(id, adds, change);
        } else if geometry.pedal_lane.contains(origin) {
            let (id, seconds) = (document.new_id(), scene.seconds_at(origin));
            let channel = model_for_new(document.clip(), seconds).channel;
            let press = Press { id, value: PedalPress::new(seconds, seconds, channel) };
            (self.gesture, *self.selection) = (Some(Gesture::NewPress(press)), [id].into());
        } else {
            let kept = if adds { self.selection.clone() } else { HashSet::new() };
            self.gesture = Some(Gesture::Lasso { area: Rect::NOTHING, kept });
        }
    }

    /// Starts a velocity drag on the nearest stem, preferring a selected one. If no stem is near,
    /// the drag changes the velocities of the selected notes.
    fn begin_velocity(&mut self, Scene { geometry, shown, zones, .. }: Scene, origin: Pos2) {
        let change = Change::Velocity(0, zones.velocity);
        let tip = |note: &Note| {
            Pos2::new(geometry.x(note.onset_seconds), geometry.velocity_y(note.velocity))
        };
        let near = shown.notes.iter().filter(|note| (tip(note).x - origin.x).abs() < EDGE_POINTS);
        let rank =
            |note: &&Note| (!self.selection.contains(&note.id), tip(note).distance(origin) as u32);
        match near.min_by_key(rank) {
            Some(note) => self.begin_drag(note.id, false, change),
            None => self.gesture = Some(Gesture::Drag { change, id: None }),
        }
    }

    fn drag(&mut self, scene: Scene, origin: Pos2, pointer: Pos2) {
        let Scene { geometry, shown, snap, .. } = scene;
        let moved = pointer - origin;
        let seconds = f64::from(moved.x) * geometry.seconds_per_point;
        match &mut self.gesture {
            Some(Gesture::Lasso { area, kept }) => {
                *area = Rect::from_two_pos(origin, pointer);
                let notes = shown.notes.iter().map(|note| (note.id, geometry.rect(note)));
                let presses =
                    shown.pedal.iter().map(|press| (press.id, geometry.press_rect(press)));
                let inside = notes.chain(presses).filter(|(_, rect)| rect.intersects(*area));
                *self.selection = inside.map(|(id, _)| id).chain(kept.iter().copied()).collect();
            }
            Some(Gesture::NewPress(press)) => {
                let [a, b] = [origin, pointer].map(|end| scene.seconds_at(end));
                (press.down_seconds, press.up_seconds) = (a.min(b), a.max(b));
            }
            Some(Gesture::Drag { change, id }) => {
                // The dragged item snaps to the grid, and the others move by the same amount.
                let (start, end) =
                    id.and_then(|id| times(&shown.notes, &shown.pedal, id)).unwrap_or_default();
                let snapped = |from: f64| snap.nearest(from + seconds) - from;
                let rows = if geometry.pedal_lane.contains(origin) {
                    0.0
                } else {
                    -moved.y / geometry.rows.height()
                };
                let wanted = match change {
                    Change::Move { .. } => Change::Move {
                        seconds: if moved.x.abs() < SLIP_POINTS { 0.0 } else { snapped(start) },
                        semitones: rows.round() as i32,
                    },
                    Change::Start(_) => Change::Start(snapped(start)),
                    Change::End(_) => Change::End(snapped(end)),
                    Change::Velocity(_, curve) => Change::Velocity(
                        (-moved.y / geometry.points_per_velocity()).round() as i32,
                        *curve,
                    ),
                };
                let wanted = wanted.limited(&shown.notes, &shown.pedal, &self.selection);
                if let (Change::Move { semitones: old, .. }, Change::Move { semitones: new, .. }) =
                    (*change, wanted)
                    && old != new
                {
                    self.touched = *id;
                }
                *change = wanted;
            }
            None => {}
        }
    }

    /// Returns the notes in view, with the unfinished drag applied to them.
    pub(super) fn preview<'a>(&self, shown: &'a Rendition, geometry: &Geometry) -> Excerpt<'a> {
        let reach = match self.gesture {
            Some(Gesture::Drag {
                change: Change::Move { seconds, .. } | Change::Start(seconds) | Change::End(seconds),
                ..
            }) => seconds.abs(),
            _ => 0.0,
        };
        let mut visible =
            shown.excerpt(geometry.seconds().start - reach..geometry.seconds().end + reach);
        match self.gesture {
            Some(Gesture::Drag { change, .. }) => {
                for note in visible
                    .notes
                    .to_mut()
                    .iter_mut()
                    .filter(|note| self.selection.contains(&note.id))
                {
                    *note = change.note(*note);
                    if let (Change::Velocity(_, curve), Some(played)) = (change, note.played) {
                        note.velocity = curve.apply(played.velocity);
                    }
                }
                let pedal = visible
                    .pedal
                    .to_mut()
                    .iter_mut()
                    .filter(|press| self.selection.contains(&press.id));
                pedal.for_each(|press| *press = change.press(*press));
            }
            Some(Gesture::NewPress(press)) => visible.pedal.to_mut().push(press),
            _ => return visible,
        }
        visible.sounding_ends = pedal::sounding_ends(&visible.notes, &visible.pedal).into();
        visible
    }
}
