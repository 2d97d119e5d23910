"""`make ecp5_cost`: what `subspace` gives up to fit an ECP5, and the clocks that it then takes."""

from dataclasses import replace

import numpy as np

from docs.scripts.accuracy import case, describe
from docs.scripts.timing import one_more_frame
from fadetrack.cores.catalog import core_named
from fadetrack.cores.stimulus import stimulus
from fadetrack.files.formats import load_formats
from fadetrack.link.score import score
from fadetrack.report import markdown
from fadetrack.tracking import track

_LINKS = [("EPA", 5, 6, 25), ("EVA", 70, 6, 25), ("ETU", 300, 4, 12), ("ETU", 300, 6, 25)]
_LINKS += [("RA", 481, 4, 12)]
_LAG = 7


def main() -> None:
    preset = load_formats("ecp5", "subspace")
    print(markdown.heading(["Link", "NMSE, default", "NMSE, `ecp5`", "`bands`", "Clocks a symbol"]))
    for each in _LINKS:
        scenario = case(*each)
        link = replace(scenario, n_prb=100, symbols=140, runs=8).draw(np.random.default_rng(0))
        found = [track(link.grid, "subspace", "fixed", formats=f, lag=_LAG) for f in (None, preset)]
        errors = [f"{score(link, estimate.h).nmse_db:.1f}" for estimate in found]
        signal = stimulus(core_named("subspace", preset), link.grid, lag=_LAG, llr=True)
        sizes = signal.setup.registers["bands"], one_more_frame(signal)
        print(markdown.row([describe(scenario), *errors, *sizes]))


if __name__ == "__main__":
    main()
