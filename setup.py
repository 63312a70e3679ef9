"""Build the compiled core. Everything else is declared in pyproject.toml."""

import os
import shutil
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
        if self.compiler.compiler_type == "msvc":
            self.use_clang_cl()
        # setuptools builds extensions side by side, but each one's files in turn.
        compile_in_turn = self.compiler.compile
        self.parallel = len(self.extensions)
        with ThreadPoolExecutor(os.cpu_count()) as pool:

            def compile_at_once(sources: list[str], **options: Any) -> list[str]:
                compiled = pool.map(lambda source: compile_in_turn([source], **options), sources)
                return [path for paths in compiled for path in paths]

            self.compiler.compile = compile_at_once
            super().build_extensions()

    def use_clang_cl(self) -> None:
        """MSVC lacks the kernels' vector extensions, and MinGW's GCC misaligns AVX values on the stack."""
        clang = shutil.which("clang-cl")
        if clang is None:
            raise SystemExit("hetcp needs clang-cl 19 or later on the PATH; install LLVM, or use a wheel")
        if not self.compiler.initialized:
            self.compiler.initialize()
        self.compiler.cc = clang
        self.compiler.compile_options = [flag for flag in self.compiler.compile_options if flag != "/GL"]
        for each in self.extensions:
            each.extra_compile_args = [f"/clang:{flag}" for flag in FLAGS]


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
    cmdclass={"build_ext": Build},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if IS_ABI3 else {},
)
