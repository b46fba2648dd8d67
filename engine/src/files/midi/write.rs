//! Writes a performance as a Standard MIDI File.

use std::collections::BTreeSet;
use std::io::{self, Write};

use midly::{Format, Header, MetaMessage, MidiMessage, TrackEvent, TrackEventKind};

use super::conductor::{Conductor, TICKS_PER_QUARTER};
use super::parse::SUSTAIN_PEDAL;
use crate::Settings;
use crate::notation::{Hand, Note, Performance};

const LONGEST_DELTA_TICKS: u64 = (1 << 28) - 1;

/// A note or a press of the pedal, in ticks.
#[derive(Clone, Copy)]
struct Span {
    /// The MIDI channel, counted from 0.
    channel: u8,
    start: u64,
    end: u64,
}

#[derive(Clone, Copy)]
struct Strike {
    span: Span,
    key: u8,
    velocity: u8,
    track: usize,
}

pub fn write(
    performance: &Performance,
    conductor: &Conductor,
    title: &str,
    settings: &Settings,
    out: &mut impl Write,
) -> io::Result<()> {
    let span = |channel: u8, seconds: [f64; 2]| {
        let [start, end] = seconds.map(|seconds| conductor.tick_at(seconds));
        Span { channel: channel.clamp(1, 16) - 1, start, end }
    };
    let name = |name: &'static str| TrackEventKind::Meta(MetaMessage::TrackName(name.as_bytes()));
    let mut openings = vec![vec![TrackEventKind::Meta(MetaMessage::TrackName(title.as_bytes()))]];

    let instruments = settings.ensemble.as_ref().map_or(&[][..], |ensemble| ensemble.instruments());
    for (part, instrument) in instruments.iter().enumerate() {
        let message = MidiMessage::ProgramChange { program: instrument.program().into() };
        let channel = (settings.channel_of(part).clamp(1, 16) - 1).into();
        openings.push(vec![name(instrument.name()), TrackEventKind::Midi { channel, message }]);
    }
    let hands = performance.hands.as_ref().filter(|_| instruments.is_empty());
    if hands.is_some() {
        openings.extend([vec![name("Right hand")], vec![name("Left hand")]]);
    }
    let track_of = |index: usize, note: &Note| match hands.map(|hands| hands[index]) {
        Some(Hand::Right) => 1,
        Some(Hand::Left) => 2,
        None => (0..instruments.len())
            .find(|part| settings.channel_of(*part) == note.channel)
            .map_or(0, |part| part + 1),
    };

    let strikes =
        without_overlaps(performance.notes.iter().enumerate().map(|(index, note)| Strike {
            span: span(note.channel, [note.onset_seconds, note.end_seconds]),
            key: note.note.min(127),
            velocity: note.velocity.clamp(1, 127),
            track: track_of(index, note),
        }));
    let mut presses: Vec<_> = (performance.merged_pedal().iter())
        .map(|press| span(press.channel, [press.down_seconds, press.up_seconds]))
        .collect();
    presses.retain(|press| press.end > press.start);

    let tracks = openings.iter().enumerate().map(|(index, opening)| {
        // A DAW gives each track an instrument of its own, so both hands need the pedal.
        let has_pedal = hands.is_some() == (index > 0);
        let strikes = strikes.iter().filter(|strike| strike.track == index);
        let mut timed: Vec<_> = opening.iter().map(|kind| (0, *kind)).collect();
        if index == 0 {
            timed.extend(conductor.events().map(|(at, event)| (at, TrackEventKind::Meta(event))));
        }
        track(timed, strikes, if has_pedal { &presses } else { &[] })
    });
    let format = if openings.len() == 1 { Format::SingleTrack } else { Format::Parallel };
    let header = Header::new(format, midly::Timing::Metrical(TICKS_PER_QUARTER.into()));
    midly::write_std(&header, &tracks.collect::<Vec<_>>(), out)
}

/// MIDI cannot hold one key down twice, so a note ends where the next on its key begins.
fn without_overlaps(strikes: impl Iterator<Item = Strike>) -> Vec<Strike> {
    let order = |strike: &Strike| ((strike.span.channel, strike.key), strike.span.start);
    let mut strikes: Vec<_> = strikes.collect();
    strikes.sort_by_key(order);
    strikes.dedup_by_key(|strike| order(strike));
    let mut next = None;
    for strike in strikes.iter_mut().rev() {
        let (key, start) = order(strike);
        let latest = next.filter(|(other, _)| *other == key).map_or(u64::MAX, |(_, start)| start);
        strike.span.end = strike.span.end.clamp(start.saturating_add(1), latest);
        next = Some((key, start));
    }
    strikes
}

/// Adds the notes and the pedal to a track's other events, which are `timed` in ticks.
fn track<'a, 's>(
    mut timed: Vec<(u64, TrackEventKind<'a>)>,
    strikes: impl Iterator<Item = &'s Strike>,
    presses: &[Span],
) -> Vec<TrackEvent<'a>> {
    let pedal = |value: u8| MidiMessage::Controller {
        controller: SUSTAIN_PEDAL.into(),
        value: value.into(),
    };
    let on_channel =
        |channel: u8, message| TrackEventKind::Midi { channel: channel.into(), message };
    // The pedal comes first within a tick, so that it sustains a key released in the same tick.
    let pedalling = presses.iter().map(|span| (*span, pedal(127), pedal(0)));
    let playing = strikes.map(|strike| {
        let (key, vel) = (strike.key.into(), strike.velocity.into());
        (
            strike.span,
            MidiMessage::NoteOn { key, vel },
            MidiMessage::NoteOff { key, vel: 64.into() },
        )
    });
    let mut channels = BTreeSet::new();
    for (Span { channel, start, end }, on, off) in pedalling.chain(playing) {
        timed.extend([(start, on_channel(channel, on)), (end, on_channel(channel, off))]);
        channels.insert(channel);
    }
    timed.sort_by_key(|(at, _)| *at);

    let last = timed.last().map_or(0, |(at, _)| *at);
    timed.extend(channels.into_iter().map(|channel| (last, on_channel(channel, pedal(0)))));
    timed.push((last, TrackEventKind::Meta(MetaMessage::EndOfTrack)));

    let (mut track, mut now) = (Vec::new(), 0);
    for (at, kind) in timed {
        while at - now > LONGEST_DELTA_TICKS {
            track.push(TrackEvent {
                delta: (LONGEST_DELTA_TICKS as u32).into(),
                kind: TrackEventKind::Meta(MetaMessage::Text(b"")),
            });
            now += LONGEST_DELTA_TICKS;
        }
        track.push(TrackEvent { delta: ((at - now) as u32).into(), kind });
        now = at;
    }
    track
}
