//! Overhear in a window of its own, between a microphone and a MIDI port.

fn main() -> std::process::ExitCode {
    overhear_plugin::standalone::run()
}
