//! Decodes one compressed stream with Symphonia, and removes the encoder's delay.

use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::codecs::registry::CodecRegistry;
use symphonia::core::errors::Error as Fault;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::well_known as container;
use symphonia::core::formats::{FormatReader, Track, TrackType};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::packet::Packet;
use symphonia_adapter_libopus::OpusDecoder;

use super::codec;
use super::refusal::Refusal;
use super::source::{Format, Source};
use super::view::View;

/// Headers of lossy files can overstate the length by a packet or two.
const LENGTH_SLACK_SECONDS: f64 = 0.1;
/// Encoders disagree on whether an MP3's summary frame counts towards its length, so the length can
/// be off by one frame.
const MPEG_FRAME_SAMPLES: u64 = 1152;
/// A smaller gap between packets is only the encoder's rounding of their timestamps.
const SHORTEST_LOSS_SAMPLES: i64 = 512;
/// A gap is filled with at most some five seconds, since a damaged timestamp can have any value.
const LONGEST_FILLED_SAMPLES: i64 = 1 << 18;

/// A compressed stream, with what its container's header says about it.
#[derive(Clone)]
pub struct Coded {
    pub view: View,
    /// Whether the format was recognised. Otherwise Symphonia searches the stream for one.
    pub is_identified: bool,
    pub delay_seconds: Option<f64>,
    /// The total number of samples in the frames of an MP3 or MP2 stream.
    pub mpeg_samples: Option<u64>,
}

impl Coded {
    pub fn new(view: View) -> Self {
        Self { view, is_identified: true, delay_seconds: None, mpeg_samples: None }
    }
}

/// Lengths are in samples of one channel.
pub struct Decoder {
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: Track,
    format: Format,
    /// `open` decodes this block to learn the true format.
    first_block: Vec<f32>,
    last_block_length: usize,
    /// The expected timestamp of the next packet.
    next_start: Option<i64>,
    /// The count starts at the number of bytes, because a damaged index can repeat packets for
    /// ever.
    packets_left: u64,
    to_skip: u64,
    stated_length: Option<u64>,
    /// The start of the encoder's padding, if the codec does not trim the padding itself.
    padding_start: u64,
    length_read: u64,
    is_damaged: bool,
}

impl Decoder {
    pub fn open(coded: Coded) -> Result<Self, Refusal> {
        // Symphonia panics on some damaged files, and the plugin must not take its host down.
        catch_unwind(AssertUnwindSafe(|| Self::open_unguarded(coded)))
            .unwrap_or_else(|_| Err(Refusal::damaged("the decoder failed on it")))
    }

