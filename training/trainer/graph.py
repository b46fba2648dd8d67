"""A small builder of ONNX graphs. Tracing would keep training's layout, which is slow for one frame."""

import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor, nn

Operand = str | Tensor | np.ndarray | float | list[int]
Dimensions = Sequence[int | str]


class Graph:
    def __init__(self, halved: bool = False) -> None:
        """If `halved`, weights are stored as float16. The runtime converts them once, on loading."""
        self.halved = halved
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []
        self.inputs: list[onnx.ValueInfoProto] = []
        self.outputs: list[onnx.ValueInfoProto] = []

    def input(self, name: str, shape: Dimensions, kind: int = TensorProto.FLOAT) -> str:
        self.inputs.append(helper.make_tensor_value_info(name, kind, shape))
        return name

    def output(self, name: str, value: str, shape: Dimensions) -> str:
        """Makes `value` an output. This renames it, so call it before any other node reads `value`."""
        producer = next(node for node in self.nodes if node.output[0] == value)
        producer.output[0] = name
        self.outputs.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, shape))
        return name

    def name(self, operand: Operand) -> str:
        if isinstance(operand, str):
            return operand
        array = operand.detach().numpy() if isinstance(operand, Tensor) else np.asarray(operand)
        array = array.astype(np.float32 if array.dtype.kind == "f" else np.int64)
        is_halved, name = self.halved and isinstance(operand, Tensor), f"c{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(array.astype(np.float16) if is_halved else array, name))
        return self("Cast", name, to=TensorProto.FLOAT) if is_halved else name

    def named(self, name: str, weights: Tensor) -> str:
        self.constants.append(numpy_helper.from_array(weights.detach().numpy(), name))
        return name

    def __call__(self, operator: str, *operands: Operand, **attributes: Any) -> str:
        names = [self.name(x) for x in operands]
        result = f"n{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [result], **attributes))
        return result

    def affine(self, x: str, weight: Tensor, plus: Operand) -> str:
        """Adds `x @ weight.T + plus`."""
        return self("Gemm", x, weight.T, plus)

    def linear(self, x: str, layer: nn.Linear) -> str:
        return self.affine(x, layer.weight, layer.bias)

    def recur(self, x: str, past: str, cell: nn.RNN | nn.GRU) -> str:
        """Adds one step of a one-layer `cell`, for an input of [1, feature]."""
        (from_x, from_past), (x_bias, past_bias) = (
            [cell.get_parameter(f"{kind}_{side}_l0") for side in ("ih", "hh")] for kind in ("weight", "bias")
        )
        new, old = self.affine(x, from_x, x_bias), self.affine(past, from_past, past_bias)
        if isinstance(cell, nn.RNN):
            return self("Tanh", self("Add", new, old))

        def part(gates: str, index: int) -> str:
            return self("Slice", gates, [index * cell.hidden_size], [(index + 1) * cell.hidden_size], [1])

        gates = self("Sigmoid", self("Add", new, old))
        fresh = self("Tanh", self("Add", part(new, 2), self("Mul", part(gates, 0), part(old, 2))))
        return self("Add", fresh, self("Mul", part(gates, 1), self("Sub", past, fresh)))

    def save(self, path: Path, metadata: dict[str, object], with_checksum: bool = False) -> None:
        """Writes the model. The checksum is the last item of the metadata, and so the file's last eight
        bytes. It is the CRC-32 of the bytes before them, and shows that the graph has not been edited."""
        if with_checksum:
            metadata = metadata | {"checksum": "0" * 8}
        graph = helper.make_graph(self.nodes, path.stem, self.inputs, self.outputs, self.constants)
        opsets = [helper.make_opsetid("", 17)]
        model = helper.make_model(graph, opset_imports=opsets, ir_version=8, producer_name="overhear")
        helper.set_model_props(model, {key: str(value) for key, value in metadata.items()})
        onnx.checker.check_model(model, full_check=True)
        data = model.SerializeToString()
        path.write_bytes(data[:-8] + b"%08x" % zlib.crc32(data[:-8]) if with_checksum else data)
