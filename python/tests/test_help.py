# SPDX-License-Identifier: GPL-3.0-or-later
"""Every public name has help and a signature, and the stubs say what is there."""
import ast
import inspect
import re
from pathlib import Path

import pytest
import yaml
import spatialmod as library
from gnuradio import spatialmod
from spatialmod import _help

from support import ROOT

PUBLIC = {name: getattr(spatialmod, name) for name in spatialmod.__all__ if name != "__version__"}


def test_help_explains_every_argument():
    used = set()
    for name, member in PUBLIC.items():
        signature, text = inspect.signature(member), inspect.getdoc(member)
        assert len(text) > 40 and len(str(signature)) < 100 + 40 * len(signature.parameters), name
        for key in signature.parameters if name != "Burst" else []:
            assert re.search(rf"^ *{key}  +\S", text, re.M), (name, key)
            used |= {key, f"{name}.{key}"}
    assert set(_help.ARGUMENTS) <= used


@pytest.mark.parametrize("name", ["detector", "mimo_channel", "burst_receiver"])
def test_a_block_has_the_help_of_its_definition(name):
    definition = yaml.safe_load((ROOT / f"grc/spatialmod_{name}.block.yml").read_text())
    words = " ".join(definition["documentation"].split("\n\n")[:2]).split()
    assert PUBLIC[name].__doc__.split()[:len(words)] == words


@pytest.mark.parametrize("package", [library, spatialmod])
def test_the_stubs_match_the_module(package):
    folder, _native = Path(package.__file__).parent, package._native
    assert (folder / "py.typed").exists()
    stubs = {node.name: {each.name: each for each in node.body if hasattr(each, "name")}
             for node in ast.parse((folder / "_native.pyi").read_text()).body
             if isinstance(node, ast.ClassDef) and node.name in PUBLIC}
    assert set(stubs) == {name for name, member in PUBLIC.items()
                          if isinstance(member, type) and hasattr(_native, name)}
    for name, methods in stubs.items():
        real = getattr(_native, name)
        assert {key for key in vars(real) if key[0] != "_"} == set(methods) - {"__init__"}
        if "__init__" in methods:
            stub, parameters = methods["__init__"].args, inspect.signature(real).parameters
            assert [each.arg for each in stub.args[1:] + stub.kwonlyargs] == list(parameters)
            assert list(map(ast.literal_eval, stub.defaults + stub.kw_defaults)) == [
                each.default for each in parameters.values() if each.default is not each.empty]
