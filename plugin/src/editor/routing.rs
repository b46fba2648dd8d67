//! The "Route it in your DAW" dialog, a summary of `docs/routing.md`.

use egui::{Context, Grid, Id, Modal};

use super::{theme, widgets};

const HOSTS: [(&str, &str); 8] = [
    (
        "Ableton Live",
        "On a MIDI track, set MIDI From to this track and then to Overhear. Set Monitor to In. Live merges all MIDI channels into one.",
    ),
    ("Bitwig Studio", "Put an instrument after Overhear, or a Note Receiver on another track."),
    ("REAPER", "Put an instrument after Overhear, or add a MIDI send. Use Record: output (MIDI)."),
    ("FL Studio", "Give Overhear's output port and the instrument's input port the same number."),
    (
        "Cubase",
        "Choose Overhear as an instrument track's input. Turn ASIO-Guard off to play live. Constrain Delay Compensation switches Overhear off in Aligned.",
    ),
    ("Studio One", "Choose Overhear as an instrument track's input. Keep Dropout Protection low."),
    (
        "Ardour",
        "Turn Strict I/O off, then connect this track's MIDI output to a MIDI track. To record while you play, right-click that track and choose Alignment > Align With Existing Material, or Aligned notes land 0.3 s late. For audio that is already on the track, leave it on Automatic.",
    ),
    ("Logic Pro", "Run the standalone, and record from its MIDI port, which is named Overhear."),
];

const STANDALONE: [(&str, &str); 4] = [
    ("macOS, Linux", "Choose the port named Overhear as a MIDI track's input."),
    ("JACK", "Connect overhear:midi_output to a MIDI track, or choose that track under MIDI port."),
    (
        "Windows",
        "Make a loopback port named Overhear, with loopMIDI for one, and record from that.",
    ),
    ("Afterwards", "Under Take, save a MIDI file and drop it on a track."),
];

pub fn show(context: &Context, is_open: &mut bool, is_standalone: bool) {
    if !*is_open {
        return;
    }
    let modal = Modal::new(Id::unique("routing")).frame(theme::card()).show(context, |ui| {
        ui.set_width(640.0);
        ui.heading("Route it in your DAW");
        let (lead, ways) = match is_standalone {
            true => ("To your DAW, Overhear is a MIDI keyboard.", &STANDALONE[..]),
            false => ("Put Overhear on the piano's audio track, turn monitoring on, and send its notes onward.", &HOSTS[..]),
        };
        ui.label(widgets::quiet(lead));
        ui.add_space(8.0);
        Grid::new("hosts").max_col_width(520.0).spacing([18.0, 4.0]).show(ui, |ui| {
            for &(host, steps) in ways {
                ui.colored_label(theme::ACCENT, host);
                ui.label(steps);
                ui.end_row();
            }
        });
        ui.add_space(8.0);
        ui.button("Close").clicked()
    });
    *is_open = !modal.inner && !modal.should_close();
}
