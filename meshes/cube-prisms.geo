// The unit cube in upright prisms over unstructured triangles, with zones that meet at z = 0.5.
DefineConstant[cells = 4]; // along an edge

x[] = {0, 1, 1, 0};
y[] = {0, 0, 1, 1};
For i In {0:3}
  Point(i + 1) = {x[i], y[i], 0, 1 / cells};
EndFor
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

// Each list holds the top, the volume, and then the four walls.
lower[] = Extrude {0, 0, 0.5} { Surface{1}; Layers{Ceil(cells / 2)}; Recombine; };
upper[] = Extrude {0, 0, 0.5} { Surface{lower[0]}; Layers{Ceil(cells / 2)}; Recombine; };

Physical Volume("lower") = {lower[1]};
Physical Volume("upper") = {upper[1]};
Physical Surface("left") = {lower[5], upper[5]};
Physical Surface("right") = {lower[3], upper[3]};
Physical Surface("front") = {lower[2], upper[2]};
Physical Surface("back") = {lower[4], upper[4]};
Physical Surface("bottom") = {1};
Physical Surface("top") = {upper[0]};
