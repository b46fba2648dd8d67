//! Decodes the streams of a file one after another, without FFmpeg.

use std::io;

use super::contents::{Contents, Stream};
use super::decoder::Decoder;
use super::pcm::Pcm;
use super::refusal::{NO_SAMPLES, Refusal};
use super::source::{Format, Source};

pub struct Streams {
    current: Box<dyn Source>,
    waiting: std::vec::IntoIter<Stream>,
    stated_length: Option<u64>,
    is_damaged: bool,
}

fn open(stream: Stream) -> Result<Box<dyn Source>, Refusal> {
    Ok(match stream {
        Stream::Pcm(layout, samples) => Box::new(Pcm { layout, samples }),
        Stream::Coded(coded) => Box::new(Decoder::open(coded)?),
    })
}

impl Streams {
    /// Opens every stream once, so that FFmpeg gets the whole file if any part needs it.
    pub fn open(contents: Contents) -> Result<Self, Refusal> {
        let (mut streams, mut is_damaged) = (contents.streams.into_iter(), false);
        let current = open(streams.next().ok_or_else(|| Refusal::Final(NO_SAMPLES.into()))?)?;
        let (mut stated_length, mut waiting) = (current.stated_length(), Vec::new());
        for stream in streams {
            match open(stream.clone()) {
                Ok(later) if later.format() == current.format() => {
                    stated_length =
                        stated_length.zip(later.stated_length()).map(|(a, b)| a.saturating_add(b));
                    waiting.push(stream);
                }
                Ok(_) => {
                    return Err(Refusal::unsupported(
                        "a sample rate or a channel count that changes midway",
                    ));
                }
                Err(refusal @ Refusal::Unsupported { .. }) => return Err(refusal),
                Err(_) => is_damaged = true,
            }
        }
        Ok(Self { current, waiting: waiting.into_iter(), stated_length, is_damaged })
    }
}

impl Source for Streams {
    fn format(&self) -> Format {
        self.current.format()
    }

    fn stated_length(&self) -> Option<u64> {
        self.stated_length
    }

    fn read(&mut self, block: &mut Vec<f32>) -> io::Result<()> {
        self.current.read(block)?;
        while block.is_empty()
            && let Some(stream) = self.waiting.next()
        {
            self.is_damaged |= self.current.is_damaged();
            let next = open(stream).ok().filter(|next| next.format() == self.format());
            self.current =
                next.ok_or_else(|| io::Error::other("the file changed while it was read"))?;
            self.current.read(block)?;
        }
        Ok(())
    }

    fn is_damaged(&self) -> bool {
        self.is_damaged || self.current.is_damaged()
    }
}
