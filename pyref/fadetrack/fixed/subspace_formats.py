"""The `subspace` core's default formats. `tuning/subspace.py` has the units.

`coarse` and the demapper's probabilities are so narrow that their products are built from adders.
"""

from fadetrack.fixed.formats import SHORT_STAGES, Formats, Size
from fadetrack.fixed.ofdm import CELL_FORMATS, EQUALIZER_FORMATS, FLOOR, NEAREST
from fadetrack.link.allocation import MAX_PORTS
from fadetrack.tuning.delay_modes import LANES, MAX_BANDS
from fadetrack.tuning.subspace_smoother import MAX_LAG

_TABLE = [
    # What the host quantizes
    *CELL_FORMATS,
    ("gap_power", "u14/12", NEAREST, "d_min², the squared distance between two QAM levels"),
    ("softness", "u24/20", NEAREST, "the LLR scale: the noise variance over `half_gap`"),
    ("snr", "u24/7", NEAREST, "the reciprocal of the noise variance"),
    ("share", "u17/16", NEAREST, "the reciprocal of a band's size"),
    ("spring", "u17/18", NEAREST, "the Doppler spectrum's second moment, (2π·f_D·T)²/2"),
    ("kick", "u13/14", NEAREST, "the slope gain of a covariance inflation"),
    ("basis", "s18/13", NEAREST, "a mode's value at a subcarrier"),
    ("mode_power", "u20/9", NEAREST, "a mode's share of the power, times the band's size"),
    ("var_gain", "u14/9", NEAREST, "the share of a band's error in h_var"),
    # The state
    ("c", "s22/18", NEAREST, "a mode's level"),
    ("v", "s22/19", NEAREST, "its slope"),
    ("p_c", "u24/12", NEAREST, "the variance of c"),
    ("p_cv", "u24/12", NEAREST, "the covariance of c and v"),
    ("p_v", "u24/13", NEAREST, "the variance of v"),
    # expand
    ("half", "s18/14", NEAREST, "the even or the odd part of the channel"),
    ("estimate", "s16/12", NEAREST, "the channel at a subcarrier"),
    # demap
    ("centred", "s17/11", NEAREST, "the resource element, with the delays centred"),
    ("error", "u24/12", NEAREST, "the variance of h, on average over a band"),
    ("blur", "u16/6", NEAREST, "the innovation variance, which saturates by design"),
    ("width", "u24/18", NEAREST, "the width of a soft decision's transition"),
    ("width_inverse", "u7/7", FLOOR, "the mantissa of its reciprocal"),
    ("matched", "s26/18", FLOOR, "y·h*, which the demapper reads"),
    ("power", "u24/17", FLOOR, "the power of h"),
    ("distance", "u6/6", NEAREST, "the distance to a boundary in widths; at its top, certainty"),
    ("chance", "u8/8", NEAREST, "the probability of the level beyond the boundary"),
    ("doubt", "u9/8", NEAREST, "the symbol variance, over d_min²"),
    ("x", "s16/13", NEAREST, "the pilot, or the mean of the data"),
    ("x_var", "u16/14", NEAREST, "the variance of x"),
    # measure
    ("innovation", "s18/12", NEAREST, "y − x·h"),
    ("pull", "s16/11", NEAREST, "the score: the log-likelihood's gradient at a subcarrier"),
    ("residual", "u24/19", NEAREST, "the mean of the innovation's power, at most its top"),
    ("miss", "u17/5", NEAREST, "the NIS: that over the noise variance, at most its top"),
    ("energy", "u13/8", NEAREST, "the power of a pilot"),
    # project
    ("coarse", "s8/4", NEAREST, "`basis` again. A gradient's direction needs few bits"),
    ("gradient", "s25/10", NEAREST, "the score of a mode"),
    # assess
    ("information", "u15/10", NEAREST, "the Fisher information per subcarrier of a band"),
    ("step", "u14/9", NEAREST, "a bound on the information about any mix of modes"),
    # correct
    ("evidence", "s23/17", NEAREST, "the score, linearized back to the prior mean"),
    ("spread", "u27/10", FLOOR, "a mode's innovation variance: 1 + p_c·(information or step)"),
    ("spread_inverse", "u12/12", FLOOR, "the mantissa of its reciprocal"),
    ("gain", "u17/11", NEAREST, "a Kalman gain: p_c or p_cv over 1 + p_c·step"),
    ("lever", "u16/15", FLOOR, "the slope's gain in the covariance update, floored so p_v ≥ 0"),
    # equalize
    ("h_var", "u30/14", NEAREST, "the variance of the estimate"),
    *EQUALIZER_FORMATS,
]

_CAUSAL = Formats.from_table(
    "subspace",
    _TABLE,
    [
        Size("max_tones", 1200, 2, 4096, "the most subcarriers in a symbol"),
        Size("max_pairs", 1024, 2, 4096, "the most mirrored subcarrier pairs in an engine"),
        Size("max_bands", MAX_BANDS, 2, 32, "the most bands in an engine, counted for each port"),
        Size("lanes", LANES, 2, 32, "the most even modes in a band, and the most odd ones"),
    ],
)

_SMOOTHER = Formats.from_table(
    "subspace",
    [
        ("inverse_gap", "u13/8", NEAREST, "the reciprocal of an order's `half_gap`"),
        # smooth
        ("cross", "s25/12", NEAREST, "the covariance of the smoothed level with c or v"),
        ("smoother_gain", "s18/10", NEAREST, "the smoothed level's Kalman gain"),
        ("cross_gain", "s18/14", "trunc", "its gain in the covariance update, never too large"),
        # decode
        ("llr_inverse", "u11/11", FLOOR, "the mantissa of the reciprocal of `width`"),
        ("llr_distance", "s24/6", NEAREST, "y·h*, or half a step between levels, in widths"),
        ("llr_size", "u9/6", FLOOR, "the distance to a boundary, in widths, at most its top"),
        ("llr", "s8/2", NEAREST, "ln(P(0) / P(1)), at most its top"),
    ],
    [
        Size("max_lag", MAX_LAG, 0, 15, "the longest lag, in symbols"),
        Size(
            "max_ports", MAX_PORTS, 1, 2, "the most ports. With 1 and no lag, no smoother is built"
        ),
        Size("llrs", 1, 0, 1, "1 if LLRs are built beside the smoother"),
        Size(
            "engines", 1, 1, 2, "the subcarriers a clock. Each engine has its share of `max_tones`"
        ),
        Size("save_bram", 0, 0, 1, "1 packs two memories, and delays in flip-flops"),
    ],
)

_COMMON_PHASE = Formats.from_table(
    "subspace",
    [
        ("detector_y", "s10/6", NEAREST, "`centred` again, for the common phase, at most its top"),
        ("detector_error", "s10/8", NEAREST, "and `innovation`, likewise"),
        ("sine", "u14/14", NEAREST, "the sine or cosine of the common phase, in size"),
    ],
    [Size("common_phase", 1, 0, 1, "1 if the common phase can be tracked"), SHORT_STAGES],
)

SUBSPACE_FORMATS = _CAUSAL.extended(_SMOOTHER).extended(_COMMON_PHASE)
