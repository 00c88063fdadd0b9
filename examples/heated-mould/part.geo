// The lower half of a compression mould. Lengths are in millimetres here, and in metres in the mesh.
//
//   gmsh -3 part.geo -o part.msh

SetFactory("OpenCASCADE");

// From the bottom up: base plate, insulating board, heated platen, mould plate.
Box(1) = {-140, -90, 0, 280, 180, 16};
Box(2) = {-120, -80, 16, 240, 160, 14};
Box(3) = {-120, -80, 30, 240, 160, 36};
Box(4) = {-120, -80, 66, 240, 160, 26};

// The cavity, and two bores for the guide pins.
Box(5) = {-80, -50, 80, 160, 100, 12};
Cylinder(6) = {-100, -58, 66, 0, 0, 26, 9};
Cylinder(7) = {100, 58, 66, 0, 0, 26, 9};
BooleanDifference{ Volume{4}; Delete; }{ Volume{5:7}; Delete; }

// Four cartridge heaters lie across the platen. Four pillars carry the clamping force through the board.
For i In {0:3}
  Cylinder(10 + i) = {-84 + 56*i, -80, 48, 0, 160, 0, 8};
  Cylinder(20 + i) = {-96 + 192*(i % 2), -56 + 112*Floor(i/2), 16, 0, 0, 14, 10};
EndFor
BooleanDifference{ Volume{3}; Delete; }{ Volume{10:13}; }
BooleanDifference{ Volume{2}; Delete; }{ Volume{20:23}; }

// Parts that touch share their faces, so that heat can cross.
BooleanFragments{ Volume{:}; Delete; }{}

Physical Volume("base") = {1};
Physical Volume("board") = {2};
Physical Volume("platen") = {3};
Physical Volume("mould") = {4};
Physical Volume("heaters") = {10:13};
Physical Volume("pillars") = {20:23};
Physical Surface("cavity") = Surface In BoundingBox{-81, -51, 79, 81, 51, 93};
Physical Surface("mount") = Surface In BoundingBox{-141, -91, -1, 141, 91, 1};

Mesh.MeshSizeMax = 17;
Mesh.MeshSizeFromCurvature = 7;
Mesh.MinimumCirclePoints = 8;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ScalingFactor = 0.001;
Mesh.MshFileVersion = 4.1;
Mesh.Binary = 1;
