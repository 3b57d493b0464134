"""Steps in time. Each subpackage uses only those below it.

    heat/          the temperature of the ice
    couplings/     how one step combines Stokes solves with the motion of the surface
    flow_models/   the depth-integrated flows that stand in for Stokes within a multirate step
    substeps/      Runge-Kutta methods for the thickness equation within one step
    surface/       the free-surface equation and the thickness equation, discretised in space

A tuned constant states the effect of doubling it: the mean and the largest change of the final
surface, on the cases of `benchmarks/constants.py`.
"""
