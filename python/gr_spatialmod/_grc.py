# SPDX-License-Identifier: GPL-3.0-or-later
"""What the definitions in grc/ call in the editor. Generated flowgraphs use none of it.

GRC deletes the wires of ports that vanish, and its errors quote a definition's text before their
cause. These functions hold the ports still while a value is wrong, and put the cause first.

GRC gives an expression only the block's namespace, so _block() finds its owner among the callers.
That and a block's list of errors are private to GRC. Under an editor in which they differ, a bad
value gets GRC's own message.
"""
import re
import reprlib
import sys
import types
import weakref
from typing import Any, Callable, Dict, Iterator, List, Optional

from spatialmod import _native, _schemes

Namespace = Dict[str, Any]
MAX_TX = 256
_NEEDED = ("_error_messages", "add_error_message", "asserts", "evaluate", "get_error_messages",
           "params", "parent_flowgraph", "ports")

_last_good: "weakref.WeakKeyDictionary[Any, Any]" = weakref.WeakKeyDictionary()


class Placeholder(types.SimpleNamespace):
    """The value of a variable that has been wrong since GRC loaded it, from a file or to undo."""

    def __repr__(self) -> str:
        return "(has an error)"


def _callers() -> Iterator[types.FrameType]:
    frame: Optional[types.FrameType] = sys._getframe()
    while frame:
        if frame.f_globals.get("__name__", "").startswith("gnuradio.grc."):
            yield frame
        frame = frame.f_back


def _block(namespace: Namespace) -> Any:
    block = next((value for frame in _callers() for value in frame.f_locals.values()
                  if getattr(value, "block_namespace", None) is namespace), None)
    return block if all(hasattr(block, name) for name in _NEEDED) else None


def _loading(block: Any) -> bool:
    """A file's wires are made after its ports, so until then any port may be needed."""
    return not block.parent_flowgraph.connections and any(
        frame.f_code.co_name == "import_data" for frame in _callers())


def _wired(block: Any, label: str) -> int:
    """How many ports of this label it takes to keep their wires."""
    ports = [port for port in block.ports() if port.name.rstrip("0123456789") == label]
    return max((i + 1 for i, port in enumerate(ports) if list(port.connections())), default=1)


def _mistyped(block: Any) -> bool:
    return any(param.get_error_messages() for param in block.params.values())


def ports(namespace: Namespace, label: str, count: Any = None) -> int:
    """The multiplicity of a port: `count` if it is valid, and otherwise enough for the wires."""
    limit: int = MAX_TX if label == "tx" else _native.MAX_RX
    if hasattr(count, "__index__") and 1 <= count <= limit:
        return int(count)
    block = _block(namespace)
    return limit if block is None or _loading(block) else _wired(block, label)


def variable(namespace: Namespace, make: Callable[..., Any], *arguments: Any) -> Any:
    """The value of a variable. While it is wrong, it has the error and keeps its last value."""
    block = _block(namespace)
    if block is None:
        return make(*arguments)
    if not _mistyped(block):
        try:
            _last_good[block] = make(*arguments)
        except Exception as error:  # of any kind, since the wires depend on it
            if str(error) not in block.get_error_messages():
                block.add_error_message(str(error))
    if block in _last_good:
        return _last_good[block]
    users = [user for user in block.parent_flowgraph.blocks
             if "scheme" in user.params and user.params["scheme"].value == block.name]
    return Placeholder(n_tx=MAX_TX if _loading(block) else
                       max((_wired(user, "tx") for user in users), default=1))


def scheme(namespace: Namespace) -> Any:
    """The value of a Scheme block."""
    return variable(namespace, _scheme, types.SimpleNamespace(**namespace))


def _scheme(form: Any) -> _native.Scheme:
    kind = form.kind
    code = "" if kind in ("ee_hssk", "tc_ssk", "dsm", "tabu") else form.code
    fec = "" if kind == "tc_ssk" or form.fec == "none" else form.fec
    return _schemes.with_fec(_schemes.with_code(_codebook(form), code), fec)


def _codebook(form: Any) -> _native.Scheme:
    if form.kind in ("text", "file"):
        return _schemes.scheme(form.text if form.kind == "text" else "file:" + form.path)
    if form.kind == "tc_ssk":
        return _schemes.tc_ssk(*form.preset.split(":"))
    patterns = ["patterns"] * (form.patterns != "first")
    keys: Dict[str, List[str]] = {
        "ssk": [], "gssk": ["bits", *patterns], "hssk": ["bits", "d_min"],
        "ee_hssk": [form.goal, "max_active", "d_min",
                    *["shaping", "block"] * (form.shaping == "enumerative")],
        "sm": ["mod", "mapping", "tau", *["n_rx"] * (form.mapping == "auto")],
        "gsm": ["active", "mod", *patterns],
        "tabu": ["mod", "tau", "size", "feedback_bits"]}
    made: _native.Scheme = getattr(_schemes, form.kind)(
        form.n_tx, **{key: getattr(form, key) for key in keys.get(form.kind, ["mod"])})
    return made


def suits(scheme: Any, n_rx: int, method: str, soft: bool) -> bool:
    """An assert. A detector that does not suit raises the error that names those that do."""
    if isinstance(scheme, _native.Scheme) and 1 <= n_rx <= _native.MAX_RX:
        _native.describe_detector(scheme, n_rx, method, soft, 0)
    return True


def explain(namespace: Namespace) -> bool:
    """The last of a block's asserts. It replaces the others' messages by their causes."""
    block = _block(namespace)
    if block is None:
        return True
    others = [text for text in block._error_messages if not text.startswith("Assertion ")]
    failed = [rule for rule in block.asserts if any(rule in text for text in block._error_messages)]
    given = namespace.get("scheme")
    if _mistyped(block) or isinstance(given, Placeholder):
        causes = []  # the parameter or the Scheme block has the error
    elif "scheme" in block.params and not isinstance(given, _native.Scheme):
        causes = [f"Scheme is {reprlib.repr(given)}: it must be the ID of a Scheme block"]
    else:
        causes = [_cause(block, rule) for rule in failed]
    block._error_messages[:] = [*dict.fromkeys(causes), *others]
    return True


def _cause(block: Any, rule: str) -> str:
    """A rule may end in its own message, as in: valid or not 'Message'."""
    try:
        block.evaluate(rule)
    except ValueError as error:
        return str(error)
    except Exception:  # such as None in a comparison, which the values below show
        pass
    message = re.search(r" or not '([^']+)'$", rule)
    if message:
        return message[1]
    names = re.findall(r"(?<![.\w'])[a-z_]\w*(?:\.(?:n_tx|tau))?", rule)
    values = [f"{block.params[name].name if name in block.params else name} is "
              f"{reprlib.repr(block.evaluate(name))}" for name in dict.fromkeys(names)
              if name.split(".")[0] in block.params]
    return f"{', '.join(values)}: the rule is {rule}"
