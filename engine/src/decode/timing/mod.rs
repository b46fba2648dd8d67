//! The two ways of trading delay for certainty: Live and Aligned.

pub mod aligned;
pub mod live;
mod rules;

use aligned::{Aligned, AlignedOnsets};
use live::{Live, LiveOnsets};
pub use rules::{Moment, OnsetFinder, Scheduler, Thresholds};

use crate::Timing;

pub fn rules(timing: Timing) -> (Box<dyn OnsetFinder>, &'static dyn Scheduler) {
    match timing {
        Timing::Live => (Box::<LiveOnsets>::default(), &Live),
        Timing::Aligned => (Box::<AlignedOnsets>::default(), &Aligned),
    }
}
