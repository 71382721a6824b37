// A unit sphere in air that reaches far enough to stand for free space.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1};
Sphere(2) = {0, 0, 0, 12};
Coherence;
Physical Volume("ball") = {1};
Physical Volume("air") = {2};
Physical Surface("outside") = CombinedBoundary{ Volume{:}; };
Field[1] = MathEval;
Field[1].F = Sprintf("%g * Max(1, (x*x + y*y + z*z)^0.75)", size);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
