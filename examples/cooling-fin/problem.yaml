# How warm does a cooling fin get? With no objective, the equations are simply solved.
#
#   −k T″ + loss · (T − air) = 0,   T = 80 at the root,   no flux at the tip.
#
# This has a closed-form solution, to which the result can be compared:
#
#   pontryagin solve problem.yaml --evaluate "sqrt(integral((T - exact)^2)/0.1)"

# yaml-language-server: $schema=../../dist/problem.schema.json

domain:
  box: [[0, 0.1]]

data:
  k: 200 # aluminium, W/(m K)
  loss: 5e4 # W/(m³ K): 50 W/(m² K) from each face of a fin 2 mm thick
  air: 20
  m: sqrt(loss/k)
  exact: air + (80 - air)*cosh(m*(0.1 - x))/cosh(m*0.1)

states:
  T:
    equation: -k*laplace(T) + loss*(T - air) = 0
    boundary:
      xmin: T = 80
      xmax: flux(T) = 0

options:
  cells: 32
  degree: 2
