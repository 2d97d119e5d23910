"""The `ekf` core against its bit-true model, and its cycle counts."""

from dataclasses import replace
from typing import Any

import cocotb
import numpy as np

from fadetrack.cocotb_tests import extremes
from fadetrack.cocotb_tests.harness import Bench, core_under_test
from fadetrack.cocotb_tests.signals import (
    faded_and_dropped,
    full_scale_elements,
    random_elements,
    random_registers,
    scattered,
)
from fadetrack.cores.core import Setup
from fadetrack.cores.examples import lte_grid
from fadetrack.cores.registers import Register
from fadetrack.cores.stimulus import random_words, stimulus
from fadetrack.hls.design import kernel_latencies
from fadetrack.link import qam
from fadetrack.link.grid import Grid
from fadetrack.tuning.ekf import MODELS

CORE = core_under_test()
MAX_SUBCARRIERS, TAPS = CORE.formats.size("max_tones"), CORE.formats.size("taps")

# The clocks that the shell's own registers and memories add to the kernels'.
_KERNEL = kernel_latencies(CORE)
_TO_SMOOTHED = max(_KERNEL["centre"], _KERNEL["predict"]) + 5 + CORE.formats.size("short_stages")
_TO_SMOOTHED += _KERNEL["decide"] + _KERNEL["correct"] + _KERNEL["interpolate"]
LOOP = _TO_SMOOTHED + 1  # from taking a subcarrier to taking it again, if it waits for no other
LATENCY = _TO_SMOOTHED + _KERNEL["equalize"] + 2  # likewise, to giving it
LTE_LOOK_AHEAD = 3 * (TAPS - 1)  # subcarrier 0 waits for a whole window of every third one


@cocotb.test()
@cocotb.parametrize(model=MODELS, bits=qam.ORDERS)
async def each_model_and_qam(dut: Any, model: str, bits: int) -> None:
    bench = await Bench.start(dut)
    grid = lte_grid(60, 30, bits, bits_per_symbol=bits, snr_db=8 + 4 * bits, cell_id=bits, runs=2)
    await bench.check(stimulus(CORE, grid, model).vectors())


@cocotb.test()
@cocotb.parametrize(
    subcarriers=sorted(
        {1, 2, 3, 3 * TAPS - 1, 3 * TAPS + 1}
        | {depth + n for depth in (LOOP, LOOP + LTE_LOOK_AHEAD) for n in (-2, -1, 0, 1)}
    ),
    stalls=["never", "at_random"],
)
async def symbols_around_the_pipelines_depth(dut: Any, subcarriers: int, stalls: str) -> None:
    bench = await Bench.start(dut)
    bench.pause(stalls, stalls)
    grid = lte_grid(min(subcarriers, MAX_SUBCARRIERS), 9, subcarriers)
    await bench.check(stimulus(CORE, grid).vectors())


@cocotb.test()
async def the_most_subcarriers_with_a_filter_on_each(dut: Any) -> None:
    bench = await Bench.start(dut)
    grid = lte_grid(min(MAX_SUBCARRIERS, 1320), 3)
    grid.pilots[0] = 1
    await bench.check(stimulus(CORE, replace(grid)).vectors())


@cocotb.test()
@cocotb.parametrize(model=MODELS, share=[0.0, 0.05, 0.5, 1.0])
async def any_pilots(dut: Any, model: str, share: float) -> None:
    bench = await Bench.start(dut)
    await bench.check(stimulus(CORE, scattered(70, 16, share, 1), model).vectors())


@cocotb.test()
@cocotb.parametrize(model=MODELS)
async def all_zero_input(dut: Any, model: str) -> None:
    bench = await Bench.start(dut)
    grid = lte_grid(24, 30, bits_per_symbol=6)
    signal = stimulus(CORE, replace(grid, y=0 * grid.y), model)
    await bench.check(signal.vectors())
    await bench.check(signal.vectors(0 * signal.words[0]))


@cocotb.test()
@cocotb.parametrize(model=MODELS)
async def deep_fades_and_a_dropout(dut: Any, model: str) -> None:
    bench = await Bench.start(dut)
    vectors = stimulus(CORE, faded_and_dropped(), model).vectors()
    assert CORE.output.unpack(vectors.expected)["faded"].any()
    await bench.check(vectors)


