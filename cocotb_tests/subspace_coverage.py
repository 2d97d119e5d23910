"""What the `subspace` regression is held to: see `faults.py` and `unreachable.py`."""

_SWEEP, _MODES, _RESULTS = "subspace.x", "subspace_modes.x", "subspace_results.x"
_PHASE = "subspace_phase.x"
FAULTS = {
    "rounding": [
        (_MODES, ">> formats::NIS_MARGIN_SHIFT", ">> u32:3"),
        (_SWEEP, "im: score.im >> halvings", "im: score.im"),
        (_SWEEP, "as sN[VARIANCE_BITS] << 2", "as sN[VARIANCE_BITS] << 1"),
        (_MODES, "raw: u8:3 << n", "raw: u8:4 << n"),
        (_RESULTS, "a::mul(point.power, ROOT_HALF)", "point.power"),
    ],
    "sign": [
        (_SWEEP, "a::sub(outer, inner)", "a::sub(inner, outer)"),
        (_MODES, "a::add(prior.p_cv, a::mul(", "a::sub(prior.p_cv, a::mul("),
        (_MODES, "a::sub(so_far.cross_v, a::mul(", "a::add(so_far.cross_v, a::mul("),
        (_MODES, "a::sub(so_far.cross_v, state.p_v)", "a::add(so_far.cross_v, state.p_v)"),
        ("subspace_qam.x", "own.second == port", "!own.second"),
    ],
    "common phase and lock": [
        (_PHASE, "is_odd != is_below", "is_odd"),
        (_PHASE, "if fresh { zero!<Detected>() } else { sums }", "sums"),
        (_SWEEP, " && own.innovation_var.raw < settings.phase_gate.raw", ""),
        ("subspace_phase.v", "(is_first || !measured)", "1'b1"),
        ("subspace_phase.v", "is_first ? is_fresh : stored_restart", "is_fresh"),
        ("subspace_engine.v", "assessed && !assessed_last && tested", "assessed && tested"),
    ],
    "saturation": [
        (_MODES, "if too_large || p_c.raw > mode.p_c_max.raw", "if too_large"),
        (_MODES, "sums.saturated || term.saturated, ..term", "false, ..term"),
        (_MODES, "if a::exceeds(q_v, limit)", "if false"),
    ],
    "decision": [
        (_SWEEP, "inverse, !at_top)", "inverse, true)"),
        (_MODES, "(locked || !has_data || has_pilots)", "(locked || has_pilots)"),
        (_SWEEP, "is_clear || a::exceeds(", "a::exceeds("),
        (_SWEEP, "(or_reduce(point.power.raw) || !slots)", "true"),
        (_MODES, "back as u4 <= since_restart", "true"),
        (_MODES, "(had_lock && pilots.lost)", "pilots.lost"),
        (_SWEEP, "own.accepted && (other.accepted || !two_ports)", "own.accepted"),
        (_MODES, " + pilots.far_over as u4", ""),
        (_MODES, "if restart { parted } else { carried }", "carried"),
        (_RESULTS, "(depth as u2) < order &&", ""),
    ],
    "handshake": [
        ("subspace_schedule.v", "(results_free || !needs_results)", "1'b1"),
        ("subspace_schedule.v", "<= {1'b0, last_band}", "<= last_band + 1"),
        ("subspace_schedule.v", "pair_ends && was_closing", "second && was_closing"),
        ("subspace_store.v", "stored != 2'd2", "stored != 2'd3"),
        ("subspace_results.v", "is_filled && room", "is_filled"),
        ("subspace_runs.v", "in_flight <= FILTER + 1'b1", "in_flight <= FILTER"),
    ],
    "address": [
        ("subspace_sweep.v", "last_at[OBSERVED] && present", "last_at[OBSERVED]"),
        ("subspace_engine.v", "row_address} < `SUBSPACE_MAX_MODES", "row_address} < 4096"),
        ("subspace_gradients.v", "by_lane[read_lane]", "by_lane[lane]"),
        ("subspace_schedule.v", "? PAGES : 5'd0", "? PAGES - 1'b1 : 5'd0"),
        ("subspace_runs.v", "symbols_back == middle ? MIDDLE : NEWEST", "NEWEST"),
        ("subspace_runs.v", "!penultimate && step >= lead", "!penultimate"),
        ("subspace_partner.v", "closes_at[OWN-4*rows+4]", "1'b0"),
        ("subspace_results.v", "{1'b0, partner_count} < partners", "1'b1"),
    ],
    "reset and flags": [
        ("subspace_store.v", "word_valid && !word_filler", "word_valid"),
        ("subspace_store.v", "(pilots[filling] && index != 0)", "pilots[filling]"),
        ("subspace_schedule.v", "now - back, back > age}", "now - back, 1'b0}"),
        ("subspace_store.v", "(restarts[filling] && index != 0)", "restarts[filling]"),
        ("subspace.v", "!(two_ports && is_pilot)", "1'b1"),
    ],
}

_MANTISSA = "The divisor is above 1, and the quotient is floored"
_SHRINKS = "It is its own earlier value over an innovation variance larger than the factor"
_WITHIN_P_C = "Every step keeps p_cv ≤ p_c ≤ p_c_max, as long as the table is not rewritten"
_UNDER_128 = "`power` is under 128, and its factor under 1"
UNREACHABLE = {
    ("demap", "matched"): "`power` is under 128, as `matched` is, and `half_gap` is under 1",
    ("demap", "width_inverse"): _MANTISSA,
    ("_probability", "chance"): "It is at most 1/2",
    ("demap", "x_var"): "The symbol variance is at most 1, or 2 where `gap_power` is under 1",
    ("assess", "miss"): "It is a sum of NIS values over more than their number",
    ("inflate", "p_cv"): _WITHIN_P_C,
    ("correct", "spread"): "1 + 4096 · (32 − 2^-10) is under 2^17",
    ("correct", "spread_inverse"): _MANTISSA,
    ("correct", "gain"): "It is under 1 / step, and the step is at least 1/32",
    ("correct", "p_c"): _SHRINKS,
    ("correct", "p_cv"): _SHRINKS,
    ("correct", "lever"): f"It is hardly over p_cv / p_c. {_WITHIN_P_C}",
    ("equalize", "denominator_inverse"): _MANTISSA,
    ("smooth", "p_c"): "The gain has the sign of `cross_c`, so the variance only falls",
    ("boosted", "p_v"): "A 32nd of `p_c_max` is under 128",
    ("decode", "denominator"): _UNDER_128,
    ("decode", "denominator_inverse"): _MANTISSA,
    ("llrs", "width"): "It is a width already",
    ("llrs", "llr_inverse"): _MANTISSA,
    ("llrs", "numerator"): _UNDER_128,
    ("llrs", "llr_distance"): "It is at most 128, over a width of at least 2^-10",
    ("follow", "width_inverse"): _MANTISSA,
    ("sines", "sine"): "They are constants",
    **{("tables", name): "They are constants" for name in ("half_gap", "gap_power", "inverse_gap")},
}
# No argument rules these out, and in the default formats the regression does not reach them.
UNREACHED = {("smooth", name) for name in ("smoother_gain", "cross", "cross_gain", "c")}
UNREACHED |= {("assess", "information"), ("look_back", "cross")}
