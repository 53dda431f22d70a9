"""Every public name has a full docstring, and the examples in them run."""

import dataclasses
import doctest
import inspect
import re
import sys
from functools import cached_property

import pytest

import contraction
import tropical_asym as ta

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (contraction, ta, ta.generators, ta.plots)
    for name in package.__all__
    if not inspect.ismodule(getattr(package, name))
}
MODULES = sorted({thing.__module__ for thing in PUBLIC.values()})


def unmentioned(names, text):
    return [name for name in names if not re.search(rf"\b{name}\b", text or "")]


def arguments(function):
    names = inspect.signature(function).parameters
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith(("contraction", "tropical_asym"))


@pytest.mark.parametrize("name", [n for n, thing in PUBLIC.items() if inspect.isfunction(thing)])
def test_a_function_tells_its_arguments_result_and_errors(name):
    function = PUBLIC[name]
    text = inspect.getdoc(function)
    assert [a for a in arguments(function) if not re.search(rf"^    \**{a}:", text, re.M)] == []
    assert "Returns:" in text or inspect.signature(function).return_annotation is None
    assert "Raises:" in text or function is ta.summarise  # It raises no error of ours.


@pytest.mark.parametrize("name", [n for n, thing in PUBLIC.items() if inspect.isclass(thing)])
def test_a_class_tells_of_its_attributes_and_methods(name):
    kind = PUBLIC[name]
    # Without a docstring, a dataclass or named tuple gets its signature as one.
    assert kind.__doc__ and not kind.__doc__.startswith(f"{kind.__name__}(")
    if dataclasses.is_dataclass(kind):
        attributes = [field.name for field in dataclasses.fields(kind)]
    elif inspect.isfunction(kind.__init__):
        attributes = arguments(kind.__init__)
    else:
        attributes = getattr(kind, "_fields", [])
    assert unmentioned(attributes, kind.__doc__) == []
    for member_name, member in inspect.getmembers(kind):
        if member_name.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            assert member.__doc__, member_name
        elif inspect.isroutine(member) and is_ours(member):
            assert inspect.getdoc(member), member_name
            assert unmentioned(arguments(member), inspect.getdoc(member)) == [], member_name


@pytest.mark.parametrize("module", MODULES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testmod(sys.modules[module]).failed == 0


@pytest.mark.parametrize(
    "thing",
    [ta.Problem, ta.solve, ta.plan, ta.load, contraction.einsum, contraction.find_plan],
)
def test_the_main_names_have_an_example(thing):
    assert doctest.DocTestParser().get_examples(thing.__doc__)
