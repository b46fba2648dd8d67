//! One spectrum for each note of each instrument, as `models/templates.bin` holds them: in the order
//! of `Instrument::ALL` and then rising, a byte a bin.

use super::cqt::{BINS, BINS_PER_SEMITONE, FineCqt};
use super::instruments::Instrument;
use crate::shared::HOP;
use crate::shared::linear::normalise;

static SHIPPED: &[u8] = include_bytes!("../../../models/templates.bin");
/// Magnitudes are stored in decibel steps. 255 is the loudest bin, and 0 is silence.
const STEPS_PER_DB: f32 = 4.0;
/// The frames of a note that have its steady tone.
const STEADY_FRAMES: std::ops::Range<usize> = 12..80;
const COMPRESSION: f32 = 0.8;

/// Returns the magnitudes of one of the instrument's notes, which sum to one.
pub fn template(instrument: Instrument, note: u8) -> [f32; BINS] {
    let earlier = Instrument::ALL.iter().take_while(|other| **other != instrument);
    let row = earlier.map(|other| other.notes().len()).sum::<usize>()
        + usize::from(note - instrument.notes().start());
    let mut magnitudes = SHIPPED.as_chunks::<BINS>().0[row].map(|step| match step {
        0 => 0.0,
        _ => 10f32.powf(f32::from(step) / STEPS_PER_DB / 20.0),
    });
    as_distribution(&mut magnitudes);
    magnitudes
}

/// Compresses a spectrum, so that no one strong partial decides the fit, and makes it sum to one.
/// Returns the sum that it had.
pub fn as_distribution(magnitudes: &mut [f32; BINS]) -> f32 {
    *magnitudes = magnitudes.map(|magnitude| magnitude.powf(COMPRESSION));
    normalise(magnitudes)
}

/// Returns the bytes of the templates' file. `play` renders a second or more of one note, at the
/// engine's rate. A note that is silent gets the template of the one below, moved up.
pub fn make_templates(mut play: impl FnMut(Instrument, u8) -> Vec<f32>) -> Vec<u8> {
    let (mut cqt, mut bytes) = (FineCqt::new(440.0), Vec::new());
    for (instrument, note) in
        Instrument::ALL.iter().flat_map(|one| one.notes().map(|note| (*one, note)))
    {
        let (audio, mut sums) = (play(instrument, note), [0f32; BINS]);
        cqt.clear();
        for (frame, hop) in audio.as_chunks::<HOP>().0.iter().enumerate().take(STEADY_FRAMES.end) {
            cqt.push(hop);
            if STEADY_FRAMES.contains(&frame) {
                sums.iter_mut()
                    .zip(cqt.magnitudes())
                    .for_each(|(sum, magnitude)| *sum += magnitude);
            }
        }
        let loudest = sums.iter().copied().fold(0.0, f32::max);
        if loudest > 0.0 {
            bytes.extend(
                sums.map(|sum| (255.5 + STEPS_PER_DB * 20.0 * (sum / loudest).log10()) as u8),
            );
        } else {
            let below = bytes.len().saturating_sub(BINS);
            bytes.extend([0; BINS_PER_SEMITONE]);
            bytes.extend_from_within(below..below + BINS - BINS_PER_SEMITONE);
        }
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_note_of_every_instrument_has_a_template_with_its_fundamental() {
        for (instrument, note) in
            Instrument::ALL.iter().flat_map(|one| one.notes().map(|note| (*one, note)))
        {
            let (template, bin) =
                (template(instrument, note), usize::from(note - 31) * BINS_PER_SEMITONE);
            assert!((template.iter().sum::<f32>() - 1.0).abs() < 1e-3, "{instrument:?} {note}");
            assert!(template[bin] > template[bin - 2 * BINS_PER_SEMITONE], "{instrument:?} {note}");
        }
    }
}
