# Hintereisferner from the date of its DEM. docs/own-glacier.md says where its data is from.
title: Hintereisferner under three scenarios, with 20 members each
description: >-
  The climate is HISTALP's up to September 2014. RCP2.6 is that of the model CCSM4. The other two
  scenarios are made up: from then on, the air warms evenly by 2 or 4 K until 2100.

defaults:
  geometry:
    kind: file
    surface: data/hintereisferner/hef_srtm.tif
    thickness: data/hintereisferner/RGI60-11.00897_thickness.tif
    outline: data/hintereisferner/Hintereisferner_RGI6.shp
    buffer: 300 m
  mesh: {size: 150 m, nz: 4}
  physics: {density: 917 kg/m3, rate_factor: 2.4e-24 Pa-3 s-1}
  mass_balance:
    kind: temperature_index
    temperature: {path: data/hintereisferner/HISTALP_oetztal.nc, variable: temp}
    precipitation: {path: data/hintereisferner/HISTALP_oetztal.nc, variable: prcp}
  calibration:
    fit: [mass_balance.melt_factor, mass_balance.precipitation_factor]
    # The years of the run test the fit.
    annual_balance: {path: data/hintereisferner/mbdata_WGMS-00491.csv, from: 1971, to: 2000}
  time: {start: 2000-10-01, end: 2100-10-01}
  output: {annual: true}

experiments:
  future:
    kind: evolution
    title: The fit's uncertainty, and a rate factor from half to twice the textbook's
    ensemble:
      members: 20
      vary: {physics.rate_factor: [1.2e-24 Pa-3 s-1, 4.8e-24 Pa-3 s-1]}
    sweep:
      - label.scenario: RCP2.6
        mass_balance.projection:
          temperature: {path: data/hintereisferner/tas_mon_CCSM4_rcp26_r1i1p1_g025.nc}
          precipitation: {path: data/hintereisferner/pr_mon_CCSM4_rcp26_r1i1p1_g025.nc}
      - label.scenario: 2 K warmer
        mass_balance.projection.temperature: {times: [2014.75, 2101], values: [0 K, 2 K]}
      - label.scenario: 4 K warmer
        mass_balance.projection.temperature: {times: [2014.75, 2101], values: [0 K, 4 K]}
