//! Editing with the pointer. A drag is only previewed until it ends, and is then one edit.

use std::collections::HashSet;

use egui::{CursorIcon, Pos2, Rect, Response, Ui};

use super::{Geometry, Roll};
use crate::take::{Document, Note};

const SHORTEST_SECONDS: f64 = 0.01;
const NEW_NOTE_SECONDS: f64 = 0.4;
const EDGE_POINTS: f32 = 6.0;

/// What happens to each selected note.
#[derive(Clone, Copy)]
pub enum Change {
    Move { seconds: f64, semitones: i32 },
    Start(f64),
    End(f64),
    Velocity(i32),
}

impl Change {
    pub fn apply(self, mut note: Note) -> Note {
        match self {
            Self::Move { seconds, semitones } => {
                note.onset_seconds += seconds;
                note.end_seconds += seconds;
                note.note = (i32::from(note.note) + semitones) as u8;
            }
            Self::Start(seconds) => {
                note.onset_seconds =
                    (note.onset_seconds + seconds).min(note.end_seconds - SHORTEST_SECONDS).max(0.0)
            }
            Self::End(seconds) => {
                note.end_seconds =
                    (note.end_seconds + seconds).max(note.onset_seconds + SHORTEST_SECONDS)
            }
            Self::Velocity(steps) => {
                note.velocity = (i32::from(note.velocity) + steps).clamp(1, 127) as u8
            }
        }
        note
    }

    /// Stops a move where the first note would leave time or MIDI's range, so a chord keeps its shape.
    fn limited<'a>(self, notes: impl Iterator<Item = &'a Note>) -> Self {
        let Self::Move { seconds, semitones } = self else { return self };
        let (seconds, semitones) =
            notes.fold((seconds, semitones), |(seconds, semitones), note| {
                (
                    seconds.max(-note.onset_seconds),
                    semitones.clamp(-i32::from(note.note), 127 - i32::from(note.note)),
                )
            });
        Self::Move { seconds, semitones }
    }
}

pub enum Gesture {
    /// `kept` was selected before it began.
    Lasso {
        area: Rect,
        kept: HashSet<u64>,
    },
    Drag(Change),
}

pub fn note_at<'a>(document: &'a Document, geometry: &Geometry, pointer: Pos2) -> Option<&'a Note> {
    document.notes().iter().rfind(|note| geometry.rect(note).contains(pointer))
}

fn change_at(rect: Rect, pointer: Pos2) -> Change {
    let edge = EDGE_POINTS.min(rect.width() / 3.0);
    if pointer.x > rect.right() - edge {
        Change::End(0.0)
    } else if pointer.x < rect.left() + edge {
        Change::Start(0.0)
    } else {
        Change::Move { seconds: 0.0, semitones: 0 }
    }
}

impl Roll {
    pub(super) fn commit(&mut self, change: Change, document: &mut Document) {
        let selected = || document.notes().iter().filter(|note| self.is_selected(note));
        let change = change.limited(selected());
        let changed = selected().map(|note| change.apply(*note)).collect();
        document.edit(|note| self.is_selected(note), changed);
    }

    pub(super) fn handle_pointer(
        &mut self,
        ui: &Ui,
        field: &Response,
        lane: &Response,
        geometry: &Geometry,
        document: &mut Document,
    ) {
        let (origin, adds) = ui.input(|input| {
            (input.pointer.press_origin(), input.modifiers.shift || input.modifiers.command)
        });
        if let Some(pointer) = field.hover_pos().filter(|_| self.gesture.is_none())
            && note_at(document, geometry, pointer).is_some_and(|note| {
                !matches!(change_at(geometry.rect(note), pointer), Change::Move { .. })
            })
        {
            ui.ctx().set_cursor_icon(CursorIcon::ResizeHorizontal);
        }
        let Some(pointer) = field.interact_pointer_pos().or(lane.interact_pointer_pos()) else {
            self.gesture = None;
            return;
        };
        self.view.follows = false;
        if field.clicked() {
            self.click(document, geometry, pointer, adds, field.double_clicked());
        }
        if let Some(origin) = origin {
            if field.drag_started() {
                self.begin_in_field(document, geometry, origin, adds);
            } else if lane.drag_started() {
                self.begin_in_lane(document, geometry, origin);
            }
            self.drag(document, geometry, origin, pointer);
        }
        if (field.drag_stopped() || lane.drag_stopped())
            && let Some(Gesture::Drag(change)) = self.gesture.take()
        {
            self.commit(change, document);
        }
    }

