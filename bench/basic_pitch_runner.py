"""`basic_pitch_runner.py OUT FILE...` runs Basic Pitch with its defaults, on one thread.

It prints the CPU seconds, not counting imports, loading or compilation.
"""

import contextlib
import sys
import time
from pathlib import Path

import onnxruntime
from basic_pitch import FilenameSuffix, build_icassp_2022_model_path
from basic_pitch.inference import Model, predict


def main(output: Path, files: list[Path]) -> None:
    path, options = build_icassp_2022_model_path(FilenameSuffix.onnx), onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    model = Model(path)
    model.model = onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
    with contextlib.redirect_stdout(sys.stderr):
        predict(files[0], model)
        started = time.process_time()
        for file in files:
            predict(file, model)[1].write(str(output / f"{file.stem}.mid"))
    print(time.process_time() - started)


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
