"""Small C++ programs, compiled for this processor when they are needed."""

import ctypes
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

from .solver import MissingToolError

FLAGS = ("-std=c++17", "-O3", "-march=native", "-ffp-contract=fast", "-DNDEBUG")


def compile_library(source: Path, *flags: str) -> ctypes.CDLL:
    """Build and load one source file, with the compiler and flags in CXX and CXXFLAGS."""
    compiler = shlex.split(os.environ.get("CXX", "c++") + " " + os.environ.get("CXXFLAGS", ""))
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, source.stem + ".so")
        command = [*compiler, *FLAGS, *flags, "-shared", "-fPIC", source, "-o", library]
        try:
            subprocess.run(command, check=True, capture_output=True, text=True)
        except FileNotFoundError:
            raise MissingToolError(f"there is no C++ compiler named {compiler[0]}") from None
        except subprocess.CalledProcessError as failure:
            errors = (line for line in failure.stderr.splitlines() if "error" in line)
            reason = next(errors, failure.stderr).rpartition("error: ")[2]
            raise MissingToolError(f"{source.name} does not compile ({reason})") from None
        return ctypes.CDLL(str(library))
