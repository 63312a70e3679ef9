"""Build the compiled core. Everything else is declared in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("hetcp/_kernels")

core = Extension(
    "hetcp._core",
    sources=["hetcp/_core.pyx", *sorted(map(str, KERNELS.glob("*.c")))],
    depends=sorted(map(str, KERNELS.glob("*.h"))),
    include_dirs=[str(KERNELS)],
    # No -march: each kernel file names its own instruction set, picked at run time.
    extra_compile_args=["-O3", "-fwrapv", "-ffp-contract=fast", "-fno-trapping-math", "-g0"],
)

setup(ext_modules=cythonize([core], build_dir="build/cython"))
