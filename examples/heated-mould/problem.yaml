# Hold the cavity of a compression mould at a uniform 180 °C.
#
# Rubber cures evenly only if the whole cavity has one temperature. Four cartridge heaters in an aluminium platen heat
# the steel mould above it. Heat leaks to the air, and through an insulating board and four pillars to the water-cooled
# press, so evenly wound heaters leave differences of about 7 K across the cavity. Cartridges can be wound to any
# profile of power. Which profile is best?
#
#   minimise    ∫ (T − 180)² over the cavity  +  cost · ∫ q² over the heaters
#   subject to  −div(k grad T) = q,   0 ≤ q ≤ 8 W/cm³,   q = 0 outside the heaters,
#               T = 30 on the mount,   k ∂T/∂n = h (25 − T) on all other faces.
#
# Units are SI, with temperatures in °C. part.geo describes the mesh.
#
#   pontryagin solve problem.yaml --vtu mould.vtu --evaluate "integral(q, heaters)"

# yaml-language-server: $schema=../../dist/problem.schema.json

domain:
  mesh: part.msh

data:
  k: # conductivity, W/(m K)
    byRegion:
      mould: 29 # tool steel
      platen: 130 # aluminium alloy
      heaters: 20 # sheath and packed magnesia
      board: 0.25 # glass-fibre laminate
      pillars: 16 # stainless steel
      base: 45 # mild steel
  hCavity: 25 # convection and radiation, W/(m² K)
  hOutside: 15
  air: 25
  coolant: 30
  target: 180
  cost: 1e-12 # K² m⁵/W²: so small that it only picks the gentlest of the nearly equal profiles

states:
  T:
    equation: -div(k*grad(T)) = q
    boundary:
      mount: T = coolant
      cavity: flux(T) = hCavity*(air - T)
      rest: flux(T) = hOutside*(air - T)

controls:
  q: # heating power, W/m³
    on: heaters
    lower: 0
    upper: 8e6

minimize: integral((T - target)^2, cavity) + cost*integral(q^2, heaters)

options:
  refine: 1