    fn open_unguarded(coded: Coded) -> Result<Self, Refusal> {
        let packets_left = coded.view.length;
        let mut reader = probe(coded.view, coded.is_identified, coded.mpeg_samples.is_some())?;
        let container = reader.format_info().long_name;
        let no_track = || Refusal::unsupported(format!("this kind of {container} file"));
        let track = reader.default_track(TrackType::Audio).ok_or_else(no_track)?.clone();
        let parameters = track.codec_params.as_ref().and_then(|codec| codec.audio());
        let mut parameters = parameters.ok_or_else(no_track)?.clone();
        let first = std::iter::from_fn(|| reader.next_packet().ok().flatten())
            .take(packets_left as usize)
            .find(|packet| packet.track_id == track.id);

        let stated_rate = f64::from(parameters.sample_rate.unwrap_or(0));
        let opus_delay = codec::take_opus_delay(&mut parameters);
        let stated_delay = coded
            .delay_seconds
            .or(opus_delay)
            .or_else(|| delay_before_zero(&*reader, &track, first.as_ref()?));
        let usual_delay = codec::usual_delay(&parameters);
        let mut codecs = CodecRegistry::new();
        symphonia::default::register_enabled_codecs(&mut codecs);
        codecs.register_audio_decoder::<OpusDecoder>();
        // MP3's own trimming would end the stream at a length that is out of date.
        let options = AudioDecoderOptions::default().gapless(usual_delay == 0);
        let decoder = codecs.make_audio_decoder(&parameters, &options).map_err(|_| {
            let unstated =
                if stated_delay.is_none() { usual_delay as f64 / stated_rate } else { 0.0 };
            Refusal::Unsupported {
                name: codec::name(&parameters),
                unstated_delay_seconds: unstated,
            }
        })?;

        let mut this = Self {
            reader,
            decoder,
            track,
            format: (0, 0),
            first_block: Vec::new(),
            last_block_length: 0,
            next_start: None,
            packets_left,
            to_skip: 0,
            stated_length: None,
            padding_start: u64::MAX,
            length_read: 0,
            is_damaged: false,
        };
        let mut block = Vec::new();
        let started = first.map_or(Ok(()), |packet| this.decode(&packet, &mut block));
        started.and_then(|()| this.fill(&mut block)).map_err(Refusal::damaged)?;
        if block.is_empty() {
            return Err(Refusal::damaged("none of its audio can be decoded"));
        }
        this.first_block = block;
        // An MP4's header cannot hold a rate above 65 kHz, so the decoder's rate is used.
        let samples = |seconds: f64| (seconds * f64::from(this.format.0)).round() as u64;
        this.to_skip = stated_delay.map_or(usual_delay, samples);
        let included_delay = coded.delay_seconds.map_or(0, samples);
        this.stated_length = this.track.num_frames.map(|all| all.saturating_sub(included_delay));
        if let Some(present) = coded.mpeg_samples {
            this.compare_with_summary(present.saturating_sub(this.to_skip));
        }
        Ok(this)
    }

    /// Keeps the length in an MP3's summary frame, unless the stream holds more frames than that.
    fn compare_with_summary(&mut self, present: u64) {
        let padding = u64::from(self.track.padding.unwrap_or(0));
        match self.stated_length {
            Some(stated) if present <= stated + padding + MPEG_FRAME_SAMPLES => {
                self.padding_start = stated
            }
            _ => self.stated_length = Some(present),
        }
    }

    /// Decodes packets until `block` has samples, or the stream ends.
    fn fill(&mut self, block: &mut Vec<f32>) -> io::Result<()> {
        while block.is_empty() && self.packets_left > 0 {
            self.packets_left -= 1;
            match self.reader.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track.id => {
                    self.decode(&packet, block)?
                }
                Ok(Some(_)) => {}
                Ok(None) => self.packets_left = 0,
                // Streams without a stated length end this way too.
                Err(Fault::IoError(cause)) if cause.kind() == ErrorKind::UnexpectedEof => {
                    self.packets_left = 0
                }
                Err(Fault::IoError(cause)) if cause.raw_os_error().is_some() => return Err(cause),
                Err(_) => (self.packets_left, self.is_damaged) = (0, true),
            }
        }
        Ok(())
    }

    fn decode(&mut self, packet: &Packet, block: &mut Vec<f32>) -> io::Result<()> {
        let lost = self.lost_before(packet);
        let Ok(audio) = self.decoder.decode(packet) else {
            // Silence replaces the packet, which keeps later notes in time.
            let (sample_rate, channels) = self.format;
            let counts_samples =
                self.track.time_base.is_some_and(|base| base.denom.get() == sample_rate);
            let length = if counts_samples {
                packet.dur.get().min(sample_rate.into()) as usize
            } else {
                self.last_block_length
            };
            block.resize(length * channels, 0.0);
            self.is_damaged = true;
            return Ok(());
        };
        let found = (audio.spec().rate(), audio.spec().channels().count());
        if self.format != (0, 0) && found != self.format {
            let cause = "the sample rate or the channels change midway; export it as WAV or FLAC";
            return Err(io::Error::other(cause));
        }
        (self.format, self.last_block_length) = (found, audio.frames());
        audio.copy_to_vec_interleaved(block);
        block.splice(..0, std::iter::repeat_n(0.0, lost * found.1));
        Ok(())
    }

    /// Returns how many samples are missing before `packet`. The FLAC and Ogg readers drop data
    /// that fails its checksum, which shows only in the next packet's timestamp.
    fn lost_before(&mut self, packet: &Packet) -> usize {
        let (container, start) = (self.reader.format_info().format, packet.pts.get());
        let end = start.saturating_add_unsigned(packet.block_dur().get());
        let gap = self.next_start.replace(end).map_or(0, |due| start.saturating_sub(due));
        let is_loss = matches!(container, container::FORMAT_ID_FLAC | container::FORMAT_ID_OGG)
            && gap > SHORTEST_LOSS_SAMPLES;
        self.is_damaged |= is_loss;
        if is_loss { gap.min(LONGEST_FILLED_SAMPLES) as usize } else { 0 }
    }

    fn read_unguarded(&mut self, block: &mut Vec<f32>) -> io::Result<()> {
        let channels = self.format.1;
        block.append(&mut self.first_block);
        loop {
            self.fill(block)?;
            let length = (block.len() / channels) as u64;
            let skipped = self.to_skip.min(length);
            let kept = (length - skipped).min(self.padding_start - self.length_read);
            block.drain(..skipped as usize * channels);
            block.truncate(kept as usize * channels);
            (self.to_skip, self.length_read) = (self.to_skip - skipped, self.length_read + kept);
            if kept > 0 || length == 0 {
                return Ok(());
            }
        }
    }
}

