# The glacier of warming.yaml, calibrated once and projected under three scenarios.
# All its data are made up (scripts/make_climate.py). The balances come from a melt factor of
# 4 mm w.e./K/day and a precipitation factor of 1.6, plus noise, so the fit should find those.
title: A made-up glacier, calibrated and projected to 2100
description: The glacier, its climate, its observed balances and the scenarios are all made up.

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
    kind: temperature_index
    temperature: {path: glacier/climate.csv, column: temperature}
    precipitation: {path: glacier/climate.csv, column: precipitation}
    reference_height: 2500 m
    melt_factor: 5 mm w.e./K/day    # the first guesses
    precipitation_factor: 1
    projection:
      temperature: {path: glacier/scenarios.csv, column: middle}
      precipitation: {path: glacier/scenarios.csv, column: precipitation}
      reference: [1991, 2020]
  calibration:
    fit: [mass_balance.melt_factor, mass_balance.precipitation_factor]
    # The years after 2000 test the fit.
    annual_balance: {path: glacier/balances.csv, to: 2000, uncertainty: 150 mm w.e.}
    balance_profile: {path: glacier/balance_profile.csv}
  time: {start: 1 Oct 2020, end: 1 Oct 2100}    # annual.csv then has hydrological years
  output: {annual: true}

experiments:
  projection:
    kind: evolution
    title: The air warms by 0.7, 2 or 4 K from 2020 to 2100
    sweep:
      - {label.scenario: low, mass_balance.projection.temperature.column: low}
      - {label.scenario: middle, mass_balance.projection.temperature.column: middle}
      - {label.scenario: high, mass_balance.projection.temperature.column: high}
