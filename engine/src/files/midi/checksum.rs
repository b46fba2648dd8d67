//! Embeds a checksum in a MIDI file, so that the command can recognise its own unchanged output.

/// The start of a sequencer-specific meta event at tick 0, with the ID for non-commercial use and
/// our name. Eight hexadecimal digits follow it.
const EVENT: &[u8] = b"\x00\xff\x7f\x11\x7dOverhear";
/// The offsets of the first track's length and first event, in a file from `write`.
const TRACK_LENGTH_AT: usize = 18;
const EVENTS_AT: usize = 22;

/// Inserts a checksum of the rest of the file before the first event. `file` must come from
/// `write`.
pub fn add(file: &mut Vec<u8>) {
    let added = EVENT.len() + digits(&[]).len();
    if let Some(length) = file[TRACK_LENGTH_AT..].first_chunk_mut() {
        *length = (u32::from_be_bytes(*length) + added as u32).to_be_bytes();
    }
    let event = [EVENT, digits(file).as_bytes()].concat();
    file.splice(EVENTS_AT..EVENTS_AT, event);
}

/// Returns whether `file` is byte for byte as `add` left it.
pub fn is_valid(file: &[u8]) -> bool {
    let check = || {
        let (header, events) = file.split_at_checked(EVENTS_AT)?;
        let (stated, events) = events.strip_prefix(EVENT)?.split_first_chunk::<8>()?;
        Some(stated == digits(&[header, events].concat()).as_bytes())
    };
    check() == Some(true)
}

fn digits(bytes: &[u8]) -> String {
    format!("{:08x}", crc32fast::hash(bytes))
}
