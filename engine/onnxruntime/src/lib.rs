//! Embeds ONNX Runtime. This is a separate crate so that its 22 MB are compiled only once.

pub static LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/onnxruntime.bin"));
/// The name of the cache folder, which includes the version and the platform.
pub const FOLDER_NAME: &str = env!("ONNXRUNTIME_FOLDER");
pub const FILE_NAME: &str = env!("ONNXRUNTIME_FILE");
