# Keep a sample at 37 °C on a plate with a window, from a heater that cannot reach it.
#
# The plate is clamped at 20 °C along its left edge and loses heat through its faces. The heater covers the left part,
# so its heat must flow round the window to the sample on the right.
#
#   minimise    ∫ (T − 37)² over the sample  +  cost · ∫ q² over the heater
#   subject to  −k ΔT + loss · (T − 20) = q,   0 ≤ q ≤ 4 W/cm³,
#               T = 20 on the clamp,   no flux through the other edges.
#
#   pontryagin solve problem.yaml --vtu plate.vtu

# yaml-language-server: $schema=../../dist/problem.schema.json

domain:
  polygon: [[0, 0], [0.12, 0], [0.12, 0.06], [0, 0.06]]
  holes:
    - [[0.05, 0.02], [0.07, 0.02], [0.07, 0.04], [0.05, 0.04]]

regions:
  heater: x < 0.06
  sample: x > 0.09
  clamp: { boundary: x == 0 }

data:
  k: 160 # aluminium, W/(m K)
  loss: 1e4 # W/(m³ K): 10 W/(m² K) from each face of a sheet 2 mm thick
  cost: 1e-14

states:
  T:
    equation: -k*laplace(T) + loss*(T - 20) = q
    boundary:
      clamp: T = 20
      rest: flux(T) = 0

controls:
  q: { on: heater, lower: 0, upper: 4e6 }

minimize: integral((T - 37)^2, sample) + cost*integral(q^2, heater)
