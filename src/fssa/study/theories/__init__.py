"""The theories that a run can be compared with, by their name in an experiment's `theory`."""

from fssa.study.theories.base import Theory
from fssa.study.theories.schoof import Schoof
from fssa.study.theories.shelves import FloatingSlab, ShallowShelf

THEORIES: dict[str, Theory] = {
    theory.name: theory for theory in (Schoof(), FloatingSlab(), ShallowShelf())
}
