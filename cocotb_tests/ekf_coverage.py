"""What the `ekf` regression is held to: see `faults.py` and `unreachable.py`."""

FAULTS = {
    "rounding": [
        ("arithmetic.x", "NEAREST_POSINF => half,", "NEAREST_POSINF => half && !just_half,"),
        ("arithmetic.x", "TRUNC => std::msb(exact) &&", "TRUNC => false &&"),
        ("ekf.x", "trend && size > limit", "trend && size >= limit"),
        ("ekf_filter.v", "out_tracked && had_prediction", "out_tracked"),
    ],
    "sign": [
        ("ekf.x", "a::cmul_conj(state.p_gh, d_h)", "a::cmul(state.p_gh, d_h)"),
        ("ekf.x", "a::sub(prior.p_g, reduction)", "a::add(prior.p_g, reduction)"),
        ("ofdm.x", "a::cmul_conj(y, h)", "a::cmul(y, h)"),
    ],
    "saturation": [
        ("arithmetic.x", "{ !highest } else", "{ -highest } else"),
        ("ekf.x", "p_h.raw <= settings.p_h_max.raw &&", "true &&"),
        ("ekf.x", "|| over_h || over_h_var", "|| over_h"),
    ],
    "decision": [
        ("qam.x", "exists && past >= stride", "exists && past > stride"),
        ("ekf.x", "(word.data && prior.started)", "word.data"),
    ],
    "handshake": [
        ("queue.v", "taken < (1 << BITS) - 1", "taken < (1 << BITS) + 1"),
        ("queue.v", "!m_valid || m_ready", "m_ready"),
        ("ekf.v", "in_flight <= {1'b0, last_index}", "in_flight <= last_index + 2"),
        ("ekf_interpolator.v", "filled > wait_for", "filled >= wait_for"),
        ("ekf_interpolator.v", "if (index == 0) wait_for", "if (1'b0) wait_for"),
        ("ekf_interpolator.v", "last_index ? first_wait : next_wait", "0 ? first_wait : next_wait"),
    ],
    "address": [
        ("ekf_interpolator.v", "{1'b0, BANK} < {", "{1'b0, BANK} <= {"),
        ("ekf_interpolator.v", "NEAREST], row_page}", "NEAREST], page}"),
    ],
    "reset and flags": [
        ("ekf_filter.v", ".clear(reset), .in(in_valid)", ".clear(1'b0), .in(in_valid)"),
        ("ekf.v", "word_fresh || restart", "word_fresh"),
        ("ekf.v", "settings[`EKF_SETTINGS_RESTARTS] && word", "word"),
    ],
}

_MANTISSA = "The divisor is above 1, and the quotient is floored"
_SHRINKS = "It is its own earlier value over an innovation variance larger than the factor"
UNREACHABLE = {
    ("start", "p_h"): "The register has this format",
    ("start", "p_g"): "The register has this format",
    ("predict", "h"): "The feedback ends between two values that fit",
    ("decide", "matched"): "`power` is under 128, as `matched` is, and `half_gap` is under 1",
    ("correct", "spread"): "32 · 4096 + 128 is under 2^18",
    ("correct", "spread_inverse"): _MANTISSA,
    ("correct", "p_h"): _SHRINKS,
    ("correct", "p_gh"): _SHRINKS,
    ("equalize", "denominator_inverse"): _MANTISSA,
}
