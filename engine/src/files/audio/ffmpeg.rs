//! Runs the `ffmpeg` on the path, for files that the built-in decoders cannot read.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use super::input::big_endian;
use super::pcm::{Encoding, Layout};
use super::refusal::Refusal;
use super::source::{Format, Source};

/// The formats that hold their own audio. Playlists and scripts are left out, because FFmpeg
/// would open the files and addresses that they name.
const SELF_CONTAINED: &str = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,dv,eac3,flac,flv,\
    iff,loas,matroska,mlp,mov,mp3,mpc,mpc8,mpeg,mpegts,mpegvideo,mxf,nistsphere,nut,ogg,oma,rm,shn,\
    sox,tak,truehd,tta,voc,w64,wav,wtv,wv,xwma";
/// FFmpeg writes Sun AU, which needs no seeking. The header has six 32-bit fields: a marker, the
/// offset of the samples, their length, their encoding, the rate and the channel count.
const HEADER_BYTES: usize = 24;
const LONGEST_STDERR_BYTES: u64 = 1 << 16;

pub struct Ffmpeg {
    process: Process,
    layout: Layout,
    is_damaged: bool,
}

struct Process {
    child: Child,
    output: ChildStdout,
    /// The error output goes to a file, because an unread pipe would fill up and block FFmpeg.
    stderr: File,
}

impl Ffmpeg {
    /// Starts FFmpeg on a file that was refused. The error is a message for the user.
    pub fn in_place_of(refusal: Refusal, path: &Path) -> Result<Self, String> {
        let delay_seconds = match refusal {
            Refusal::Final(cause) => return Err(cause),
            Refusal::Unsupported { unstated_delay_seconds, .. }
                if unstated_delay_seconds.is_finite() =>
            {
                unstated_delay_seconds
            }
            _ => 0.0,
        };
        let mut process = match Process::start(path) {
            Ok(process) => process,
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                return Err(refusal.explain(None));
            }
            Err(cause) => return Err(refusal.explain(Some(&cause.to_string()))),
        };
        match process.read_header(delay_seconds) {
            Some(layout) => Ok(Self { process, layout, is_damaged: false }),
            None => Err(refusal.explain(Some(&process.finish().unwrap_or_default()))),
        }
    }
}

impl Process {
    fn start(path: &Path) -> io::Result<Self> {
        // The prefix keeps FFmpeg from taking the name for an option or another protocol's address.
        let mut name = OsString::from("file:");
        name.push(std::path::absolute(path)?);
        let (mut command, stderr) = (Command::new("ffmpeg"), tempfile::tempfile()?);
        command
            .args(["-nostdin", "-loglevel", "error", "-protocol_whitelist", "file"])
            .args(["-format_whitelist", SELF_CONTAINED, "-i"])
            .arg(name)
            .args([
                "-map",
                "0:a:0",
                "-map_metadata",
                "-1",
                "-c:a",
                "pcm_f32be",
                "-f",
                "au",
                "pipe:1",
            ])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(stderr.try_clone()?);
        #[cfg(windows)]
        {
            const CREATE_NO_WINDOW: u32 = 0x0800_0000;
            std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
        }
        let mut child = command.spawn()?;
        let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        Ok(Self { child, output, stderr })
    }

    /// Reads the header, and skips the first `delay_seconds` of the samples.
    fn read_header(&mut self, delay_seconds: f64) -> Option<Layout> {
        let mut header = [0; HEADER_BYTES];
        self.output.read_exact(&mut header).ok().filter(|()| header.starts_with(b".snd"))?;
        let field = |index: usize| big_endian(&header, 4 * index, 4);
        let (sample_rate, channels) = (field(4)?, field(5)?);
        let delay = (delay_seconds * sample_rate as f64).round() as u64;
        let unwanted =
            field(1)?.checked_sub(HEADER_BYTES as u64)? + delay.checked_mul(4 * channels)?;
        io::copy(&mut (&mut self.output).take(unwanted), &mut io::sink()).ok()?;
        Some(Layout {
            sample_rate: sample_rate as u32,
            channels: channels as usize,
            encoding: Encoding::Float,
            sample_bytes: 4,
            is_big_endian: true,
        })
    }

    /// Waits for FFmpeg to exit. Returns its first error message, if it printed one or failed.
    fn finish(&mut self) -> Option<String> {
        let _ = io::copy(&mut self.output, &mut io::sink());
        // A host that reaps its own children leaves no status to read, which is no failure.
        let has_failed = self.child.wait().is_ok_and(|status| !status.success());
        let mut errors = Vec::new();
        let _ = self
            .stderr
            .rewind()
            .and_then(|()| (&self.stderr).take(LONGEST_STDERR_BYTES).read_to_end(&mut errors));
        let errors = String::from_utf8_lossy(&errors);
        // A line begins with the name and the memory address of the component that printed it.
        let first =
            errors.lines().next().map(|line| line.rsplit("] ").next().unwrap_or(line).trim());
        first.or(has_failed.then_some("it stopped without a word")).map(overhear_support::printable)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            let _ = self.child.kill().and_then(|()| self.child.wait());
        }
    }
}

impl Source for Ffmpeg {
    fn format(&self) -> Format {
        (self.layout.sample_rate, self.layout.channels)
    }

    fn stated_length(&self) -> Option<u64> {
        None
    }

    fn read(&mut self, block: &mut Vec<f32>) -> io::Result<()> {
        self.layout.read(&mut self.process.output, block)?;
        self.is_damaged |= block.is_empty() && self.process.finish().is_some();
        Ok(())
    }

    fn is_damaged(&self) -> bool {
        self.is_damaged
    }
}
