//! Says which of a clip's notes are exported, and under what name.

use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;

use crate::take::{Clip, Rendition};

/// A longer name may exceed a file system's limit of 255 bytes.
const LONGEST_FILE_NAME_CHARACTERS: usize = 60;

/// The notes to export.
#[derive(Clone)]
pub struct Scope {
    /// The IDs of the notes, or `None` for the whole clip.
    pub ids: Option<HashSet<u64>>,
    /// The times within which the notes begin.
    pub seconds: Range<f64>,
    pub name: String,
}

impl Scope {
    pub fn whole(clip: &Clip) -> Self {
        let file_name = clip.recording.as_ref().map(|recording| Path::new(&recording.name));
        let name = match (clip.markers.name.as_str(), file_name.and_then(Path::file_stem)) {
            ("", Some(stem)) => stem.display().to_string(),
            ("", None) => "Take".into(),
            (name, _) => name.into(),
        };
        Self { ids: None, seconds: f64::MIN..f64::MAX, name }
    }

    pub fn passage(clip: &Clip, shown: &Rendition, index: usize) -> Self {
        let passage = &shown.passages[index];
        let name = match passage.name.as_str() {
            "" => format!("{}, passage {}", Self::whole(clip).name, index + 1),
            name => name.into(),
        };
        Self { ids: Some(clip.ids_in(&passage.bounds)), seconds: passage.bounds.clone(), name }
    }

    /// Returns the scope of a passage, or else of the whole clip.
    pub fn chosen(clip: &Clip, shown: &Rendition, index: Option<usize>) -> Self {
        index.map_or_else(|| Self::whole(clip), |index| Self::passage(clip, shown, index))
    }

    pub fn selection(clip: &Clip, ids: HashSet<u64>) -> Self {
        let mut onsets =
            clip.notes.iter().filter(|note| ids.contains(&note.id)).map(|note| note.onset_seconds);
        let seconds =
            onsets.clone().next().unwrap_or(0.0)..onsets.next_back().unwrap_or(0.0).next_up();
        Self { ids: Some(ids), seconds, ..Self::whole(clip) }
    }

    /// Returns a file name that every system accepts, whatever the user has typed.
    pub fn file_name(&self, extension: &str) -> String {
        let is_reserved =
            |character: char| character.is_control() || r#"/\:*?"<>|"#.contains(character);
        let name: String = self
            .name
            .replace(is_reserved, "-")
            .chars()
            .take(LONGEST_FILE_NAME_CHARACTERS)
            .collect();
        let name = Some(name.trim_matches([' ', '.'])).filter(|name| !name.is_empty());
        format!("{}.{extension}", name.unwrap_or("Take"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_gives_a_plain_file_name() {
        let file_name = |name: &str| {
            Scope { name: name.into(), ..Scope::whole(&Clip::default()) }.file_name("mid")
        };
        assert_eq!(
            ["../a: b?", "Op. 9", " .. "].map(file_name),
            ["-a- b-.mid", "Op. 9.mid", "Take.mid"]
        );
        assert!(file_name(&"𝄞".repeat(300)).len() < 255);
    }
}
