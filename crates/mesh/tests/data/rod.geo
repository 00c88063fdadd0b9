// The interval [0, 3] at a constant y and z. Its second part copies the mesh of the first, which gives $Periodic.
Point(1) = {0, 2, 5}; Point(2) = {1, 2, 5}; Point(3) = {3, 2, 5};
Line(1) = {1, 2}; Line(2) = {2, 3};
Transfinite Curve{:} = 3;
Periodic Curve{2} = {1} Affine {2, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
Physical Curve("rod") = {1, 2};
Physical Point("start") = {1};
Physical Point("joint") = {2};
