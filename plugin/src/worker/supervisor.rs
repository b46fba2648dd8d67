//! Owns the engine: loads it, gives it the chosen files, and replaces it when it fails.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use overhear_engine::runtime;
use overhear_engine::{Error, Observer, Pedal, Settings, Setup, Transcriber};

use crate::bridge::Format;
use crate::params::chosen_files::ChosenFiles;
use crate::shared::health::Health;

/// The delay before retrying an engine that failed to load.
const RETRY_AFTER: Duration = Duration::from_secs(5);
const FRAME_SECONDS: f64 = 0.01;

pub struct Supervisor {
    format: Format,
    settings: Settings,
    files: ChosenFiles,
    /// The revision and setup of the chosen files that the engine is using.
    setup: (u64, Setup),
    /// The error of the user's model, kept until it has been stored in `files`.
    model_failure: Option<String>,
    /// Loads ONNX Runtime for an ensemble, while the engine continues with the piano model.
    runtime_loader: Option<JoinHandle<()>>,
    /// Copies of `Health::fault` and `Health::warning`, which `publish` writes there.
    fault: Option<String>,
    warning: Option<String>,
    is_published: bool,
    health: Arc<Health>,
    engine: Option<Transcriber>,
    /// Whether the engine has received every sample of this epoch. Otherwise its clock is wrong.
    is_in_sync: bool,
    has_failed: bool,
    retry_at: Instant,
}

impl Supervisor {
    pub fn new(
        format: Format,
        settings: Settings,
        files: ChosenFiles,
        health: Arc<Health>,
    ) -> Self {
        let mut supervisor = Self {
            format,
            settings,
            setup: (files.revision(), files.files().setup()),
            files,
            model_failure: None,
            runtime_loader: None,
            fault: None,
            warning: None,
            is_published: false,
            health,
            engine: None,
            is_in_sync: false,
            has_failed: false,
            retry_at: Instant::now(),
        };
        supervisor.catch_failure(Self::load);
        supervisor
    }

    /// Returns whether `load_files_if_due` has work to do, which takes tens of milliseconds.
    pub fn has_files_to_load(&self) -> bool {
        match self.engine {
            Some(_) => {
                self.files.revision() != self.setup.0
                    || self.runtime_loader.as_ref().is_some_and(JoinHandle::is_finished)
            }
            None => Instant::now() >= self.retry_at,
        }
    }

    /// Returns whether there is a new engine, which starts with the next epoch.
    pub fn load_files_if_due(&mut self) -> bool {
        let had_engine = self.engine.is_some();
        if self.has_files_to_load()
            && let Some(setup) = self.files.try_setup(self.model_failure.as_deref())
        {
            (self.setup, self.model_failure) = (setup, None);
            self.runtime_loader.take_if(|loader| loader.is_finished());
            self.catch_failure(if had_engine { Self::load_files } else { Self::load });
        }
        !had_engine && self.engine.is_some()
    }

    /// Returns whether the engine has failed since the last call.
    pub fn take_failure(&mut self) -> bool {
        std::mem::take(&mut self.has_failed)
    }

    pub fn samples_to_next_frame(&self) -> u64 {
        let engine = self.engine.as_ref().filter(|_| self.is_in_sync);
        engine.map_or(self.format.samples(FRAME_SECONDS), Transcriber::samples_to_next_frame)
    }

    pub fn set_settings(&mut self, settings: Settings, is_bounce: bool) {
        let before = std::mem::replace(&mut self.settings, settings);
        if before.ensemble.is_some() != settings.ensemble.is_some() {
            self.retry_at = Instant::now();
        }
        // Unpacking the runtime can take a second. Only a bounce has time to wait for it.
        let needs_runtime = settings.ensemble.is_some() && !runtime::is_loaded();
        let can_wait = is_bounce || self.engine.is_none();
        if needs_runtime && !can_wait && self.runtime_loader.is_none() {
            let loader = std::thread::Builder::new().name("overhear-runtime".into());
            self.runtime_loader = loader.spawn(|| _ = runtime::load()).ok();
        }
        let settings = self.engine_settings();
        self.with_engine(|engine| engine.set_settings(settings));
        self.update_warning();
    }

