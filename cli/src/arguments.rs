//! Defines the flags, and converts them to the engine's settings.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Args, Parser, Subcommand, ValueEnum};
use overhear_engine::files::AudioReader;
use overhear_engine::{Decoder, Ensemble, Pedal, Settings, Timing, parse_note};
use overhear_support::{has_extension, printable};

use crate::notation::Notation;
use crate::part::Part;

/// This help template puts a command's examples before its flags.
const HELP: &str = "{about}\n\n{before-help}{usage-heading} {usage}\n\n{all-args}{after-help}";
const EXAMPLES: &str = "\
Examples:
  overhear transcribe take.wav                     writes take.mid beside it
  overhear transcribe takes/ -o midi/              transcribes every recording in a folder
  overhear transcribe take.wav --pedal controller  writes the sustain pedal as CC64
  overhear transcribe lesson.wav --passages        writes a file for each passage
  overhear transcribe take.wav --tempo 96 --quantize 1/16 --split-hands
  overhear transcribe take.wav --tempo auto        finds the beats, bars and key
  overhear transcribe take.wav -o take.musicxml    writes sheet music";
const CONVERT_EXAMPLES: &str = "\
Examples:
  overhear convert take.mid -o take.musicxml
  overhear convert take.mid -o bars.mid --tempo auto --quantize 1/16
  overhear convert take.mid -o take.mxl --metre 3/4 --key Eb --tempo-near 140";
const CALIBRATE_EXAMPLES: &str = "\
Examples:
  overhear calibrate keys.wav -o upright.profile
  overhear transcribe take.wav --profile upright.profile";
const RESEARCH: &str = "For research";

#[derive(Parser)]
#[command(name = "overhear", version, about, help_template = HELP, before_help = EXAMPLES)]
#[command(after_help = "`overhear transcribe --help` lists the flags.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

impl Arguments {
    /// Reads the command line, or exits with a message. A recording in place of a command gets a tip.
    pub fn read() -> Self {
        Self::try_parse().unwrap_or_else(|mut error| {
            if let (ErrorKind::InvalidSubcommand, Some(ContextValue::String(word))) =
                (error.kind(), error.get(ContextKind::InvalidSubcommand))
                && (Path::new(word).exists()
                    || has_extension(word.as_ref(), AudioReader::EXTENSIONS))
            {
                let quote = if word.contains(' ') { "\"" } else { "" };
                let tip =
                    format!("to get its notes, run: overhear transcribe {quote}{word}{quote}");
                let tips = ContextValue::StyledStrs(vec![printable(tip).into()]);
                error.insert(ContextKind::Suggested, tips);
            }
            error.exit()
        })
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Writes the notes of recordings as MIDI, CSV or a score
    #[command(help_template = HELP, before_help = EXAMPLES)]
    Transcribe(TranscribeRequest),
    /// Writes a MIDI file's notes as a score, or as MIDI or CSV with new bars
    #[command(help_template = HELP, before_help = CONVERT_EXAMPLES)]
    Convert(ConvertRequest),
    /// Learns a piano from a recording of its keys, for `transcribe --profile`
    #[command(help_template = HELP, before_help = CALIBRATE_EXAMPLES)]
    Calibrate(CalibrateRequest),
}

#[derive(Clone, Copy, ValueEnum)]
enum TimingFlag {
    /// Places each note at its onset
    Aligned,
    /// Places each note where the plugin would send it
    Live,
}

#[derive(Clone, Copy, ValueEnum)]
enum DecoderFlag {
    /// A threshold on the ConvNet's probabilities
    Threshold,
    /// A hidden Markov model for each key
    Hmm,
    /// A plain beam search over the RNN-NADE prior
    Beam,
    /// A hashed beam search over the RNN-NADE prior
    Hashed,
}

#[derive(Clone, Copy, ValueEnum)]
enum PedalFlag {
    /// A note lasts as long as it sounds
    Notes,
    /// A note ends with its key, and the pedal is written as CC64
    Controller,
}

#[derive(Clone, Copy, PartialEq)]
pub enum VelocityGain {
    Decibels(f32),
    /// The gain is chosen for each recording, from its notes.
    Auto,
}

/// A fixed velocity, or `None` for the played velocity.
#[derive(Clone, Copy)]
struct Velocity(Option<u8>);

/// A channel's index, or `None` for the mix of all channels.
#[derive(Clone, Copy)]
struct InputChannel(Option<usize>);

#[derive(Args)]
pub struct Input {
    /// The piano's A4; the actual tuning is tracked within 45 cents of this
    #[arg(long, value_name = "HZ", default_value_t = Settings::default().tuning_hz)]
    tuning: f32,
    /// The channel to listen to: `mix`, `left`, `right`, or a channel's number from 1
    #[arg(long, value_name = "CHANNEL", default_value = "mix", value_parser = input_channel)]
    input_channel: InputChannel,
}

impl Input {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        (settings.tuning_hz, settings.input_channel) = (self.tuning, self.input_channel.0);
        settings
    }
}

