"""`cargo xtask test --target x86_64-pc-windows-gnu` builds what these tests need, and runs them.

They use the archive, unpacked outside the checkout, in a new Wine prefix with an empty home folder.
"""

import os
import shutil
import subprocess
import wave
import zipfile
from pathlib import Path

import pytest
from systems import DEMO, TARGET, System, compile_stub


@pytest.fixture(scope="session")
def screen(tmp_path_factory):
    """Yields an X server's display name and its framebuffer file."""
    folder = tmp_path_factory.mktemp("screen")
    options = ["-displayfd", "1", "-screen", "0", "1280x1024x24", "-noreset", "-nolisten", "tcp"]
    with subprocess.Popen(["Xvfb", *options, "-fbdir", folder], stdout=subprocess.PIPE, text=True) as server:
        yield ":" + server.stdout.readline().strip(), folder / "Xvfb_screen0"
        server.terminate()


@pytest.fixture(scope="session")
def wine(tmp_path_factory, screen):
    home, downloads = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("Téléchargements à moi")
    with zipfile.ZipFile(os.environ["OVERHEAR_WINDOWS_ARCHIVE"]) as archive:
        archive.extractall(downloads)
    [products] = downloads.iterdir()
    environment = {
        "PATH": os.environ["PATH"],
        "HOME": str(home),
        "LANG": "C.UTF-8",
        "DISPLAY": screen[0],
        "WINEDEBUG": "-all",
        # Wine would offer to download .NET and a browser.
        "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=",
    }
    (home / ".wine").mkdir()
    quietly = {"env": environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # Wine's services are started first and kept running, or they would hold a program's pipes open.
    subprocess.run(["wineserver", "--persistent"], check=True, **quietly)
    try:
        # The first program to run creates the Wine prefix.
        subprocess.run(["wine", "cmd", "/c", "exit"], check=True, **quietly)
        system_folder = home / ".wine/drive_c/windows/system32"
        if not (system_folder / "bcryptprimitives.dll").exists():
            compile_stub("bcryptprimitives.c", system_folder / "bcryptprimitives.dll")
        compile_stub("onnxruntime.c", system_folder / "onnxruntime.dll")
        host = shutil.copy(os.environ["OVERHEAR_WINDOWS_HOST"], tmp_path_factory.mktemp("host"))
        yield System(products, Path(host), environment)
    finally:
        subprocess.run(["wineserver", "--kill"], **quietly)
        shutil.rmtree(home, ignore_errors=True)


@pytest.fixture
def cache(wine):
    """Deletes Overhear's folder in the Windows user's local data, and returns its path."""
    [local] = Path(wine.environment["HOME"]).glob(".wine/drive_c/users/*/AppData/Local")
    shutil.rmtree(local / "overhear", ignore_errors=True)
    return local / "overhear"


@pytest.fixture(scope="session")
def linux(tmp_path_factory):
    environment = {"HOME": str(tmp_path_factory.mktemp("linux"))}
    return System(TARGET / "bundled", TARGET / "release/overhear-host", environment)


@pytest.fixture
def clip(tmp_path):
    """Returns a WAV file of the demo's first three seconds."""
    path = tmp_path / "clip.wav"
    with wave.open(str(DEMO)) as demo, wave.open(str(path), "wb") as start:
        start.setparams(demo.getparams())
        start.writeframes(demo.readframes(3 * demo.getframerate()))
    return path
