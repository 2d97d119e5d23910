"""The `subspace` core as a smoother against its bit-true model: lags, ports, orders and LLRs."""

from dataclasses import replace
from typing import Any

import cocotb
import numpy as np

from fadetrack.cocotb_tests import extremes
from fadetrack.cocotb_tests.harness import Bench
from fadetrack.cocotb_tests.signals import faded_and_dropped, random_elements, scheduled
from fadetrack.cocotb_tests.test_subspace import CORE, FILTER, LOOP
from fadetrack.cores.examples import lte_grid
from fadetrack.cores.registers import Status
from fadetrack.cores.stimulus import Stimulus, stimulus
from fadetrack.link.grid import Grid

BUILT = CORE.constants
MAX_LAG, PORTS = BUILT["MAX_LAG"], range(1, BUILT["MAX_PORTS"] + 1)


def smoothed(grid: Grid, lag: int = MAX_LAG, llr: bool = True) -> Stimulus:
    return stimulus(CORE, grid, lag=min(lag, MAX_LAG), llr=llr and bool(BUILT["LLRS"]))


@cocotb.test()
async def what_is_not_built_or_not_switched_on_is_a_bad_setting(dut: Any) -> None:
    bench, signal = await Bench.start(dut), stimulus(CORE, lte_grid(8, 2))
    await bench.load(CORE.writes(signal.setup))
    on, two_ports = {"smoother": 1}, BUILT["MAX_PORTS"] > 1
    for registers, good in (
        ({"llrs": 1}, BUILT["LLRS"]),
        *(({name: 1}, False) for name in ("lag", "demap_lag", "two_ports", "pilot_pairs")),
        (on | {"lag": MAX_LAG, "demap_lag": MAX_LAG}, BUILT["SMOOTHER"]),
        (on | {"lag": (MAX_LAG + 1) % 16, "demap_lag": MAX_LAG == 15}, False),
        (on | {"demap_lag": 1}, False),
        (on | {"pilot_pairs": BUILT["MAX_PAIRS"] + 1}, False),
        (on | {"two_ports": 1, "bands": BUILT["MAX_BANDS"] // 2}, two_ports),
        (on | {"two_ports": 1, "bands": BUILT["MAX_BANDS"] // 2 + 1}, False),
    ):
        for name, value in registers.items():
            await bench.write(CORE.addresses[name], int(value))
        assert await bench.status() == Status.BAD_SETTING * (not good), registers
        for name in registers:
            await bench.write(CORE.addresses[name], signal.setup.registers[name])
    await bench.check(signal.vectors(), load=False)


if BUILT["SMOOTHER"]:

    @cocotb.test()
    @cocotb.parametrize(lag=range(MAX_LAG + 1), ports=PORTS)
    async def each_lag_with_mixed_orders_under_stalls(dut: Any, lag: int, ports: int) -> None:
        bench = await Bench.start(dut)
        bench.pause("at_random", "at_random")
        signal = smoothed(scheduled(20, 10 - lag // 2, ports, seed=lag), lag, llr=lag % 3 != 1)
        await bench.check(signal.vectors(), frames_per_packet=3)

    @cocotb.test()
    @cocotb.parametrize(bits=[2, 8])
    async def each_filter_has_llrs(dut: Any, bits: int) -> None:
        bench, grid = await Bench.start(dut), lte_grid(14, 3, bits_per_symbol=bits, snr_db=4 * bits)
        signal = smoothed(grid, lag=0)
        assert not signal.setup.registers["smoother"]
        await bench.check(signal.vectors())

    @cocotb.test()
    @cocotb.parametrize(ports=PORTS)
    async def several_bands_and_a_slow_sink(dut: Any, ports: int) -> None:
        """Pairs straddle the bands' edges and middles, and a step outlasts the filter's latency."""
        bench = await Bench.start(dut)
        bench.pause("never", "long")
        signal = smoothed(replace(scheduled(80, 6, ports, seed=3), max_delay_s=3e-5), lag=2)
        assert signal.setup.registers["bands"] > 1
        await bench.check(signal.with_registers(max_bits=8, softness=1 << 9).vectors())

    @cocotb.test()
    @cocotb.parametrize((("iterations", "demap_lag"), [(1, 2), (2, 0), (3, 1), (2, 3)]))
    async def any_passes_and_demap_lag(dut: Any, iterations: int, demap_lag: int) -> None:
        bench, signal = await Bench.start(dut), smoothed(scheduled(12, 7, PORTS[-1], seed=1), 3)
        registers = {"iterations": iterations, "demap_lag": min(demap_lag, MAX_LAG)}
        await bench.check(signal.with_registers(**registers, max_bits=4).vectors())

    @cocotb.test()
    async def a_dropout_restarts_and_a_wrong_doppler_boosts(dut: Any) -> None:
        bench, grid = await Bench.start(dut), faded_and_dropped()
        first = {name: getattr(grid, name)[..., 34:64, :] for name in ("y", "pilots", "data")}
        await bench.check(smoothed(replace(grid, **first, doppler_hz=30), 5).vectors())

    @cocotb.test()
    async def an_edge_pilot_is_weighed_down(dut: Any) -> None:
        bench, grid = await Bench.start(dut), replace(lte_grid(48, 6), max_delay_s=6e-6)
        signal = smoothed(grid, 4, llr=False)
        var_gain = CORE.row.unpack(signal.setup.table)["var_gain"].raw
        await bench.check(signal.with_registers(leverage=int(var_gain.max()) // 3).vectors())

    @cocotb.test()
    @cocotb.parametrize(seed=range(4))
    async def random_bits_in_the_smoothers_words(dut: Any, seed: int) -> None:
        """Orders that do not exist, pairs of two orders, and data elements with no partner."""
        bench, rng = await Bench.start(dut), np.random.default_rng(seed)
        signal = smoothed(scheduled(9, 2, PORTS[seed % len(PORTS)], seed), 2 + seed)
        words = random_elements(CORE, rng, (9, 9), pilots=0.9)
        await bench.check(signal.with_registers(max_bits=15).vectors(words))

    @cocotb.test()
    @cocotb.parametrize(seed=[0, 1, 2, 3, 9, 17])
    async def the_smoothers_numbers_at_their_rails(dut: Any, seed: int) -> None:
        bench, signal = await Bench.start(dut), smoothed(scheduled(8, 6, PORTS[-1], seed), 3)
        await bench.check(extremes.pushed(signal, seed, "max_bits").vectors())

    @cocotb.test()
    async def a_reset_and_a_short_packet_leave_nothing_in_the_lag(dut: Any) -> None:
        bench, signal = await Bench.start(dut), smoothed(scheduled(10, 12, PORTS[-1], seed=2))
        await bench.load(CORE.writes(signal.setup))
        words, cut = signal.words.reshape(-1, CORE.input.lanes).copy(), 10 * 11 + 3
        bench.send(words[:cut])
        words[cut:] = 0
        expected = signal.vectors(words.reshape(signal.words.shape[1:])).expected
        got = await bench.receive(signal.outputs(cut), 12)
        assert (got == expected.reshape(-1, CORE.output.lanes)[: len(got)]).all()
        await bench.soft_reset()
        await bench.check(signal.vectors(signal.words[0, 1:6]), load=False)

    @cocotb.test()
    @cocotb.parametrize(ports=PORTS)
    async def one_band_waits_for_each_run_of_the_filter(dut: Any, ports: int) -> None:
        bench, signal = await Bench.start(dut), smoothed(scheduled(12, 1, ports, seed=0), llr=False)
        sizes = signal.setup.registers
        modes, passes = 2 * sizes["lanes"], sizes["iterations"] + 1
        rows = (sizes["pilot_pairs"] or sizes["pairs"]) + (passes - 1) * sizes["pairs"]
        waits = (passes - 2) * sizes["demap_lag"] + sizes["lag"]
        runs = passes * modes + waits * max(modes, FILTER + 2)
        _, given = await bench.timed(signal.vectors(np.zeros_like(signal.words[0, [0] * 4])))
        clocks = ports * (2 * rows + runs) + passes * (LOOP - 2 * (ports - 1))
        assert set(np.diff(given[:: 12 * ports])) == {clocks}
