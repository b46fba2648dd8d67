//! Finds the bars of each passage in a file, for `--tempo auto`.

use std::ops::Range;

use overhear_engine::Error;
use overhear_engine::notation::{
    BarFinder, Bars, Corrections, NoBars, Note, PAUSE_SECONDS, PedalPress, Performance, Quantizer,
    Tempo, TempoMap, fill_bars, passages,
};
use overhear_support::clock;

/// What the user is told about a file's bars.
#[derive(Default)]
pub struct Remarks {
    /// A line for each passage that has bars. Each begins with a line break.
    pub details: String,
    pub warnings: Vec<String>,
}

pub struct Following {
    /// Ranges that cover all the notes, with their bars.
    pub passages: Vec<(Range<usize>, Bars)>,
    /// The ranges in which no beat was found. Their bars have an arbitrary tempo.
    unmeasured: Vec<Range<usize>>,
    pub remarks: Remarks,
}

impl Following {
    /// `keys` must be in order of onset. Notes without a pulse get the tempo of the first passage
    /// that has one, or else the `plain` tempo.
    pub fn find(
        keys: &Performance,
        corrections: &Corrections,
        plain: Tempo,
    ) -> Result<Self, Error> {
        let (mut remarks, mut found) = (Remarks::default(), Vec::new());
        let mut downbeats = corrections.downbeat_seconds.clone();
        let (groups, mut presses) = (groups(keys), keys.pedal.clone().unwrap_or_default());
        PedalPress::merge(&mut presses);
        let pedals: Vec<_> = presses.chunk_by(|a, b| a.channel == b.channel).collect();
        for (range, is_passage) in &groups {
            let passage = excerpt(&keys.notes[range.clone()], &pedals);
            let [first, last] = [passage.notes.first(), passage.notes.last()]
                .map(|note| note.map_or(0.0, |note| note.onset_seconds));
            let reach = first - PAUSE_SECONDS / 2.0..last + PAUSE_SECONDS / 2.0;
            let mut own = corrections.clone();
            own.downbeat_seconds = downbeats.extract_if(.., |time| reach.contains(time)).collect();
            let finder = BarFinder::new(&passage);
            let is_wanted = *is_passage || groups.len() == 1;
            let bars = if is_wanted { finder.bars(&own) } else { Err(NoBars::TooFewNotes) };
            let place = format!("{} to {}", clock(first, 1), clock(last, 1));
            match &bars {
                Ok(bars) => remarks.details += &format!("\n  {place}: {}", describe(bars)),
                Err(cause @ NoBars::LongMetre) => {
                    return Err(Error::Unsupported(format!("{cause}; give a number as --tempo")));
                }
                Err(cause) if is_wanted && !range.is_empty() => remarks.warnings.push(format!(
                    "{place}: {cause}, so the plain timing is kept; --tempo-near sets a beat to follow"
                )),
                Err(_) => {}
            }
            found.push(bars.map_err(|_| corrections.key.unwrap_or(finder.key())));
        }
        let ignored =
            |time| format!("no passage is played at the --downbeat of {time} s, so it is ignored");
        remarks.warnings.extend(downbeats.into_iter().map(ignored));

        let first_key = found.iter().flatten().next().map(Bars::key);
        let (mut ranges, mut unmeasured) = (Vec::new(), Vec::new());
        for ((range, is_passage), bars) in groups.into_iter().zip(found) {
            unmeasured.extend(bars.is_err().then(|| range.clone()));
            let stray_key = first_key.filter(|_| !is_passage);
            ranges.push((range, bars.map_err(|own_key| stray_key.unwrap_or(own_key))));
        }
        Ok(Self { passages: fill_bars(&keys.notes, ranges, plain)?, unmeasured, remarks })
    }

    /// Quantises the passages that have a beat, and leaves the others as they were played.
    pub fn quantize(&self, performance: &mut Performance, quantizer: Quantizer, map: &TempoMap) {
        let played = performance.clone();
        performance.quantize_on(quantizer, map);
        for range in &self.unmeasured {
            performance.notes[range.clone()].copy_from_slice(&played.notes[range.clone()]);
        }
        if self.unmeasured.len() == self.passages.len() {
            performance.pedal = played.pedal;
        }
    }
}

/// Divides all the notes into at least one range, and says whether each is a passage. The others
/// hold the stray notes between the passages.
fn groups(keys: &Performance) -> Vec<(Range<usize>, bool)> {
    let notes = keys.notes.iter().zip(keys.sounding_ends());
    let (mut groups, mut end) = (Vec::new(), 0);
    for passage in passages(notes.map(|(note, end_seconds)| Note { end_seconds, ..*note })) {
        groups.extend((end < passage.start).then_some((end..passage.start, false)));
        end = passage.end;
        groups.push((passage, true));
    }
    groups.extend((end < keys.notes.len() || end == 0).then_some((end..keys.notes.len(), false)));
    groups
}

/// Returns the notes with the presses of the pedal under them. Each channel's presses are in order.
fn excerpt(notes: &[Note], pedals: &[&[PedalPress]]) -> Performance {
    let start = notes.first().map_or(0.0, |first| first.onset_seconds);
    let end = notes.iter().map(|note| note.end_seconds).fold(start, f64::max);
    let presses = pedals.iter().flat_map(|presses| {
        let from_start = &presses[presses.partition_point(|press| press.up_seconds < start)..];
        from_start.iter().take_while(|press| press.down_seconds <= end)
    });
    let mut passage = Performance::new(notes.to_vec());
    passage.pedal = Some(presses.copied().collect());
    passage
}

fn describe(bars: &Bars) -> String {
    let (metre, tempo) = (bars.metre(), bars.quarters_per_minute());
    let downbeat = bars.beats().find(|beat| beat.is_downbeat).map_or(0.0, |beat| beat.seconds);
    format!("{metre} at {tempo:.0} BPM in {}, first downbeat at {downbeat:.2} s", bars.key())
}
