from dataclasses import replace

import numpy as np
import pytest

from fadetrack import Scenario, ToolError, track
from fadetrack.backends import rtl
from fadetrack.cores.ekf import EkfCore
from fadetrack.cores.stimulus import stimulus
from fadetrack.cores.subspace import SubspaceCore
from fadetrack.files.formats import load_formats


@pytest.mark.parametrize("model", ["trend", "paper"])
@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(n_prb=100, profile="ETU", doppler_hz=300, bits_per_symbol=8, snr_db=35, runs=1),
        Scenario(n_prb=6, doppler_hz=722, snr_db=0, cell_id=5, symbols=500, runs=2),
        Scenario(n_prb=15, profile="EPA", doppler_hz=5, bits_per_symbol=6, snr_db=60, runs=2),
    ],
    ids=["wide", "noisy", "clean"],
)
def test_the_verilog_equals_the_model(scenario, model):
    grid = scenario.draw(np.random.default_rng(0)).grid
    for power in (1, 0.01):
        a, b = (
            track(replace(grid, channel_power=power), "ekf", name, model=model)
            for name in ("fixed", "rtl")
        )
        for name, value in vars(a).items():
            assert np.array_equal(value, getattr(b, name)), name


def test_it_runs_the_verilog_and_not_the_model(small_link, monkeypatch):
    signal = stimulus(EkfCore(), small_link.grid)
    expected = signal.vectors().expected
    monkeypatch.delattr(EkfCore, "model")
    stream = rtl.RtlStream(signal.core, signal.setup, 2)
    assert (stream(signal.words) == expected).all()
    assert stream.instances[1].cycles > 30 * 36


def test_a_core_that_takes_nothing_is_an_error_and_no_hang():
    core = EkfCore()
    with pytest.raises(ToolError, match="stalled"):
        rtl.Simulated(core, rtl.load_library(core)).exchange(np.zeros((1, 1, 2), np.uint32), 1)


def clocks_a_symbol(signal):
    """What one more symbol adds to a packet. Its words are checked too."""
    stream, expected = rtl.RtlStream(signal.core, signal.setup, 2), signal.vectors().expected[0]
    clocks = []
    for verilog, symbols in zip(stream.instances, (-1, None), strict=True):
        before = verilog.cycles
        got = verilog.exchange(signal.words[0, :symbols], expected.shape[1])
        assert (got == expected[:symbols]).all()
        clocks.append(verilog.cycles - before)
    return clocks[1] - clocks[0]


@pytest.mark.parametrize(
    ("ports", "lag", "max_delay_s", "cell_id", "bands", "clocks"),
    [
        (1, 0, 0.52e-6, 0, 1, 6535),
        (1, 7, 0.52e-6, 0, 1, 3774),
        (2, 7, 0.52e-6, 1, 2, 6109),
        (2, 7, 5e-6, 0, 4, 6400),
        (2, 7, 12e-6, 2, 6, 6408),
    ],
)
def test_subspace_keeps_up_with_20_mhz_lte(ports, lag, max_delay_s, cell_id, bands, clocks):
    """An LTE symbol lasts 7143 clocks at 100 MHz. The last case fills every band and lane."""
    link = {"ports": ports, "cell_id": cell_id, "bits_per_symbol": (2, 4, 6) if lag else 4}
    scenario = Scenario(n_prb=100, symbols=5, runs=1, snr_db=25, **link)
    grid = replace(scenario.draw(np.random.default_rng(0)).grid, max_delay_s=max_delay_s)
    signal = stimulus(SubspaceCore(), grid, lag=lag, llr=True)
    assert signal.setup.registers["bands"] == bands
    assert clocks_a_symbol(signal) == clocks <= 7143


@pytest.mark.slow(30)
@pytest.mark.usefixtures("xls")
def test_so_does_the_build_that_fits_an_ecp5():
    core = SubspaceCore(load_formats("ecp5", "subspace"))
    scenario = Scenario(n_prb=100, symbols=5, runs=1, snr_db=25, bits_per_symbol=(2, 4, 6))
    grid = scenario.draw(np.random.default_rng(0)).grid
    signals = [stimulus(core, replace(grid, max_delay_s=s), lag=7, llr=True) for s in (5e-7, 5e-6)]
    assert [signal.setup.registers["bands"] for signal in signals] == [1, 9]
    assert [clocks_a_symbol(signal) for signal in signals] == [3874, 3717]
