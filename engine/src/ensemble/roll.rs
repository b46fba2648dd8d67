//! Finds PLCA's own notes as the paper does, with a median filter, a threshold and a shortest
//! length.

use std::collections::VecDeque;

use crate::KEYS;
use crate::shared::activations::{AGES, Activations, SOUNDING_LAG};

const MEDIAN_STEPS: usize = 5;
const SHORTEST_FRAMES: usize = 4;
/// The delay from a note's onset until the window and the median filter let it through.
const DELAY_FRAMES: usize = 9;

#[derive(Default)]
pub struct Roll {
    /// Which keys were over the threshold, by step and newest first.
    loud: VecDeque<[bool; KEYS]>,
    /// Which keys were on after the median filter, by frame and newest first.
    on: VecDeque<[bool; KEYS]>,
}

impl Roll {
    /// Adds a step. Only booleans are needed, since a median passes a threshold when most of its
    /// values do.
    pub fn step(&mut self, loud: [bool; KEYS]) {
        self.loud.push_front(loud);
        self.loud.truncate(MEDIAN_STEPS);
    }

    pub fn newest(&self) -> [bool; KEYS] {
        std::array::from_fn(|key| {
            self.loud.iter().filter(|loud| loud[key]).count() > MEDIAN_STEPS / 2
        })
    }

    /// Replaces the ConvNet's notes with PLCA's. Call it once a frame.
    pub fn overwrite(&mut self, activations: &mut Activations) {
        self.on.push_front(self.newest());
        self.on.resize(AGES, [false; KEYS]);
        for key in 0..KEYS {
            let began = |ago: usize| {
                !self.on[ago + 1][key]
                    && (ago.saturating_sub(SHORTEST_FRAMES)..=ago).all(|at| self.on[at][key])
            };
            for (age, onsets) in activations.onset.iter_mut().enumerate() {
                onsets[key] = age.checked_sub(DELAY_FRAMES).is_some_and(began).into();
            }
            activations.sounding[0][key] = self.on[0][key].into();
            activations.sounding[1][key] = self.on[SOUNDING_LAG - DELAY_FRAMES][key].into();
        }
    }
}
