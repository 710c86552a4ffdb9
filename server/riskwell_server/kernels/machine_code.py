"""Keeps kernels as object files, and links them into the process with llvmlite alone."""

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import llvmlite.binding as llvm
import numpy as np
from platformdirs import user_cache_path

from riskwell_server.kernels.source import Arrays, Source

_ENTRY = "riskwell_kernel"
_DIGEST = hashlib.sha256().digest_size
_linked: list[Any] = []
"""Code stays in memory only as long as its tracker does."""


def address_of(source: Source, arrays: Arrays) -> int | None:
    """That of the kernel as a C function, which is compiled unless it was kept. None if it cannot do without numba."""
    key = hashlib.sha256(_setting() + source.fingerprint() + repr(arrays).encode()).digest()
    paths = [folder / f"{source.name}.{key.hex()[:20]}.kernel" for folder in _folders(source)]
    if (code := _read(paths, key)) is None:
        code = _compiled(source, arrays)
        _write(paths, hashlib.sha256(key + code).digest() + code)
    if not code:
        return None
    library = llvm.JITLibraryBuilder().add_object_img(code).add_current_process().export_symbol(_ENTRY)
    _linked.append(library.link(_linker(), uuid4().hex))
    return int(_linked[-1][_ENTRY])


def _folders(source: Source) -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen)]
    beside = Path(source.function.__code__.co_filename).parent / "__pycache__"
    return [beside, user_cache_path("riskwell", appauthor=False) / "kernels"]


@cache
def _setting() -> bytes:
    """All but the kernel itself that decides its code."""
    versions = sys.version, np.__version__, llvmlite.__version__, version("numba")
    return repr((versions, llvm.get_process_triple(), _processor())).encode()


@cache
def _processor() -> dict[str, str]:
    return {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(**_processor(), opt=3, reloc="static", codemodel="jitdefault", jit=True)


@cache
def _linker() -> Any:
    """Unlike LLVM's older one, it raises an error for a missing symbol, and does not end the process."""
    return llvm.create_lljit_compiler(_machine(), suppress_errors=True)


def _compiled(source: Source, arrays: Arrays) -> bytes:
    """Empty if the kernel needs numba as it runs."""
    from riskwell_server.kernels.compiling import c_function

    (name, text), context, machine = c_function(source, arrays), llvm.create_context(), _machine()
    with llvm.parse_assembly(text, context) as module:
        module.get_function(name).name = _ENTRY
        for item in (*module.functions, *module.global_variables):
            if item.name != _ENTRY and not item.is_declaration:
                item.linkage = "internal"
        unused = llvm.create_new_module_pass_manager()
        unused.add_ipsccp_pass()  # it finds that the kernel raises nothing, which leaves the handling of errors unused
        unused.add_simplify_cfg_pass()
        unused.add_global_dead_code_eliminate_pass()
        unused.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        needs = any(function.name.startswith(("numba_", "NRT_", "Py")) for function in module.functions)
        return b"" if needs else bytes(machine.emit_object(module))


def _read(paths: list[Path], key: bytes) -> bytes | None:
    """From the first file that is whole."""
    for path in paths:
        with suppress(OSError):
            data = path.read_bytes()
            if hashlib.sha256(key + data[_DIGEST:]).digest() == data[:_DIGEST]:
                return data[_DIGEST:]
    return None


def _write(paths: list[Path], data: bytes) -> None:
    """To the first folder that takes it, if any does."""
    for path in paths:
        draft = path.with_suffix(f".{uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(data)
            draft.replace(path)
            return
        except OSError:
            with suppress(OSError):
                draft.unlink()
