// The right half of the rising bubble's box. Change a constant with: gmsh -setnumber NAME VALUE
DefineConstant[ size = 62.5, squares = 0 ];

side = 1.52 * size;  // of a triangle with the area of a square cell
Point(1) = {0, 0, 0, side};
Point(2) = {5000, 0, 0, side};
Point(3) = {5000, 10000, 0, side};
Point(4) = {0, 10000, 0, side};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

If (squares)
  Transfinite Curve{1, 3} = 5000 / size + 1;
  Transfinite Curve{2, 4} = 10000 / size + 1;
  Transfinite Surface{1};
  Recombine Surface{1};
EndIf

Physical Curve("walls") = {1:4};
Physical Surface("air") = {1};
