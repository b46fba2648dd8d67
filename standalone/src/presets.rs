//! Named sets of parameters, in one file that all instances share. `docs/formats.md` describes it.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::PathBuf;

use nice_plug::plugin::ParamValue;
use overhear_plugin::params::hostless::Hostless;
use overhear_support::write_whole;
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;
/// These switches are about the moment or about privacy, so a preset leaves them as they are.
const LEFT_OUT: [&str; 5] = ["mute", "panic", "bypass", "hold", "keep_sound"];

type Values = BTreeMap<String, ParamValue>;

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    presets: BTreeMap<String, Values>,
}

/// Each method reads the file afresh, and fails with a message for the user. A file that cannot be read
/// is never replaced.
pub struct Presets {
    pub path: Option<PathBuf>,
    pub parameters: Hostless,
}

impl Presets {
    pub fn names(&self) -> Result<Vec<String>, String> {
        let mut names: Vec<_> = self.read()?.into_keys().collect();
        names.sort_by_cached_key(|name| name.to_lowercase());
        Ok(names)
    }

    pub fn load(&self, name: &str) -> Result<(), String> {
        let mut values = self.read()?.remove(name).ok_or("That preset has been deleted")?;
        let mut current = self.parameters.values();
        current.retain(|id, _| LEFT_OUT.contains(&id.as_str()));
        values.extend(current);
        self.parameters.set_values(values);
        Ok(())
    }

    pub fn save(&self, name: &str) -> Result<(), String> {
        let mut values = self.parameters.values();
        values.retain(|id, _| !LEFT_OUT.contains(&id.as_str()));
        self.change(|presets| presets.insert(name.to_owned(), values))
    }

    pub fn delete(&self, name: &str) -> Result<(), String> {
        self.change(|presets| presets.remove(name))
    }

    fn path(&self) -> Result<&PathBuf, String> {
        self.path.as_ref().ok_or_else(|| "There is no data folder for presets".into())
    }

    fn read(&self) -> Result<BTreeMap<String, Values>, String> {
        let path = self.path()?;
        let text = match std::fs::read_to_string(path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(BTreeMap::new()),
            read => read.map_err(|cause| {
                format!("{} could not be read ({})", path.display(), cause.kind())
            })?,
        };
        match serde_json::from_str(text.trim_start_matches('\u{feff}')) {
            Ok(Stored { version: VERSION, presets }) => Ok(presets),
            _ => Err(format!(
                "{} is damaged or from a newer Overhear, and is left alone",
                path.display()
            )),
        }
    }

    fn change<T>(
        &self,
        change: impl FnOnce(&mut BTreeMap<String, Values>) -> T,
    ) -> Result<(), String> {
        let (path, mut presets) = (self.path()?, self.read()?);
        change(&mut presets);
        let stored = Stored { version: VERSION, presets };
        write_whole(path, |out| Ok(serde_json::to_writer_pretty(out, &stored)?))
            .map_err(|cause| format!("{}: {cause}", path.display()))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use overhear_plugin::params::Parameters;

    use super::*;

    const FIXTURE: &str = include_str!("../../tests/fixtures/presets-1.json");

    fn presets_with(text: &str) -> (tempfile::TempDir, Presets) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("presets.json");
        std::fs::write(&path, text).unwrap();
        (
            folder,
            Presets { path: Some(path), parameters: Hostless(Arc::new(Parameters::new(true))) },
        )
    }

    #[test]
    fn version_1_opens_and_a_saved_preset_comes_back_without_unmuting() {
        for text in [FIXTURE.to_owned(), format!("\u{feff}{}", FIXTURE.replace('\n', "\r\n"))] {
            let (_folder, presets) = presets_with(&text);
            let (parameters, name) = (presets.parameters.0.clone(), "../\"plain\" <é>");
            presets.save(name).unwrap();
            presets.load("Bass and strings").unwrap();
            assert_eq!(
                parameters.zones().second.map(|zone| (zone.transpose, zone.channel)),
                Some((-12, 3))
            );
            presets.load(name).unwrap();
            assert!(parameters.zones() == Parameters::new(true).zones() && parameters.mute.value());
            presets.delete("Bass and strings").unwrap();
            assert_eq!(presets.names().unwrap(), [name]);
        }
    }

    #[test]
    fn a_damaged_or_newer_file_is_named_and_never_replaced() {
        for text in [&FIXTURE[..50], r#"{"version": 2, "presets": {}}"#] {
            let (_folder, presets) = presets_with(text);
            assert!(
                presets
                    .save("Mine")
                    .unwrap_err()
                    .contains("presets.json is damaged or from a newer")
            );
            assert_eq!(std::fs::read_to_string(presets.path.unwrap()).unwrap(), text);
        }
    }
}
