"""Every analysis behind a result, weighted again, since a result keeps no rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.cohort.data import Cohort
from core.cohort.imputation import Imputer
from core.cohort.subsets import select
from core.records.options import Options
from core.weights.comparison import Pair, Weighted, compare
from core.weights.plan import settle

EVERYBODY = "all"
Rows = dict[str, NDArray[np.number]]


@dataclass(frozen=True)
class Part:
    """`keys` tells it from the others, and is empty where there is only one."""

    keys: dict[str, str]
    weighted: Weighted
    pair: Pair


def parts_of(data: Cohort, options: Options) -> Iterator[Part]:
    imputer, plan = Imputer(data) if data.imputations else None, None
    several = bool(data.imputations or data.at_entry or data.arms)
    for number in range(data.imputations or 1):
        whole = imputer.cohort(imputer.fill(options.seed, number)) if imputer else data
        plan = plan or settle(whole, options)[0]
        groups = {EVERYBODY: np.ones(data.subjects, dtype=bool)} | {
            f"{variable.name}: {variable.levels[code]}": codes == code
            for variable, codes in data.at_entry.items()
            for code in np.unique(codes[codes >= 0])
        }
        for name, chosen in groups.items():
            weighted = compare(whole if name == EVERYBODY else select(whole, chosen), options, plan)
            for pair in weighted.pairs if weighted.weighting.gaps else ():
                keys = {
                    "contrast": pair.data.labels.treated,
                    "subgroup": name,
                    "imputation": str(number + 1),
                }
                yield Part(keys if several else {}, weighted, pair)
