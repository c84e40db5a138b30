"""Five retrospective peels against five samplings of the same model, in one run.

python benchmarks/peels.py [EXAMPLE...]
"""

import sys
import time
import warnings
from dataclasses import replace

from assess.diagnostics.refits.refitter import Refitter
from assess.diagnostics.refits.retrospective import check_peels
from assess.inference import machine_code
from assess.workflow.examples import locate
from assess.workflow.job import Job
from assess.workflow.model_file import load

PEELS = 5
# The stages of a fit that draw from its posterior.
SAMPLING = ("sampling", "fitting recruitment")


def main() -> None:
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or ("groundfish", "groundfish-vpa", "kachemak", "wcvi-production"):
        job = Job(load(locate(name)))
        settings = replace(job.sampling, retry=False)
        job.model.fit(settings.quick())  # Warms the caches.
        fits = [job.model.fit(settings, seed=seed) for seed in range(1, PEELS + 1)]
        sampling = sum(fit.seconds.get(stage, 0) for fit in fits for stage in SAMPLING)
        compiled, ratios = len(machine_code._loaded), []
        for draws in (min(settings.draws, 1000), settings.draws):
            began = time.perf_counter()
            check_peels(job.model, fits[0].posterior, Refitter(replace(settings, draws=draws)), PEELS, False)
            ratios.append((time.perf_counter() - began) / sampling)
        print(
            f"{name}: five samplings {sampling:.1f} s; five peels {ratios[0]:.2f} times that as `assess diagnose` runs "
            f"them, and {ratios[1]:.2f} with all its draws; models compiled {len(machine_code._loaded) - compiled}",
            flush=True,
        )


if __name__ == "__main__":
    main()
