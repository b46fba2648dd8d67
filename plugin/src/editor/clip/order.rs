//! An export with all its choices made, which can be written on any thread.

use std::path::Path;
use std::sync::Arc;

use overhear_engine::notation::Score;
use overhear_engine::{Error, Settings, files};
use overhear_support::printable;

use super::scope::Scope;
use crate::editor::widgets;
use crate::take::export::{self, Export, Options, Placement};
use crate::take::{Clip, Rendition, analysis};

pub struct Order {
    pub scope: Scope,
    pub shown: Arc<Rendition>,
    /// The options without the selection, which the scope has.
    pub options: Options<'static>,
    pub settings: Settings,
    pub is_score: bool,
    /// A copy of the clip, if bars or hands that the file needs have not been found yet.
    pub unfinished: Option<Clip>,
}

impl Order {
    /// Returns whether the file depends on the bars or the hands that are found.
    pub fn needs_analysis(&self) -> bool {
        self.needs_hands() || self.options.placement != Placement::Plain || self.shown.is_quantized
    }

    fn needs_hands(&self) -> bool {
        self.is_score || self.options.splits_hands
    }

    pub fn is_analysed(&self) -> bool {
        !self.needs_analysis()
            || analysis::is_complete(&self.shown, &self.scope.seconds, self.needs_hands())
    }

    pub fn note_count(&self) -> usize {
        self.scope.ids.as_ref().map_or(self.shown.notes.len(), |ids| ids.len())
    }

    /// Finds the bars and hands that are still missing.
    pub fn analyse(&mut self) {
        if let Some(clip) = self.unfinished.take() {
            let (conditions, seconds) = (self.shown.conditions, &self.scope.seconds);
            self.shown = analysis::complete(clip, conditions, seconds, self.needs_hands()).into();
        }
    }

    fn options(&self) -> Options<'_> {
        Options { selection: self.scope.ids.as_ref(), ..self.options }
    }

    pub fn export(&mut self) -> Result<Export, Error> {
        self.analyse();
        export::export(&self.shown, self.options())
    }

    /// Returns the score, and whether any of its notes have bars.
    pub fn score(&mut self) -> Result<(Score, bool), Error> {
        self.analyse();
        export::score(&self.shown, self.options(), &self.settings)
    }

    /// Writes the file, and returns a message for the user either way.
    pub fn write(mut self, path: &Path) -> Result<String, String> {
        let (count, remark) = self.write_file(path).map_err(printable)?;
        Ok(format!("Saved {}{remark} to {}", widgets::notes(count), printable(path.display())))
    }

    /// Returns the number of notes, and a remark on their bars.
    fn write_file(&mut self, path: &Path) -> Result<(usize, &'static str), Error> {
        if self.is_score {
            let (score, has_bars) = self.score()?;
            files::write_score(path, &score, &self.scope.name)?;
            return Ok((score.hands().len(), if has_bars { "" } else { ", which have no beat," }));
        }
        let (Export { performance, tempo, map, .. }, title) = (self.export()?, &self.scope.name);
        match &map {
            Some(map) => {
                files::write_with_tempo_map(path, &performance, map, title, &self.settings)?
            }
            None => files::write_performance(path, &performance, tempo, title, &self.settings)?,
        }
        let has_map = map.is_some() && self.options.placement == Placement::Follow;
        Ok((performance.notes.len(), if has_map { " with a tempo map" } else { "" }))
    }
}
