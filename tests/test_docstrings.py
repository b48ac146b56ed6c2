"""Every public name is documented, and its example runs."""

import doctest
import inspect
import re

import numpy
import pytest
import stim

import failfast


def _documented():
    for name in failfast.__all__:
        item = getattr(failfast, name)
        yield name, item
        if inspect.isclass(item):
            for member in dict.fromkeys(each for base in item.__mro__ for each in vars(base)):
                if not member.startswith("_") and inspect.isroutine(getattr(item, member)):
                    yield f"{name}.{member}", getattr(item, member)


EXAMPLES = {name: item for name, item in _documented() if ">>>" in (item.__doc__ or "")}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"failfast": failfast, "numpy": numpy, "stim": stim}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(EXAMPLES[name]), names, name, None, 0)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed


@pytest.mark.parametrize("name", failfast.__all__)
def test_the_name_has_an_example_and_describes_its_arguments(name):
    item = getattr(failfast, name)
    text, parameters = inspect.getdoc(item), {}
    assert ">>>" in text
    if inspect.isfunction(item):
        signature = inspect.signature(item)
        parameters = signature.parameters
        assert "Returns:" in text or signature.return_annotation is None
    elif hasattr(item, "decode") and item is not failfast.Decoder:
        parameters = inspect.signature(item).parameters
    described = text.partition("Args:")[2].partition("\n\n")[0]
    assert [each for each in parameters if not re.search(rf"\b{each}[,:]", described)] == []
    assert all(each.kind is not each.VAR_KEYWORD for each in parameters.values())
