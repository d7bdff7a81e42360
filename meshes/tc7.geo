// TC7 (Kirkland, Hills and Wierenga 1992): a vertical section 5 m wide and 3 m high, with y up.
// A pocket of sand, fed from above, sits in clay over a bed of sand.
DefineConstant[size = 0.04]; // length of a triangle's side, m

bed = 1; floor = 2; height = 3;
from = 1; to = 4; width = 5;

// The outline, anticlockwise from the origin, and then the pocket's two lower corners.
x[] = {0, width, width, width, to, from, 0, 0, from, to};
y[] = {0, 0, bed, height, height, height, height, bed, floor, floor};
For i In {0:9}
  Point(i + 1) = {x[i], y[i], 0, size};
EndFor
For i In {1:8}
  Line(i) = {i, i % 8 + 1};
EndFor
Line(9) = {8, 3};
Line(10) = {6, 9};
Line(11) = {9, 10};
Line(12) = {10, 5};

Curve Loop(1) = {1, 2, -9, 8};
Curve Loop(2) = {9, 3, 4, -12, -11, -10, 6, 7};
Curve Loop(3) = {5, 10, 11, 12};
For i In {1:3}
  Plane Surface(i) = {i};
EndFor

Physical Surface("sand") = {1, 3};
Physical Surface("clay") = {2};
Physical Curve("inlet") = {5};
Physical Curve("top") = {4, 6};
Physical Curve("bottom") = {1};
Physical Curve("left") = {7, 8};
Physical Curve("right") = {2, 3};
