# A synthetic 3D glacier (scripts/make_glacier.py) under three rates of warming.
# For a glacier of your own, copy this file and change the three paths.
title: A mountain glacier in a warming century

defaults:
  geometry:
    kind: file
    surface: glacier/surface.tif
    thickness: glacier/thickness.tif
    outline: glacier/outline.geojson
    buffer: 300 m
  mesh: {size: 150 m, nz: 4}
  physics: {density: 917 kg/m3, rate_factor: 2.4e-24 Pa-3 s-1}
  mass_balance:
    kind: elevation
    equilibrium_line: {times: [2000, 2100], values: [3000 m, 3100 m]}
    gradient: 7 mm w.e./m/yr
    accumulation_gradient: 3 mm w.e./m/yr
  time: {start: 2000, end: 2100}

experiments:
  warming:
    kind: evolution
    title: The equilibrium line rises by 1, 2 or 3 m a year
    sweep:
      - {label.rise: 1 m/yr, mass_balance.equilibrium_line.values: [[3000 m, 3100 m]]}
      - {label.rise: 2 m/yr, mass_balance.equilibrium_line.values: [[3000 m, 3200 m]]}
      - {label.rise: 3 m/yr, mass_balance.equilibrium_line.values: [[3000 m, 3300 m]]}
