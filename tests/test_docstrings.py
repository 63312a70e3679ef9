"""Every public function documents its parameters, its result and an example that runs."""

import doctest
import inspect
import sys

import pytest
from numpydoc.validate import validate

import hetcp

MODULES = hetcp, hetcp.cli, hetcp.datasets, hetcp.r_bridge, hetcp.study
FUNCTIONS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
}
# Where the quotes stand; an extended summary and See Also, which are optional here.
LEFT_TO_TASTE = {"GL01", "GL02", "ES01", "SA01"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_numpydoc_finds_no_fault(name):
    assert [error for error in validate(name)["errors"] if error[0] not in LEFT_TO_TASTE] == []


def run_examples(function):
    text, names = function.__doc__.replace("# doctest: +SKIP", ""), vars(sys.modules[function.__module__])
    failed, tried = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, dict(names), "", None, 0)
    )
    assert tried and not failed


@pytest.mark.parametrize("name", ["sn_test", "sn_segment", "variance_test", "compare"])
def test_examples_that_need_r(r, name):
    run_examples(getattr(r, name))


def test_the_example_that_needs_the_data(acgh):
    run_examples(hetcp.datasets.load_acgh)
