//! Note names. Middle C, MIDI note 60, is C4.

const NAMES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

/// Returns a MIDI note's name, such as `F#3`.
pub fn note_name(note: u8) -> String {
    format!("{}{}", NAMES[usize::from(note % 12)], i32::from(note / 12) - 1)
}

/// Reads a MIDI number, or a name such as `C4`, `f#2` or `Bb0`.
pub fn parse_note(text: &str) -> Option<u8> {
    let by_name = || {
        let (letter, rest) = text.trim().split_at_checked(1)?;
        let step = NAMES.iter().position(|name| name.eq_ignore_ascii_case(letter))? as i32;
        let sharp = rest.strip_prefix(['#', '♯']).map(|octave| (1, octave));
        let flat = rest.strip_prefix(['b', '♭']).map(|octave| (-1, octave));
        let (accidental, octave) = sharp.or(flat).unwrap_or((0, rest));
        u8::try_from(12 * (i32::from(octave.parse::<i8>().ok()?) + 1) + step + accidental).ok()
    };
    text.trim().parse().ok().or_else(by_name).filter(|note| *note <= 127)
}

/// Lists rising notes, and shortens each run of three or more to its ends: `A0 to B1, D4, D#4`.
pub fn note_runs(notes: &[u8]) -> String {
    let name = |run: &[u8]| match run {
        [first, _, .., last] => vec![format!("{} to {}", note_name(*first), note_name(*last))],
        _ => run.iter().copied().map(note_name).collect(),
    };
    notes.chunk_by(|a, b| a + 1 == *b).flat_map(name).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_numbers_are_read_back() {
        assert!((0..=127).all(|note| parse_note(&note_name(note)) == Some(note)));
        let read = ["C4", "bb0", " 21", "F♯2", "H2", "128", "é", ""].map(parse_note);
        assert_eq!(read, [Some(60), Some(22), Some(21), Some(42), None, None, None, None]);
    }
}
