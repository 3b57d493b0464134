# Each value is the middle of the range, for half the channel. `within` is the range over the value.
format: 1
source: >-
  Eleven models with Weertman's law, none of them Stokes: Cornford et al. (2020), The Cryosphere 14,
  2283, as reduced in instructed-glacier-model/igm-marine-paper-exp.

claims:
  - title: The steady grounding line
    table: mismip_plus
    quantity: grounding_line_km
    keys: [experiment]
    within: [0.97778, 1.02222]
    values: [[steady, 450]]
    note: The protocol asks for 450 ± 10 km on the centre line.

  - title: The grounding line after Ice1r
    table: mismip_plus
    quantity: grounding_line_km
    keys: [experiment]
    within: [0.96329, 1.03671]
    values: [[Ice1r, 401.75]]
    note: The models give 387 to 416.5 km.

  - title: The grounded area lost in Ice1r
    table: mismip_plus
    quantity: grounded_area_change
    keys: [experiment]
    within: [0.83683, 1.16317]
    values: [[Ice1r, -1575]]
    note: The models lose 2636 to 3664 km² in the whole channel.

  - title: The volume above flotation lost in Ice1r
    table: mismip_plus
    quantity: volume_above_flotation_change
    keys: [experiment]
    within: [0.77813, 1.22187]
    values: [[Ice1r, -1193.25]]
    note: The models lose 1857 to 2916 km³ in the whole channel.
