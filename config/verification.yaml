# ISMIP-HOM experiments B and D (Pattyn et al. 2008, The Cryosphere 2, 95).
title: Verification against ISMIP-HOM
compare_with: verification_values.yaml

defaults:
  physics: {density: 9.137e-13, gravity: 9.7703e12}  # ρg = 910 kg/m³ × 9.81 m/s²
  mesh: {nx: 80, nz: 12}
  boundary: {sides: periodic}
  time: {end: 0}

experiments:
  ismip_hom_b:
    kind: evolution
    title: "Experiment B: flow over a wavy bed"
    case:
      geometry: {kind: slab, height: 1, slope_degrees: 0.5, bed_amplitude: 0.5}
    sweep: {geometry.length: [10, 80]}

  ismip_hom_d:
    kind: evolution
    title: "Experiment D: sliding over a bed with a slippery spot"
    case:
      geometry: {kind: slab, height: 1, slope_degrees: 0.1}
      sliding: {kind: linear, coefficient: 1, variation: 1}  # 1000 (1 + sin) Pa yr/m
    sweep: {geometry.length: [20, 80]}
