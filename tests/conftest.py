import pytest
from gnuradio.kofdm import _core
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=_core.instruction_sets())
def instruction_set(request):
    """Runs a test once on each set of vector instructions that this machine has."""
    _core.force_instruction_set(request.param)
    assert _core.instruction_sets() == [request.param]
    yield
    _core.force_instruction_set("")
