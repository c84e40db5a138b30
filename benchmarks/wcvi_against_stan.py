"""The WCVI synthesis model here and in Stan, and the cost of the whole command, in one run.

Needs Rscript with rstan and jsonlite (Debian: r-cran-rstan r-cran-jsonlite). Run it on an idle machine:

    python benchmarks/wcvi_against_stan.py
"""

from typing import Any

import numpy as np
from against_stan import compare

from assess.workflow.examples import locate
from assess.workflow.job import Job


def stan_data(job: Job) -> dict[str, Any]:
    stock = job.stock
    (index,), (fleet,) = stock.indices, stock.fleets
    fished = stock.catch > 0
    return {
        "T": len(stock.years),
        "A": len(stock.ages),
        "V": len(index.catchabilities),
        "n_fished": fished.sum(),
        "n_surveyed": index.used.sum(),
        "fished": np.flatnonzero(fished) + 1,
        "surveyed": np.flatnonzero(index.used) + 1,
        "vessel": [index.catchabilities.index(group) + 1 for group in np.array(index.groups)[index.used]],
        "log_catch": np.log(stock.catch[fished]),
        "log_index": np.log(index.values[index.used]),
        "weight": fleet.weight,
        "selectivity": fleet.selectivity,
        "fecundity": job.model.spawning[0],
        # Both vessels have one prior.
        "catchability_prior": list(
            job.model.parameters[f"catchability[{index.groups[0]}]"].prior._arguments()[0].values()
        ),
    }


if __name__ == "__main__":
    compare("WCVI synthesis", locate("wcvi"), "synthesis.stan", stan_data, seeds=(1, 2, 3))
