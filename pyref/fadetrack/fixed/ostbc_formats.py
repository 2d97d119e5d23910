"""The `ostbc` core's default formats, in the units of `ekf_formats`."""

from fadetrack.fixed.formats import SHORT_STAGES, Formats, Size
from fadetrack.fixed.ofdm import FLOOR, NEAREST

_TABLE = [
    # What the host quantizes
    ("y", "s16/11", NEAREST, "a received sample"),
    ("training", "s13/10", NEAREST, "a known symbol"),
    ("alpha", "s18/16", NEAREST, "the channel's phase rotation and decay in a block"),
    ("decay", "u17/16", NEAREST, "the power of alpha"),
    ("half_gap", "u11/10", NEAREST, "half the distance between two QAM levels"),
    ("slicer_gain", "u17/13", NEAREST, "that, times the code's gain"),
    ("slip_threshold", "u24/14", NEAREST, "the cycle-slip test's limit on the NIS"),
    # The state
    ("h", "s18/14", NEAREST, "a path from one antenna to one receiver"),
    ("p", "u24/15", NEAREST, "its variance, which is also the gain"),
    # decide
    ("matched", "s18/11", NEAREST, "y·h*, for one sample and one path"),
    ("power", "u20/12", FLOOR, "the predicted channel's power, over all paths"),
    ("total", "s21/11", FLOOR, "the matched filter's output, which the slicer reads"),
    ("symbol", "s13/10", NEAREST, "the training or the decision"),
    # correlate and compare
    ("entry", "s14/10", NEAREST, "what one antenna sent in one slot"),
    ("energy", "u17/10", NEAREST, "what one antenna sent in the block"),
    ("miss", "s18/11", NEAREST, "the innovation, XᴴY − energy·h"),
    # weigh
    ("expected", "u17/4", FLOOR, "the innovation variance energy·p + 1, for the slip test"),
    ("bound", "u24/12", NEAREST, "energy·slip_threshold"),
    ("spread", "u27/11", FLOOR, "the same, for the gain"),
    ("spread_inverse", "u12/12", FLOOR, "the mantissa of its reciprocal"),
    # correct
    ("estimate", "s16/12", NEAREST, "the path, as it is put out"),
]

OSTBC_FORMATS = Formats.from_table(
    "ostbc", _TABLE, [Size("max_channels", 1200, 2, 4096, "the most channels in a frame")]
).extended(
    Formats(
        "ostbc",
        [],
        [Size("save_bram", 0, 0, 1, "1 queues in LUTs, and delays in flip-flops"), SHORT_STAGES],
    )
)
