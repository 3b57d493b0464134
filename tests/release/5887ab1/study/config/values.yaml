format: 1
source: Made up.
claims:
  - {title: Limit, table: limit, quantity: lst_yr, within: [0.5, 2], keys: [theta], values: [[1, 1000]], note: A bound.}
