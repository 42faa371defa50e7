"""Keeps a Python block alive for as long as a flowgraph can call it.

A flowgraph owns only the C++ half of a block, and crashes if the Python half has been collected.
"""

import gc
import weakref

from gnuradio import gr


class FileBlock(gr.sync_block):
    """A Python block with files to close."""

    is_running = False

    def start(self) -> bool:
        self.is_running = True
        return True

    def stop(self) -> bool:
        self.is_running = False
        return True

    def close(self) -> None:
        raise NotImplementedError


_kept: dict[FileBlock, tuple[weakref.ref[gr.hier_block2], str]] = {}


def keep_alive(block: FileBlock, parent: gr.hier_block2) -> None:
    """Until neither Python nor a flowgraph holds its `parent`. Then the block is closed."""
    if _after_collection not in gc.callbacks:
        gc.callbacks.append(_after_collection)
    _release_unused()
    _kept[block] = weakref.ref(parent), parent.to_basic_block().symbol_name()


def _after_collection(phase: str, details: dict[str, int]) -> None:
    if phase == "stop" and details["generation"] > 0:
        _release_unused()


def _release_unused() -> None:
    for block, (parent, name) in _kept.copy().items():
        # A block that is disconnected under lock() may outlive its parent by a last call.
        is_unused = parent() is None and not _exists(name) and not block.is_running
        if is_unused and _kept.pop(block, None) is not None:
            block.close()


def _exists(symbol_name: str) -> bool:
    """Python gets no weak pointer to a C++ block, but its name is taken until it is destroyed."""
    nothing = gr.io_signature(0, 0, 0)
    try:
        gr.hier_block2("kofdm_probe", nothing, nothing).set_block_alias(symbol_name)
    except RuntimeError:
        return True
    return False
