// A quarter of the ring 1 < r < 2, in two cells along the arc. `solid` extrudes it by 1: in whole cells (1) or
// in tetrahedra (2).
DefineConstant[solid = 0, boxes = 1];
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0}; Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 2; Transfinite Curve{2, 4} = 3; Transfinite Surface{1};
If (boxes) Recombine Surface{1}; EndIf
If (solid == 1)
  out[] = Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; };
ElseIf (solid == 2)
  out[] = Extrude {0, 0, 1} { Surface{1}; Layers{1}; };
EndIf
If (solid)
  Physical Volume("tube") = {out[1]};
  Physical Surface("base") = {1};
Else
  Physical Surface("ring") = {1};
EndIf
