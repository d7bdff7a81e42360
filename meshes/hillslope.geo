// A hollow between two spurs, which drains to a river along its foot.
// The ground is spanned between four splines, cut into triangles, and swept down into three strata of prisms.
DefineConstant[ size = 5 ]; // a triangle's side on the ridge, m; it is 0.7 of that at the river

// The foot, from left to right; the ridge, from right to left; and a point halfway up each side.
x[] = {0, 20, 40, 60, 80,   80, 62, 40, 18, 0,    80, 0};
y[] = {0,  3,  6,  1, -2,   58, 62, 64, 62, 58,   28, 28};
z[] = {5.6, 5.2, 4.6, 5.2, 5.6,   17, 16, 11, 15, 16,   11.2, 10.7};
For i In {0:11}
  Point(i + 1) = {x[i], y[i], z[i], (i < 5 ? 0.7 : 1) * size};
EndFor
Spline(1) = {1:5};
Spline(2) = {5, 11, 6};
Spline(3) = {6:10};
Spline(4) = {10, 12, 1};
Curve Loop(1) = {1:4};
Surface(1) = {1};

// Each sweep gives its lower face, its volume, and then a wall for each curve of the loop.
topsoil[] = Extrude {0, 0, -0.6} { Surface{1}; Layers{{1, 1, 1, 1}, {0.1, 0.3, 0.6, 1}}; Recombine; };
subsoil[] = Extrude {0, 0, -1.6} { Surface{topsoil[0]}; Layers{4}; Recombine; };
saprolite[] = Extrude {0, 0, -2.4} { Surface{subsoil[0]}; Layers{3}; Recombine; };

Physical Volume("topsoil") = {topsoil[1]};
Physical Volume("subsoil") = {subsoil[1]};
Physical Volume("saprolite") = {saprolite[1]};
Physical Surface("ground") = {1};
Physical Surface("bank") = {topsoil[2], subsoil[2]};
Physical Surface("river") = {saprolite[2]};
Physical Surface("divide") = {topsoil[{3:5}], subsoil[{3:5}], saprolite[{3:5}]};
Physical Surface("bedrock") = {saprolite[0]};
