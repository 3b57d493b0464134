"""Predict the unstabilised LST of a state."""

from pathlib import Path
from typing import Any

from fssa.mesh.footprint import Footprint
from fssa.simulation import outputs
from fssa.simulation.meter import Meter
from fssa.simulation.places import place_of
from fssa.simulation.prediction import Prediction, predict_lst
from fssa.simulation.stepper import Simulation


def findings_of(prediction: Prediction, footprint: Footprint, meter: Meter) -> dict[str, Any]:
    """Return the prediction's entries of a summary. A lap of `meter` counts as its cost."""
    peak, ice = int(prediction.mode.argmax()), prediction.state.geometry
    return {
        "predicted_lst_yr": prediction.lst,
        "sloshing_estimate_yr": prediction.sloshing_estimate,
        "prediction_seconds": meter.lap()["seconds"],
    } | (place_of("mode", peak, footprint, ice) if prediction.lst else {})


def predict(simulation: Simulation, folder: Path) -> None:
    meter = Meter(simulation)
    prediction = predict_lst(simulation, simulation.start)
    findings = {"status": "completed", "t_yr": prediction.state.time}
    findings |= findings_of(prediction, simulation.footprint, meter)
    velocity = simulation.velocity(prediction.state)
    if simulation.comm.rank == 0:
        outputs.write_state(folder, simulation, prediction.state, velocity, mode=prediction.mode)
        outputs.write_summary(folder, simulation, findings)