@cocotb.test()
@cocotb.parametrize(model=MODELS)
async def full_scale_input(dut: Any, model: str) -> None:
    bench, rng = await Bench.start(dut), np.random.default_rng(0)
    signal = stimulus(CORE, lte_grid(36, 20, bits_per_symbol=8), model)
    vectors = signal.vectors(full_scale_elements(CORE, rng, (20, 36)))
    assert CORE.output.unpack(vectors.expected)["saturated"].any()
    await bench.check(vectors)
    await bench.write(Register.SATURATIONS, 0)
    assert await bench.read(Register.SATURATIONS) == 0


@cocotb.test()
@cocotb.parametrize(seed=range(8))
async def random_bits_in_every_number(dut: Any, seed: int) -> None:
    """Settings, weights and input words that no host would make, at sizes from one bit to all."""
    bench, rng = await Bench.start(dut), np.random.default_rng(seed)
    signal = stimulus(CORE, scattered(40, 24, 0.6, seed))
    registers = random_registers(CORE, rng, any_size=seed > 3, idle=["restarts"])
    registers |= {"tones": 40, "trend": seed % 2, "qam": seed // 2}
    row = CORE.row.unpack(signal.setup.table)
    noise = CORE.row.unpack(random_words(rng, signal.setup.table.shape))
    noise["weights"].raw = noise["weights"].raw * (row["weights"].raw != 0) >> seed // 2
    row |= {name: noise[name] for name in ("phase", "weights", "var_gain", "var_floor")}
    signal = replace(signal, setup=Setup(registers, CORE.row.pack(row)))
    await bench.check(signal.vectors(random_elements(CORE, rng, (24, 40))))


@cocotb.test()
@cocotb.parametrize(seed=[31, 214, 298])  # between them they reach what other tests do not
async def numbers_at_their_rails(dut: Any, seed: int) -> None:
    bench = await Bench.start(dut)
    await bench.check(extremes.extreme_signal(CORE, seed, "trend", "qam").vectors())


@cocotb.test()
async def a_covariance_that_is_nearly_singular(dut: Any) -> None:
    """The paper's model, with pilots from faint to full scale, far apart and no process noise.

    Its covariance then comes near to singular, which ordinary pilots never bring about.
    """
    bench, rng, grid = await Bench.start(dut), np.random.default_rng(0), lte_grid(100, 24)
    grid.pilots[0] = 1
    signal, shape = stimulus(CORE, replace(grid), "paper"), grid.y.shape

    def any_size(largest: float) -> np.ndarray:
        return largest * 10 ** rng.uniform(-3.5, 0.5, shape) * np.exp(7j * rng.random(shape))

    elements = {
        "y": CORE.formats.y.quantize_complex(any_size(8)),
        "pilot": CORE.formats.pilot.quantize_complex(any_size(4) * (rng.random(shape) < 0.3)),
        "data": False,
        "restart": False,
    }
    limits = {"p_h_max": CORE.formats.p_h.highest, "p_g_start": CORE.formats.p_g.highest}
    signal = replace(signal, words=CORE.input.pack(elements))
    await bench.check(signal.with_registers(q_h=0, q_g=0, **limits).vectors())


@cocotb.test()
async def innovations_right_at_the_outlier_threshold(dut: Any) -> None:
    """The limit is lowered to the noise's own size, which a clean link keeps to a few steps."""
    bench, signal = await Bench.start(dut), stimulus(CORE, lte_grid(96, 30, snr_db=45))
    threshold = signal.setup.registers["surprise"] // 16
    await bench.check(signal.with_registers(surprise=threshold).vectors())


@cocotb.test()
async def a_variance_past_its_top_is_flagged_on_its_own(dut: Any) -> None:
    bench, signal = await Bench.start(dut), stimulus(CORE, lte_grid(12, 3))
    row = CORE.row.unpack(signal.setup.table)
    row["var_floor"].raw[5] = CORE.formats.h_var.highest
    vectors = replace(signal, setup=Setup(signal.setup.registers, CORE.row.pack(row))).vectors()
    assert CORE.output.unpack(vectors.expected)["saturated"][..., 5].all()
    await bench.check(vectors)


@cocotb.test()
async def settings_change_between_packets_and_the_state_stays(dut: Any) -> None:
    bench = await Bench.start(dut)
    grid = lte_grid(36, 24)
    signal = stimulus(CORE, grid)
    await bench.load(CORE.writes(signal.setup))
    model = CORE.model(signal.setup, 1)

    for bits, name, words in zip(
        (2, 6, 4), ("trend", "paper", "trend"), np.split(signal.words, 3, 1), strict=True
    ):
        changed = replace(grid, bits_per_symbol=bits, noise_var=0.01 * bits)
        await bench.retune(model, stimulus(CORE, changed, name).setup.registers, words)


def restarting(grid: Grid, *symbols: int) -> Grid:
    return replace(grid, restart=np.isin(np.arange(len(grid.pilots)), symbols))


@cocotb.test()
@cocotb.parametrize(model=MODELS, stalls=["never", "at_random"])
async def a_restart_is_a_reset(dut: Any, model: str, stalls: str) -> None:
    """On a pilot symbol, ahead of one, twice in a row, and on the last symbol."""
    bench, starts = await Bench.start(dut), (7, 12, 16, 17, 23)
    bench.pause(stalls, stalls)
    signal = stimulus(CORE, restarting(lte_grid(30, 24), *starts), model)
    alone = signal.with_registers(restarts=0)
    from_reset = [alone.vectors(words).expected for words in np.split(signal.words[0], starts)]
    vectors = signal.vectors()
    assert np.array_equal(vectors.expected, np.concatenate(from_reset, 1))
    await bench.check(vectors)


@cocotb.test()
@cocotb.parametrize(restarts=[0, 1])
async def restart_on_any_word_acts_only_with_its_register(dut: Any, restarts: int) -> None:
    bench, rng = await Bench.start(dut), np.random.default_rng(0)
    signal = stimulus(CORE, lte_grid(40, 24)).with_registers(restarts=restarts)
    marks = {"restart": rng.random((24, 40)) < 0.03}
    vectors = signal.vectors(CORE.input.pack(CORE.input.unpack(signal.words[0]) | marks))
    assert np.array_equal(vectors.expected, signal.vectors().expected) == (not restarts)
    await bench.check(vectors)


async def timed(dut: Any, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    bench = await Bench.start(dut)
    return await bench.timed(stimulus(CORE, grid).vectors())


@cocotb.test()
async def one_subcarrier_takes_the_whole_loop(dut: Any) -> None:
    taken, given = await timed(dut, lte_grid(1, 6))
    assert set(np.diff(taken)) == {LOOP}
    assert set(given - taken) == {LATENCY}


@cocotb.test()
@cocotb.parametrize(subcarriers=[LOOP + LTE_LOOK_AHEAD, 300])
async def lte_takes_a_word_a_clock(dut: Any, subcarriers: int) -> None:
    taken, given = await timed(dut, lte_grid(subcarriers, 6))
    assert set(np.diff(taken)) == {1}
    assert set(given - taken) == {LATENCY + LTE_LOOK_AHEAD}


@cocotb.test()
async def a_restart_costs_no_clock(dut: Any) -> None:
    taken, given = await timed(dut, restarting(lte_grid(LOOP + LTE_LOOK_AHEAD, 6), 1, 2, 4))
    assert set(np.diff(taken)) == {1}
    assert set(given - taken) == {LATENCY + LTE_LOOK_AHEAD}


@cocotb.test()
async def a_shorter_symbol_stalls_for_the_loop(dut: Any) -> None:
    subcarriers = LOOP + LTE_LOOK_AHEAD - 1
    taken, _ = await timed(dut, lte_grid(subcarriers, 6))
    assert set(np.diff(taken[::subcarriers])) == {subcarriers + 1}


@cocotb.test()
@cocotb.parametrize(spacing=[1, 24, 150])
async def any_pilots_take_a_word_a_clock_at_300_subcarriers(dut: Any, spacing: int) -> None:
    grid = lte_grid(300, 4)
    pilots = np.zeros_like(grid.pilots)
    pilots[::2, spacing - 1 :: spacing] = 1
    taken, _ = await timed(dut, replace(grid, pilots=pilots))
    assert set(np.diff(taken)) == {1}
