import pytest

from hetcp import _core


@pytest.fixture(params=["baseline", "avx2", "avx512"])
def simd(request):
    if request.param not in _core.instruction_sets():
        pytest.skip(f"this processor has no {request.param}")
    return request.param
