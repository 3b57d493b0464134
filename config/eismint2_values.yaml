# Each value is the middle of the models' range. `within` is that range, divided by the value.
format: 1
source: >-
  Ten shallow-ice models at 25 km: Payne et al. (2000), J. Glaciol. 46, 227.

claims:
  - title: Volume
    table: eismint2_a
    quantity: volume
    within: [0.9649, 1.0351]
    values: [[2135000]]
    note: The models give 2.06 to 2.21 million km³.

  - title: Thickness at the divide
    table: eismint2_a
    quantity: max_thickness_km
    within: [0.98687, 1.01313]
    values: [[3.6925]]
    note: The models give 3644 to 3741 m.

  - title: Basal temperature at the divide
    table: eismint2_a
    quantity: basal_temperature_k
    within: [0.99433, 1.00567]
    values: [[255.65]]
    note: The models give 254.2 to 257.1 K.

  - title: Share of the bed that melts
    table: eismint2_a
    quantity: melting_percent
    within: [0.803, 1.197]
    values: [[73.5]]
    note: The models give 59 to 88 %.
