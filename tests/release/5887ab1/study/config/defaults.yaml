defaults:
  geometry: {kind: sinusoid, length: 100 km, height: 1 km}
  mesh: {nx: 12, nz: 2}
