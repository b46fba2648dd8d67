//! Owns the engine: loads it, gives it the chosen files, and replaces it when it fails.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use overhear_engine::{Error, Observer, Pedal, Settings, Transcriber};

use crate::bridge::Format;
use crate::params::chosen_files::ChosenFiles;
use crate::shared::Shared;

/// How soon an engine that could not load is tried again.
const RETRY_AFTER: Duration = Duration::from_secs(5);
const FRAME_SECONDS: f64 = 0.01;

pub struct Supervisor {
    format: Format,
    settings: Settings,
    files: ChosenFiles,
    /// The revision of the chosen files that the engine has.
    files_revision: u64,
    shared: Arc<Shared>,
    engine: Option<Transcriber>,
    /// Whether the engine has had every sample of this epoch. Otherwise its clock would be wrong.
    is_in_sync: bool,
    has_failed: bool,
    retry_at: Instant,
}

impl Supervisor {
    pub fn new(
        format: Format,
        settings: Settings,
        files: ChosenFiles,
        shared: Arc<Shared>,
    ) -> Self {
        let mut supervisor = Self {
            format,
            settings,
            files,
            files_revision: 0,
            shared,
            engine: None,
            is_in_sync: false,
            has_failed: false,
            retry_at: Instant::now(),
        };
        supervisor.catch_failure(Self::load);
        supervisor
    }

    /// Whether `load_files_if_due` has work to do, which takes tens of milliseconds.
    pub fn has_files_to_load(&self) -> bool {
        match self.engine {
            Some(_) => self.files.revision() != self.files_revision,
            None => Instant::now() >= self.retry_at,
        }
    }

    /// Returns whether there is a new engine, which starts with the next epoch.
    pub fn load_files_if_due(&mut self) -> bool {
        let had_engine = self.engine.is_some();
        if self.has_files_to_load() {
            self.catch_failure(if had_engine { Self::load_files } else { Self::load });
        }
        !had_engine && self.engine.is_some()
    }

    /// Whether an engine has been lost since the last call.
    pub fn take_failure(&mut self) -> bool {
        std::mem::take(&mut self.has_failed)
    }

    pub fn samples_to_next_frame(&self) -> u64 {
        let engine = self.engine.as_ref().filter(|_| self.is_in_sync);
        engine.map_or(self.format.samples(FRAME_SECONDS), Transcriber::samples_to_next_frame)
    }

    pub fn set_settings(&mut self, settings: Settings) {
        self.settings = settings;
        self.with_engine(|engine| engine.set_settings(for_engine(settings)));
        self.update_warning();
    }

    pub fn start_epoch(&mut self) {
        self.is_in_sync = self.engine.is_some();
    }

    pub fn skip_rest_of_epoch(&mut self) {
        self.is_in_sync = false;
    }

    pub fn process(&mut self, interleaved: &[f32], out: &mut impl Observer) {
        self.catch_failure(|this| {
            #[cfg(test)]
            if let Some(sabotage) = { this.shared.sabotage.lock().take() } {
                sabotage();
            }
            let engine = this.engine.as_mut().filter(|_| this.is_in_sync);
            engine.map_or(Ok(()), |engine| engine.process(interleaved, out))
        });
    }

    /// Ends the epoch, and gives its last notes unless some of it was skipped.
    pub fn finish(&mut self, out: &mut impl Observer) {
        let is_in_sync = self.is_in_sync;
        self.with_engine(|engine| if is_in_sync { engine.finish(out) } else { engine.reset() });
    }

    fn load(&mut self) -> Result<(), Error> {
        let mut engine = Transcriber::new(
            self.format.sample_rate,
            self.format.channels,
            for_engine(self.settings),
        )?;
        engine.keep_aligned(true);
        self.engine = Some(engine);
        *self.shared.fault.lock() = None;
        self.load_files()
    }

    fn load_files(&mut self) -> Result<(), Error> {
        let files = self.files.files();
        self.files_revision = files.revision;
        self.engine.as_mut().map_or(Ok(()), |engine| engine.set_setup(files.setup()))?;
        self.update_warning();
        Ok(())
    }

    fn update_warning(&self) {
        let lacks_pedal = self.engine.as_ref().is_some_and(|engine| !engine.hears_pedal());
        let refusal = (self.settings.pedal == Pedal::Controller && lacks_pedal)
            .then(|| self.files.files().setup().check(&self.settings).err());
        *self.shared.warning.lock() = refusal.flatten().map(|error| error.to_string());
    }

    fn with_engine(&mut self, job: impl FnOnce(&mut Transcriber) -> Result<(), Error>) {
        self.catch_failure(|this| this.engine.as_mut().map_or(Ok(()), job));
    }

    /// After an error or a panic the engine is dropped, and the cause is shown until a new one has loaded.
    fn catch_failure(&mut self, job: impl FnOnce(&mut Self) -> Result<(), Error>) {
        let fault = match catch_unwind(AssertUnwindSafe(|| job(self))) {
            Ok(Ok(())) => return,
            Ok(Err(error)) => {
                if let Error::Model(_) = error {
                    self.files.reject_model(&error.to_string());
                }
                error.to_string()
            }
            Err(_) => "the engine stopped on an internal error, and will start again".to_owned(),
        };
        *self.shared.fault.lock() = Some(fault);
        self.is_in_sync = false;
        if self.engine.take().is_some() {
            self.has_failed = true;
        } else {
            self.retry_at = Instant::now() + RETRY_AFTER;
        }
    }
}

/// The engine gives both forms of the pedal whatever is set, and the router chooses. Asked for
/// `Controller` with a model that has no pedal, the engine would refuse to run at all.
fn for_engine(mut settings: Settings) -> Settings {
    settings.pedal = Pedal::Notes;
    settings
}
