format: 1
source: >-
  Full-Stokes participants of ISMIP-HOM: Pattyn et al. (2008), The Cryosphere 2, 95, supplement
  (CC BY 3.0 US).

claims:
  - title: Peak surface speed in experiment B
    table: ismip_hom_b
    quantity: max_speed_m_per_yr
    within: [0.98, 1.02]
    keys: [length_km]
    values: [[10, 22.44], [80, 94.78]]

  - title: Peak surface speed in experiment D
    table: ismip_hom_d
    quantity: max_speed_m_per_yr
    within: [0.98, 1.02]
    keys: [length_km]
    values: [[20, 20.93], [80, 96.86]]
