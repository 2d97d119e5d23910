"""Runs the testbenches of `cocotb_tests/`."""

import shutil
from pathlib import Path

import pytest

from fadetrack import cocotb_tests, default_formats, toolchain
from fadetrack.cocotb_tests.launch import own_testbenches, run_regression, run_testbenches
from fadetrack.cores.catalog import CORE_TYPES, core_named
from fadetrack.cores.stimulus import ordinary_stimulus
from fadetrack.files.vectors import save_vectors
from fadetrack.hls.design import copy_design, design_files, short_name_file

pytestmark = pytest.mark.slow

# Other widths, binary points, roundings, overflow rules and sizes than the default's.
OTHER_FORMATS = {
    "ekf": {
        "max_tones": 256,
        "taps": 5,
        "short_stages": 1,
        "y": "fxp-s20/14",
        "h": {"dtype": "fxp-s15/12", "rounding": "around"},
        "g": {"dtype": "fxp-s17/15", "rounding": "trunc"},
        "p_h": "fxp-u19/8",
        "p_gh": {"dtype": "fxp-s20/13", "overflow": "wrap"},
        "matched": {"dtype": "fxp-s16/12", "overflow": "wrap"},
        "innovation": {"dtype": "fxp-s13/10", "overflow": "wrap"},
        "spread": {"dtype": "fxp-u14/4", "overflow": "wrap"},
        "spread_inverse": {"dtype": "fxp-u6/6", "rounding": "nearest_posinf"},
        "k_g": {"dtype": "fxp-s14/9", "rounding": "around"},
        "h_var": "fxp-u10/2",
        "x_eq": "fxp-s10/6",
        "estimate": "fxp-s14/11",
    },
    "ostbc": {
        "max_channels": 64,
        "short_stages": 1,
        "y": "fxp-s12/8",
        "training": "fxp-s15/12",
        "h": {"dtype": "fxp-s14/11", "rounding": "around"},
        "p": {"dtype": "fxp-u16/9", "rounding": "trunc"},
        "matched": {"dtype": "fxp-s12/7", "overflow": "wrap"},
        "total": {"dtype": "fxp-s15/8", "overflow": "wrap"},
        "entry": {"dtype": "fxp-s9/7", "rounding": "around"},
        "miss": {"dtype": "fxp-s20/13", "rounding": "trunc"},
        "expected": {"dtype": "fxp-u8/2", "overflow": "wrap"},
        "spread_inverse": "fxp-u7/7",
        "estimate": "fxp-s10/8",
    },
    "subspace": {
        "max_tones": 256,
        "max_pairs": 150,
        "max_bands": 5,
        "lanes": 3,
        "max_lag": 2,
        "engines": 2,
        "short_stages": 1,
        "cross": {"dtype": "fxp-s13/8", "overflow": "wrap"},
        "smoother_gain": "fxp-s8/7",
        "cross_gain": {"dtype": "fxp-s12/12", "overflow": "wrap"},
        "llr": {"dtype": "fxp-s12/3", "rounding": "around"},
        "y": "fxp-s20/14",
        "c": {"dtype": "fxp-s16/13", "rounding": "around"},
        "v": {"dtype": "fxp-s17/12", "rounding": "trunc"},
        "p_c": "fxp-u19/8",
        "p_cv": {"dtype": "fxp-u16/10", "overflow": "wrap"},
        "coarse": "fxp-s12/9",
        "matched": {"dtype": "fxp-s16/12", "overflow": "wrap"},
        "distance": {"dtype": "fxp-u6/4", "overflow": "wrap"},
        "chance": "fxp-u4/5",
        "miss": {"dtype": "fxp-u9/2", "overflow": "wrap"},
        "spread_inverse": {"dtype": "fxp-u6/6", "rounding": "nearest_posinf"},
        "denominator_inverse": "fxp-u26/26",
        "h_var": "fxp-u10/2",
    },
}


def assert_passed(outcome, at_least):
    failed = {name: why for name, why in outcome.failures.items() if why}
    assert not failed, "\n\n".join(f"{name}: {why}" for name, why in failed.items())
    assert len(outcome.failures) >= at_least


@pytest.mark.slow(60)
@pytest.mark.parametrize(
    ("core", "module"),
    [(core, each) for core in CORE_TYPES for each in ("test_protocol", *own_testbenches(core))],
)
def test_the_regression_passes(core, module):
    assert_passed(run_testbenches(core_named(core), [module]), 15)


@pytest.mark.parametrize("core", CORE_TYPES)
@pytest.mark.slow(50)
@pytest.mark.usefixtures("xls")
def test_other_formats_rebuild_the_verilog_and_it_still_equals_the_model(core):
    formats = default_formats(core).replace(**OTHER_FORMATS[core])
    only = "each_|random_bits|full_scale|the_most|registers_hold|a_short_packet"
    assert_passed(run_regression(core_named(core, formats), only), 24)


def test_exported_vectors_play_in_plain_verilog(tmp_path):
    core = core_named("ekf")
    signal = ordinary_stimulus(core, 24, 9)
    vectors = signal.vectors()
    save_vectors(tmp_path, vectors)
    shutil.copy(Path(cocotb_tests.__file__).with_name("replay_tb.v"), tmp_path)
    sources = copy_design([*design_files(core), short_name_file(core)], tmp_path)
    flags = ["--binary", "-Wno-lint"]
    command = [
        "verilator",
        *flags,
        "-CFLAGS",
        "-std=c++20",
        "--top-module",
        "replay_tb",
        "replay_tb.v",
        *sources,
    ]
    toolchain.run("Verilator", command, tmp_path, toolchain.verilator_environment("-O0"))

    assert "PASS: 216 words" in toolchain.run("It", ["obj_dir/Vreplay_tb"], tmp_path)
    vectors.expected[0, 5, 5, 1] ^= 1
    save_vectors(tmp_path, vectors)
    assert "FAIL: 216 words came out, 1 of" in toolchain.run("It", ["obj_dir/Vreplay_tb"], tmp_path)
