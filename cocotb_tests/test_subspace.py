"""The `subspace` core against its bit-true model, and its cycle counts."""

from dataclasses import replace
from itertools import dropwhile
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
from fadetrack.cores.registers import Status
from fadetrack.cores.stimulus import Stimulus, random_words, stimulus
from fadetrack.cores.subspace_model import SIZES
from fadetrack.hls.design import kernel_latencies
from fadetrack.link import qam
from fadetrack.link.grid import Grid

CORE = core_under_test()
MAX_SUBCARRIERS, MAX_BANDS = CORE.formats.size("max_tones"), CORE.formats.size("max_bands")
IDLE = list(dropwhile(lambda name: name != "llrs", CORE.addresses))  # in the causal filter
LTE_CLOCKS = 7000  # 20 MHz LTE has 7143 at 100 MHz

# From a band's last subcarrier to its next sweep, less a clock for each mode.
KERNEL = kernel_latencies(CORE)
_PORTS_WAIT = (CORE.constants["PARTNER_CLOCKS"] + 2) * (CORE.constants["MAX_PORTS"] - 1)
_MEASURING = _PORTS_WAIT + KERNEL["demap"] + KERNEL["measure"]
_SUMMING = KERNEL["project"] + 4 + CORE.constants["FOLD_CLOCKS"]
_LEARNING = _MEASURING + max(_SUMMING, KERNEL["assess"] + 1)
_SWEEP = KERNEL["expand"] + KERNEL["observe"] + max(KERNEL["equalize"], _LEARNING)
FILTER = CORE.constants["SHORT_STAGES"] + KERNEL["filter"]
LOOP = _SWEEP + FILTER + 6


def in_bands(subcarriers: int, symbols: int, delay_s: float, **scenario: Any) -> Stimulus:
    """A long delay spread needs many modes, and so makes a few subcarriers into several bands."""
    return stimulus(CORE, replace(lte_grid(subcarriers, symbols, **scenario), max_delay_s=delay_s))


def clocks_a_symbol(signal: Stimulus) -> int:
    bands, pairs, lanes, iterations = (signal.setup.registers[n] for n in (*SIZES, "iterations"))
    return (iterations + 1) * max(bands * 2 * pairs, 2 * pairs + 2 * lanes + LOOP)


@cocotb.test()
@cocotb.parametrize(bits=qam.ORDERS)
async def each_qam(dut: Any, bits: int) -> None:
    bench = await Bench.start(dut)
    grid = lte_grid(60, 9, bits, bits_per_symbol=bits, snr_db=6 + 4 * bits, cell_id=bits, runs=2)
    await bench.check(stimulus(CORE, grid).vectors())


@cocotb.test()
@cocotb.parametrize(subcarriers=[1, 2, 3, 8, 37], stalls=["never", "at_random"])
async def a_few_subcarriers(dut: Any, subcarriers: int, stalls: str) -> None:
    bench = await Bench.start(dut)
    bench.pause(stalls, stalls)
    await bench.check(stimulus(CORE, lte_grid(subcarriers, 5, subcarriers)).vectors())


@cocotb.test()
async def a_long_packet_of_one_subcarrier(dut: Any) -> None:
    bench = await Bench.start(dut)
    await bench.check(stimulus(CORE, lte_grid(1, 40)).vectors())


@cocotb.test()
@cocotb.parametrize(iterations=[1, 7])
async def the_fewest_and_the_most_iterations(dut: Any, iterations: int) -> None:
    bench = await Bench.start(dut)
    bench.pause("never", "long")  # so that the last pass has to wait for the page of results
    await bench.check(in_bands(90, 5, 2.5e-5).with_registers(iterations=iterations).vectors())


@cocotb.test()
@cocotb.parametrize((("subcarriers", "delay_s"), [(100, 3e-5), (131, 4e-5), (230, 1.5e-5)]))
async def bands_with_a_gap_off_their_middle(dut: Any, subcarriers: int, delay_s: float) -> None:
    bench, signal = await Bench.start(dut), in_bands(subcarriers, 5, delay_s)
    assert signal.setup.registers["bands"] > 1
    assert not CORE.row.unpack(signal.setup.table)["present"].all()
    await bench.check(signal.vectors())


@cocotb.test()
async def the_most_bands_with_every_lane_in_use(dut: Any) -> None:
    bench = await Bench.start(dut)
    signal = in_bands(min(40 * MAX_BANDS, MAX_SUBCARRIERS), 2, 6.6e-5)
    sizes = signal.setup.registers
    assert (sizes["bands"], sizes["lanes"]) == (MAX_BANDS, CORE.formats.size("lanes"))
    await bench.check(signal.vectors())


@cocotb.test()
@cocotb.parametrize(share=[0.0, 0.5, 1.0])
async def any_pilots(dut: Any, share: float) -> None:
    bench = await Bench.start(dut)
    await bench.check(stimulus(CORE, scattered(40, 8, share, 1)).vectors())


@cocotb.test()
async def pilots_alone_that_begin_late(dut: Any) -> None:
    bench, grid = await Bench.start(dut), lte_grid(36, 12)
    grid.pilots[0] = 0
    await bench.check(stimulus(CORE, replace(grid, data=0 * grid.data)).vectors())


