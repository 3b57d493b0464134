# MISMIP+ (Asay-Davis et al. 2016, Geosci. Model Dev. 9, 2471), in full Stokes.
title: MISMIP+, the steady state and Ice1r
description: >-
  An ice stream in a channel grows for 20,000 years and rests for 2000. Its shelf then melts for 100.
  The mesh is one half of the symmetric channel, so areas and volumes are half the benchmark's.
compare_with: mismip_plus_values.yaml

experiments:
  mismip_plus:
    kind: continuation
    case:
      geometry: {kind: mismip, bed: mismip_plus, height: 100 m}
      mesh: {size: 5 km, nz: 4}
      # The protocol asks to adjust A until the line lies at 450 ± 10 km. Its first, 2e-17, gives 461.
      physics: {density: 918 kg/m3, gravity: 9.81 m/s2, rate_factor: 2.2e-17 Pa-3 yr-1}
      boundary: {sides: free_slip, east: outflow}
      sliding: {kind: weertman, coefficient: 3.16e6 Pa (s/m)^(1/3)}
      mass_balance: {kind: constant, rate: 0.3 m/yr}
      ocean: {density: 1028 kg/m3}
      solver: {tolerance: 1e-4}
    stages:
      - {label.experiment: growth, time.end: 20000 yr}
      - {label.experiment: steady, time.end: 2000 yr, output.times: [250, 500, 750, 1000, 1250, 1500, 1750]}
      - label.experiment: Ice1r
        ocean.melt.kind: mismip_plus
        time.end: 100 yr
        output.times: [10, 20, 40, 60, 80]
