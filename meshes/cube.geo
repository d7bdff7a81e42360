// The unit cube in two halves, which the cube-*.geo files include and mesh.
// The halves meet in the plane z = 0.5 + tiltX (x - 0.5) + tiltY (y - 0.5).
x[] = {0, 1, 1, 0};
y[] = {0, 0, 1, 1};

// Level 0 is the bottom, 1 the dividing plane and 2 the top. Each has four points, four lines and a surface.
For level In {0:2}
  first = 10 * level + 1;
  For i In {0:3}
    rise = (level == 1) ? tiltX * (x[i] - 0.5) + tiltY * (y[i] - 0.5) : 0;
    Point(first + i) = {x[i], y[i], level / 2 + rise, 1 / cells};
  EndFor
  For i In {0:3}
    Line(first + i) = {first + i, first + (i + 1) % 4};
  EndFor
  Curve Loop(level + 1) = {first:first + 3};
  Plane Surface(level + 1) = {level + 1};
EndFor

// Upright lines and walls are numbered from 101 in the lower half and from 111 in the upper.
For half In {0:1}
  first = 10 * half + 1;
  For i In {first:first + 3}
    Line(100 + i) = {i, i + 10};
  EndFor
  For i In {first:first + 3}
    Curve Loop(100 + i) = {i, 100 + first + (i - first + 1) % 4, -(i + 10), -(100 + i)};
    Plane Surface(100 + i) = {100 + i};
  EndFor
  Surface Loop(half + 1) = {half + 1, half + 2, 100 + first:103 + first};
  Volume(half + 1) = {half + 1};
EndFor

Physical Volume("lower") = {1};
Physical Volume("upper") = {2};
Physical Surface("left") = {104, 114};
Physical Surface("right") = {102, 112};
Physical Surface("front") = {101, 111};
Physical Surface("back") = {103, 113};
Physical Surface("bottom") = {1};
Physical Surface("top") = {3};