impl Source for Decoder {
    fn format(&self) -> Format {
        self.format
    }

    fn stated_length(&self) -> Option<u64> {
        self.stated_length
    }

    fn read(&mut self, block: &mut Vec<f32>) -> io::Result<()> {
        block.clear();
        catch_unwind(AssertUnwindSafe(|| self.read_unguarded(block))).unwrap_or_else(|_| {
            block.clear();
            (self.packets_left, self.is_damaged) = (0, true);
            Ok(())
        })
    }

    fn is_damaged(&self) -> bool {
        let slack = (LENGTH_SLACK_SECONDS * f64::from(self.format.0)) as u64;
        let is_short = self.stated_length.is_some_and(|stated| self.length_read + slack < stated);
        self.is_damaged || (self.packets_left == 0 && is_short)
    }
}

fn probe(view: View, is_identified: bool, is_mpeg: bool) -> Result<Box<dyn FormatReader>, Refusal> {
    let stream = MediaSourceStream::new(Box::new(view), Default::default());
    let probe = symphonia::default::get_probe();
    let reader = probe
        .probe(&Hint::new(), stream, Default::default(), Default::default())
        .map_err(|fault| match fault {
            Fault::Unsupported(_) if !is_identified => Refusal::Unknown,
            Fault::Unsupported(what) => Refusal::unsupported(format!("this file ({what})")),
            fault => Refusal::damaged(fault),
        })?;
    // Symphonia takes two MPEG frame headers in a row for MP3, and any large file has such a pair.
    let mpeg = [container::FORMAT_ID_MP1, container::FORMAT_ID_MP2, container::FORMAT_ID_MP3];
    if mpeg.contains(&reader.format_info().format) == is_mpeg {
        Ok(reader)
    } else {
        Err(Refusal::Unknown)
    }
}

/// Returns the delay in seconds that Matroska, CAF and MP3 state by starting before time zero. Ogg
/// is excluded, because Vorbis trims its own delay there.
fn delay_before_zero(reader: &dyn FormatReader, track: &Track, first: &Packet) -> Option<f64> {
    let (base, ticks) = (track.time_base?, first.pts.get());
    let is_delay = ticks < 0 && reader.format_info().format != container::FORMAT_ID_OGG;
    is_delay.then(|| -(ticks as f64) * f64::from(base.numer.get()) / f64::from(base.denom.get()))
}
