# Its data is not part of this repository: docs/marine.md says where it is from.
title: Pine Island Glacier for 50 years
description: >-
  From its bed, base and surface, with a friction from the driving stress and the observed speed.
  Nothing is fitted, and the snow and the melt are round numbers, so this is no projection.

experiments:
  pine_island:
    kind: evolution
    case:
      geometry: {kind: file, path: data/pine_island_1km.nc, firn_air: 15.2 m}
      mesh:
        size: 8 km
        nz: 4
        refine: [{x: [-1660 km, -1560 km], y: [-350 km, -220 km], size: 2 km}]
      physics: {density: 918 kg/m3, gravity: 9.81 m/s2, rate_factor: 3.5e-25 Pa-3 s-1}  # −10 °C
      sliding: {kind: weertman, coefficient: {path: data/pine_island_friction.nc}}
      mass_balance: {kind: constant, rate: 0.4 m/yr}
      ocean:
        melt: {kind: depth, depths: [300 m, 800 m], rates: [0 m/yr, 50 m/yr]}
      time: {end: 50 yr}
      output: {netcdf: true}
