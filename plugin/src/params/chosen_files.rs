//! The model and the profile that the user has chosen. A project stores their paths.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use nice_plug::params::persist::PersistentField;
use overhear_engine::{Error, Model, Profile, Setup};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::Value;

const VERSION: u32 = 1;

/// A chosen file. It stays chosen if it cannot be loaded, so that the project can load it later.
#[derive(Clone)]
pub struct Chosen<T> {
    pub path: PathBuf,
    pub loaded: Result<T, String>,
}

impl<T: Clone> Chosen<T> {
    pub fn open(path: PathBuf, open: fn(&Path) -> Result<T, Error>) -> Self {
        Self { loaded: open(&path).map_err(|error| error.to_string()), path }
    }

    fn usable(chosen: &Option<Self>) -> Option<T> {
        chosen.as_ref()?.loaded.clone().ok()
    }

    fn stored(chosen: &Option<Self>) -> Option<String> {
        chosen.as_ref().map(|chosen| chosen.path.to_string_lossy().into_owned())
    }
}

#[derive(Clone, Default)]
pub struct Files {
    pub model: Option<Chosen<Model>>,
    pub profile: Option<Chosen<Profile>>,
    /// The state that a newer version saved. It is saved again until the user chooses a file.
    unreadable: Option<Value>,
}

impl Files {
    pub fn setup(&self) -> Setup {
        let mut setup = Setup::default();
        (setup.model, setup.profile) = (Chosen::usable(&self.model), Chosen::usable(&self.profile));
        setup
    }

    pub fn problem(&self) -> Option<&String> {
        let of_model = self.model.as_ref().and_then(|chosen| chosen.loaded.as_ref().err());
        of_model.or(self.profile.as_ref().and_then(|chosen| chosen.loaded.as_ref().err()))
    }
}

/// The files, shared by the main thread, the editor and the worker. No file is read under the lock.
#[derive(Clone, Default)]
pub struct ChosenFiles {
    files: Arc<Mutex<Files>>,
    /// Counts the changes, so that the worker can follow them without the lock.
    revision: Arc<AtomicU64>,
}

impl ChosenFiles {
    pub fn files(&self) -> Files {
        self.files.lock().clone()
    }

    pub fn revision(&self) -> u64 {
        self.revision.load(Relaxed)
    }

    pub fn change(&self, change: impl FnOnce(&mut Files)) {
        let mut files = self.files.lock();
        files.unreadable = None;
        change(&mut files);
        self.revision.fetch_add(1, Relaxed);
    }

    /// Returns the revision and its setup, or `None` if another thread holds the lock. A `failure`
    /// marks the chosen model as unusable, so that the shipped model replaces it.
    pub fn try_setup(&self, failure: Option<&str>) -> Option<(u64, Setup)> {
        let mut files = self.files.try_lock()?;
        let in_use = files.model.as_mut().filter(|chosen| chosen.loaded.is_ok());
        if let Some((chosen, cause)) = in_use.zip(failure) {
            chosen.loaded = Err(format!("{}: {cause}", chosen.path.display()));
            self.revision.fetch_add(1, Relaxed);
        }
        Some((self.revision(), files.setup()))
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    model: Option<String>,
    profile: Option<String>,
}

impl PersistentField<'_, Value> for ChosenFiles {
    fn set(&self, value: Value) {
        let loaded = match Stored::deserialize(&value) {
            Ok(Stored { version: VERSION, model, profile }) => Files {
                model: model.map(|path| Chosen::open(path.into(), Model::open)),
                profile: profile.map(|path| Chosen::open(path.into(), Profile::open)),
                ..Files::default()
            },
            _ => Files {
                unreadable: Some(value).filter(|value| !value.is_null()),
                ..Files::default()
            },
        };
        self.change(|files| *files = loaded);
    }

    fn map<F: Fn(&Value) -> R, R>(&self, with: F) -> R {
        let Files { model, profile, unreadable, .. } = self.files();
        let stored = Stored {
            version: VERSION,
            model: Chosen::stored(&model),
            profile: Chosen::stored(&profile),
        };
        with(&unreadable.unwrap_or_else(|| serde_json::to_value(stored).unwrap_or_default()))
    }
}