    fn click(
        &mut self,
        document: &mut Document,
        geometry: &Geometry,
        pointer: Pos2,
        adds: bool,
        twice: bool,
    ) {
        if !adds {
            self.selection.clear();
        }
        match note_at(document, geometry, pointer).map(|note| note.id) {
            Some(id) if !self.selection.insert(id) => drop(self.selection.remove(&id)),
            None if twice => {
                let onset_seconds = geometry.seconds_at(pointer.x).max(0.0);
                let before = document
                    .notes()
                    .iter()
                    .rfind(|note| note.onset_seconds <= onset_seconds)
                    .or(document.notes().first());
                let (velocity, channel) =
                    before.map_or((80, 1), |note| (note.velocity, note.channel));
                let (id, note) = (document.new_id(), geometry.rows.note_at(pointer.y));
                document.edit(
                    |_| false,
                    vec![Note {
                        id,
                        onset_seconds,
                        end_seconds: onset_seconds + NEW_NOTE_SECONDS,
                        note,
                        velocity,
                        channel,
                    }],
                );
                self.selection.insert(id);
            }
            _ => {}
        }
    }

    fn begin_drag(&mut self, note: &Note, adds: bool, change: Change) {
        if !adds && !self.is_selected(note) {
            self.selection.clear();
        }
        self.selection.insert(note.id);
        self.gesture = Some(Gesture::Drag(change));
    }

    fn begin_in_field(
        &mut self,
        document: &Document,
        geometry: &Geometry,
        origin: Pos2,
        adds: bool,
    ) {
        match note_at(document, geometry, origin) {
            Some(note) => self.begin_drag(note, adds, change_at(geometry.rect(note), origin)),
            None => {
                let kept = if adds { self.selection.clone() } else { HashSet::new() };
                self.gesture = Some(Gesture::Lasso { area: Rect::NOTHING, kept });
            }
        }
    }

    /// Takes the nearest stem, a selected one first. Away from any, the drag changes the selection.
    fn begin_in_lane(&mut self, document: &Document, geometry: &Geometry, origin: Pos2) {
        let tip = |note: &Note| {
            Pos2::new(geometry.x(note.onset_seconds), geometry.velocity_y(note.velocity))
        };
        let near =
            document.notes().iter().filter(|note| (tip(note).x - origin.x).abs() < EDGE_POINTS);
        match near.min_by_key(|note| (!self.is_selected(note), tip(note).distance(origin) as u32)) {
            Some(note) => self.begin_drag(note, false, Change::Velocity(0)),
            None => self.gesture = Some(Gesture::Drag(Change::Velocity(0))),
        }
    }

    fn drag(&mut self, document: &Document, geometry: &Geometry, origin: Pos2, pointer: Pos2) {
        let moved = pointer - origin;
        let seconds = f64::from(moved.x) * geometry.seconds_per_point;
        match &mut self.gesture {
            Some(Gesture::Lasso { area, kept }) => {
                *area = Rect::from_two_pos(origin, pointer);
                let inside =
                    document.notes().iter().filter(|note| geometry.rect(note).intersects(*area));
                self.selection = inside.map(|note| note.id).chain(kept.iter().copied()).collect();
            }
            Some(Gesture::Drag(change)) => {
                let wanted = match change {
                    // A slight sideways slip during a change of pitch leaves the time alone.
                    Change::Move { .. } => Change::Move {
                        seconds: if moved.x.abs() < 3.0 { 0.0 } else { seconds },
                        semitones: (-moved.y / geometry.rows.height()).round() as i32,
                    },
                    Change::Start(_) => Change::Start(seconds),
                    Change::End(_) => Change::End(seconds),
                    Change::Velocity(_) => {
                        Change::Velocity((-moved.y / geometry.points_per_velocity()).round() as i32)
                    }
                };
                *change = wanted.limited(
                    document.notes().iter().filter(|note| self.selection.contains(&note.id)),
                );
            }
            None => {}
        }
    }
}
