"""Tests installing and packaging. The release workflow runs this file alone, with nothing but pytest."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
HOST = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/overhear-host"


def xtask(job, **variables):
    homes = {"CARGO_HOME": str(Path.home() / ".cargo"), "RUSTUP_HOME": str(Path.home() / ".rustup")}
    environment = homes | os.environ | variables
    return subprocess.check_output(["cargo", "xtask", job], cwd=ROOT, env=environment, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="it checks Linux's folders")
def test_install_puts_the_plugins_in_the_users_folders_and_says_where(tmp_path):
    printed = xtask("install", HOME=str(tmp_path))
    assert f"{tmp_path}/.clap/overhear.clap" in printed and f"{tmp_path}/.vst3/overhear.vst3" in printed
    [library] = (tmp_path / ".vst3/overhear.vst3/Contents").glob("*-linux/overhear.so")
    assert library.read_bytes() == (tmp_path / ".clap/overhear.clap").read_bytes()


def test_the_archive_has_its_notices_and_transcribes_by_itself(tmp_path):
    shutil.unpack_archive(xtask("package").split("Packed ")[1].strip(), tmp_path)
    [folder] = tmp_path.iterdir()
    notices = (folder / "THIRD-PARTY-NOTICES.txt").read_text(encoding="utf-8")
    assert all(
        name in notices for name in ("symphonia v", "Mozilla Public", "Xiph.Org", "Microsoft", "UBUNTU FONT")
    )
    assert all(
        (folder / name).exists()
        for name in ("LICENSE-MIT", "models/CREDITS.md", "overhear.clap", "overhear.vst3")
    )

    shutil.copy(ROOT / "assets/demo.wav", tmp_path)
    (tmp_path / "home").mkdir()
    # Windows cannot start a program without SYSTEMROOT.
    bare = {"HOME": str(tmp_path / "home"), "SYSTEMROOT": os.environ.get("SYSTEMROOT", "")}

    def run(*command):
        subprocess.run(command, cwd=tmp_path, env=bare, check=True)

    run(folder / "overhear", "transcribe", "demo.wav", "-o", "demo.csv")
    assert len((tmp_path / "demo.csv").read_text().splitlines()) > 80
    # Only the ensemble needs ONNX Runtime.
    for source, fewest_notes in [("Piano", 80), ("Ensemble", 20)]:
        run(HOST, "together", "demo.wav", "--source", source, "--plugins", folder, "-o", ".")
        clap, vst3 = ((tmp_path / name).read_bytes() for name in ("clap.mid", "vst3.mid"))
        # A note takes at least six bytes.
        assert len(clap) > 6 * fewest_notes and vst3 == clap
