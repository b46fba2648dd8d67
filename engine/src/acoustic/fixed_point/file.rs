//! Reads the named weights and the metadata of an ONNX file. The fields' numbers are
//! `onnx.proto`'s.

use std::str::FromStr;

use prost::Message;

#[derive(Message)]
pub struct File {
    #[prost(message, required, tag = "7")]
    graph: Graph,
    #[prost(message, repeated, tag = "14")]
    metadata: Vec<Entry>,
}

#[derive(Message)]
struct Graph {
    #[prost(message, repeated, tag = "5")]
    initializers: Vec<Tensor>,
}

#[derive(Message)]
struct Tensor {
    #[prost(string, tag = "8")]
    name: String,
    #[prost(bytes = "vec", tag = "9")]
    raw_data: Vec<u8>,
}

#[derive(Message)]
struct Entry {
    #[prost(string, tag = "1")]
    key: String,
    #[prost(string, tag = "2")]
    value: String,
}

impl File {
    /// Returns `None` unless the file ends with the trainer's checksum. Without it, the graph may
    /// have been edited, and no longer match its list of layers.
    pub fn read(model: &[u8]) -> Option<Self> {
        let (checked, checksum) = model.split_last_chunk::<8>()?;
        let is_unchanged = format!("{:08x}", crc32fast::hash(checked)).as_bytes() == checksum;
        is_unchanged.then(|| Self::decode(model).ok())?
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.metadata.iter().find(|entry| entry.key == key).map(|entry| entry.value.as_str())
    }

    pub fn value<T: FromStr>(&self, key: &str) -> Option<T> {
        self.text(key)?.parse().ok()
    }

    /// Returns a tensor's values in the file's order, whatever its shape, or `None` if one is not
    /// finite.
    pub fn weights(&self, name: &str) -> Option<Vec<f32>> {
        let tensor = self.graph.initializers.iter().find(|tensor| tensor.name == name)?;
        let values = tensor.raw_data.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes));
        values.map(|value| value.is_finite().then_some(value)).collect()
    }
}

/// Parses numbers separated by spaces. Returns `None` unless there is at least one, and all lie
/// within `±limit`.
pub fn numbers<T: TryFrom<isize>>(text: &str, limit: usize) -> Option<Vec<T>> {
    let number = |word: &str| word.parse().ok().filter(|n: &isize| n.unsigned_abs() <= limit);
    text.split(' ').map(|word| number(word)?.try_into().ok()).collect()
}
