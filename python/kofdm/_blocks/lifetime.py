"""Keeps a Python block alive for as long as the flowgraph that it is connected in.

A flowgraph owns only the C++ half of a block, and crashes if the Python half has been collected.
Keeping every block for good would keep its stream buffers too, and Linux has shared memory segments
for about 2,000 of those.

Only `connect` knows the graph. It calls three methods that `gr.hier_block2` leaves to its C++ half,
so this module defines them. They connect as before, and keep no block but a `KeptAlive`.
"""

import weakref
from collections.abc import Callable
from typing import Any

from gnuradio import gr


class _Members:
    """What a graph keeps. Its parent keeps this in turn, as the graph may lose its Python half."""

    def __init__(self) -> None:
        self.by_id: dict[int, object] = {}


# These are by the unique id of the C++ half.
_offered: weakref.WeakValueDictionary[int, object] = weakref.WeakValueDictionary()
_unclaimed: dict[int, object] = {}
"""Until a graph takes it, since `connect(block.to_basic_block())` has no Python half in hand."""


class KeptAlive:
    """A base for blocks that need no reference once they are connected."""

    def to_basic_block(self) -> Any:
        half = vars(self)["_impl" if isinstance(self, gr.hier_block2) else "gateway"]
        return _offer(half, self, is_needed=True)


def _offer(half: Any, kept: object, *, is_needed: bool) -> Any:
    _offered[half.unique_id()] = kept
    if is_needed and "_kofdm_is_claimed" not in vars(kept):
        _unclaimed[half.unique_id()] = kept
    return half.to_basic_block()


def _members(graph: gr.hier_block2) -> _Members:
    members: _Members = vars(graph).setdefault("_kofdm_members", _Members())
    return members


def _offer_members(graph: gr.hier_block2) -> Any:
    members = _members(graph)
    return _offer(graph._impl, members, is_needed=bool(members.by_id))


def _claiming(method: str) -> Callable[..., None]:
    def connect(graph: gr.hier_block2, *ends: Any, **named_ends: Any) -> None:
        blocks = [end for end in (*ends, *named_ends.values()) if hasattr(end, "unique_id")]
        for block_id in (block.unique_id() for block in blocks):
            kept = _offered.get(block_id)
            _unclaimed.pop(block_id, None)
            if kept is not None and block_id != graph._impl.unique_id():
                _members(graph).by_id[block_id] = kept
                vars(kept)["_kofdm_is_claimed"] = True
        getattr(graph._impl, method)(*ends, **named_ends)

    return connect


gr.hier_block2.to_basic_block = _offer_members
gr.hier_block2.primitive_connect = _claiming("primitive_connect")
gr.hier_block2.primitive_msg_connect = _claiming("primitive_msg_connect")
