"""The kinds of experiment. Each module holds one kind's keys, jobs, rows and figure.

To add a kind, subclass `Experiment` in a new module, and list the class here. Planning imports all
of them, so a module reaches Matplotlib only through `figures.NAME`, and pandas through `Results`.
"""

from typing import Annotated, get_args

from pydantic import BeforeValidator, Field

from fssa.config.fields import normalise_kind
from fssa.study.experiments.accuracy import Accuracy
from fssa.study.experiments.base import Experiment
from fssa.study.experiments.continuation import Continuation
from fssa.study.experiments.evolution import Evolution
from fssa.study.experiments.lst_prediction import LstPrediction
from fssa.study.experiments.lst_search import LstSearch
from fssa.study.experiments.lst_tracking import LstTracking
from fssa.study.experiments.picard_count import PicardCount
from fssa.study.experiments.work_precision import WorkPrecision

AnyExperiment = Annotated[
    Evolution
    | Continuation
    | LstSearch
    | LstTracking
    | LstPrediction
    | PicardCount
    | Accuracy
    | WorkPrecision,
    Field(discriminator="kind"),
    BeforeValidator(normalise_kind),
]
KINDS: dict[str, type[Experiment]] = {
    get_args(kind.model_fields["kind"].annotation)[0]: kind
    for kind in get_args(get_args(AnyExperiment)[0])
}
