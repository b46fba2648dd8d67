"""Tests the products' DLL imports, and how ONNX Runtime loads beside other libraries.

The system folder always holds a stub `onnxruntime.dll` that terminates any process that calls it.
"""

import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from systems import ROOT, compile_stub, count_notes, finish, same_midi, windows_path

PRODUCTS = [
    "overhear.exe",
    "overhear-standalone.exe",
    "overhear.clap",
    "overhear.vst3/Contents/x86_64-win/overhear.vst3",
]
# Every Windows 10 has these libraries, as well as the API sets.
WINDOWS_LIBRARIES = """
    advapi32 avrt bcrypt bcryptprimitives combase dbghelp dwmapi dxgi gdi32 imm32 kernel32 mmdevapi msvcrt
    ntdll ole32 oleaut32 opengl32 propsys rpcrt4 setupapi shell32 user32 userenv uxtheme version winmm ws2_32
"""
# This model needs ONNX Runtime, unlike the shipped piano model.
OWN_MODEL = "--model", ROOT / "tests/fixtures/model-1.onnx"
VISUAL_CPP = ["msvcp140", "msvcp140_1", "vcruntime140", "vcruntime140_1"]


def imports_beyond_windows(path):
    table = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", path], text=True)
    names = set(re.findall(r"dll name: (\S+)\.dll", table.lower()))
    assert "kernel32" in names
    return sorted(name for name in names - set(WINDOWS_LIBRARIES.split()) if not name.startswith("api-ms-"))


def overriding(wine, override):
    return wine.with_variables(WINEDLLOVERRIDES=f"{wine.environment['WINEDLLOVERRIDES']};{override}")


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_product_imports_only_what_windows_has(wine, product):
    assert imports_beyond_windows(wine.products / product) == []


def test_only_the_command_opens_a_console(wine):
    for product, subsystem in ("overhear.exe", "Windows CUI"), ("overhear-standalone.exe", "Windows GUI"):
        headers = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", wine.products / product])
        assert f"({subsystem})".encode() in headers
    assert "--backend" in finish(wine.start(wine.products / "overhear-standalone.exe", "--help"))


def test_the_archive_has_the_notices_of_what_windows_links(wine):
    notices = (wine.products / "THIRD-PARTY-NOTICES.txt").read_text()
    assert all(name in notices for name in ("windows-sys v", "MinGW-w64", "ONNX Runtime", "Xiph.Org"))
    assert "x11rb v" not in notices


def test_processes_unpack_at_once_and_a_damaged_copy_is_replaced(wine, tmp_path, clip, cache):
    outputs = [tmp_path / f"{index}.mid" for index in range(4)]
    for process in [wine.transcribe(clip, *OWN_MODEL, "-o", output) for output in outputs]:
        finish(process)
    assert all(same_midi(output, outputs[0]) > 5 for output in outputs)
    [library] = cache.glob("*/*")
    assert library.name != "onnxruntime.dll", "other plugins would get ours in place of theirs"
    assert imports_beyond_windows(library) == VISUAL_CPP

    whole = library.read_bytes()
    library.write_bytes(whole[: len(whole) // 2])
    finish(wine.transcribe(clip, *OWN_MODEL, "-o", outputs[0]))
    assert library.read_bytes() == whole


def test_without_a_cache_one_copy_stays_in_the_temporary_folder(wine, tmp_path, clip, cache):
    cache.write_text("a file in the folder's place")
    try:
        for _ in range(2):
            finish(wine.transcribe(clip, *OWN_MODEL, "-o", tmp_path / "notes.mid"))
    finally:
        cache.unlink()
    assert len(list(cache.parents[2].glob("**/Temp/**/*onnxruntime.dll"))) == 1


def test_another_runtime_in_the_process_is_not_taken_for_ours(wine, tmp_path, clip):
    other = compile_stub("onnxruntime.c", tmp_path / "onnxruntime.dll")
    finish(wine.host("play", clip, "-o", tmp_path, "--load-first", other, "--set", "Source=Ensemble"))
    assert count_notes(tmp_path / "clip.mid") > 0
    using_it = wine.with_variables(OVERHEAR_ONNXRUNTIME=windows_path(other))
    finish(using_it.transcribe(clip, *OWN_MODEL, "-o", tmp_path / "other.mid"), code=77)


@pytest.mark.parametrize("library", VISUAL_CPP)
def test_a_missing_visual_cpp_library_is_named_and_the_piano_works_without_it(wine, tmp_path, clip, library):
    without = overriding(wine, f"{library}=")
    printed = finish(without.transcribe(clip, "--instruments", "violin"), code=1)
    assert f"{library}.dll is missing; install the latest Microsoft Visual C++" in printed
    # The host fails if a sample changes.
    finish(without.host("play", clip, "-o", tmp_path))
    assert count_notes(tmp_path / "clip.mid") > 5


def test_an_old_visual_cpp_library_is_named_and_the_piano_works_without_it(wine, tmp_path, clip):
    old = compile_stub("msvcp140.rc", tmp_path / "msvcp140.dll")
    shutil.copy(wine.products / "overhear.exe", tmp_path)
    with_old = overriding(wine, "msvcp140=n")
    printed = finish(replace(with_old, products=tmp_path).transcribe(clip, "--instruments", "violin"), code=1)
    assert f"{windows_path(old)} is version 14.29, and must be 14.40 or later" in printed
    finish(with_old.host("play", clip, "-o", tmp_path, "--load-first", old))
    assert count_notes(tmp_path / "clip.mid") > 5
