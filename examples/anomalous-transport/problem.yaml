# Dose a tracer into an aquifer whose fractures carry it much further downstream than upstream.
#
# Jumps with heavy tails make the dispersion fractional. The wells lie upstream of the zone that is to be kept at a
# concentration of 1, and can only inject.
#
#   minimise    ∫ (c − 1)² over the zone  +  cost · ∫ u² over the wells
#   subject to  −D·twoSided(c, 1.6, 0.9) + v c′ + decay · c = u,   0 ≤ u ≤ 0.3,   c = 0 beyond both ends.
#
#   pontryagin solve problem.yaml --evaluate "integral(c, zone)/integral(1, zone)"

# yaml-language-server: $schema=../../dist/problem.schema.json

domain:
  box: [[0, 100]] # m

regions:
  wells: 10 < x < 40
  zone: 30 < x < 70

data:
  D: 2 # m^1.6 per day
  v: 1 # m per day
  decay: 0.01 # per day
  cost: 0.05

states:
  c:
    equation: -D*twoSided(c, 1.6, 0.9) + v*dx(c) + decay*c = u
    boundary: c = 0

controls:
  u: { on: wells, lower: 0, upper: 0.3 }

minimize: integral((c - 1)^2, zone) + cost*integral(u^2, wells)
