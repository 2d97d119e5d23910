"""Any formats that the model accepts build Verilog that equals it.

FADETRACK_FORMAT_DRAWS sets how many tables are drawn for each core: `make random-formats`
takes more than `make test` has time for.
"""

import os
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from fadetrack import InputError, default_formats, toolchain
from fadetrack.backends.rtl import RtlStream
from fadetrack.cocotb_tests.signals import scheduled
from fadetrack.cores.catalog import CORE_TYPES, core_named
from fadetrack.cores.core import Setup
from fadetrack.cores.stimulus import ordinary_stimulus, random_words, stimulus
from fadetrack.fixed.format import MAX_WIDTH, OVERFLOWS, ROUNDINGS
from fadetrack.study.wordlength.edits import at_each_width

pytestmark = pytest.mark.usefixtures("xls")

DRAWS = int(os.environ.get("FADETRACK_FORMAT_DRAWS", "1"))
SIZES = {"max_tones": (24, 300), "taps": (2, 18), "max_channels": (6, 100)}
SIZES |= {"max_pairs": (13, 200), "max_bands": (2, 9), "lanes": (2, 7)}
SIZES |= {"max_lag": (0, 16), "max_ports": (1, 3), "llrs": (0, 2), "save_bram": (0, 2)}
SIZES |= {"engines": (1, 2), "common_phase": (0, 2), "short_stages": (0, 2)}
SWITCHES = {"ekf": "trend", "ostbc": "bpsk", "subspace": "qam"}


@pytest.fixture(autouse=True)
def _quick_builds(monkeypatch):
    """Each build runs for under a second."""
    quick = partial(toolchain.verilator_environment, "-Og")
    monkeypatch.setattr(toolchain, "verilator_environment", quick)


def random_signal(name, rng):
    """Each format gains or loses bits at both ends, and a few lose nearly all."""
    while True:
        table = default_formats(name)
        changes = {size: int(rng.integers(*SIZES[size])) for size in table.sizes}
        for old in table:
            low = -old.frac if rng.random() < 0.06 else max(int(rng.integers(-9, 3)), -old.frac)
            width = max(old.width + low + int(rng.integers(-2, 2)), 2)
            changes[old.name] = {
                "dtype": f"fxp-{'su'[not old.signed]}{width}/{old.frac + low}",
                "rounding": str(rng.choice(list(ROUNDINGS))),
                "overflow": str(rng.choice(OVERFLOWS)),
            }
        with suppress(InputError):
            return ordinary_stimulus(core_named(name, table.replace(**changes)), 24, 60)


def smoothed(core):
    built = core.constants
    grid = scheduled(24, 30, built["MAX_PORTS"], seed=0)
    return stimulus(core, grid, lag=built["MAX_LAG"], llr=bool(built["LLRS"]))


def compare(signal, rng):
    core, words = signal.core, np.concatenate([signal.words, random_words(rng, signal.words.shape)])
    for mode in (0, 1):
        registers = {**signal.setup.registers, SWITCHES[core.name]: mode}
        setup = Setup(registers, signal.setup.table)
        expected = core.model(setup, 2)(words)
        assert len(np.unique(expected)) > 4
        assert (RtlStream(core, setup, 2)(words) == expected).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", CORE_TYPES)
@pytest.mark.parametrize("seed", range(DRAWS))
def test_the_verilog_equals_the_model(name, seed):
    rng = np.random.default_rng(seed)
    signal = random_signal(name, rng)
    compare(signal, rng)
    if signal.core.constants.get("SMOOTHER"):
        compare(smoothed(signal.core), rng)


@pytest.mark.slow(30)
@pytest.mark.parametrize(
    "sizes",
    [{"max_lag": 0, "max_ports": 1}]
    + [{"max_lag": 0}, {"max_lag": 15, "max_ports": 1, "llrs": 0}, {"max_ports": 1}] * (DRAWS > 1),
    ids=str,
)
def test_a_subspace_core_with_parts_left_out_gives_the_same_words(sizes):
    core = core_named("subspace", default_formats("subspace").replace(**sizes))
    signal, whole = (ordinary_stimulus(each, 40, 12) for each in (core, core_named("subspace")))
    assert (RtlStream(core, signal.setup, 1)(signal.words) == whole.vectors().expected).all()
    if core.constants["SMOOTHER"]:
        compare(smoothed(core), np.random.default_rng(0))


@pytest.mark.slow(30)
def test_packed_memories_keep_every_word_even_in_the_shortest_bands():
    formats = default_formats("subspace").replace(save_bram=1, lanes=3, max_tones=40, max_pairs=40)
    core, rng = core_named("subspace", formats), np.random.default_rng(0)
    assert all(core.constants[name] for name in ("COUNT_AT", "IDLE_GRADIENT_BITS", "FOLD_CLOCKS"))
    for tones, ports, lag in [(24, 2, 7), (24, 1, 7), (8, 2, 0), (2, 1, 2)]:
        grid = replace(scheduled(tones, 12, ports, seed=0), max_delay_s=60e-6)
        signal = stimulus(core, grid, lag=lag, llr=True)
        compare(signal, rng)
    assert signal.setup.registers["pairs"] == 1
    compare(ordinary_stimulus(core, 40, 12), rng)


@pytest.mark.slow
@pytest.mark.skipif(DRAWS == 1, reason="`make random-formats` runs it")
@pytest.mark.parametrize("name", CORE_TYPES)
def test_so_does_the_widest_that_the_model_takes(name):
    widest = at_each_width(default_formats(name), MAX_WIDTH)[0]
    assert widest.y.width > 20
    compare(ordinary_stimulus(core_named(name, widest), 24, 60), np.random.default_rng(0))
