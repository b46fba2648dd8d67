//! The driver for ALSA, Core Audio and WASAPI, built on `cpal`.

use std::sync::Arc;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, ErrorKind, FromSample, SampleFormat, SizedSample, StreamConfig, SupportedBufferSize,
};
use overhear_plugin::Priority;

use super::driver::{Callback, Direction, Driver, MISSING, Stream, StreamFormat};
use super::health::Health;
use crate::choices::Device;

const TIMEOUT: Option<Duration> = Some(Duration::from_secs(2));
/// Audio is converted in chunks of this many samples per channel.
const CHUNK_SAMPLES: usize = 4096;

pub struct Native(cpal::Host);

fn describe(device: &cpal::Device) -> Option<Device> {
    Some(Device {
        id: device.id().ok()?.id().into(),
        name: device.description().ok()?.name().into(),
    })
}

fn cause(error: cpal::Error) -> String {
    match error.kind() {
        ErrorKind::DeviceBusy => "is in use by another program".into(),
        ErrorKind::DeviceNotAvailable => MISSING.into(),
        ErrorKind::PermissionDenied => "is not allowed by the system's settings".into(),
        _ => format!("could not be opened ({})", error.to_string().trim_end_matches('.')),
    }
}

impl Native {
    pub fn new() -> Self {
        Self(cpal::default_host())
    }

    fn cpal_default(&self, direction: Direction) -> Option<cpal::Device> {
        match direction {
            Direction::Input => self.0.default_input_device(),
            Direction::Output => self.0.default_output_device(),
        }
    }

    fn devices(&self, direction: Direction) -> impl Iterator<Item = cpal::Device> {
        let has_direction = move |device: &cpal::Device| match direction {
            Direction::Input => device.supports_input(),
            Direction::Output => device.supports_output(),
        };
        self.0.devices().into_iter().flatten().filter(has_direction)
    }

    fn find(
        &self,
        wanted: &Device,
        direction: Direction,
    ) -> Result<(cpal::Device, cpal::SupportedStreamConfig), String> {
        let is_wanted =
            |device: &cpal::Device| describe(device).is_some_and(|one| one.id == wanted.id);
        let default = self.cpal_default(direction).filter(is_wanted);
        let device = default.or_else(|| self.devices(direction).find(is_wanted)).ok_or(MISSING)?;
        let config = match direction {
            Direction::Input => device.default_input_config(),
            Direction::Output => device.default_output_config(),
        };
        Ok((device, config.map_err(cause)?))
    }
}

impl Driver for Native {
    /// `cpal` enables WASAPI's sample rate conversion for outputs only.
    fn takes_other_rates(&self, direction: Direction) -> bool {
        !cfg!(windows) || direction == Direction::Output
    }

    fn list(&self, direction: Direction) -> Vec<Device> {
        self.devices(direction).filter_map(|device| describe(&device)).collect()
    }

    fn default_device(&self, direction: Direction) -> Option<Device> {
        describe(&self.cpal_default(direction)?)
    }

    fn format(
        &self,
        device: &Device,
        direction: Direction,
        asked: u32,
    ) -> Result<StreamFormat, String> {
        let (_, config) = self.find(device, direction)?;
        let buffer_samples = match *config.buffer_size() {
            SupportedBufferSize::Range { min, max } => asked.max(min).min(max),
            SupportedBufferSize::Unknown => asked,
        };
        Ok(StreamFormat {
            sample_rate: config.sample_rate(),
            channels: config.channels(),
            buffer_samples,
        })
    }

    fn open(
        &self,
        device: &Device,
        format: StreamFormat,
        callback: Callback,
    ) -> Result<Stream, String> {
        let is_input = matches!(callback, Callback::Input(_));
        let (device, own) =
            self.find(device, if is_input { Direction::Input } else { Direction::Output })?;
        let build = match own.sample_format() {
            SampleFormat::F32 => build::<f32>,
            SampleFormat::F64 => build::<f64>,
            SampleFormat::I32 => build::<i32>,
            SampleFormat::I24 => build::<cpal::I24>,
            SampleFormat::I16 => build::<i16>,
            SampleFormat::U16 => build::<u16>,
            SampleFormat::U8 => build::<u8>,
            other => return Err(format!("has samples of type {other}, which Overhear cannot use")),
        };
        let health = Arc::<Health>::default();
        let stream = build(&device, format, callback, health.clone()).map_err(cause)?;
        stream.play().map_err(cause)?;
        Ok(Stream { health, _running: Box::new(stream) })
    }
}

fn build<T: SizedSample + FromSample<f32>>(
    device: &cpal::Device,
    format: StreamFormat,
    callback: Callback,
    health: Arc<Health>,
) -> Result<cpal::Stream, cpal::Error>
where
    f32: FromSample<T>,
{
    let StreamFormat { sample_rate, channels, buffer_samples } = format;
    let config =
        StreamConfig { channels, sample_rate, buffer_size: BufferSize::Fixed(buffer_samples) };
    let its_health = health.clone();
    let on_error = move |error: cpal::Error| match error.kind() {
        ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated => its_health.mark_gone(),
        _ => its_health.mark_error(),
    };
    let mut chunk = vec![0f32; CHUNK_SAMPLES * usize::from(channels)];
    // ALSA's callback thread starts at normal priority.
    let mut needs_priority = cfg!(target_os = "linux");
    let mut begin_block = move || {
        health.mark_audio();
        if std::mem::take(&mut needs_priority) {
            Priority::of_this_thread().set_raised(true);
        }
    };
    match callback {
        Callback::Input(mut hear) => {
            let on_audio = move |audio: &[T], _: &_| {
                begin_block();
                for audio in audio.chunks(chunk.len()) {
                    chunk.iter_mut().zip(audio).for_each(|(to, from)| *to = from.to_sample());
                    hear(&chunk[..audio.len()]);
                }
            };
            device.build_input_stream(config, on_audio, on_error, TIMEOUT)
        }
        Callback::Output(mut fill) => {
            let on_audio = move |audio: &mut [T], _: &_| {
                begin_block();
                for audio in audio.chunks_mut(chunk.len()) {
                    fill(&mut chunk[..audio.len()]);
                    // A full-scale sample would overflow when converted to 24 bits.
                    let convert = |sample: &f32| T::from_sample(sample.clamp(-1.0, 0.999_999));
                    audio.iter_mut().zip(&chunk).for_each(|(to, from)| *to = convert(from));
                }
            };
            device.build_output_stream(config, on_audio, on_error, TIMEOUT)
        }
    }
}
