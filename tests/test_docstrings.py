"""Every public name has a whole numpydoc docstring, and a page in the reference."""

import doctest
import inspect
from functools import cached_property
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from numpydoc.docscrape import NumpyDocString

import etec

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (etec, etec.plot, etec.flows)
    for name in module.__all__
    if callable(getattr(module, name))
}
MEMBERS = {
    f"{owner}.{name}": member
    for owner, kind in PUBLIC.items()
    if inspect.isclass(kind) and not issubclass(kind, Exception)
    for name, member in inspect.getmembers(kind)
    if name[0] != "_"
}


def named_in(section):
    return [name.strip("\\* ") for entry in section for name in entry.name.split(",")]


def faults_of(function):
    doc, signature = NumpyDocString(inspect.getdoc(function) or ""), inspect.signature(function)
    taken = [name for name in signature.parameters if name != "self"]
    yield from ["no summary"] * (not any(doc["Summary"]))
    if named_in(doc["Parameters"]) != taken:
        yield f"it describes {named_in(doc['Parameters'])}, and takes {taken}"
    yield from ["no Returns"] * (signature.return_annotation != "None" and not doc["Returns"])
    yield from (f"{e.name} is blank" for e in doc["Parameters"] + doc["Returns"] if not e.desc)


def test_functions_and_methods_describe_what_they_take_and_return():
    routines = {name: each for name, each in (PUBLIC | MEMBERS).items() if inspect.isroutine(each)}
    routines = {n: each for n, each in routines.items() if not isinstance(each, cached_property)}
    assert len(routines) > 100
    assert [(name, fault) for name, each in routines.items() for fault in faults_of(each)] == []


def test_properties_are_described():
    kinds = (property, cached_property)
    assert [n for n, m in MEMBERS.items() if isinstance(m, kinds) and not inspect.getdoc(m)] == []


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isclass(PUBLIC[name])])
def test_a_class_describes_what_it_holds(name):
    kind, described = PUBLIC[name], {"warnings", "notes"}  # these go with `findings`
    for base in (base for base in kind.__mro__ if base in PUBLIC.values()):
        doc = NumpyDocString(inspect.getdoc(base))
        described |= {*named_in(doc["Parameters"]), *named_in(doc["Attributes"])}
    is_made_by_callers = inspect.isfunction(kind.__init__) and kind is not etec.Record
    taken = inspect.signature(kind).parameters if is_made_by_callers else ()
    assert [each for each in taken if each[0] != "_" and each not in described] == []


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
def test_each_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert tried and not failed


def test_each_has_a_page_in_the_reference():
    listed = (Path(__file__).parents[1] / "docs/reference.rst").read_text("utf-8").split()
    assert [name for name in PUBLIC if name not in listed] == []
