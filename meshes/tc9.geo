// TC9 (the Borden pumping test): a quarter of the aquifer, with a hole around the well at the origin.
// Triangles grow from the hole outward and are stacked into layers of prisms.
DefineConstant[
  radius = 0.5,   // of the hole, m
  width = 50,     // m
  height = 9,     // m
  wellSize = 0.1, // a triangle's side at the hole, m
  farSize = 12.5, // and at the far sides, m
  layers = 90
];

x[] = {radius, width, width, 0, 0};
y[] = {0, 0, width, width, radius};
size[] = {wellSize, farSize, farSize, farSize, wellSize};
For i In {0:4}
  Point(i + 1) = {x[i], y[i], 0, size[i]};
EndFor
For i In {1:4}
  Line(i) = {i, i + 1};
EndFor
axis = newp;
Point(axis) = {0, 0, 0};
Circle(5) = {5, axis, 1};
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};

// The top, the volume, and then a wall for each curve of the loop.
swept[] = Extrude {0, 0, height} { Surface{1}; Layers{layers}; Recombine; };

Physical Volume("aquifer") = {swept[1]};
Physical Surface("well") = {swept[6]};
Physical Surface("top") = {swept[0]};
Physical Surface("bottom") = {1};
Physical Surface("sides") = {swept[{2:5}]};
