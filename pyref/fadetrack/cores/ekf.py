"""The `ekf` core from outside: its registers, its table and its stream words."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from fadetrack.cores.core import Setup, Stream
from fadetrack.cores.ekf_host import EkfHost
from fadetrack.cores.examples import grid_link
from fadetrack.cores.fabric import Memory, Multiplier, complex_product, real_product
from fadetrack.cores.layout import Field, Layout, complex_field
from fadetrack.cores.ofdm import QAM, TONES, OfdmCore
from fadetrack.fixed.ekf import FixedEkf, Settings, Table
from fadetrack.fixed.ekf_formats import EKF_FORMATS
from fadetrack.link.grid import GridSettings
from fadetrack.link.scenario import Scenario
from fadetrack.trackers.ekf import Ekf
from fadetrack.tuning.ekf import LOG_R_STEPS, MAX_FEEDBACK_SHIFT, MIN_LOG_R, MODELS, OUTLIER_SHIFT


class EkfCore(OfdmCore):
    name = "ekf"
    identity = b"EKF1"
    default_formats = EKF_FORMATS
    kernels = ("centre", "predict", "decide", "correct", "interpolate", "equalize")
    frame_limits = ("max_tones",)
    budget = MappingProxyType({"dsp": 80, "lut": 14_000, "logic_delay_ns": 6})
    models = MODELS
    float_options = ("a_priori", "interpolation")
    demonstration = "LTE at 200 km/h: rural channel, 5 MHz, QPSK at 20 dB", Scenario(runs=6)
    study_links = (
        grid_link("RA", 120, 2, 3, runs=24),
        grid_link("RA", 481, 2, 20, runs=96),
        grid_link("EPA", 5, 4, 20),
        grid_link("ETU", 300, 4, 20),
        grid_link("EVA", 70, 6, 30),
        grid_link("EPA", 5, 8, 35),
    )

    def check_settings(self, settings: GridSettings) -> None:
        settings.require_plain_traffic(self.name)

    def host(self, settings: Any, runs: int = 1, model: str = "trend", **options: Any) -> EkfHost:
        self.check_settings(settings)
        return EkfHost(self, settings, runs, model)

    def float_model(self, settings: Any, runs: int, model: str, **options: Any) -> Callable:
        tracker = Ekf(settings, runs, taps=self.formats.size("taps"), model=model, **options)
        return tracker.process

    def _lay_out(self) -> None:
        f = self.formats
        max_tones, taps = f.size("max_tones"), f.size("taps")
        index_bits, bank_bits = (max_tones - 1).bit_length(), (taps - 1).bit_length()
        line_bits = (max_tones // taps + 1).bit_length()
        shift_bits = MAX_FEEDBACK_SHIFT.bit_length()
        log_r_bits = (MIN_LOG_R + LOG_R_STEPS).bit_length()
        self.constants = {
            "MAX_TONES": max_tones,
            "TAPS": taps,
            "SHORT_STAGES": f.size("short_stages"),
            "INDEX_BITS": index_bits,
            "BANK_BITS": bank_bits,
            "LINE_BITS": line_bits,
            "OUTLIER_SHIFT": OUTLIER_SHIFT,
            "MIN_LOG_R": MIN_LOG_R,
            "LOG_R_STEPS": LOG_R_STEPS,
            "LOG_R_BITS": log_r_bits,
        }

        settings = (
            TONES,
            Field("trend", 1, "1 for the trend model, 0 for the paper's"),
            QAM,
            Field("half_gap", f.half_gap, "d_min/2: half the distance between two QAM levels"),
            Field("doubt_margin", f.matched, "Reliability margin: nearer a boundary, r is larger"),
            Field("surprise", f.innovation, "Outlier threshold: past this·√S, g moves less"),
            Field("q_h", f.p_h, "Process noise of h"),
            Field("q_g", f.p_g, "Process noise of g"),
            Field("p_h_max", f.p_h, "The first p_h, and its limit"),
            Field("p_g_start", f.p_g, "The first p_g"),
            Field("spring", f.g, "(2π·f_D·T)², the oscillator model's restoring term"),
            Field("pull_h_shift", shift_bits, "Feedback: h adds (interpolated h − h)·2^-shift"),
            Field("pull_g_shift", shift_bits, "The same for g"),
            Field("restarts", 1, "1 to honour the input's `restart`, 0 to ignore that bit"),
        )
        row = (
            Field("tracked", 1, "The subcarrier has a filter. Those that do fill slots 0, 1, 2, …"),
            complex_field("phase", f.phase, "Its phase under a path at the middle delay"),
            Field("first_line", line_bits, "The window's first slot, divided by `taps`"),
            Field("first_bank", bank_bits, "The remainder of that"),
            Field("weights", f.weight, "Weight b is for the slot with remainder b", count=taps),
            Field("wait_for", index_bits, "The last subcarrier that this row reads, or its own"),
            Field("nearest", index_bits, "The slot whose p_h gives `h_var`"),
            Field("var_gain", f.var_gain, "`h_var` = `var_floor` + `var_gain`·p_h"),
            Field("var_floor", f.h_var, "The interpolator's own error"),
        )
        self.settings, self.row = Layout("Settings", settings), Layout("Row", row)
        self._lay_out_streams(Field("restart", 1, "With `restarts`: forget the earlier symbols"))

        state = (
            complex_field("h", f.h),
            complex_field("g", f.g),
            Field("p_h", f.p_h),
            complex_field("p_gh", f.p_gh),
            Field("p_g", f.p_g),
            Field("started", 1),
        )
        decision = (complex_field("x", f.x), Field("log_r", log_r_bits), Field("measured", 1))
        self.inner = (
            Layout("State", state),
            Layout("Centred", (complex_field("y", f.centred),)),
            Layout("Decision", decision),
            Layout("Estimate", (complex_field("h", f.estimate), Field("settled", 1))),
        )

    def model(self, setup: Setup, runs: int) -> Stream:
        return EkfModel(self, setup, runs)

    def multipliers(self) -> list[Multiplier]:
        f, real, both = self.formats, real_product, complex_product
        conjugate = f.jacobian.width + 1
        predict = both(f.h, f.g) + both(f.p_gh, f.jacobian) + real(conjugate, f.p_g, 2)
        predict += real(f.jacobian, f.jacobian, 2) + real(f.jacobian_power, f.p_h)
        predict += real(f.p_gh.width + 1, conjugate, 2)
        decide = both(f.centred, f.h) + real(f.h, f.h, 2) + real(f.power, f.half_gap)
        correct = both(f.h, f.x) + both(f.innovation, f.x) + real(f.x, f.x, 2)
        correct += real(f.energy, f.p_h) + real(f.p_h, f.spread_inverse)
        correct += real(f.p_gh, f.spread_inverse, 2) + real(f.k_g, f.energy, 2)
        correct += both(f.k_g, f.evidence) + real(f.evidence, f.k_h, 2) + real(f.lever, f.p_gh, 2)
        interpolate = real(f.estimate, f.weight, 2 * f.size("taps"))
        variance = real(f.var_gain, f.p_h)
        return predict + decide + correct + interpolate + variance + self._shared_multipliers()

    def memories(self) -> list[Memory]:
        f, bits, subcarriers = self.formats, self.bits, self.formats.size("max_tones")
        wait_for = self.constants["INDEX_BITS"]
        rows = 1 + 2 * f.phase.width, wait_for, bits("Row") - 1 - wait_for
        widths = *rows, bits("State"), bits("Estimate")
        per_subcarrier = [Memory(width, subcarriers) for width in (*widths, bits("Centred") + 3)]
        bank = Memory(bits("Estimate"), 2 << self.constants["LINE_BITS"])
        return [*per_subcarrier, Memory(f.p_h.width, 2 * subcarriers), *[bank] * f.size("taps")]

    def _try_formats(self) -> None:
        table = np.zeros((1, self.row.lanes), np.uint32)
        table[0, 0] = 1
        for trend in (0, 1):
            setup = Setup({**dict.fromkeys(self.addresses, 0), "trend": trend}, table)
            self.model(setup, 1)(np.zeros((1, 1, 1, self.input.lanes), np.uint32))


class EkfModel:
    """The bit-true model behind the core's registers and words."""

    def __init__(self, core: EkfCore, setup: Setup, runs: int) -> None:
        self._core = core
        row, taps = core.row.unpack(setup.table), core.formats.size("taps")
        first_bank = row["first_bank"].astype(np.int64)[:, None]
        banks = np.arange(taps)
        table = Table(
            tracked=row["tracked"],
            phase=row["phase"],
            weights=row["weights"],
            slots=(row["first_line"][:, None] + 1 * (banks < first_bank)) * taps + banks,
            nearest=row["nearest"].astype(np.int64),
            var_gain=row["var_gain"],
            var_floor=row["var_floor"],
        )
        self.filter = FixedEkf(core.formats, self._settings(setup.registers), table, runs)

    def __call__(self, words: np.ndarray) -> np.ndarray:
        result = self.filter.process(**self._core.input.unpack(words))
        return self._core.output.pack(result._asdict())

    def write(self, registers: Mapping[str, int]) -> None:
        """Takes new settings between two symbols. The subcarriers' states stay."""
        self.filter.settings = self._settings(registers)

    def _settings(self, registers: Mapping[str, int]) -> Settings:
        return Settings(*self._core.decode_registers(registers, Settings._fields))
