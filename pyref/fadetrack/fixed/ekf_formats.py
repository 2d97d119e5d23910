"""The `ekf` core's default formats.

The channel has unit power and variances are in units of the noise variance. The widths fill
a 25×18 multiplier, less one bit where a complex product adds its operands first.
"""

from fadetrack.fixed.formats import SHORT_STAGES, Formats, Size
from fadetrack.fixed.ofdm import CELL_FORMATS, EQUALIZER_FORMATS, FLOOR, NEAREST
from fadetrack.tuning.ekf import TAPS

_TABLE = [
    # What the host quantizes
    *CELL_FORMATS,
    ("weight", "s16/13", NEAREST, "an interpolator weight"),
    ("var_gain", "u14/10", NEAREST, "the share of p_h in h_var"),
    # centre
    ("centred", "s17/11", NEAREST, "the resource element, with the delays centred"),
    # The state
    ("h", "s18/14", NEAREST, "the channel at a tracked subcarrier"),
    ("g", "s18/14", NEAREST, "its slope (trend) or its gain (paper)"),
    ("p_h", "u24/12", NEAREST, "the variance of h"),
    ("p_gh", "s24/12", NEAREST, "the covariance of g and h"),
    ("p_g", "u24/16", NEAREST, "the variance of g"),
    # predict
    ("jacobian", "s14/10", FLOOR, "the derivatives of the next h"),
    ("jacobian_power", "u17/10", FLOOR, "the squared size of the one by h"),
    # decide
    ("matched", "s26/18", FLOOR, "y·h*, which the slicer reads"),
    ("power", "u24/17", FLOOR, "the power of the predicted h"),
    ("x", "s16/13", NEAREST, "the pilot or the decision"),
    # correct
    ("innovation", "s18/12", NEAREST, "y − x·h"),
    ("evidence", "s17/11", NEAREST, "the score, x*·innovation"),
    ("energy", "u17/12", NEAREST, "the power of x"),
    ("spread", "u28/10", FLOOR, "the innovation's variance"),
    ("spread_inverse", "u12/12", FLOOR, "the mantissa of its reciprocal"),
    ("k_h", "u24/17", NEAREST, "p_h over the innovation's variance"),
    ("k_g", "s24/17", NEAREST, "p_gh over the same"),
    ("lever", "s18/14", "trunc", "g's gain in the covariance update, cut so that p_g ≥ 0"),
    # interpolate
    ("estimate", "s16/12", NEAREST, "the channel, into and out of the interpolator"),
    ("h_var", "u30/10", NEAREST, "the variance of the estimate"),
    *EQUALIZER_FORMATS,
]

EKF_FORMATS = Formats.from_table(
    "ekf",
    _TABLE,
    [
        Size("max_tones", 1200, 2, 4096, "the most subcarriers in a symbol"),
        Size("taps", TAPS, 2, 32, "the tracked subcarriers in an interpolator window"),
    ],
).extended(Formats("ekf", [], [SHORT_STAGES]))
