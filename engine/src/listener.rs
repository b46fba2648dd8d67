//! Hops of audio to activations: the front end, the ConvNet, and the tuner that steers them.

use crate::decode::History;
use crate::ensemble::Parts;
use crate::front::tuning::Tuner;
use crate::front::{FrontEnd, HOP, level};
use crate::models::convnet::{Activations, ConvNet, STREAMS};
use crate::setup::Weights;
use crate::{Error, Settings, Setup};

/// After this many hops of digital silence every note has ended, and the ConvNet can rest.
const HOPS_TO_REST: u32 = 100;

pub struct Listener {
    front_end: FrontEnd,
    convnet: ConvNet,
    /// What `convnet` was loaded from.
    weights: Weights,
    parts: Option<Parts>,
    tuner: Tuner,
    tuning_hz: f32,
    silent_hops: u32,
    /// Which of the ConvNet's streams had the last frame.
    turn: usize,
    pub history: History,
    /// Spares the ConvNet the frames that only Live needs: a third of its work.
    pub only_aligned: bool,
}

impl Listener {
    pub fn new(settings: &Settings, setup: &Setup) -> Result<Self, Error> {
        let (tuning_hz, weights) = (setup.tuning_hz(settings), setup.weights(settings));
        let mut listener = Self {
            front_end: FrontEnd::new(tuning_hz),
            convnet: ConvNet::new(weights.bytes())?,
            weights,
            parts: None,
            tuner: Tuner::default(),
            tuning_hz,
            silent_hops: 0,
            turn: 0,
            history: History::default(),
            only_aligned: false,
        };
        listener.adapt(settings, setup).map(|()| listener)
    }

    /// Returns to the state of a new listener.
    pub fn clear(&mut self) -> Result<(), Error> {
        self.front_end.clear(self.tuning_hz);
        (self.tuner, self.history, self.silent_hops, self.turn) = Default::default();
        self.parts.iter_mut().for_each(Parts::clear);
        self.convnet.clear()
    }

    /// Loads only what has changed.
    pub fn adapt(&mut self, settings: &Settings, setup: &Setup) -> Result<(), Error> {
        let (tuning_hz, weights) = (setup.tuning_hz(settings), setup.weights(settings));
        if weights != self.weights {
            (self.convnet, self.weights) = (ConvNet::new(weights.bytes())?, weights);
        }
        match (&mut self.parts, settings.ensemble) {
            (Some(parts), Some(ensemble)) => parts.adapt(ensemble, settings, setup.without),
            (None, Some(ensemble)) => {
                self.parts = Some(Parts::new(ensemble, settings, setup.without)?)
            }
            (_, None) => self.parts = None,
        }
        if tuning_hz != self.tuning_hz {
            (self.tuning_hz, self.tuner) = (tuning_hz, Tuner::default());
            self.front_end.retune(tuning_hz);
        }
        Ok(())
    }

    pub fn found_tuning_hz(&self) -> f32 {
        self.front_end.a4_hz()
    }

    /// The bank that is sharp in pitch, or nothing while resting.
    pub fn spectrum_db(&self) -> &[f32] {
        if self.silent_hops > HOPS_TO_REST { &[] } else { &self.front_end.spectrum_db()[0] }
    }

    /// Adds a frame to `history`.
    pub fn push(&mut self, hop: &[f32; HOP]) -> Result<(), Error> {
        let is_silent = hop.iter().all(|sample| *sample == 0.0);
        self.silent_hops = if is_silent { self.silent_hops.saturating_add(1) } else { 0 };
        if self.silent_hops > HOPS_TO_REST {
            self.front_end.rest();
            *self.history.advance() = Activations::SILENT;
            return Ok(());
        }
        self.turn = (self.turn + 1) % STREAMS;
        let is_spare = self.turn == 0 && self.convnet.is_interleaved && self.parts.is_none();
        let features = self.front_end.push(hop);
        let heard = if is_spare && self.only_aligned {
            self.convnet.skip(&features);
            self.history.coast()
        } else {
            let heard = self.history.advance();
            self.convnet.step(&features, heard)?;
            heard
        };
        (heard.is_spare, heard.reference_db) = (is_spare, features.reference_db);
        heard.loudness_db = 10.0 * level::power(hop).max(1e-10).log10();
        if let Some(parts) = &mut self.parts {
            parts.push(hop, heard)?;
        }
        if !is_spare {
            self.follow_tuning();
        }
        Ok(())
    }

    fn follow_tuning(&mut self) {
        let analysed_cents = 1200.0 * (self.front_end.a4_hz() / self.tuning_hz).log2();
        let sounding = &self.history.ago(0).sounding[0];
        if let Some(cents) =
            self.tuner.listen(self.front_end.spectrum_db(), analysed_cents, sounding)
        {
            self.front_end.retune(self.tuning_hz * (cents / 1200.0).exp2());
        }
    }
}
