# SPDX-License-Identifier: GPL-3.0-or-later
"""A digest of a user's function, so that a checkpoint never goes on with another one's counts."""
import contextlib
import dis
import functools
import hashlib
import pickle
import types
from typing import Any, Callable, Dict, Iterator

import numpy as np


def digest(function: Callable[..., Any]) -> str:
    """Of its code and all that it can reach: defaults, closure, attributes, and the globals and
    functions of its own module. Files that it reads and other modules are not seen."""
    inner = function.func if isinstance(function, functools.partial) else function
    home, result = getattr(inner, "__module__", None), hashlib.sha256()
    seen: Dict[int, Any] = {}  # which keeps them alive, so that no id comes twice
    waiting = [function]
    while waiting:
        value: Any = waiting.pop()
        if isinstance(value, (type(None), int, float, complex, str, bytes, np.generic)):
            result.update(f"{value!r},".encode())
        elif id(value) not in seen:
            seen[id(value)] = value
            waiting += _parts(value, home)
    return result.hexdigest()


def _parts(value: Any, home: Any) -> Iterator[Any]:
    own = getattr(value, "__module__", None) == home
    if isinstance(value, (list, tuple)):
        yield from (len(value), *value)
    elif isinstance(value, dict):
        yield list(value.items())
    elif isinstance(value, (set, frozenset)):
        yield sorted(map(repr, value))
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest())
    elif isinstance(value, types.CodeType):
        yield from (value.co_code, value.co_names, value.co_consts)
    elif isinstance(value, functools.partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, types.MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, types.FunctionType):
        yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
        yield from _variables(value, own)
    elif isinstance(value, type) and own:
        yield {name: each for name,
               each in vars(value).items() if name[:2] != "__" or callable(each)}
    elif isinstance(value, (type, types.ModuleType)):
        yield value.__name__
    elif own and hasattr(value, "__dict__"):
        yield from (type(value), vars(value))
    else:
        try:
            yield hashlib.sha256(pickle.dumps(value)).digest()
        except Exception:  # a file, a lock or the like, which is no setting
            yield type(value).__name__


def _variables(function: types.FunctionType, with_globals: bool) -> Iterator[Any]:
    """One that the function itself sets, such as a counter, is no setting."""
    steps = list(_steps(function.__code__))
    changed = {step.argval for step in steps if step.opname in ("STORE_DEREF", "STORE_GLOBAL")}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        if name not in changed:
            with contextlib.suppress(ValueError):  # one that has no value yet
                yield cell.cell_contents
    for step in steps:
        if with_globals and step.opname == "LOAD_GLOBAL" and step.argval not in changed:
            yield function.__globals__.get(step.argval)


def _steps(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _steps(constant)