#[derive(Args)]
pub struct CalibrateRequest {
    /// A recording of each key struck once, rising from A0, about a second apart; missing keys are
    /// filled in
    #[arg(value_name = "KEYS")]
    pub keys: PathBuf,
    /// The profile to write
    #[arg(short, long, value_name = "PROFILE")]
    pub output: PathBuf,
    /// A recording of the quietest note to expect [default: judged from each recording's loudness]
    #[arg(long, value_name = "NOTE")]
    pub softest: Option<PathBuf>,
    #[command(flatten)]
    pub input: Input,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct ConvertRequest {
    /// A MIDI file; its own beats and bar lines are not used to find new ones
    #[arg(value_name = "FILE")]
    pub file: PathBuf,
    /// The .musicxml, .mxl, .mid or .csv file to write
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    #[command(flatten, next_help_heading = "Bars, grid and hands")]
    pub notation: Notation,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct TranscribeRequest {
    /// WAV, AIFF, CAF, FLAC, MP3, M4A, Ogg, Opus, whatever FFmpeg reads, or a folder of them
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// A .mid, .csv, .musicxml or .mxl file for one input, a folder for several [default: beside
    /// each input]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// How the sustain pedal is written
    #[arg(long, default_value = "notes")]
    pedal: PedalFlag,
    /// The sensitivity, from 0 to 1; higher values find softer notes, and more false ones
    #[arg(long, default_value_t = Settings::default().sensitivity)]
    sensitivity: f32,
    /// Raises or lowers played velocities, as if the recording were this much louder; `auto`
    /// makes each recording's median note mezzo forte
    #[arg(long, value_name = "DB", default_value = "0", value_parser = velocity_gain)]
    pub velocity_gain: VelocityGain,
    #[command(flatten, next_help_heading = "Parts of a recording")]
    pub part: Part,
    #[command(flatten, next_help_heading = "Bars, grid and hands")]
    pub notation: Notation,
    #[command(flatten, next_help_heading = "The instrument")]
    input: Input,
    /// The lowest key to listen for, by name or MIDI number (middle C is C4, or 60)
    #[arg(long, help_heading = "The instrument", value_name = "NOTE", default_value = "A0", value_parser = note)]
    lowest_note: u8,
    /// The highest key to listen for
    #[arg(long, help_heading = "The instrument", value_name = "NOTE", default_value = "C8", value_parser = note)]
    highest_note: u8,
    /// The recorded piano's profile, from `overhear calibrate`
    #[arg(long, help_heading = "The instrument", conflicts_with = "instruments")]
    pub profile: Option<PathBuf>,
    /// Listens for these instruments in place of a piano, and writes a track for each: violin,
    /// viola, cello, guitar, flute, oboe, clarinet, saxophone, bassoon, trumpet, horn
    #[arg(long, help_heading = "The instrument", value_name = "NAME,...")]
    #[arg(conflicts_with = "split_hands")]
    instruments: Option<Ensemble>,
    /// Transposes every note, by up to 48 semitones up or down
    #[arg(long, help_heading = "The MIDI notes", value_name = "SEMITONES", default_value_t = 0)]
    transpose: i8,
    /// The MIDI channel, from 1 to 16
    #[arg(long, help_heading = "The MIDI notes", default_value_t = 1)]
    channel: u8,
    /// The notes' velocity: `played`, or a fixed value from 1 to 127
    #[arg(long, help_heading = "The MIDI notes", default_value = "played", value_parser = velocity)]
    velocity: Velocity,
    /// Extends shorter notes to this length
    #[arg(long, help_heading = "The MIDI notes", value_name = "MS", default_value_t = Settings::default().shortest_note_ms)]
    shortest_note: f32,
    /// Where notes are placed in time
    #[arg(long, help_heading = RESEARCH, default_value = "aligned")]
    timing: TimingFlag,
    /// A model of your own, in place of the shipped one: a bundle's folder, or an ONNX file
    #[arg(long, help_heading = RESEARCH, value_name = "PATH")]
    pub model: Option<PathBuf>,
    /// The decoder that chooses notes from the model's probabilities
    #[arg(long, help_heading = RESEARCH, default_value = "hashed")]
    decoder: DecoderFlag,
    /// The weight of the prior in the decoder's score, from 0 to 1.5
    #[arg(long, help_heading = RESEARCH, value_name = "WEIGHT", default_value_t = Settings::default().prior_weight)]
    prior_weight: f32,
    /// The number of hypotheses that the search keeps, from 1 to 128; it makes no measurable
    /// difference to the default decoder and model
    #[arg(long, help_heading = RESEARCH, value_name = "WIDTH", default_value_t = Settings::default().beam_width)]
    beam_width: usize,
}

impl TranscribeRequest {
    /// Returns `--output` if it names a folder.
    pub fn output_folder(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| {
            self.part.passages
                || self.files.len() > 1
                || self.files.iter().any(|input| input.is_dir())
                || path.is_dir()
                || path.to_string_lossy().ends_with(std::path::is_separator)
        })
    }

    pub fn settings(&self) -> Settings {
        let mut settings = self.input.settings();
        settings.ensemble = self.instruments;
        settings.timing = match self.timing {
            TimingFlag::Aligned => Timing::Aligned,
            TimingFlag::Live => Timing::Live,
        };
        settings.decoder = match self.decoder {
            DecoderFlag::Threshold => Decoder::Threshold,
            DecoderFlag::Hmm => Decoder::Hmm,
            DecoderFlag::Beam => Decoder::Beam,
            DecoderFlag::Hashed => Decoder::Hashed,
        };
        settings.pedal = match self.pedal {
            PedalFlag::Notes => Pedal::Notes,
            PedalFlag::Controller => Pedal::Controller,
        };
        settings.sensitivity = self.sensitivity;
        settings.lowest_note = self.lowest_note;
        settings.highest_note = self.highest_note;
        settings.transpose = self.transpose;
        settings.channel = self.channel;
        settings.fixed_velocity = self.velocity.0;
        if let VelocityGain::Decibels(gain_db) = self.velocity_gain {
            settings.velocity_gain_db = gain_db;
        }
        settings.shortest_note_ms = self.shortest_note;
        settings.prior_weight = self.prior_weight;
        settings.beam_width = self.beam_width;
        settings
    }
}

fn note(text: &str) -> Result<u8, &'static str> {
    parse_note(text).ok_or("use a name such as C4, F#2 or Bb0, or a MIDI number up to 127")
}

fn velocity(text: &str) -> Result<Velocity, &'static str> {
    match text {
        "played" => Ok(Velocity(None)),
        _ => text
            .parse()
            .map(|fixed| Velocity(Some(fixed)))
            .map_err(|_| "use `played`, or a number from 1 to 127"),
    }
}

fn velocity_gain(text: &str) -> Result<VelocityGain, &'static str> {
    match text {
        "auto" => Ok(VelocityGain::Auto),
        _ => text
            .parse()
            .map(VelocityGain::Decibels)
            .map_err(|_| "use `auto`, or a number of decibels"),
    }
}

fn input_channel(text: &str) -> Result<InputChannel, &'static str> {
    Ok(InputChannel(match text {
        "mix" => None,
        "left" => Some(0),
        "right" => Some(1),
        _ => Some(
            text.parse::<NonZeroUsize>()
                .map_err(|_| "use `mix`, `left`, `right`, or a number from 1")?
                .get()
                - 1,
        ),
    }))
}