    /// Shows the fault and the warning in the editor. Returns false if the editor holds their locks.
    pub fn publish(&mut self) -> bool {
        if !self.is_published
            && let Some(mut fault) = self.health.fault.try_lock()
            && let Some(mut warning) = self.health.warning.try_lock()
        {
            (*fault, *warning) = (self.fault.clone(), self.warning.clone());
            self.is_published = true;
        }
        self.is_published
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
            if let Some(injected_fault) = { this.health.injected_fault.lock().take() } {
                injected_fault();
            }
            let engine = this.engine.as_mut().filter(|_| this.is_in_sync);
            engine.map_or(Ok(()), |engine| engine.process(interleaved, out))
        });
    }

    /// Ends the epoch, and outputs its last notes unless some of its samples were skipped.
    pub fn finish(&mut self, out: &mut impl Observer) {
        let is_in_sync = self.is_in_sync;
        self.with_engine(|engine| if is_in_sync { engine.finish(out) } else { engine.reset() });
    }

    /// Returns the settings with `Pedal::Notes`. The engine reports both forms of the pedal anyway,
    /// and the router chooses. `Controller` would make the engine reject a model without a pedal.
    fn engine_settings(&self) -> Settings {
        let mut settings = self.settings;
        settings.pedal = Pedal::Notes;
        settings.ensemble.take_if(|_| self.runtime_loader.is_some());
        settings
    }

    fn load(&mut self) -> Result<(), Error> {
        let Format { sample_rate, channels, .. } = self.format;
        let mut engine = Transcriber::new(sample_rate, channels, self.engine_settings())?;
        engine.keep_aligned(true);
        (self.engine, self.fault) = (Some(engine), None);
        self.load_files()
    }

    fn load_files(&mut self) -> Result<(), Error> {
        let settings = self.engine_settings();
        if let Some(engine) = &mut self.engine {
            engine.set_setup(self.setup.1.clone())?;
            engine.set_settings(settings)?;
        }
        self.update_warning();
        Ok(())
    }

    fn update_warning(&mut self) {
        let lacks_pedal = self.engine.as_ref().is_some_and(|engine| !engine.hears_pedal());
        let refusal = (self.settings.pedal == Pedal::Controller && lacks_pedal)
            .then(|| self.setup.1.check(&self.settings).err());
        self.warning = refusal.flatten().map(|error| error.to_string());
        self.is_published = false;
        self.publish();
    }

    fn with_engine(&mut self, job: impl FnOnce(&mut Transcriber) -> Result<(), Error>) {
        self.catch_failure(|this| this.engine.as_mut().map_or(Ok(()), job));
    }

    /// Runs `job`. An error or a panic drops the engine, and is shown until a new one has loaded.
    fn catch_failure(&mut self, job: impl FnOnce(&mut Self) -> Result<(), Error>) {
        let fault = match catch_unwind(AssertUnwindSafe(|| job(self))) {
            Ok(Ok(())) => return,
            Ok(Err(error)) => {
                if let Error::Model(_) = error {
                    self.model_failure = Some(error.to_string());
                }
                error.to_string()
            }
            Err(_) => "the engine stopped on an internal error, and will start again".to_owned(),
        };
        (self.fault, self.is_published, self.is_in_sync) = (Some(fault), false, false);
        self.publish();
        if self.engine.take().is_some() {
            self.has_failed = true;
        } else {
            self.retry_at = Instant::now() + RETRY_AFTER;
        }
    }
}

impl Drop for Supervisor {
    /// Joins the loader thread, since the host may unload the library next.
    fn drop(&mut self) {
        let _ = self.runtime_loader.take().map(JoinHandle::join);
    }
}
