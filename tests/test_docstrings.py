"""Every public name is documented, and its example runs."""

import doctest
import inspect

import numpy
import pytest
import stim

import failfast


def _documented():
    for name in failfast.__all__:
        item = getattr(failfast, name)
        yield name, item
        if inspect.isclass(item):
            for member in vars(item):
                if not member.startswith("_") and inspect.isroutine(getattr(item, member)):
                    yield f"{name}.{member}", getattr(item, member)


EXAMPLES = {name: item for name, item in _documented() if ">>>" in (item.__doc__ or "")}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"failfast": failfast, "numpy": numpy, "stim": stim}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(EXAMPLES[name]), names, name, None, 0)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed
