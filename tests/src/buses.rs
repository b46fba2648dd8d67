//! Describes one block's audio buffers in any layout that a CLAP or VST3 host may pass.

use std::ptr::null_mut;

#[derive(Clone, Debug)]
pub enum Bus {
    Absent,
    /// The bus declares this many channels, but has no table of pointers.
    Inactive(usize),
    /// Each channel is a null pointer, or the index of a buffer. Channels may share a buffer.
    Channels(Vec<Option<usize>>),
}

pub struct Buses {
    /// Each buffer has the block's length.
    pub buffers: Vec<Vec<f32>>,
    pub input: Bus,
    pub output: Bus,
}

/// A bus as raw pointers, the form that both plugin formats use. The pointers are valid until their
/// `Buses` changes.
pub(crate) struct Pointers {
    pub is_present: bool,
    pub channel_count: usize,
    table: Option<Vec<*mut f32>>,
}

impl Pointers {
    pub fn table(&mut self) -> *mut *mut f32 {
        self.table.as_mut().map_or(null_mut(), Vec::as_mut_ptr)
    }
}

impl Buses {
    /// Uses `block` as the input, and gives the output as many separate buffers, filled with NaN.
    pub fn out_of_place(mut block: Vec<Vec<f32>>) -> Self {
        let count = block.len();
        block.extend(vec![vec![f32::NAN; block[0].len()]; count]);
        let [input, output] =
            [0, count].map(|first| Bus::Channels((first..first + count).map(Some).collect()));
        Self { buffers: block, input, output }
    }

    pub(crate) fn block_len(&self) -> usize {
        self.buffers.first().map_or(0, Vec::len)
    }

    /// Returns the pointers of the input bus and of the output bus.
    pub(crate) fn pointers(&mut self) -> [Pointers; 2] {
        let starts: Vec<_> = self.buffers.iter_mut().map(Vec::as_mut_ptr).collect();
        [&self.input, &self.output].map(|bus| {
            let pointer = |index: &Option<usize>| index.map_or(null_mut(), |index| starts[index]);
            let (channel_count, table) = match bus {
                Bus::Absent => (0, None),
                Bus::Inactive(count) => (*count, None),
                Bus::Channels(all) => (all.len(), Some(all.iter().map(pointer).collect())),
            };
            Pointers { is_present: !matches!(bus, Bus::Absent), channel_count, table }
        })
    }
}
