//! Reads the small models' weights from `safetensors` files. Each error is a message for the user.

use std::collections::HashMap;

use safetensors::SafeTensors;

use super::linear::Linear;

/// No trained weight comes near this size, and larger ones could overflow a sum.
const LARGEST_WEIGHT: f32 = 1e4;

pub struct Weights<'a> {
    tensors: SafeTensors<'a>,
    metadata: HashMap<String, String>,
}

impl<'a> Weights<'a> {
    pub fn new(file: &'a [u8]) -> Result<Self, String> {
        let unreadable = |cause| format!("it is damaged, or is no safetensors file ({cause})");
        let (_, header) = SafeTensors::read_metadata(file).map_err(unreadable)?;
        let tensors = SafeTensors::deserialize(file).map_err(unreadable)?;
        Ok(Self { tensors, metadata: header.metadata().clone().unwrap_or_default() })
    }

    pub fn metadata(&self, key: &str) -> Option<&str> {
        self.metadata.get(key).map(String::as_str)
    }

    /// Returns a tensor that has `count` rows of `N` values.
    pub fn rows<const N: usize>(&self, name: &str, count: usize) -> Result<Vec<[f32; N]>, String> {
        let tensor = self.tensors.tensor(name).map_err(|_| format!("it has no `{name}`"))?;
        let (shape, size) = (tensor.shape(), tensor.shape().iter().product::<usize>());
        if tensor.dtype() != safetensors::Dtype::F32
            || (shape.last(), size) != (Some(&N), count * N)
        {
            return Err(format!("its `{name}` must be {count} × {N} values of float32"));
        }
        let row = |bytes: &[[u8; 4]; N]| bytes.map(f32::from_le_bytes);
        let rows: Vec<_> = tensor.data().as_chunks().0.as_chunks().0.iter().map(row).collect();
        match rows.as_flattened().iter().all(|weight| weight.abs() < LARGEST_WEIGHT) {
            true => Ok(rows),
            false => Err(format!("its `{name}` has a weight that is too large, or no number")),
        }
    }

    pub fn vector<const N: usize>(&self, name: &str) -> Result<[f32; N], String> {
        Ok(self.rows(name, 1)?[0])
    }

    /// Reads a layer from `NAME.weight` and `NAME.bias`.
    pub fn linear<const IN: usize, const OUT: usize>(
        &self,
        name: &str,
    ) -> Result<Linear<IN, OUT>, String> {
        self.linear_from(&format!("{name}.weight"), &format!("{name}.bias"))
    }

    pub fn linear_from<const IN: usize, const OUT: usize>(
        &self,
        weight: &str,
        bias: &str,
    ) -> Result<Linear<IN, OUT>, String> {
        Ok(Linear::new(&self.rows(weight, OUT)?, self.vector(bias)?))
    }
}
