//! Tests `--instruments` and the plugin's Ensemble source.

use midly::{MetaMessage, MidiMessage, TrackEventKind};
use overhear_engine::files::Note;
use overhear_engine::{Settings, Timing};
use overhear_host::play;
use overhear_host::synthetic::{in_turn, winds};

use crate::common::*;

/// Returns four chords, with a channel for each voice from the top down. No note is a partial of
/// another, because in sine waves the lower note would mask it completely.
fn chorale() -> Vec<Note> {
    let voices = [[74, 76, 72, 71], [67, 69, 65, 64], [60, 62, 59, 57], [52, 53, 50, 48]];
    let voice = |(channel, notes)| {
        in_turn(notes, 0.7).into_iter().map(move |note| Note { channel, ..note })
    };
    (1..).zip(voices).flat_map(voice).collect()
}

fn f1_by_channel(found: &[Note], tolerance_seconds: f64) -> f64 {
    let of = |notes: &[Note], channel| {
        Vec::from_iter(notes.iter().copied().filter(|note| note.channel == channel))
    };
    (1..=4)
        .map(|channel| f1(&of(&chorale(), channel), &of(found, channel), tolerance_seconds))
        .sum::<f64>()
        / 4.0
}

#[test]
fn each_instrument_gets_a_named_track_with_its_program_and_never_the_drum_channel() {
    let folder = tempfile::tempdir().unwrap();
    write_wav(&folder.path().join("a.wav"), &winds(&chorale()));
    succeed(&mut transcribe(
        folder.path(),
        ["a.wav", "--instruments", "Violin, clarinet,saxophone,bassoon", "--channel", "8"],
    ));
    let bytes = std::fs::read(folder.path().join("a.mid")).unwrap();
    let file = midly::Smf::parse(&bytes).unwrap();
    assert_eq!((file.header.format, file.tracks.len()), (midly::Format::Parallel, 5));
    let wanted = [
        ("violin", 8, 40, 74),
        ("clarinet", 9, 71, 67),
        ("saxophone", 11, 66, 60),
        ("bassoon", 12, 70, 52),
    ];
    for (track, (name, channel, program, first_note)) in file.tracks[1..].iter().zip(wanted) {
        let (channel, message) =
            ((channel - 1).into(), MidiMessage::ProgramChange { program: program.into() });
        assert_eq!(track[0].kind, TrackEventKind::Meta(MetaMessage::TrackName(name.as_bytes())));
        assert_eq!(track[1].kind, TrackEventKind::Midi { channel, message });
        let is_first = matches!(track[2].kind, TrackEventKind::Midi { channel: on, message: MidiMessage::NoteOn { key, .. } } if on == channel && key == first_note);
        assert!(is_first, "{name}: {:?}", track[2]);
    }
}

#[test]
fn an_unknown_instrument_is_refused_with_a_list_of_the_known_ones() {
    let folder = tempfile::tempdir().unwrap();
    for (names, reason) in [
        ("violin,kazoo", "\"kazoo\"; the known ones are violin, viola"),
        ("", "the known ones"),
        (&["oboe"; 16].join(","), "at most 15"),
    ] {
        let run = transcribe(folder.path(), ["a.wav", "--instruments", names]).output().unwrap();
        assert!(run.status.code() == Some(2) && stderr(&run).contains(reason), "{}", stderr(&run));
    }
}

#[test]
fn the_plugin_sends_each_instrument_on_its_channel_as_the_engine_does() {
    let (audio, mut settings) = (winds(&chorale()), Settings::default());
    settings.ensemble = "violin,clarinet,saxophone,bassoon".parse().ok();
    for (name, timing, tolerance_seconds) in
        [("Aligned", Timing::Aligned, 0.05), ("Live", Timing::Live, 0.1)]
    {
        let mut plugin = plugin(&[("Source", "Ensemble"), ("Timing", name)]);
        plugin.activate(audio.setup(32, true)).unwrap();
        let sent = play(&mut plugin, &audio, || 32, false).unwrap().notes;
        settings.timing = timing;
        assert_eq!(f1(&transcribed(&audio, settings), &sent, 0.003), 100.0);
        assert!(f1_by_channel(&sent, tolerance_seconds) > 80.0, "{name}: {sent:?}");
    }
}
