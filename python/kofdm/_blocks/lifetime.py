"""Keeps a Python block alive for as long as a flowgraph can call it.

A flowgraph owns only the C++ half of a block, and crashes if the Python half has been collected.
"""

import sys
from typing import Any

from gnuradio import gr

_kept_for_good: set[object] = set()


class KeptAlive:
    """A base for blocks that need no reference once they are connected."""

    def to_basic_block(self) -> Any:
        # Only `connect` knows the graph. Keeping every block for good would keep its stream
        # buffers too, and Linux has shared memory segments for about 2,000 of those.
        caller = sys._getframe(1)
        if caller.f_code.co_name == "<listcomp>":  # It has its own frame before Python 3.12.
            caller = sys._getframe(2)
        graph = caller.f_locals.get("self")
        if isinstance(graph, gr.top_block):
            vars(graph).setdefault("_kofdm_blocks", set()).add(self)
        elif graph is not self:
            _kept_for_good.add(self)  # A hierarchical block may lose its own Python half.
        half = vars(self)["_impl" if isinstance(self, gr.hier_block2) else "gateway"]
        return half.to_basic_block()
