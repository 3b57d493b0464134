"""One job of a study: `python FOLDER ORDER`, where `frozen` has filled the folder."""

import sys
from pathlib import Path

from fssa.console import execute
from fssa.errors import InputError
from fssa.machine.limits import Machine, meshing_for, refuse_if_too_large
from fssa.machine.parallel import launched_rank
from fssa.workflow.failures import FINISHED
from fssa.workflow.frozen import LOCAL, SCHEDULE
from fssa.workflow.orders import Order, Schedule, digests
from fssa.workflow.steps import STEPS


def _refuse_other_data(order: Order) -> None:
    if order.data:
        from fssa.config.contents import data_digest

        for file, planned in order.data.items():
            if data_digest(Path(file)) != planned:
                raise InputError(f"{file}: has changed since the study began. Start it again.")


def fulfil(schedule: Schedule, name: str, is_local: bool) -> None:
    order, is_first = schedule.orders[name], not launched_rank()
    inputs = digests(order.inputs) if is_first else {}
    machine = None
    if is_local and order.step == "mesh" and order.demand:
        machine = Machine.here(order.demand.ranks)
        if not order.data:
            refuse_if_too_large(order.demand.size, machine)
    _refuse_other_data(order)
    with meshing_for(machine):
        STEPS[order.step](*order.arguments)
    if is_first and order.outputs:
        _refuse_other_data(order)
        schedule.write_receipt(name, inputs)


def main() -> None:
    folder, name = Path(sys.argv[0]), sys.argv[1]
    is_local = (folder / LOCAL).exists()
    status = execute(lambda: fulfil(Schedule.load(folder / SCHEDULE), name, is_local))
    if status == 0 and not launched_rank():
        print(FINISHED)
    sys.exit(status)
