"""Build the compiled core. Everything else is declared in pyproject.toml."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("hetcp/_kernels")
# No -march: each kernel file names its own instruction set, picked at run time.
FLAGS = ["-O3", "-fwrapv", "-ffp-contract=fast", "-fno-trapping-math", "-fno-math-errno", "-g0"]


def extension(module: str, kernels: str) -> Extension:
    folder = KERNELS / kernels
    return Extension(
        f"hetcp.{module}",
        sources=[f"hetcp/{module}.pyx", *sorted(path.as_posix() for path in folder.glob("*.c"))],
        depends=sorted(path.as_posix() for path in [KERNELS / "target.h", *folder.glob("*.h")]),
        include_dirs=[KERNELS.as_posix()],
        extra_compile_args=FLAGS,
    )


class ParallelBuild(build_ext):
    """setuptools builds extensions side by side, but each one's files in turn."""

    def build_extensions(self) -> None:
        compile_in_turn = self.compiler.compile
        self.parallel = len(self.extensions)
        with ThreadPoolExecutor(os.cpu_count()) as pool:

            def compile_at_once(sources: list[str], **options: Any) -> list[str]:
                compiled = pool.map(lambda source: compile_in_turn([source], **options), sources)
                return [path for paths in compiled for path in paths]

            self.compiler.compile = compile_at_once
            super().build_extensions()


extensions = [extension("_core", "paper"), extension("_multiscale", "multiscale")]
setup(ext_modules=cythonize(extensions, build_dir="build/cython"), cmdclass={"build_ext": ParallelBuild})