@cocotb.test()
async def all_zero_input(dut: Any) -> None:
    bench, grid = await Bench.start(dut), lte_grid(24, 6, bits_per_symbol=6)
    signal = stimulus(CORE, replace(grid, y=0 * grid.y))
    await bench.check(signal.vectors())
    await bench.check(signal.vectors(0 * signal.words[0]))


@cocotb.test()
async def deep_fades_and_a_dropout(dut: Any) -> None:
    bench = await Bench.start(dut)
    vectors = stimulus(CORE, faded_and_dropped()).with_registers(iterations=2).vectors()
    assert CORE.output.unpack(vectors.expected)["faded"].any()
    await bench.check(vectors)


@cocotb.test()
async def full_scale_input(dut: Any) -> None:
    bench, rng = await Bench.start(dut), np.random.default_rng(0)
    signal = stimulus(CORE, lte_grid(36, 6, bits_per_symbol=8))
    vectors = signal.vectors(full_scale_elements(CORE, rng, (6, 36)))
    assert CORE.output.unpack(vectors.expected)["saturated"].any()
    await bench.check(vectors)


@cocotb.test()
@cocotb.parametrize(seed=range(8))
async def random_bits_in_every_number(dut: Any, seed: int) -> None:
    """Settings, vectors and input words that no host would make, at sizes from one bit to all."""
    bench, rng = await Bench.start(dut), np.random.default_rng(seed)
    signal = stimulus(CORE, scattered(9, 10, 0.6, seed))
    registers = random_registers(CORE, rng, seed > 1, IDLE) | {"qam": seed % 4, "iterations": 2}
    registers |= {name: signal.setup.registers[name] for name in ("tones", *SIZES)}
    if seed % 2:
        registers["gate"] = CORE.formats.blur.highest  # or data would seldom be accepted

    row = CORE.row.unpack(signal.setup.table)
    noise = CORE.row.unpack(random_words(rng, signal.setup.table.shape))
    for name in ("even", "odd", "mode_power", "q_v", "p_c_max", "p_v_start"):
        noise[name].raw >>= rng.integers(noise[name].bits // 2) * (seed > 0)
    table = CORE.row.pack(noise | {name: row[name] for name in ("tones", "present")})
    signal = replace(signal, setup=Setup(registers, table))
    await bench.check(signal.vectors(random_elements(CORE, rng, (10, 9))))


@cocotb.test()
@cocotb.parametrize(seed=[21, 23, 29, 73, 176])  # between them they reach what other tests do not
async def numbers_at_their_rails(dut: Any, seed: int) -> None:
    bench = await Bench.start(dut)
    await bench.check(extremes.extreme_signal(CORE, seed, "qam", idle=IDLE).vectors())


@cocotb.test()
async def settings_change_between_packets_and_the_state_stays(dut: Any) -> None:
    bench, grid = await Bench.start(dut), lte_grid(36, 9)
    signal = stimulus(CORE, grid)
    await bench.load(CORE.writes(signal.setup))
    model = CORE.model(signal.setup, 1)
    sizes = {name: signal.setup.registers[name] for name in SIZES}

    for bits, words in zip((2, 6, 4), np.split(signal.words, 3, 1), strict=True):
        changed = replace(grid, bits_per_symbol=bits, noise_var=0.01 * bits, doppler_hz=100 * bits)
        await bench.retune(model, {**stimulus(CORE, changed).setup.registers, **sizes}, words)


@cocotb.test()
async def a_size_out_of_range_is_a_bad_setting(dut: Any) -> None:
    bench, signal = await Bench.start(dut), stimulus(CORE, lte_grid(8, 2))
    await bench.load(CORE.writes(signal.setup))
    size = CORE.formats.size
    most = {"bands": MAX_BANDS, "pairs": size("max_pairs"), "lanes": size("lanes"), "iterations": 7}
    for name, top in most.items():
        for value in (0, top + 1, top, signal.setup.registers[name]):
            await bench.write(CORE.addresses[name], value)
            assert await bench.status() == Status.BAD_SETTING * (not 0 < value <= top), name
    await bench.check(signal.vectors(), load=False)


async def symbol_clocks(dut: Any, grid: Grid) -> int:
    """From one symbol's first result to the next one's, with the input always waiting."""
    bench, signal = await Bench.start(dut), stimulus(CORE, grid)
    _, given = await bench.timed(signal.vectors())
    assert set(np.diff(given[:: grid.y.shape[-1]])) == {clocks_a_symbol(signal)}
    return clocks_a_symbol(signal)


@cocotb.test()
async def the_most_subcarriers_keep_up_with_20_mhz_lte(dut: Any) -> None:
    """Several bands hide their waits for the filter behind each other."""
    grid = lte_grid(min(MAX_SUBCARRIERS, 1200), 3, profile="ETU", snr_db=25)
    assert await symbol_clocks(dut, grid) <= LTE_CLOCKS


@cocotb.test()
async def one_subcarrier_takes_the_loop_for_each_pass(dut: Any) -> None:
    assert await symbol_clocks(dut, lte_grid(1, 4)) == 5 * (LOOP + 4)
