"""Build the compiled core. Everything else is declared in pyproject.toml."""

import os
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("hetcp/_kernels")
# No -march: each kernel file names its own instruction set, picked at run time.
FLAGS = ["-O3", "-fwrapv", "-ffp-contract=fast", "-fno-trapping-math", "-fno-math-errno", "-g0"]
# One wheel then serves Python 3.11 and later. Free-threaded builds have no stable ABI.
IS_ABI3 = not sysconfig.get_config_var("Py_GIL_DISABLED")
ZIG_TARGETS = {"win-amd64": "x86_64-windows-gnu", "win-arm64": "aarch64-windows-gnu"}
# The folder of the Windows Python to build for. The variable names it where Linux builds the Windows wheel.
WINDOWS_PYTHON = sys.base_prefix if sys.platform == "win32" else os.environ.get("HETCP_WINDOWS_PYTHON", "")


def extension(module: str, kernels: str) -> Extension:
    """With the C files in the folder of `kernels`, if there is one."""
    folder = KERNELS / kernels
    return Extension(
        f"hetcp.{module}",
        sources=[f"hetcp/{module}.pyx", *sorted(path.as_posix() for path in folder.glob("*.c"))],
        depends=sorted(path.as_posix() for path in KERNELS.rglob("*.h")),
        include_dirs=[KERNELS.as_posix()],
        extra_compile_args=FLAGS,
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if IS_ABI3 else [],
        py_limited_api=IS_ABI3,
    )


class Build(build_ext):
    def build_extensions(self) -> None:
        # setuptools builds extensions side by side, but each one's files in turn.
        compile_in_turn = self.compiler.compile
        self.parallel = len(self.extensions)
        with ThreadPoolExecutor(os.cpu_count()) as pool:

            def compile_at_once(sources: list[str], **options: Any) -> list[str]:
                compiled = pool.map(lambda source: compile_in_turn([source], **options), sources)
                return [path for paths in compiled for path in paths]

            self.compiler.compile = compile_at_once
            super().build_extensions()


class BuildForWindows(build_ext):
    """With the Clang that PyPI's ziglang ships, so that no compiler need be installed.

    MSVC lacks the kernels' vector extensions, and MinGW's GCC misaligns AVX values on the stack.
    """

    def get_ext_filename(self, fullname: str) -> str:
        return os.path.join(*fullname.split(".")) + ".pyd"

    def build_extension(self, ext: Extension) -> None:
        if self.plat_name not in ZIG_TARGETS:
            raise SystemExit("hetcp needs a 64-bit Python on Windows; install one from python.org")
        target = Path(self.get_ext_fullpath(ext.name))
        draft = Path(self.build_temp, target.name)  # the linker leaves other files beside it
        for path in target, draft:
            path.parent.mkdir(parents=True, exist_ok=True)
        free_threaded = [("Py_GIL_DISABLED", "1")]
        macros = [("MS_WIN64", "1"), ("NDEBUG", "1"), *(ext.define_macros if IS_ABI3 else free_threaded)]
        library = "python3" if IS_ABI3 else f"python3{sys.version_info.minor}t"
        command = [
            *(sys.executable, "-m", "ziglang", "cc", "-target", ZIG_TARGETS[self.plat_name], "-shared", "-s"),
            *FLAGS,
            *(f"-D{name}={value}" for name, value in macros),
            *(f"-I{folder}" for folder in [*ext.include_dirs, Path(WINDOWS_PYTHON, "include")]),
            *ext.sources,
            *(Path(WINDOWS_PYTHON, "libs", f"{library}.lib"), "-o", draft),
        ]
        subprocess.run(command, check=True)
        self.copy_file(str(draft), str(target))


extensions = [
    extension("_core", "paper"),
    extension("_multiscale", "multiscale"),
    extension("_filters", "filters"),
    extension("_stream", "stream"),
    extension("_plain", "plain"),
    extension("_robust", "robust"),
]
setup(
    ext_modules=cythonize(extensions, build_dir="build/cython"),
    cmdclass={"build_ext": BuildForWindows if WINDOWS_PYTHON else Build},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if IS_ABI3 else {},
)
