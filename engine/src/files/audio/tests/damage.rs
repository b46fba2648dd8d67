use rand::{RngExt, SeedableRng};

use super::*;

const TRIALS: usize = 150;
/// An intact file of this size needs about 1 MB, and Symphonia reads ahead by up to 4 MB.
const MOST_MEMORY_BYTES: u64 = 24 << 20;

/// Overwrites bytes near chunk names, where lengths and counts lie, mostly with extreme values.
fn damage(bytes: &mut Vec<u8>, random: &mut impl RngExt) {
    let is_name = |at: &usize| bytes[*at..].iter().take(4).all(u8::is_ascii_alphabetic);
    let edges = (0..bytes.len()).filter(|at| *at < 1500 || at + 1500 > bytes.len());
    let names: Vec<_> = edges.filter(is_name).chain([0]).collect();
    for _ in 0..random.random_range(1..4) {
        let near = names[random.random_range(0..names.len())].saturating_sub(4);
        let value = [0, 1, 0x7f, 0x80, 0xff, random.random()][random.random_range(0..6)];
        let (at, width) = (near + random.random_range(0..32), 1 << random.random_range(0..4));
        bytes.iter_mut().skip(at).take(width).for_each(|byte| *byte = value);
    }
    if random.random_bool(0.2) {
        bytes.truncate(random.random_range(1..bytes.len()));
    }
}

/// Returns the number of values that were decoded, or `None` if the file was refused.
fn read_all(path: &Path) -> Option<usize> {
    let (mut streams, mut block) = (open_without_ffmpeg(path)?, Vec::new());
    let mut count = 0;
    while streams.read(&mut block).is_ok() && !block.is_empty() {
        assert!(block.len().is_multiple_of(streams.format().1));
        count += block.len();
        assert!(count < 100 * RATE as usize, "{path:?} does not end");
    }
    Some(count)
}

#[test]
fn a_damaged_header_causes_no_panic_no_hang_and_no_large_allocation() {
    let Some(folder) = Folder::with_ffmpeg() else { return };
    let lines = [
        "-t 0.1 plain.wav",
        "-t 0.1 -c:a pcm_s24le -ac 3 -rf64 always extensible.wav",
        "-t 0.1 -c:a adpcm_ms adpcm.wav",
        "-t 0.1 -c:a libmp3lame mp3.wav",
        "-t 0.1 a.w64",
        "-t 0.1 a.aiff",
        "-t 0.1 -c:a pcm_f32be float.aiff",
        "-t 0.1 a.caf",
        "-t 0.1 -c:a alac alac.caf",
        "-t 0.1 a.m4a",
        "-t 0.1 -c:a libopus -strict -2 -movflags faststart opus.mp4",
        "-t 0.1 a.mp3",
        "-t 0.1 a.aac",
        "-t 0.1 a.opus",
        "-t 0.1 a.flac",
        "-t 0.1 -c:a aac a.mkv",
    ];
    let mut random = rand_pcg::Pcg64::seed_from_u64(0);
    for (line, whole) in lines.into_iter().zip(folder.encoded(lines)) {
        let mut opened = 0;
        for trial in 0..TRIALS {
            let mut bytes = whole.repeat(1 + usize::from(trial % 5 == 0));
            damage(&mut bytes, &mut random);
            let path = folder.write("damaged", &bytes);
            let memory =
                allocation_counter::measure(|| opened += usize::from(read_all(&path).is_some()));
            assert!(memory.bytes_max < MOST_MEMORY_BYTES, "{line}, trial {trial}: {memory:?}");
        }
        assert!(opened > 0, "{line}: no trial reached the audio");
    }
}
