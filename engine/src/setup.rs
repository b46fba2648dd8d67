//! The model and the profile that a transcription uses beside its settings.

use crate::shared::choices::Ablation;
use crate::{Error, Model, Pedal, Profile, Settings, ensemble};

/// A choice of model and profile. Start from `Setup::default()`, which is the shipped model and no
/// profile.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Setup {
    /// A model that replaces the shipped one.
    pub model: Option<Model>,
    /// The profile of the piano that is played. An ensemble ignores it.
    pub profile: Option<Profile>,
    pub(crate) ablation: Ablation,
}

impl Setup {
    /// Runs [`Settings::check`], and also refuses [`Pedal::Controller`] if the model has no pedal
    /// output.
    pub fn check(&self, settings: &Settings) -> Result<(), Error> {
        settings.check()?;
        if settings.pedal == Pedal::Controller && !self.model(settings).has_touch() {
            return Err(Error::Unsupported(
                "the model is on contract 1, and hears no pedal to send as a controller; set the \
                 pedal to notes, or use a model on contract 2"
                    .into(),
            ));
        }
        Ok(())
    }

    pub(crate) fn model(&self, settings: &Settings) -> Model {
        let shipped = if settings.ensemble.is_some() { ensemble::model } else { Model::piano };
        self.model.clone().unwrap_or_else(shipped)
    }

    pub(crate) fn profile(&self, settings: &Settings) -> Option<&Profile> {
        self.profile.as_ref().filter(|_| settings.ensemble.is_none())
    }

    /// Returns the profile's tuning if the setting is at its default, and otherwise the setting.
    pub(crate) fn tuning_hz(&self, settings: &Settings) -> f32 {
        let is_default = settings.tuning_hz == Settings::default().tuning_hz;
        self.profile(settings).filter(|_| is_default).map_or(settings.tuning_hz, Profile::tuning_hz)
    }
}
